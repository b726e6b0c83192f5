"""The uncertainty of a fit: from the curvature of its likelihood, and by resampling its residuals."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from mse.assessing.examination import Examination
from mse.compiled.structs import Floats
from mse.exchange.findings import Findings, Likelihood

COVERAGE = 0.95
_STEP, _ROUNDING = 1e-5, 1e-9
_LEAST_CURVATURE = 1e-10
"""Of the Hessian scaled to a unit diagonal. Below it, rounding decides the sign."""


class Spread(NamedTuple):
    """For each estimate, and then each value of each series."""

    standard_error: Floats
    lower: Floats
    upper: Floats


def flattened(found: Findings, like: Findings) -> Floats:
    """The estimates and then the series that `like` has, in one array."""
    estimates = [found.estimates.get(name, np.nan) for name in like.estimates]
    return np.concatenate([estimates, *(found.series[name] for name in like.series)])


class Surface:
    """A likelihood over its free parameters, with the findings at any point."""

    def __init__(self, examination: Examination, likelihood: Likelihood) -> None:
        self.examination, self.likelihood, self.search = examination, likelihood, likelihood.search
        self.best, self.free = self.search.x.copy(), np.flatnonzero(self.search.lower < self.search.upper)
        self.lowest = likelihood.evaluate()
        self.found = self.findings_at(self.best)

    def findings_at(self, point: Floats) -> Findings:
        """It leaves the search at that point."""
        self.search.x[:] = point
        self.examination.rerun(searches=False)
        return self.examination.findings()

    def _steps(self) -> Floats:
        return _STEP * np.eye(len(self.best))[self.free]

    def slopes_at(self, point: Floats) -> Floats:
        """The derivatives of the flattened findings, as [value, free parameter], by central differences."""
        sides = [
            [flattened(self.findings_at(point + way * step), self.found) for step in self._steps()] for way in (1, -1)
        ]
        return np.transpose(np.subtract(sides[0], sides[1])) / (2 * _STEP)

    def covariance(self) -> Floats | None:
        """The inverse of the Hessian, from differences of the exact gradient. None if it is not positive definite."""

        def gradient(point: Floats) -> Floats:
            self.search.x[:] = point
            is_possible = np.isfinite(self.likelihood.evaluate())
            return self.search.gradient[self.free] * (1 if is_possible else np.nan)

        gradient(self.best)
        # The steps stay well inside the bowl, however narrow nearly exact data make it.
        sizes = np.minimum(_STEP, 1e-3 / np.sqrt(np.maximum(self.search.hessian.diagonal()[self.free], 1e-300)))
        steps = sizes[:, None] * np.eye(len(self.best))[self.free]
        hessian = np.array([gradient(self.best + step) - gradient(self.best - step) for step in steps]) / (
            2 * sizes[:, None]
        )
        if not (np.isfinite(hessian).all() and (hessian.diagonal() > 0).all()):
            return None
        scales = np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
        scaled = (hessian + hessian.T) / 2 / scales
        return linalg.inv(scaled) / scales if linalg.eigvalsh(scaled)[0] > _LEAST_CURVATURE else None


def from_hessian(surface: Surface, covariance: Floats) -> Spread:
    """By the delta method. Intervals are lognormal, since all that is estimated is positive."""
    found, slopes = surface.found, surface.slopes_at(surface.best)
    values = flattened(found, found)
    variance = ((slopes @ covariance) * slopes).sum(axis=1)
    variance[: len(found.estimates)] += [
        found.own_variance.get(name, 0) * each**2 for name, each in found.estimates.items()
    ]
    error = np.where(variance < (_ROUNDING * values) ** 2, 0.0, np.sqrt(np.abs(variance)))
    with np.errstate(all="ignore"):
        factor = np.where(error > 0, np.exp(stats.norm.ppf(0.5 + COVERAGE / 2) * error / values), 1.0)
        return Spread(error, values / factor, values * factor)


def bootstrap_draws(examination: Examination, found: Findings, draws: int, seed: int) -> Floats:
    """The flattened findings of refits to the fitted values plus resampled residuals. A failed refit is NaN.

    Residuals are resampled within each source, centred, and widened for the parameters that were fitted.
    """
    comparisons = examination.comparisons()
    likelihood = examination.likelihood()
    best = likelihood.search.x.copy() if likelihood else None
    pools = []
    for each in comparisons:
        residuals, count = (each.observed - each.fitted) * each.weights, len(each.observed)
        pools.append((residuals - residuals.mean()) * np.sqrt(count / max(count - each.parameters, 1.0)))
    results = np.full((draws, len(flattened(found, found))), np.nan)
    for draw in range(draws):
        generator = np.random.default_rng([seed, draw])
        for each, pool in zip(comparisons, pools, strict=True):
            each.replace(each.fitted + generator.choice(pool, len(pool)) / each.weights)
        if likelihood:
            likelihood.search.x[:] = best
        if examination.rerun(searches=True):
            results[draw] = flattened(examination.findings(), found)
    for each in comparisons:
        each.replace(each.observed)
    return results


def from_draws(draws: Floats) -> Spread:
    """The standard deviation and percentiles of the draws that have a value, if two or more do."""
    enough = np.isfinite(draws).sum(axis=0) > 1
    spread = np.full((3, draws.shape[1]), np.nan)
    if enough.any():
        kept = np.where(np.isfinite(draws), draws, np.nan)[:, enough]
        spread[0, enough] = np.nanstd(kept, axis=0, ddof=1)
        spread[1:, enough] = np.nanquantile(kept, [0.5 - COVERAGE / 2, 0.5 + COVERAGE / 2], axis=0)
    return Spread(*spread)
