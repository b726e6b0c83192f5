"""The searches for reference points, for the operating model and the assessments alike.

They know a stock only by its stock-recruit curve, and by a hook that gives its equilibrium per recruit at an F
multiplier. A grid of multipliers, each half the one before, brackets a search, and root finding gives its answer.
"""

import math

import numpy as np

from mse.compiled.hooks import unbound
from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Estimates
from mse.numerics.roots import refine_root, start_root
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.equations.replacement import equilibrium_depletion, ratio_for_depletion
from operating_models.state import EQUILIBRIUM, Equilibrium, YieldGrid

# The columns of the grid. The first two need no yield.
SSB_PER_RECRUIT, MORTALITY, YIELD_PER_RECRUIT, YIELD, PROFIT, MULTIPLIER = _COLUMNS = range(6)
MOST_ROWS = 50

# The relative step of the central differences. It leaves a peak right to about nine digits.
_STEP = 1e-5
_TOLERANCE = 1e-9


def new_yield_grid(curve: RecruitmentCurve, price: float = math.nan) -> YieldGrid:
    """An empty grid. Bind its `equilibrium` to a stock before any search."""
    table = np.zeros((MOST_ROWS, len(_COLUMNS)))
    return YieldGrid(equilibrium=unbound(EQUILIBRIUM), latest=Equilibrium(), curve=curve, price=price, table=table)


@builtin_kernel
def latest_depletion(grid: YieldGrid) -> float:
    """The spawning biomass of the latest equilibrium, relative to `grid.ssb0`."""
    return equilibrium_depletion(grid.curve, grid.latest.ssb_per_recruit * grid.r0 / grid.ssb0)


@builtin_kernel
def latest_recruits(grid: YieldGrid) -> float:
    """The recruitment of the latest equilibrium, in the units of `grid.r0`."""
    depletion = latest_depletion(grid)
    return depletion * grid.ssb0 / grid.latest.ssb_per_recruit if depletion > 0.0 else 0.0


@builtin_kernel
def unfished_ssb(grid: YieldGrid) -> float:
    """The equilibrium spawning biomass without fishing."""
    return grid.ssb0 * equilibrium_depletion(grid.curve, grid.unfished_ssb_per_recruit * grid.r0 / grid.ssb0)


@builtin_kernel
def latest_value(grid: YieldGrid, column: int) -> float:
    """A quantity of the latest equilibrium."""
    if column == SSB_PER_RECRUIT:
        return grid.latest.ssb_per_recruit
    if column == MORTALITY:
        return grid.latest.fishing_mortality
    if column == YIELD_PER_RECRUIT:
        return grid.latest.yield_per_recruit
    landings = grid.latest.yield_per_recruit * latest_recruits(grid)
    return landings if column == YIELD else grid.price * landings - grid.latest.cost


@builtin_kernel
def value_at(grid: YieldGrid, f_multiplier: float, column: int) -> float:
    """A quantity of the equilibrium at an F multiplier."""
    grid.equilibrium.run(f_multiplier, column == MORTALITY, column > MORTALITY, grid.latest)
    return latest_value(grid, column)


@builtin_kernel
def equilibrium_at(grid: YieldGrid, f_multiplier: float) -> None:
    """Compute all of the equilibrium at an F multiplier, as `grid.latest`."""
    grid.equilibrium.run(f_multiplier, True, True, grid.latest)


@builtin_kernel
def mortality_at(grid: YieldGrid, f_multiplier: float) -> float:
    """The reported F. NaN if the multiplier is NaN or infinite, as from a search that has no answer."""
    return value_at(grid, f_multiplier, MORTALITY) if f_multiplier < math.inf else math.nan


@builtin_kernel
def build_yield_grid(grid: YieldGrid, highest: float, most_rows: int) -> None:
    """Tabulate the equilibria from the highest F multiplier down to one that hardly depletes the stock."""
    f_multiplier = highest
    for row in range(most_rows):
        equilibrium_at(grid, f_multiplier)
        for column in range(MULTIPLIER):
            grid.table[row, column] = latest_value(grid, column)
        grid.table[row, MULTIPLIER] = f_multiplier
        grid.count = row + 1
        if f_multiplier < 0.1 and latest_depletion(grid) > 0.8:
            break
        f_multiplier *= 0.5


