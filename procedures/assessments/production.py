"""Schaefer's surplus production model, fitted to catch and an index with observation error.

B(y+1) = B(y) + r B(y) (1 − B(y)/K) − C(y), and ln index = ln q + ln B + error. q and the error's variance
have closed forms. The search is over ln r and ln MSY, which the data confound far less than r and K.
"""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.components.decision_makers import Assessment, Context
from mse.components.settings import Positive, Settings
from mse.exchange.advice import Estimates
from mse.exchange.data import Data
from mse.numerics.minimiser import Minimiser, new_minimiser, next_point, start_minimiser
from mse.numerics.random import log_sigma
from procedures.series import require_index

_FEWEST_POINTS = 5
_LOWEST_R, _HIGHEST_R = 0.005, 2.0
_MSY_RANGE = 1e3
"""MSY is sought within this factor of the mean catch."""
_COLD_STARTS = (0.1, 0.3, 0.9)
_LEAST_VARIANCE = 1e-10
"""Keeps the likelihood finite when the data have no noise."""
_LOG_R, _LOG_MSY = 0, 1


class Prior(Settings):
    """A lognormal prior."""

    median: Positive
    cv: Positive


class _Fit(Struct):
    initial_depletion: float
    prior_mean: float
    prior_precision: float
    search: Minimiser
    catch: Array1
    log_index: Array1
    first: int = 0
    """The first row with a catch."""
    final_biomass: float = 0.0


@builtin_kernel
def _objective(fit: _Fit, data: Data) -> float:
    """The negative log posterior at the search's point, with its gradient and Gauss-Newton Hessian."""
    search, timing = fit.search, data.index_timing
    r = math.exp(search.x[_LOG_R])
    capacity = 4.0 * math.exp(search.x[_LOG_MSY]) / r
    # by_r and by_msy are derivatives in ln r and ln MSY. K falls as r rises.
    biomass = fit.initial_depletion * capacity
    by_r, by_msy = -biomass, biomass
    count = offset = sum_e = sum_ee = sum_r = sum_m = sum_er = sum_em = sum_rr = sum_rm = sum_mm = 0.0
    for row in range(fit.first, data.length):
        crowding = r * biomass / capacity
        growth = 1.0 + r - 2.0 * crowding
        next_biomass = biomass * (1.0 + r - crowding) - fit.catch[row]
        next_by_r = growth * by_r + biomass * (r - 2.0 * crowding)
        next_by_msy = growth * by_msy + biomass * crowding
        seen = biomass + timing * (next_biomass - biomass)
        if not (biomass > 0.0 and seen > 0.0):
            return math.inf
        if not math.isnan(fit.log_index[row]):
            residual = fit.log_index[row] - math.log(seen)
            # Measuring from the first residual keeps the sums of squares exact.
            offset = residual if count == 0.0 else offset
            error = residual - offset
            slope_r = (by_r + timing * (next_by_r - by_r)) / seen
            slope_m = (by_msy + timing * (next_by_msy - by_msy)) / seen
            count += 1.0
            sum_e, sum_ee = sum_e + error, sum_ee + error * error
            sum_r, sum_m = sum_r + slope_r, sum_m + slope_m
            sum_er, sum_em = sum_er + error * slope_r, sum_em + error * slope_m
            sum_rr, sum_rm, sum_mm = sum_rr + slope_r**2, sum_rm + slope_r * slope_m, sum_mm + slope_m**2
        biomass, by_r, by_msy = next_biomass, next_by_r, next_by_msy
    fit.final_biomass = max(0.0, biomass)

    variance = (sum_ee - sum_e * sum_e / count) / count + _LEAST_VARIANCE
    surprise = search.x[_LOG_R] - fit.prior_mean
    search.gradient[_LOG_R] = -(sum_er - sum_e * sum_r / count) / variance + fit.prior_precision * surprise
    search.gradient[_LOG_MSY] = -(sum_em - sum_e * sum_m / count) / variance
    search.hessian[0, 0] = (sum_rr - sum_r * sum_r / count) / variance + fit.prior_precision
    search.hessian[0, 1] = search.hessian[1, 0] = (sum_rm - sum_r * sum_m / count) / variance
    search.hessian[1, 1] = (sum_mm - sum_m * sum_m / count) / variance
    return 0.5 * count * math.log(variance) + 0.5 * fit.prior_precision * surprise * surprise


