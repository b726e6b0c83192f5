"""The operating model's yield curve and MSY, with all fleets in their reference proportions."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Estimates
from mse.numerics.roots import refine_root, start_root
from operating_models.equilibrium.steady_state import load_average_year, spawners_at_r0
from operating_models.equilibrium.yield_curve import (
    MOST_ROWS,
    MULTIPLIER,
    YIELD,
    build_yield_grid,
    equilibrium_at,
    has_targets,
    latest_depletion,
    latest_value,
    multiplier_of_peak,
    set_target_mortalities,
)
from operating_models.fleets.catch_equations import apply_rates, count_landings
from operating_models.fleets.fishing_pattern import highest_level, set_level, total_landings
from operating_models.fleets.reported_mortality import reported_mortality
from operating_models.state import Equilibrium, Stock


@builtin_kernel
def equilibrium_under_rates(stock: Stock, with_f: bool, with_yield: bool, found: Equilibrium) -> None:
    """Compute the equilibrium under the current rates and recruitment R0. The stock keeps its numbers and landings."""
    harvest = stock.harvest
    found.ssb_per_recruit = spawners_at_r0(stock) / stock.points.ssb0
    if with_f:
        found.fishing_mortality = reported_mortality(harvest)
    if with_yield:
        found.cost = 0.0
        for region in range(len(stock.spawners)):
            count_landings(harvest, region)
            for fleet in harvest.gear.fleets:
                found.cost += stock.points.rate_cost[fleet, region] * harvest.rates[fleet, region]
        found.yield_per_recruit = total_landings(stock)


@builtin_kernel
def stock_equilibrium(stock: Stock, f_multiplier: float, with_f: bool, with_yield: bool, found: Equilibrium) -> None:
    """The yield grid's hook."""
    set_level(stock, f_multiplier)
    equilibrium_under_rates(stock, with_f, with_yield, found)


@builtin_kernel
def _highest_uncapped(stock: Stock) -> float:
    """The highest F multiplier at which no cap acts."""
    below = 0.0
    search = start_root(0.0, 1.0, 2.0 * highest_level(stock) * (1.0 - 1e-12), -1.0, 1e-11)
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
def tabulate_yield(stock: Stock, year: int) -> None:
    """Build the stock's yield grid, with the gear of row `year`."""
    load_average_year(stock, year)
    build_yield_grid(stock.yield_grid, _highest_uncapped(stock), MOST_ROWS)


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
    points, grid = stock.points, stock.yield_grid
    tabulate_yield(stock, year)
    peak = multiplier_of_peak(grid, YIELD)
    points.capped = peak == math.inf
    if peak == 0.0:
        points.msy = 0.0
        points.f_msy = points.ssb_msy = math.nan
        return
    equilibrium_at(grid, min(peak, grid.table[0, MULTIPLIER]))
    points.msy = latest_value(grid, YIELD)
    points.f_msy = grid.latest.fishing_mortality
    points.ssb_msy = latest_depletion(grid) * points.ssb0


@builtin_kernel
def find_targets(stock: Stock, year: int, estimates: Estimates) -> None:
    """After `find_msy`, the equilibrium F at each of a rule's targets, with the gear of row `year`."""
    if has_targets(estimates):
        load_average_year(stock, year)
        set_target_mortalities(stock.yield_grid, estimates)