@builtin_kernel
def multiplier_where(grid: YieldGrid, column: int, target: float) -> float:
    """The lowest F multiplier at which a quantity reaches a target. NaN if it never does."""
    unfished = grid.unfished_ssb_per_recruit if column == SSB_PER_RECRUIT else 0.0
    low, low_gap = 0.0, unfished - target
    for row in range(grid.count - 1, -1, -1):
        high, high_gap = grid.table[row, MULTIPLIER], grid.table[row, column] - target
        if high_gap * low_gap <= 0.0:
            search = start_root(low, low_gap, high, high_gap, grid.tolerance)
            while not search.done:
                search = refine_root(search, value_at(grid, search.x, column) - target)
            return search.x
        low, low_gap = high, high_gap
    return math.nan


@builtin_kernel
def _multiplier_at_ssb_per_recruit(grid: YieldGrid, target: float) -> float:
    if not 0.0 < target <= grid.unfished_ssb_per_recruit * (1.0 + 1e-12):
        return math.nan
    return multiplier_where(grid, SSB_PER_RECRUIT, min(target, grid.unfished_ssb_per_recruit))


@builtin_kernel
def multiplier_at_spr(grid: YieldGrid, spr: float) -> float:
    """The F multiplier that gives these spawners per recruit, relative to unfished. NaN if none does."""
    return _multiplier_at_ssb_per_recruit(grid, spr * grid.unfished_ssb_per_recruit)


@builtin_kernel
def multiplier_at_depletion(grid: YieldGrid, depletion: float) -> float:
    """The F multiplier whose stable equilibrium is this share of the unfished one. NaN if there is none."""
    ratio = ratio_for_depletion(grid.curve, depletion * unfished_ssb(grid) / grid.ssb0)
    return _multiplier_at_ssb_per_recruit(grid, ratio * grid.ssb0 / grid.r0)


@builtin_kernel
def _derivative(grid: YieldGrid, f_multiplier: float, column: int, scale: float) -> float:
    """In ln F multiplier, over `scale`. Yield can drop to 0 at once, and beyond that it counts as falling."""
    above = value_at(grid, f_multiplier * (1.0 + _STEP), column)
    if column != YIELD_PER_RECRUIT and latest_depletion(grid) == 0.0:
        return -1.0
    return (above - value_at(grid, f_multiplier * (1.0 - _STEP), column)) / (2.0 * _STEP * scale)


@builtin_kernel
def _peak_between(
    grid: YieldGrid, column: int, scale: float, one: float, at_one: float, other: float, at_other: float
) -> float:
    """The root of the derivative, given two F multipliers and the derivative at each."""
    search = start_root(one, at_one, other, at_other, _TOLERANCE)
    while not search.done:
        search = refine_root(search, _derivative(grid, search.x, column, scale))
    return search.x


@builtin_kernel
def _crash_multiplier(grid: YieldGrid, below: float, above: float) -> float:
    """The highest F multiplier that still gives a yield, between one that does and one that does not."""
    search = start_root(below, 1.0, above, -1.0, 1e-11)
    while not search.done:
        gives_yield = value_at(grid, search.x, YIELD) > 0.0
        below = search.x if gives_yield else below
        search = refine_root(search, 1.0 if gives_yield else -1.0)
    return below


@builtin_kernel
def _peak_near(grid: YieldGrid, column: int, row: int) -> float:
    """The peak beside a row that is higher than its neighbours."""
    top = grid.table[0, MULTIPLIER] * (1.0 - 4.0 * _STEP)
    scale = max(abs(grid.table[row, column]), 1e-300)
    one = min(grid.table[row, MULTIPLIER], top)
    at_one = _derivative(grid, one, column, scale)
    other = min(2.0 * one, top) if at_one > 0.0 else one * (0.5 if row < grid.count - 1 else 1e-6)
    at_other = _derivative(grid, other, column, scale)
    if at_one > 0.0 and at_other > 0.0:
        return math.inf if other == top else one
    if at_one <= 0.0 and at_other <= 0.0:
        return one if grid.table[row, column] > 0.0 else 0.0
    peak = _peak_between(grid, column, scale, one, at_one, other, at_other)
    beyond = peak * (1.0 + 3.0 * _STEP)
    crashes = column != YIELD_PER_RECRUIT and value_at(grid, beyond, YIELD) == 0.0
    return _crash_multiplier(grid, peak, beyond) if crashes else peak


