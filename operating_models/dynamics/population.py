"""One species' phases of a year, apart from its catch: biology, mortality and ageing (equations 1 to 5)."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from operating_models.equations.mortality import survivors
from operating_models.fleets.selectivity import load_gear, release_survivors
from operating_models.processes.mortality import load_biology
from operating_models.processes.recruitment import recruit
from operating_models.state import NUMBERS, Stock


@builtin_kernel
def biology_phase(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Load the year's weights, natural mortality and starting numbers."""
    numbers, biology = stock.harvest.numbers, stock.biology
    known = biology.traits_of_year[year]
    load_biology(stock, known, biology.mortality_factors[year])
    opening = truth.populations[species].numbers[year] if year > stock.start.row else stock.start.numbers
    for region in range(len(opening)):
        for c in range(opening.shape[1]):
            numbers[region, c] = opening[region, c]
    if known > 0:
        for c in range(opening.shape[1]):
            if not math.isnan(biology.traits[known, NUMBERS, c]):
                numbers[0, c] = biology.traits[known, NUMBERS, c]


@builtin_kernel
def mortality_phase(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Set what the fleets select, keep and kill. Recruit from the spawners that would survive last year's F."""
    gear = stock.harvest.gear
    load_gear(gear, gear.block_of_year[year])
    for i in range(len(stock.selection)):
        stock.selection[i].hook.run(truth, species, year)
    release_survivors(gear, stock.harvest.kept)
    recruit(stock, year, truth.populations[species].fishing_survival[year - 1] if year > 0 else stock.start.survival)


@builtin_kernel
def open_year(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Both phases for one species. They change nothing in `truth`, so any year that has begun can be opened again."""
    biology_phase(stock, truth, species, year)
    mortality_phase(stock, truth, species, year)


@builtin_kernel
def age_and_move(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Carry the year's survivors into the next row. Its age 0 is filled when it is opened."""
    harvest, ages, half = stock.harvest, stock.biology.ages, stock.harvest.half_survival
    aged = stock.aged if stock.biology.mover.moves else truth.populations[species].numbers[year + 1]
    for region in range(len(aged)):
        numbers, survival = harvest.numbers[region], harvest.survival[region]
        for c in range(len(half) - 1):
            aged[region, c + 1] = survivors(numbers[c], survival[c], half[c])
        for oldest in range(ages - 1, len(half), ages):
            if stock.biology.plus_group:
                aged[region, oldest] += survivors(numbers[oldest], survival[oldest], half[oldest])
            aged[region, oldest - ages + 1] = 0.0
    for i in range(len(stock.movement)):
        stock.movement[i].hook.run(truth, species, year)
