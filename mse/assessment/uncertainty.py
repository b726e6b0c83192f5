"""The uncertainty of a fit: from the curvature of its likelihood, and by resampling its residuals."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats

from mse.assessment.run import AssessmentRun
from mse.compiled.structs import Floats
from mse.interfaces.fit_results import FitResults, Likelihood

COVERAGE = 0.95
_STEP, _ROUNDING = 1e-5, 1e-9
_LEAST_INFORMATION = 1e-6
"""Below this, a parameter's log has a standard error of over 1,000."""
_LEAST_CURVATURE = 1e-11
"""Of the Hessian scaled to a unit diagonal. Below it, rounding decides the sign."""


class Uncertainty(NamedTuple):
    """For each estimate, and then each value of each series."""

    standard_error: Floats
    lower: Floats
    upper: Floats


def flattened(found: FitResults, like: FitResults) -> Floats:
    """The estimates and then the series that `like` has, in one array."""
    estimates = [found.estimates.get(name, np.nan) for name in like.estimates]
    return np.concatenate([estimates, *(found.series[name] for name in like.series)])


class LikelihoodSurface:
    """A likelihood over its free parameters, with the findings at any point."""

    def __init__(self, assessment_run: AssessmentRun, likelihood: Likelihood) -> None:
        self.assessment_run, self.likelihood, self.search = assessment_run, likelihood, likelihood.search
        self.best, self.free = self.search.x.copy(), np.flatnonzero(self.search.lower < self.search.upper)
        self.lowest = likelihood.evaluate()
        self.largest_gradient = float(np.abs(self.search.gradient[self.free]).max(initial=0))
        self.found = self.findings_at(self.best)

    def findings_at(self, point: Floats) -> FitResults:
        """It leaves the search at that point."""
        self.search.x[:] = point
        self.assessment_run.rerun(searches=False)
        return self.assessment_run.fit_results()

    def slopes_at(self, point: Floats, parameters: Any) -> Floats:
        """The derivatives of the flattened findings, as [value, parameter], by central differences."""
        steps = _STEP * np.eye(len(point))[parameters]
        sides = [[flattened(self.findings_at(point + way * step), self.found) for step in steps] for way in (1, -1)]
        return np.transpose(np.subtract(sides[0], sides[1])) / (2 * _STEP)

    @functools.cached_property
    def slopes(self) -> Floats:
        """Those at the optimum, in the free parameters."""
        return self.slopes_at(self.best, self.free)

    def curvature(self) -> tuple[Floats | None, list[int]]:
        """The inverse of the Hessian, from differences of the exact gradient.

        If it is not positive definite: None, and the parameters that make up its flattest direction.
        """

        def gradient(point: Floats) -> Floats:
            self.search.x[:] = point
            is_possible = np.isfinite(self.likelihood.evaluate())
            return self.search.gradient[self.free] * (1 if is_possible else np.nan)

        gradient(self.best)
        approximate = self.search.hessian[np.ix_(self.free, self.free)]
        # The steps stay well inside the bowl, however narrow nearly exact data make it.
        sizes = np.minimum(_STEP, 1e-3 / np.sqrt(np.maximum(approximate.diagonal(), 1e-300)))
        steps = sizes[:, None] * np.eye(len(self.best))[self.free]
        hessian = np.array([gradient(self.best + step) - gradient(self.best - step) for step in steps]) / (
            2 * sizes[:, None]
        )
        hessian = hessian if self.likelihood.is_smooth else approximate
        # The Gauss-Newton Hessian has no error from differencing, so it shows a flat direction more surely.
        for matrix in (approximate, hessian):
            if len(flat := self.free[~(matrix.diagonal() > _LEAST_INFORMATION)]) or not np.isfinite(matrix).all():
                return None, list(flat)
            scales = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            values, vectors = linalg.eigh((matrix + matrix.T) / 2 / scales)
            if values[0] < _LEAST_CURVATURE:
                parts = np.abs(vectors[:, 0])
                return None, [self.free[each] for each in np.argsort(-parts)[:6] if parts[each] > 0.2 * parts.max()]
        return vectors / values @ vectors.T / scales, []