@builtin_kernel
def multiplier_of_peak(grid: YieldGrid, column: int) -> float:
    """Where a quantity is highest: 0 if fishing never raises it, and infinity if it rises to the top of the grid.

    Fleets or regions that are fished unevenly can give a curve several peaks.
    """
    table = grid.table
    best, highest = math.nan, -math.inf
    for row in range(grid.count - 1, -1, -1):
        tops_lower = row == grid.count - 1 or table[row, column] > max(table[row + 1, column], 0.0)
        if tops_lower and (row == 0 or table[row, column] >= table[row - 1, column]):
            peak = _peak_near(grid, column, row)
            value = value_at(grid, min(peak, table[0, MULTIPLIER]), column)
            if value > highest:
                best, highest = peak, value
    return best


@builtin_kernel
def multiplier_of_first_peak(grid: YieldGrid, highest: float) -> float:
    """Where yield first stops rising, even if it is higher further on. NaN if it never does. It needs no table."""
    low, at_low = 0.0, math.nan
    high = 1e-3
    at_high = _derivative(grid, high, YIELD, 1.0)
    while at_high > 0.0 and high < highest:
        low, at_low = high, at_high
        high *= 1.5
        at_high = _derivative(grid, high, YIELD, 1.0)
    return _peak_between(grid, YIELD, 1.0, low, at_low, high, at_high)


@builtin_kernel
def _secant(grid: YieldGrid, low: float, high: float) -> float:
    """The slope of yield per recruit in reported F, between two F multipliers."""
    equilibrium_at(grid, high)
    landings, mortality = grid.latest.yield_per_recruit, grid.latest.fishing_mortality
    equilibrium_at(grid, low)
    return (landings - grid.latest.yield_per_recruit) / (mortality - grid.latest.fishing_mortality)


@builtin_kernel
def _slope_at(grid: YieldGrid, f_multiplier: float) -> float:
    return _secant(grid, f_multiplier * (1.0 - _STEP), f_multiplier * (1.0 + _STEP))


@builtin_kernel
def multiplier_at_slope(grid: YieldGrid, share: float) -> float:
    """F0.x: where yield per recruit rises with F at a share of its slope at the origin. NaN if there is none."""
    table, count = grid.table, grid.count
    at_origin = 2.0 * _secant(grid, 0.0, 2e-6) - _secant(grid, 0.0, 4e-6)
    target = share * at_origin
    # The curve bends down, so the answer is within a row of where the slope between rows first falls short.
    row = count - 1
    landings = mortality = 0.0
    while row > 0 and table[row, YIELD_PER_RECRUIT] - landings >= target * (table[row, MORTALITY] - mortality):
        landings, mortality = table[row, YIELD_PER_RECRUIT], table[row, MORTALITY]
        row -= 1
    low = table[row + 2, MULTIPLIER] if row + 2 < count else 0.0
    at_low = _slope_at(grid, low) if low > 0.0 else at_origin
    high = table[row, MULTIPLIER] * (1.0 - _STEP)
    at_high = _slope_at(grid, high)
    # Where F itself levels off, the slope can dip below the target and rise again.
    while at_high > target and 0.9 * high > max(low, table[count - 1, MULTIPLIER]):
        high *= 0.9
        at_high = _slope_at(grid, high)
    search = start_root(low, at_low - target, high, at_high - target, _TOLERANCE)
    while not search.done:
        search = refine_root(search, _slope_at(grid, search.x) - target)
    return search.x


@builtin_kernel
def has_targets(estimates: Estimates) -> bool:
    """Whether the harvest control rule asks for an F at a depletion, an SPR or a slope."""
    is_per_recruit = not (math.isnan(estimates.spr_target) and math.isnan(estimates.slope_target))
    return is_per_recruit or len(estimates.depletion_targets) > 0


@builtin_kernel
def set_target_mortalities(grid: YieldGrid, estimates: Estimates) -> None:
    """The equilibrium F at each of the harvest control rule's targets. NaN where there is none."""
    for i in range(len(estimates.depletion_targets)):
        estimates.f_at_depletion[i] = mortality_at(grid, multiplier_at_depletion(grid, estimates.depletion_targets[i]))
    if not math.isnan(estimates.spr_target):
        estimates.f_at_spr = mortality_at(grid, multiplier_at_spr(grid, estimates.spr_target))
    if not math.isnan(estimates.slope_target):
        estimates.f_at_slope = mortality_at(grid, multiplier_at_slope(grid, estimates.slope_target))
