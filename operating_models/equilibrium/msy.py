"""Maximum sustainable yield."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Estimates
from operating_models.equations.replacement import equilibrium_depletion, ratio_for_depletion
from operating_models.equilibrium.steady_state import load_average_year
from operating_models.equilibrium.yield_curve import (
    LEVEL,
    LOG_SPR,
    MORTALITY,
    YIELD,
    build_yield_grid,
    equilibrium_at,
    level_of_peak,
    level_of_slope,
    level_where,
    measure,
    read,
)
from operating_models.state import Stock


@builtin_kernel
def _is_solved(stock: Stock) -> bool:
    """Whether the last solution was for the present proportions of the fleets. From now on it counts as so."""
    solved_for, pattern = stock.points.solved_for, stock.access.reference_mortality
    same = True
    for fleet in range(len(pattern)):
        for region in range(pattern.shape[1]):
            same &= solved_for[fleet, region] == pattern[fleet, region]
            solved_for[fleet, region] = pattern[fleet, region]
    return same


@builtin_kernel
def find_msy(stock: Stock, year: int) -> None:
    """Fill in the stock's MSY reference points, with the gear of row `year`."""
    if _is_solved(stock):
        return
    points = stock.points
    load_average_year(stock, year)
    build_yield_grid(stock)
    level = level_of_peak(stock, YIELD)
    points.capped = level == math.inf
    if level == 0.0:
        points.msy, points.f_msy, points.ssb_msy = 0.0, math.nan, math.nan
        return
    ratio = equilibrium_at(stock, min(level, stock.yield_grid.table[0, LEVEL]), True)
    points.msy, points.f_msy = read(stock, ratio, YIELD), read(stock, ratio, MORTALITY)
    points.ssb_msy = equilibrium_depletion(stock.biology.curve, ratio) * points.ssb0


@builtin_kernel
def _mortality_at(stock: Stock, level: float) -> float:
    return math.nan if math.isnan(level) else measure(stock, level, MORTALITY)


@builtin_kernel
def find_targets(stock: Stock, year: int, estimates: Estimates) -> None:
    """After `find_msy`, the steady F for each of a rule's targets, with the gear of row `year`. NaN if none."""
    has_spr, has_slope = not math.isnan(estimates.spr_target), not math.isnan(estimates.slope_target)
    if has_spr or has_slope or len(estimates.depletion_targets):
        load_average_year(stock, year)
    for i in range(len(estimates.depletion_targets)):
        ratio = ratio_for_depletion(stock.biology.curve, estimates.depletion_targets[i])
        estimates.f_at_depletion[i] = _mortality_at(stock, level_where(stock, LOG_SPR, math.log(ratio)))
    if has_spr:
        estimates.f_at_spr = _mortality_at(stock, level_where(stock, LOG_SPR, math.log(estimates.spr_target)))
    if has_slope:
        estimates.f_at_slope = _mortality_at(stock, level_of_slope(stock, estimates.slope_target))
