"""Maximum sustainable yield."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.biology.replacement import equilibrium_depletion, ratio_for_depletion
from operating_models.dynamics.state import Stock
from operating_models.equilibrium.steady_state import load_average_year
from operating_models.equilibrium.yield_curve import (
    LEVEL,
    LOG_SPR,
    MORTALITY,
    YIELD,
    build_ladder,
    level_of_peak,
    level_where,
    measure,
    read,
    visit,
)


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
    build_ladder(stock)
    level = level_of_peak(stock, YIELD)
    points.capped = level == math.inf
    if level == 0.0:
        points.msy, points.f_msy, points.ssb_msy = 0.0, math.nan, math.nan
        return
    ratio = visit(stock, min(level, stock.ladder.table[0, LEVEL]), True)
    points.msy, points.f_msy = read(stock, ratio, YIELD), read(stock, ratio, MORTALITY)
    points.ssb_msy = equilibrium_depletion(stock.biology.curve, ratio) * points.ssb0


@builtin_kernel
def mortality_at_depletion(stock: Stock, year: int, depletion: float) -> float:
    """After `find_msy`, the steady F that leads to a depletion, with the gear of row `year`. NaN if none does."""
    load_average_year(stock, year)
    level = level_where(stock, LOG_SPR, math.log(ratio_for_depletion(stock.biology.curve, depletion)))
    return math.nan if math.isnan(level) else measure(stock, level, MORTALITY)