@builtin_kernel
def _load(fit: _Fit, data: Data) -> bool:
    """Find the years to fit and set the bounds. Returns False if there is too little to fit."""
    first, end = 0, data.length
    while first < end and math.isnan(data.catch[first]):
        first += 1
    fit.first = first
    total, points = 0.0, 0
    for row in range(first, end):
        # A catch that is not known, as when it is published late, is taken to be the one before it.
        fit.catch[row] = fit.catch[row - 1] if math.isnan(data.catch[row]) else data.catch[row]
        total += fit.catch[row]
        fit.log_index[row] = math.log(data.index[row]) if data.index[row] > 0.0 else math.nan
        points += data.index[row] > 0.0
    if points < _FEWEST_POINTS or not total > 0.0:
        return False
    search, mean_catch = fit.search, total / (end - first)
    search.lower[_LOG_R], search.upper[_LOG_R] = math.log(_LOWEST_R), math.log(_HIGHEST_R)
    search.lower[_LOG_MSY], search.upper[_LOG_MSY] = (
        math.log(mean_catch / _MSY_RANGE),
        math.log(mean_catch * _MSY_RANGE),
    )
    return True


@builtin_kernel
def _search_from(fit: _Fit, data: Data, log_r: float, log_msy: float) -> bool:
    """Search from a point, raised until the stock survives its catches. True if it ends inside the bounds."""
    search = fit.search
    search.x[_LOG_R], search.x[_LOG_MSY] = log_r, log_msy
    start_minimiser(search)
    value, rise = _objective(fit, data), 0.02
    while value == math.inf and search.x[_LOG_MSY] + rise < search.upper[_LOG_MSY]:
        search.x[_LOG_MSY] += rise
        value, rise = _objective(fit, data), min(2.0 * rise, 0.2)
    while next_point(search, value):
        value = _objective(fit, data)
    inside = search.lower[0] < search.x[0] < search.upper[0] and search.lower[1] < search.x[1] < search.upper[1]
    return search.converged and inside


@builtin_kernel
def _assess(fit: _Fit, data: Data, estimates: Estimates) -> None:
    estimates.converged = False
    if not _load(fit, data):
        return
    search, best = fit.search, estimates.memory
    if not math.isnan(best[_LOG_R]) and _search_from(fit, data, best[_LOG_R], best[_LOG_MSY]):
        estimates.converged, best[_LOG_R], best[_LOG_MSY] = True, search.x[_LOG_R], search.x[_LOG_MSY]
    else:
        lowest = math.inf
        for r in _COLD_STARTS:
            found = _search_from(fit, data, math.log(r), 0.5 * (search.lower[_LOG_MSY] + search.upper[_LOG_MSY]) + 0.2)
            if search.value < lowest - 1e-6 or (found and search.value < lowest + 1e-6):
                lowest, estimates.converged = search.value, found
                best[_LOG_R], best[_LOG_MSY] = search.x[_LOG_R], search.x[_LOG_MSY]
    if not estimates.converged:
        best[_LOG_R] = math.nan
        return
    search.x[_LOG_R], search.x[_LOG_MSY] = best[_LOG_R], best[_LOG_MSY]
    _objective(fit, data)
    estimates.msy, estimates.f_msy = math.exp(best[_LOG_MSY]), 0.5 * math.exp(best[_LOG_R])
    estimates.biomass, estimates.depletion_msy = fit.final_biomass, 0.5
    estimates.depletion = fit.final_biomass / (2.0 * estimates.msy / estimates.f_msy)


class Production(Assessment):
    """A surplus production model, fitted to catch and the index at every assessment. F is catch / biomass."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    gives: ClassVar[tuple[str, ...]] = ("depletion", "biomass", "msy", "f_msy", "depletion_msy")

    curve: Literal["schaefer"] = "schaefer"
    fit: Literal["observation"] = "observation"
    """Where the error is taken to be."""
    initial_depletion: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Biomass relative to K in the first year of catch."""
    r_prior: Prior | None = None
    """A lognormal prior on the growth rate, as { median = 0.3, cv = 0.5 }."""

    def prepare(self, context: Context) -> _Fit:
        require_index(context, "", context.first_year, context.first_data_end)
        prior = self.r_prior
        return _Fit(
            initial_depletion=self.initial_depletion,
            prior_mean=math.log(prior.median) if prior else 0.0,
            prior_precision=log_sigma(prior.cv) ** -2 if prior else 0.0,
            search=new_minimiser(2, absolute_tolerance=1e-11, relative_tolerance=0.0),
            catch=np.zeros(context.final_year - context.first_year + 1),
            log_index=np.zeros(context.final_year - context.first_year + 1),
        )

    assess = _assess
