"""A species' equilibrium numbers under constant fishing (equations 30 and 31)."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.numerics.linear import solve_in_place
from operating_models.equations.movement import move
from operating_models.equations.replacement import equilibrium_depletion
from operating_models.fleets.catch_equations import apply_rates, count_landings
from operating_models.fleets.selectivity import load_gear, release_survivors
from operating_models.processes.mortality import load_biology
from operating_models.processes.recruitment import spawning_biomass
from operating_models.state import Stock


@builtin_kernel
def load_average_year(stock: Stock, year: int) -> None:
    """Load the usual biology and the usual gear of a row, with no noise and no quota discards."""
    load_biology(stock, 0, 1.0)
    load_gear(stock.harvest.gear, stock.harvest.gear.usual_block_of_year[year])
    stock.harvest.kept[:] = 1.0
    release_survivors(stock.harvest.gear, stock.harvest.kept)


@builtin_kernel
def _fill_plus_group(stock: Stock, c: int) -> None:
    """Turn one year's arrivals in the plus group into the sum over all years. It is NaN if they never die."""
    harvest, system, movement = stock.harvest, stock.plus_group_system, stock.biology.mover.average
    regions = len(system)
    for to in range(regions):
        stock.plus_group[to] = harvest.numbers[to, c]
        for origin in range(regions):
            survival = harvest.survival[origin, c] * harvest.half_survival[c] ** 2
            system[to, origin] = (origin == to) - survival * movement[c, origin, to]
    if not solve_in_place(system, stock.plus_group, regions):
        stock.plus_group[:] = math.nan
    for region in range(regions):
        harvest.numbers[region, c] = stock.plus_group[region]


@builtin_kernel
def spawners_at_r0(stock: Stock) -> float:
    """Compute equilibrium numbers at recruitment R0 and the current rates. Returns their spawning biomass, t."""
    harvest, biology = stock.harvest, stock.biology
    numbers, half = harvest.numbers, harvest.half_survival
    apply_rates(harvest)
    aged = stock.aged if biology.mover.moves else numbers
    for group in range(biology.recruit_shares.shape[1]):
        youngest = group * biology.ages
        for region in range(len(numbers)):
            numbers[region, youngest] = biology.r0 * biology.recruit_shares[region, group]
        for c in range(youngest, youngest + biology.ages - 1):
            for region in range(len(numbers)):
                aged[region, c + 1] = numbers[region, c] * harvest.survival[region, c] * half[c] * half[c]
            if biology.mover.moves:
                move(biology.mover.average, c + 1, aged, numbers)
        if biology.plus_group:
            _fill_plus_group(stock, youngest + biology.ages - 1)
    return spawning_biomass(stock, harvest.survival)


@builtin_kernel
def equilibrate(stock: Stock) -> float:
    """Set the numbers and landings to their equilibrium under the current rates. Returns the depletion."""
    harvest = stock.harvest
    spawning_ratio = spawners_at_r0(stock) / stock.points.ssb0
    depletion = equilibrium_depletion(stock.biology.curve, spawning_ratio)
    recruits = depletion / spawning_ratio if depletion > 0.0 else 0.0
    for region in range(len(harvest.numbers)):
        for c in range(harvest.numbers.shape[1]):
            harvest.numbers[region, c] *= recruits
        count_landings(harvest, region)
    return depletion
