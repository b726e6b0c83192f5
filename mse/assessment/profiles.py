"""Likelihood profiles of any estimate, whether or not it is a parameter of the search.

A stiff penalty holds the estimate near each value in turn. Whatever value it then takes, the fit is the best one
that has that value, so the points lie exactly on the profile.
"""

import math

import numpy as np

from mse.assessment.uncertainty import LikelihoodSurface
from mse.compiled.structs import Floats
from mse.numerics.minimiser import next_point, start_minimiser

POINTS_EACH_SIDE = 12
CRITICAL_RISE = 3.841 / 2
"""Half the 95% point of χ² with one degree of freedom."""
_HIGHEST_RISE = 4.0
"""A side ends once the negative log likelihood has risen by this much."""
_WIDEST_STEP = 0.25
_TOLERANCE = 1e-7


def _fit_near(surface: LikelihoodSurface, start: Floats, name: str, target: float, stiffness: float) -> bool:
    """Search from a point, with ln of the estimate held near a target."""
    search, position = surface.search, list(surface.found.estimates).index(name)
    # Only the parameters that the estimate depends on are differenced.
    parameters = surface.free[surface.slopes[position] != 0]
    search.x[:] = start

    def objective() -> float:
        point = search.x.copy()
        if (
            not math.isfinite(surface.likelihood.evaluate())
            or not (value := surface.findings_at(point).estimates[name]) > 0
        ):
            return math.inf
        slopes = np.zeros(len(point))
        slopes[parameters] = surface.slopes_at(point, parameters)[position] / value if len(parameters) else 0.0
        search.x[:] = point
        total, gap = surface.likelihood.evaluate(), math.log(value) - target
        search.gradient[:] += stiffness * gap * slopes
        search.hessian[:] += stiffness * np.outer(slopes, slopes)
        return total + 0.5 * stiffness * gap**2 if np.isfinite(slopes).all() else math.inf

    start_minimiser(search)
    while next_point(search, objective()):
        pass
    return search.converged


def profile(surface: LikelihoodSurface, name: str, log_error: float) -> tuple[Floats, Floats, int]:
    """An estimate's values, the rise in the negative log likelihood at each, and how many searches did not converge.

    `log_error` is the standard error of its log, or NaN. Points past the end of a side are NaN.
    """
    search, centre = surface.search, surface.found.estimates[name]
    step = min(0.4 * log_error, _WIDEST_STEP) if log_error > 0 else _WIDEST_STEP
    values, rises = np.full((2, 2 * POINTS_EACH_SIDE + 1), np.nan)
    values[POINTS_EACH_SIDE], rises[POINTS_EACH_SIDE], unsolved = centre, 0.0, 0
    tolerance, search.absolute_tolerance = search.absolute_tolerance, _TOLERANCE
    for way in (-1, 1):
        search.x[:] = surface.best
        for count in range(1, POINTS_EACH_SIDE + 1):
            unsolved += not _fit_near(
                surface, search.x.copy(), name, math.log(centre) + way * count * step, 10 / step**2
            )
            at = POINTS_EACH_SIDE + way * count
            rises[at] = surface.likelihood.evaluate() - surface.lowest
            values[at] = surface.findings_at(search.x.copy()).estimates[name]
            if not rises[at] < _HIGHEST_RISE:
                break
    search.absolute_tolerance = tolerance
    return values, rises, unsolved


def interval_of(values: Floats, rises: Floats) -> list[float]:
    """Where each side of a profile crosses CRITICAL_RISE, or NaN if it does not."""
    ends = []
    for side in (slice(POINTS_EACH_SIDE, None, -1), slice(POINTS_EACH_SIDE, None)):
        # The root of the rise is nearly straight.
        roots, beyond = np.sqrt(np.maximum(rises[side], 0)), np.flatnonzero(rises[side] > CRITICAL_RISE)[:1]
        pairs = [slice(at - 1, at + 1) for at in beyond]
        ends += [float(np.interp(math.sqrt(CRITICAL_RISE), roots[pair], values[side][pair])) for pair in pairs] or [
            math.nan
        ]
    return ends
