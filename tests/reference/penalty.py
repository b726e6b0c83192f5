"""The effort that minimises equation 17, written as a sum of squared residuals."""

import numpy as np
from scipy.optimize import Bounds, least_squares, lsq_linear, minimize

from .fishing import ratio
from .solvers import slope


def least_penalty(settings, steering, reference, effort, highest):
    """Effort by [fleet, region]. Fleets whose `highest` effort is 0 here keep their entries of `effort`."""
    matters = (reference > 0) | np.any([limits.catchability > 0 for limits in steering], axis=0)
    free = matters & (highest > 0)[:, None]
    # Where no fleet can land anything, as under too high a minimum size, P is flat and they stay in port.
    if not any(limits.landings(1.0 * free)[limits.steers].any() for limits in steering):
        return effort
    upper = (highest[:, None] * np.ones_like(effort))[free]
    spread = np.sqrt(settings.get("spread_weight", 100))
    under, over = np.sqrt(settings.get("under_weight", 4)), np.sqrt(settings.get("over_weight", 1))
    n = reference.size

    def with_free(x):
        trial = effort.copy()
        trial[free] = x
        return trial

    def gaps(x):
        """The gaps in shares of effort, then those in landings. They have no kink at 0."""
        trial = with_free(x)
        absolute = trial * reference
        parts = [(ratio(absolute, absolute.sum(), reference) - reference).ravel()]
        for limits in steering:
            gap = limits.landings(trial) - limits.thresholds
            parts.append(gap[limits.steers] / limits.reference.mean_landings)
        return np.concatenate(parts)

    def weights(gap):
        return np.concatenate([spread * gap[:n], np.where(gap[n:] < 0, under, over)])

    def residuals(x):
        gap = gaps(x)
        return weights(gap) * gap

    def gap_slopes(x):
        step = 2e-4 * max(x.mean(), 1e-9)
        return np.transpose([slope(lambda h, e=e: gaps(x + h * e), step) for e in np.eye(len(x))])

    def jacobian(x):
        factors = weights(gaps(x))
        factors[:n] *= 2
        return factors[:, None] * gap_slopes(x)

    def derivatives(x):
        """The gradient and Hessian of P / 2."""
        gap, slopes = gaps(x), gap_slopes(x)
        squared = weights(gap) ** 2
        first, second = squared * gap, squared.copy()
        first[:n] *= 2
        second[:n] *= 6
        step = 1e-5 * max(x.mean(), 1e-9)
        bend = np.array([first @ (gap_slopes(x + step * e) - slopes) / step for e in np.eye(len(x))])
        return first @ slopes, slopes.T * second @ slopes + (bend + bend.T) / 2

    # P is flat wherever the caps act, so one start is well below them.
    fits = [
        least_squares(residuals, start, jacobian, (0, upper), ftol=1e-12, xtol=1e-10, gtol=None, max_nfev=150)
        for start in (np.minimum(1, 0.9 * upper), np.minimum(0.05, 0.1 * upper))
    ]
    best = min(fits, key=lambda fit: fit.cost).x

    def penalty(x):
        return np.sum(residuals(x) ** 2)

    best = polish(best, upper, penalty, derivatives)
    if (abs(derivatives(best)[0][(best > 0) & (best < upper)]) > 1e-6).any():
        # A cap has put a crease in P.
        options = {"xatol": 1e-9, "fatol": 1e-15}
        best = minimize(penalty, best, method="Nelder-Mead", bounds=Bounds(0, upper), options=options).x
    return with_free(best)


def polish(x, upper, penalty, derivatives):
    """Newton's method: step to the minimum, within the bounds, of a convex quadratic model of P."""
    for _ in range(60):
        gradient, hessian = derivatives(x)
        values, vectors = np.linalg.eigh(hessian)
        if not values.any():
            break
        roots = np.sqrt(np.maximum(np.abs(values), 1e-16 * np.abs(values).max()))
        step = lsq_linear((vectors * roots).T, -gradient @ vectors / roots, (-x, upper - x), method="bvls", tol=1e-30).x
        allowed = penalty(x) * (1 + 1e-11) + 1e-30
        trials = (np.clip(x + step / 2**halvings, 0, upper) for halvings in range(20))
        before, x = x, next((trial for trial in trials if penalty(trial) <= allowed), x)
        if np.abs(x - before).max() < 1e-10:
            break
    return x
