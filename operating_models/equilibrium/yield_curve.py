"""Searches along a stock's equilibrium curves, with all fleets in their reference proportions.

A grid of levels, each half the one before, brackets every search. Answers come from root finding.
"""

import math

from mse.compiled.kernels import builtin_kernel
from mse.numerics.roots import refine_root, start_root
from operating_models.equations.replacement import equilibrium_depletion
from operating_models.equilibrium.steady_state import spawners_at_r0
from operating_models.fleets.catch_equations import apply_rates, count_landings
from operating_models.fleets.fishing_pattern import highest_level, set_level, total_landings
from operating_models.fleets.reported_mortality import reported_mortality
from operating_models.state import Stock

# The columns of the grid. The first two need no landings.
LOG_SPR, MORTALITY, YIELD_AT_R0, YIELD, PROFIT, LEVEL = COLUMNS = range(6)

# The relative step of the central differences. It leaves a peak right to about nine digits.
_STEP = 1e-5
_TOLERANCE = 1e-9


@builtin_kernel
def equilibrium_at(stock: Stock, level: float, with_landings: bool) -> float:
    """Fish unfished recruitment at a level for ever. Returns spawners per recruit relative to unfished."""
    set_level(stock, level)
    ratio = spawners_at_r0(stock) / stock.points.ssb0
    for region in range(len(stock.spawners) * with_landings):
        count_landings(stock.harvest, region)
    return ratio


@builtin_kernel
def read(stock: Stock, ratio: float, column: int) -> float:
    """A quantity at the level last visited, which gave `ratio`."""
    if column == LOG_SPR:
        return math.log(max(ratio, 1e-300))
    if column == MORTALITY:
        return reported_mortality(stock.harvest)
    landings = total_landings(stock)
    if column == YIELD_AT_R0:
        return landings
    depletion = equilibrium_depletion(stock.biology.curve, ratio)
    landings *= depletion / ratio if depletion > 0.0 else 0.0
    if column == YIELD:
        return landings
    profit = stock.yield_grid.price * landings
    for fleet in stock.harvest.gear.fleets:
        for region in range(len(stock.spawners)):
            profit -= stock.yield_grid.rate_cost[fleet, region] * stock.harvest.rates[fleet, region]
    return profit


@builtin_kernel
def measure(stock: Stock, level: float, column: int) -> float:
    """A quantity at a level."""
    return read(stock, equilibrium_at(stock, level, column > MORTALITY), column)


@builtin_kernel
def _top_level(stock: Stock) -> float:
    """The highest level at which no cap acts."""
    below, search = 0.0, start_root(0.0, 1.0, 2.0 * highest_level(stock) * (1.0 - 1e-12), -1.0, 1e-11)
    while not search.done:
        set_level(stock, search.x)
        apply_rates(stock.harvest)
        if not stock.harvest.capped:
            if below == 0.0 and search.x > 0.99 * highest_level(stock):
                return search.x
            below = search.x
        search = refine_root(search, -1.0 if stock.harvest.capped else 1.0)
    return below


@builtin_kernel
def build_yield_grid(stock: Stock) -> None:
    """Tabulate the curves from the highest level down to one that hardly dents the stock."""
    yield_grid, level = stock.yield_grid, _top_level(stock)
    for row in range(len(yield_grid.table)):
        ratio = equilibrium_at(stock, level, True)
        for column in range(LEVEL):
            yield_grid.table[row, column] = read(stock, ratio, column)
        yield_grid.table[row, LEVEL], yield_grid.count = level, row + 1
        if level < 0.1 and equilibrium_depletion(stock.biology.curve, ratio) > 0.8:
            break
        level *= 0.5


@builtin_kernel
def level_where(stock: Stock, column: int, target: float) -> float:
    """The lowest level at which a quantity that is 0 without fishing reaches a target. NaN if it never does."""
    table, low, low_gap = stock.yield_grid.table, 0.0, -target
    for row in range(stock.yield_grid.count - 1, -1, -1):
        level, gap = table[row, LEVEL], table[row, column] - target
        if gap * low_gap <= 0.0:
            search = start_root(low, low_gap, level, gap, 1e-11)
            while not search.done:
                search = refine_root(search, measure(stock, search.x, column) - target)
            return search.x
        low, low_gap = level, gap
    return math.nan


@builtin_kernel
def is_reached_sooner(stock: Stock, level: float, mortality: float) -> bool:
    """Whether less fishing gives the same F. With a lightly fished refuge, F can fall as effort rises."""
    table = stock.yield_grid.table
    for row in range(1, stock.yield_grid.count):
        if table[row, LEVEL] < level and table[row, MORTALITY] > mortality * (1.0 + 1e-6):
            return True
    return len(stock.spawners) > 1 and measure(stock, 0.99 * level, MORTALITY) > mortality * (1.0 + 1e-6)


