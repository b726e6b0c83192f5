"""One species' year: recruitment, spawning, survival, ageing and movement (equations 1 to 5)."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from operating_models.equations.movement import move
from operating_models.fleets.discarding import discarded_share
from operating_models.fleets.minimum_size import size_in_force
from operating_models.fleets.selectivity import discard_undersized, load_gear, release_survivors, vary_gear
from operating_models.processes.mortality import load_biology
from operating_models.processes.movement import draw_movement
from operating_models.processes.recruitment import recruit
from operating_models.state import NUMBERS, Stock


@builtin_kernel
def open_year(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Load a year's numbers, mortality and gear, and recruit as if fishing were to be as last year's.

    It changes nothing in `truth`, so any year that has begun can be opened again.
    """
    harvest, population = stock.harvest, truth.populations[species]
    varies = year >= stock.biology.first_varied
    known = stock.biology.traits_of_year[year]
    load_biology(stock, known, stock.biology.mortality_factors[year])
    load_gear(harvest.gear, harvest.gear.block_of_year[year])
    size = size_in_force(truth, species, year)
    if size > 0.0:
        discard_undersized(harvest.gear, year, size)
    if harvest.gear.varies and varies:
        vary_gear(harvest.gear, truth.key, truth.first_year + year)
    for fleet in harvest.gear.fleets:
        harvest.kept[fleet] = 1.0 - discarded_share(stock.discarder, fleet, truth.key, truth.first_year, year, varies)
    release_survivors(harvest.gear, harvest.kept)
    opening = population.numbers[year] if year > stock.start.row else stock.start.numbers
    for region in range(len(opening)):
        for c in range(opening.shape[1]):
            harvest.numbers[region, c] = opening[region, c]
    for c in range(opening.shape[1] * (known > 0)):
        if not math.isnan(stock.biology.traits[known, NUMBERS, c]):
            harvest.numbers[0, c] = stock.biology.traits[known, NUMBERS, c]
    recruit(stock, year, population.fishing_survival[year - 1] if year > 0 else stock.start.survival)


@builtin_kernel
def age_and_move(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Carry the year's survivors into the next row. Its age 0 is filled when it is opened."""
    harvest, mover, ages = stock.harvest, stock.biology.mover, stock.biology.ages
    following = truth.populations[species].numbers[year + 1]
    aged = stock.aged if mover.moves else following
    half = harvest.half_survival
    for region in range(len(aged)):
        numbers, survival = harvest.numbers[region], harvest.survival[region]
        for c in range(len(half) - 1):
            aged[region, c + 1] = numbers[c] * survival[c] * half[c] * half[c]
        for oldest in range(ages - 1, len(half), ages):
            if stock.biology.plus_group:
                aged[region, oldest] += numbers[oldest] * survival[oldest] * half[oldest] * half[oldest]
            aged[region, oldest - ages + 1] = 0.0
    if mover.moves:
        if mover.sigma > 0.0:
            draw_movement(mover, truth.key, truth.first_year + year, year >= stock.biology.first_varied)
        for c in range(len(half)):
            move(mover.current, c, aged, following)