def from_hessian(surface: LikelihoodSurface, covariance: Floats) -> Uncertainty:
    """By the delta method. Intervals are lognormal, but for the estimates that can be of either sign."""
    found, slopes = surface.found, surface.slopes
    values = flattened(found, found)
    variance = ((slopes @ covariance) * slopes).sum(axis=1)
    variance[: len(found.estimates)] += [
        found.own_variance.get(name, 0) * each**2 for name, each in found.estimates.items()
    ]
    error = np.where(variance < (_ROUNDING * values) ** 2, 0.0, np.sqrt(np.abs(variance)))
    reach = stats.norm.ppf(0.5 + COVERAGE / 2) * error
    signed = [i for i, name in enumerate(found.estimates) if name in found.signed]
    with np.errstate(all="ignore"):
        factor = np.where(error > 0, np.exp(reach / values), 1.0)
        lower, upper = values / factor, values * factor
    lower[signed], upper[signed] = (values - reach)[signed], (values + reach)[signed]
    return Uncertainty(error, lower, upper)


def _residual_resampler(assessment_run: AssessmentRun) -> Callable[[np.random.Generator | None], None]:
    """Residuals are resampled within each source, centred, and widened for the parameters that were fitted."""
    comparisons, likelihood, pools = assessment_run.comparisons(), assessment_run.likelihood(), []
    redraw_priors = likelihood.redraw_priors() if likelihood else None
    for each in comparisons:
        residuals, count = (each.observed - each.fitted) * each.weights, len(each.observed)
        pools.append((residuals - residuals.mean()) * np.sqrt(count / max(count - each.parameters, 1.0)))

    def resample(generator: np.random.Generator | None) -> None:
        if redraw_priors:
            redraw_priors(generator)
        for each, pool in zip(comparisons, pools, strict=True):
            each.replace(each.fitted + generator.choice(pool, len(pool)) / each.weights if generator else each.observed)

    return resample


def bootstrap_draws(assessment_run: AssessmentRun, found: FitResults, draws: int, seed: int) -> tuple[Floats, Floats]:
    """The flattened findings of refits to drawn data, with NaN for one that fails; and the points of the others."""
    resample, likelihood = (
        assessment_run.resampler() or _residual_resampler(assessment_run),
        assessment_run.likelihood(),
    )
    point = likelihood.search.x if likelihood else np.zeros(0)
    best, points, results = point.copy(), [], np.full((draws, len(flattened(found, found))), np.nan)
    # Without a likelihood, a refit to the fitted values can drift from them, as under XSA's shrinkage.
    drift: Any = 1.0
    if not likelihood:
        for each in assessment_run.comparisons():
            each.replace(each.fitted)
        assessment_run.rerun(searches=True)
        with np.errstate(all="ignore"):
            drift = np.nan_to_num(flattened(assessment_run.fit_results(), found) / flattened(found, found), nan=1.0)
    for draw in range(draws):
        resample(np.random.default_rng([seed, draw]))
        point[:] = best
        if assessment_run.rerun(searches=True):
            results[draw] = flattened(assessment_run.fit_results(), found) / drift
            points.append(point.copy())
    resample(None)
    point[:] = best
    return results, np.array(points)


def from_draws(draws: Floats) -> Uncertainty:
    """The standard deviation and percentiles of the draws that have a value, if two or more do."""
    enough = np.isfinite(draws).sum(axis=0) > 1
    spread = np.full((3, draws.shape[1]), np.nan)
    if enough.any():
        kept = np.where(np.isfinite(draws), draws, np.nan)[:, enough]
        spread[0, enough] = np.nanstd(kept, axis=0, ddof=1)
        spread[1:, enough] = np.nanquantile(kept, [0.5 - COVERAGE / 2, 0.5 + COVERAGE / 2], axis=0)
    return Uncertainty(*spread)
