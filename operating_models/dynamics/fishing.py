"""One species' phases of catch and record."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from mse.numerics.sums import dot
from operating_models.fleets.behaviour import fish_with_effort
from operating_models.fleets.catch_equations import catch_per_rate, fish_at_rates, rate_of, turn_of
from operating_models.fleets.catch_solver import solve_catches
from operating_models.fleets.reported_mortality import reported_mortality
from operating_models.fleets.selectivity import release_survivors
from operating_models.processes.recruitment import recruit
from operating_models.state import WEIGHT, Fleets, Stock

_TOLERANCE = 1e-12
_MOST_PASSES = 100


@builtin_kernel
def _fish_history(stock: Stock, year: int) -> None:
    """Take the known catch, or fish at the given F."""
    harvest, solver, past = stock.harvest, stock.solver, stock.past
    regions, parts = len(harvest.numbers), past.catches.shape[2]
    stock.access.threshold[:] = 0.0 if past.has_catch[year] else math.inf
    if past.has_catch[year]:
        for part in range(parts):
            for fleet in harvest.gear.fleets:
                stock.access.threshold[fleet] += past.catches[year, fleet, part]
                solver.target[fleet], solver.limit[fleet] = past.catches[year, fleet, part], math.inf
            solve_catches(solver, harvest, past.catch_pattern, part, part + 1 if parts > 1 else regions)
        return
    for fleet in harvest.gear.fleets:
        rate = rate_of(harvest, past.scale * past.fishing_mortality[year, fleet])
        for region in range(regions):
            resting = stock.start.rates[fleet, region]
            harvest.rates[fleet, region] = resting if year < stock.start.row else rate * stock.intensity[fleet, region]
    fish_at_rates(harvest)


@builtin_kernel
def _follow_advice(stock: Stock, sector: Fleets) -> None:
    harvest, solver, access = stock.harvest, stock.solver, stock.access
    if sector.shares_effort:
        fish_with_effort(stock, sector.season.effort)
        return
    for fleet in harvest.gear.fleets:
        solver.target[fleet] = access.threshold[fleet]
        solver.limit[fleet] = access.effort_limit[fleet]
    solve_catches(solver, harvest, access.current_catchability, 0, len(harvest.numbers))


@builtin_kernel
def _discard_over_threshold(stock: Stock) -> float:
    """Set `landed_share`. Returns its largest change."""
    harvest, change = stock.harvest, 0.0
    for fleet in harvest.gear.fleets:
        landings, threshold = 0.0, stock.access.threshold[fleet]
        for region in range(len(harvest.numbers)):
            landings += harvest.landings[fleet, region]
        share = harvest.kept[fleet]
        if landings > threshold * (1.0 + 10.0 * _TOLERANCE):
            share *= threshold / landings
        change = max(change, abs(share - stock.landed_share[fleet]))
        stock.landed_share[fleet] = share
    return change


@builtin_kernel
def fish(stock: Stock, sector: Fleets, year: int, is_managed: bool) -> None:
    """Fish an opened year.

    Recruitment can depend on this year's fishing, and deaths on how much is discarded over the thresholds.
    Where either does, the year is fished again until they agree. `is_solved` says whether they did.
    """
    harvest, recruits = stock.harvest, math.nan
    for fleet in harvest.gear.fleets:
        stock.landed_share[fleet] = harvest.kept[fleet]
    for _ in range(_MOST_PASSES):
        harvest.capped = False
        stock.solver.shortfall, stock.solver.failures = 0.0, 0
        if is_managed:
            _follow_advice(stock, sector)
        else:
            _fish_history(stock, year)
        settled = _discard_over_threshold(stock) <= _TOLERANCE or not harvest.gear.has_survivors
        if stock.biology.spawning_time > 0.0:
            earlier, recruits = recruits, recruit(stock, year, harvest.survival)
            settled &= abs(recruits - earlier) <= 10.0 * _TOLERANCE * recruits
        # A catch that the stock cannot give has no solution, and is counted as capped.
        stock.is_solved = settled and (stock.solver.failures == 0 or harvest.capped)
        if settled:
            break
        release_survivors(harvest.gear, stock.landed_share)


@builtin_kernel
def _record_fleet(stock: Stock, truth: Truth, species: int, year: int, fleet: int) -> None:
    harvest, gear = stock.harvest, stock.harvest.gear
    landings = caught = exploitable = 0.0
    for region in range(len(harvest.numbers)):
        rate = harvest.rates[fleet, region]
        landed = harvest.landings[fleet, region] * (stock.landed_share[fleet] / harvest.kept[fleet])
        landings += landed
        truth.over_quota[year, species] += harvest.landings[fleet, region] - landed
        if rate > 0.0:
            caught += rate * catch_per_rate(harvest, gear.caught_weight, fleet, region)
        selected = dot(harvest.numbers[region], gear.exploitable_weight[fleet])
        exploitable += stock.intensity[fleet, region] * selected
        if year < truth.history_years:
            stock.past.rates[year, fleet, region], stock.past.landings[year, fleet, region] = rate, landed
    truth.landings[year, species, fleet] = landings
    truth.discards[year, species, fleet] = max(0.0, caught - landings)
    truth.exploitable_biomass[year, species, fleet] = exploitable


@builtin_kernel
def _record_catch_at_age(stock: Stock, truth: Truth, species: int, year: int, fleet: int) -> None:
    """Equation 27, and its match for discards."""
    harvest, gear, population = stock.harvest, stock.harvest.gear, truth.populations[species]
    exposed = harvest.exposed[turn_of(harvest, fleet)]
    for c in range(harvest.numbers.shape[1]):
        encountered = 0.0
        for region in range(len(harvest.numbers)):
            encountered += harvest.rates[fleet, region] * exposed[region, c]
        landed = encountered * gear.retained[fleet, c] * stock.landed_share[fleet]
        population.landed_numbers[year, fleet, c] = landed
        population.discarded_numbers[year, fleet, c] = max(0.0, encountered * gear.selectivity[fleet, c] - landed)


@builtin_kernel
def total_biomass(stock: Stock) -> float:
    """Of the current numbers, t."""
    numbers, total = stock.harvest.numbers, 0.0
    for region in range(len(numbers)):
        total += dot(numbers[region], stock.biology.traits[stock.biology.loaded_traits, WEIGHT])
    return total


@builtin_kernel
def record_year(stock: Stock, truth: Truth, species: int, year: int) -> None:
    """Write a fished year into the truth."""
    harvest, population = stock.harvest, truth.populations[species]
    classes = harvest.numbers.shape[1]
    ssb = recruits = 0.0
    for region in range(len(harvest.numbers)):
        truth.regional_ssb[year, species, region] = stock.spawners[region]
        ssb += stock.spawners[region]
        for c in range(classes):
            population.numbers[year, region, c] = harvest.numbers[region, c]
        for c in range(classes):
            population.fishing_survival[year, region, c] = harvest.survival[region, c]
        for youngest in range(0, classes, stock.biology.ages):
            recruits += harvest.numbers[region, youngest]
    for c in range(classes):
        population.natural_mortality[year, c] = harvest.mortality[c]
    truth.ssb[year, species] = ssb
    truth.recruitment[year, species] = recruits
    truth.biomass[year, species] = total_biomass(stock)
    truth.fishing_mortality[year, species] = reported_mortality(harvest)
    truth.catch_shortfall[year, species] = stock.solver.shortfall
    truth.over_quota[year, species] = 0.0
    truth.catch_given[year, species] = stock.past.has_catch[year]
    if len(truth.solver_failed):
        truth.solver_failed[year, species] = not stock.is_solved
    if harvest.capped:
        truth.catch_capped[year, species] = 1.0
    for fleet in harvest.gear.fleets:
        _record_fleet(stock, truth, species, year, fleet)
        if len(population.landed_numbers):
            _record_catch_at_age(stock, truth, species, year, fleet)