@builtin_kernel
def _yield_derivative(stock: Stock, level: float, column: int, scale: float) -> float:
    """The slope in ln level, over `scale`. Yield can drop to 0 at a stroke, and beyond that it counts as falling."""
    ratio = equilibrium_at(stock, level * (1.0 + _STEP), True)
    if column != YIELD_AT_R0 and equilibrium_depletion(stock.biology.curve, ratio) == 0.0:
        return -1.0
    above = read(stock, ratio, column)
    return (above - measure(stock, level * (1.0 - _STEP), column)) / (2.0 * _STEP * scale)


@builtin_kernel
def _crash_level(stock: Stock, below: float, above: float) -> float:
    """The highest level that still gives a yield, between one that does and one that does not."""
    search = start_root(below, 1.0, above, -1.0, 1e-11)
    while not search.done:
        gives_yield = measure(stock, search.x, YIELD) > 0.0
        below = search.x if gives_yield else below
        search = refine_root(search, 1.0 if gives_yield else -1.0)
    return below


@builtin_kernel
def _peak_near(stock: Stock, column: int, best: int) -> float:
    """The peak beside a row that is higher than its neighbours."""
    table, count = stock.yield_grid.table, stock.yield_grid.count
    top, scale = table[0, LEVEL] * (1.0 - 4.0 * _STEP), max(abs(table[best, column]), 1e-300)
    level = min(table[best, LEVEL], top)
    slope = _yield_derivative(stock, level, column, scale)
    other = min(2.0 * level, top) if slope > 0.0 else level * (0.5 if best < count - 1 else 1e-6)
    other_slope = _yield_derivative(stock, other, column, scale)
    if slope > 0.0 and other_slope > 0.0:
        return math.inf if other == top else level
    if slope <= 0.0 and other_slope <= 0.0:
        return level if table[best, column] > 0.0 else 0.0
    search = start_root(level, slope, other, other_slope, _TOLERANCE)
    while not search.done:
        search = refine_root(search, _yield_derivative(stock, search.x, column, scale))
    beyond = search.x * (1.0 + 3.0 * _STEP)
    drops = column != YIELD_AT_R0 and measure(stock, beyond, YIELD) == 0.0
    return _crash_level(stock, search.x, beyond) if drops else search.x


@builtin_kernel
def level_of_peak(stock: Stock, column: int) -> float:
    """The level at which a quantity is highest: 0 if fishing never raises it, and infinity if it rises to the top.

    Fleets or regions that are fished unevenly can give a curve several peaks.
    """
    table, count = stock.yield_grid.table, stock.yield_grid.count
    best, highest = math.nan, -math.inf
    for row in range(count - 1, -1, -1):
        value = table[row, column]
        tops_lower = row == count - 1 or value > max(table[row + 1, column], 0.0)
        if tops_lower and (row == 0 or value >= table[row - 1, column]):
            level = _peak_near(stock, column, row)
            value = measure(stock, min(level, table[0, LEVEL]), column)
            if value > highest:
                best, highest = level, value
    return best


@builtin_kernel
def _secant(stock: Stock, low: float, high: float) -> float:
    """The slope of yield per recruit in F between two levels."""
    landings, mortality = measure(stock, high, YIELD_AT_R0), reported_mortality(stock.harvest)
    landings -= measure(stock, low, YIELD_AT_R0)
    return landings / (mortality - reported_mortality(stock.harvest))


@builtin_kernel
def level_of_slope(stock: Stock, share: float) -> float:
    """The level at which yield per recruit rises with F at a share of its first slope. NaN if there is none."""
    table, count = stock.yield_grid.table, stock.yield_grid.count
    first_slope = 2.0 * _secant(stock, 0.0, 2e-6) - _secant(stock, 0.0, 4e-6)
    target = share * first_slope
    # The curve bends down, so the answer is within a row of where the slope between rows first falls short.
    row, landings, mortality = count - 1, 0.0, 0.0
    while row > 0 and table[row, YIELD_AT_R0] - landings >= target * (table[row, MORTALITY] - mortality):
        row, landings, mortality = row - 1, table[row, YIELD_AT_R0], table[row, MORTALITY]
    low, low_slope = 0.0, first_slope
    if row + 2 < count:
        low = table[row + 2, LEVEL]
        low_slope = _secant(stock, low * (1.0 - _STEP), low * (1.0 + _STEP))
    high = table[row, LEVEL] * (1.0 - _STEP)
    high_slope = _secant(stock, high * (1.0 - _STEP), high * (1.0 + _STEP))
    # Where F itself levels off, the slope can dip below the target and rise again.
    while high_slope > target and 0.9 * high > max(low, table[count - 1, LEVEL]):
        high *= 0.9
        high_slope = _secant(stock, high * (1.0 - _STEP), high * (1.0 + _STEP))
    search = start_root(low, low_slope - target, high, high_slope - target, _TOLERANCE)
    while not search.done:
        search = refine_root(search, _secant(stock, search.x * (1.0 - _STEP), search.x * (1.0 + _STEP)) - target)
    return search.x
