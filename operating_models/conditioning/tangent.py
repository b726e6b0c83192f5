"""The exact derivatives of a stock's dynamics in the parameters, carried along beside the operating model's own year.

Nothing here moves a fish. Each function reads the state that the operating model's kernels have just worked out,
and applies the chain rule to it. The first `shared` parameters act in every year. The rest are recruitment
residuals, and only the first `size` parameters have acted so far.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers1, Struct
from mse.numerics.linear import solve_in_place
from mse.numerics.sums import add_scaled
from operating_models.conditioning.transforms import MORTALITY, STEEPNESS, ParameterValues, steepness_derivative
from operating_models.equations.mortality import alive_at
from operating_models.equations.recruitment import elasticity
from operating_models.fleets.catch_equations import turn_of
from operating_models.state import Stock

SELECTIVITY, RETAINED, CAUGHT_WEIGHT, LANDED_WEIGHT = range(4)
TABLES = 5
"""Of each fleet, in the order of `Gear.current`."""
SETTLED, MOST_PASSES = 1e-13, 5000


class Tangent(Struct):
    """Derivatives, each with the parameter as its last axis."""

    stock: Stock
    values: ParameterValues
    tables: Array3
    """Those of `GearTables`."""
    gears: int
    shared: int
    size: int = 0
    block: int = 0
    failures: int = 0
    """The iterations and linear solves that failed since `start_tangent`. After any, the derivatives are wrong."""

    numbers: Array3
    """[region, class]"""
    log_rates: Array3
    """[fleet, region]"""
    dead_selectivity: Array3
    """[fleet, class]"""
    log_mortality: Array1
    log_r0: Array1
    log_ssb0: Array1
    log_first_recruits: Array1
    ssb: Array1

    by_exposure: Array3
    """[fleet, region, class]: d ln g / du."""
    by_survival: Array3
    """The same, of ln survival."""
    by_rate: Array1
    """By fleet: what `add_met` last multiplied the derivative of its ln rate by."""
    arrivals: Array2
    gaps: Array2
    system: Array2
    factored: Array2
    inverse: Array2
    free: Integers1
    scratch: Array1


def new_tangent(stock: Stock, values: ParameterValues, tables: Floats, gears: int, parameters: int) -> Tangent:
    """Working space."""
    (fleets, regions), classes, shared = stock.intensity.shape, len(stock.biology.weight), values.jacobian.shape[1]
    log_mortality, log_r0, log_ssb0, log_first_recruits = np.zeros((4, shared))
    by_exposure, by_survival = np.zeros((2, fleets, regions, classes))
    system, factored, inverse = np.zeros((3, fleets, fleets))
    return Tangent(
        stock=stock,
        values=values,
        tables=tables,
        gears=gears,
        shared=shared,
        numbers=np.zeros((regions, classes, parameters)),
        log_rates=np.zeros((fleets, regions, parameters)),
        dead_selectivity=np.zeros((fleets, classes, shared)),
        log_mortality=log_mortality,
        log_r0=log_r0,
        log_ssb0=log_ssb0,
        log_first_recruits=log_first_recruits,
        ssb=np.zeros(parameters),
        by_exposure=by_exposure,
        by_survival=by_survival,
        by_rate=np.zeros(fleets),
        arrivals=np.zeros((regions, parameters)),
        gaps=np.zeros((fleets, parameters)),
        system=system,
        factored=factored,
        inverse=inverse,
        free=np.zeros(fleets, np.int64),
        scratch=np.zeros(parameters),
    )


@builtin_kernel
def _table_at(tangent: Tangent, gear: int, table: int) -> int:
    """Where this year's is in `tables`."""
    return (tangent.block * tangent.gears + gear) * TABLES + table


@builtin_kernel
def linearise(tangent: Tangent) -> None:
    """How each class's exposure and survival respond to each fleet, at the present rates."""
    harvest = tangent.stock.harvest
    for fleet in harvest.gear.fleets:
        survival = harvest.gear.discard_survival[fleet]
        selected, retained = (
            tangent.tables[_table_at(tangent, fleet, SELECTIVITY)],
            tangent.tables[_table_at(tangent, fleet, RETAINED)],
        )
        for c in range(len(selected)):
            for p in range(tangent.shared):
                landed = harvest.kept[fleet] * retained[c, 1 + p]
                tangent.dead_selectivity[fleet, c, p] = selected[c, 1 + p] - survival * (selected[c, 1 + p] - landed)
        for region in range(len(harvest.numbers)):
            if harvest.rates[fleet, region] > 0.0:
                by_exposure, by_survival = tangent.by_exposure[fleet, region], tangent.by_survival[fleet, region]
                harvest.differentiate.run(region, harvest.max_exploitation, fleet, by_exposure, by_survival)


@builtin_kernel
def add_met(tangent: Tangent, total: Floats, weights: Floats, first: int, end: int, fleet: int, region: int) -> None:
    """Add the derivative of Σ weight × rate × exposure × numbers over some classes, with the weights held still."""
    harvest, by_rate = tangent.stock.harvest, tangent.by_rate
    rate, turn = harvest.rates[fleet, region], turn_of(harvest, fleet)
    by_rate[:], by_mortality = 0.0, 0.0
    for c in range(first, end if rate > 0.0 else first):
        share = weights[c] * rate * harvest.exposure[turn, region, c]
        if share == 0.0:
            continue
        add_scaled(total, share, tangent.numbers[region, c], tangent.size)
        met = share * harvest.numbers[region, c]
        by_rate[fleet] += met
        by_mortality += (
            met * harvest.mortality[c] * (tangent.by_exposure[fleet, region, c] if harvest.is_continuous else -0.5)
        )
        for other in harvest.gear.fleets:
            if harvest.rates[other, region] > 0.0 and (not harvest.fishes_in_turn or other < fleet):
                response = met * tangent.by_exposure[other, region, c] * harvest.rates[other, region]
                by_rate[other] += response * harvest.gear.dead_selectivity[other, c]
                add_scaled(total, response, tangent.dead_selectivity[other, c], tangent.shared)
    add_scaled(total, by_mortality, tangent.log_mortality, tangent.shared)
    for other in harvest.gear.fleets:
        if by_rate[other] != 0.0:
            add_scaled(total, by_rate[other], tangent.log_rates[other, region], tangent.size)


@builtin_kernel
def add_catch(tangent: Tangent, total: Floats, table: int, fleet: int, region: int, weights: Floats) -> float:
    """Add the derivative of a fleet's catch in a region, by one of its tables. Returns that catch."""
    harvest, per_fish, catch = tangent.stock.harvest, tangent.tables[_table_at(tangent, fleet, table)], 0.0
    for c in range(len(weights)):
        met = harvest.rates[fleet, region] * harvest.exposed[turn_of(harvest, fleet), region, c]
        weights[c], catch = per_fish[c, 0], catch + met * per_fish[c, 0]
        add_scaled(total, met, per_fish[c, 1:], tangent.shared)
    add_met(tangent, total, weights, 0, len(weights), fleet, region)
    return catch


@builtin_kernel
def add_alive(tangent: Tangent, total: Floats, weight: float, region: int, c: int, timing: float) -> float:
    """Add the derivative of weight × the fish of a class that are alive at a time of year. Returns that product."""
    harvest = tangent.stock.harvest
    survival, is_continuous = harvest.survival[region, c], harvest.is_continuous
    if timing == 1.0:
        weight, power = weight * survival * harvest.half_survival[c] ** 2, 1.0
    elif timing > 0.0:
        weight *= alive_at(timing, is_continuous, harvest.mortality[c], survival)
        power = timing if is_continuous else survival / (1.0 + survival) if timing == 0.5 else 1.0 * (timing > 0.5)
    else:
        power = 0.0
    add_scaled(total, weight, tangent.numbers[region, c], tangent.size)
    alive = weight * harvest.numbers[region, c]
    if timing > 0.0 and tangent.values.position[MORTALITY] >= 0:
        add_scaled(total, -alive * timing * harvest.mortality[c], tangent.log_mortality, tangent.shared)
    for fleet in harvest.gear.fleets:
        if power > 0.0 and harvest.rates[fleet, region] > 0.0:
            response = alive * power * tangent.by_survival[fleet, region, c] * harvest.rates[fleet, region]
            add_scaled(
                total,
                response * harvest.gear.dead_selectivity[fleet, c],
                tangent.log_rates[fleet, region],
                tangent.size,
            )
            add_scaled(total, response, tangent.dead_selectivity[fleet, c], tangent.shared)
    return float(alive)


@builtin_kernel
def spawn(tangent: Tangent) -> float:
    """Fill in `ssb`. Returns the spawning biomass."""
    biology, total = tangent.stock.biology, 0.0
    tangent.ssb[:] = 0.0
    for region in range(len(tangent.numbers)):
        for c in range(len(biology.spawning_weight)):
            if biology.spawning_weight[c] > 0.0:
                total += add_alive(tangent, tangent.ssb, biology.spawning_weight[c], region, c, biology.spawning_time)
    return total


@builtin_kernel
def arrive(tangent: Tangent, c: int) -> None:
    """Replace a class by the survivors that age and move into it."""
    biology, arrivals, size = tangent.stock.biology, tangent.arrivals, tangent.size
    regions, movement = len(arrivals), tangent.values.movement_jacobian
    is_plus = biology.plus_group and c % biology.ages == biology.ages - 1
    if not (is_plus or biology.mover.moves):
        for region in range(regions):
            tangent.numbers[region, c, :size] = 0.0
            add_alive(tangent, tangent.numbers[region, c], 1.0, region, c - 1, 1.0)
        return
    for to in range(regions):
        arrivals[to, :size] = 0.0
    for origin in range(regions):
        survivors = tangent.scratch if biology.mover.moves else arrivals[origin]
        if biology.mover.moves:
            survivors[:size] = 0.0
        alive = add_alive(tangent, survivors, 1.0, origin, c - 1, 1.0)
        alive += add_alive(tangent, survivors, 1.0, origin, c, 1.0) if is_plus else 0.0
        for to in range(regions if biology.mover.moves else 0):
            add_scaled(arrivals[to], biology.mover.average[c, origin, to], survivors, size)
            if len(movement):
                add_scaled(arrivals[to], alive, movement[c, origin * regions + to], tangent.shared)
    for to in range(regions):
        target, source = tangent.numbers[to, c], arrivals[to]
        for p in range(size):
            target[p] = source[p]


@builtin_kernel
def age_tangent(tangent: Tangent) -> None:
    """Carry a fished year into the next."""
    for c in range(tangent.numbers.shape[1] - 1, 0, -1):
        if c % tangent.stock.biology.ages:
            arrive(tangent, c)


@builtin_kernel
def from_steepness(tangent: Tangent, depletion: float, p: int) -> float:
    """The derivative of ln recruits in parameter p, through steepness."""
    values = tangent.values
    if p != values.position[STEEPNESS]:
        return 0.0
    return float(
        values.jacobian[STEEPNESS, p]
        * steepness_derivative(tangent.stock.biology.curve, values.value[STEEPNESS], depletion)
    )


@builtin_kernel
def _recruit(tangent: Tangent, year: int, ssb: float, residual: int) -> None:
    stock, log_recruits, biology = tangent.stock, tangent.scratch, tangent.stock.biology
    depletion = ssb / stock.points.ssb0
    response = elasticity(biology.curve, depletion) if year > stock.start.row else 0.0
    for p in range(tangent.size):
        log_recruits[p] = response / ssb * tangent.ssb[p] + (p == residual)
    for p in range(tangent.shared):
        if year > stock.start.row:
            log_recruits[p] += (
                tangent.log_r0[p] - response * tangent.log_ssb0[p] + from_steepness(tangent, depletion, p)
            )
        else:
            log_recruits[p] += tangent.log_first_recruits[p]
    for region in range(len(tangent.numbers)):
        for c in range(0, tangent.numbers.shape[1], biology.ages):
            tangent.numbers[region, c, : tangent.size] = 0.0
            add_scaled(tangent.numbers[region, c], stock.harvest.numbers[region, c], log_recruits, tangent.size)


@builtin_kernel
def _hold_catches(tangent: Tangent, first: int, end: int) -> None:
    """The rates of the regions from `first` up to `end` move so that each fleet's landings stay as they are."""
    harvest, free, system, count = tangent.stock.harvest, tangent.free, tangent.system, 0
    for fleet in harvest.gear.fleets:
        fishes = False
        for region in range(first, end):
            tangent.log_rates[fleet, region, : tangent.size] = 0.0
            fishes |= harvest.rates[fleet, region] > 0.0
        free[count] = fleet
        count += fishes
    for row in range(count):
        tangent.gaps[row, : tangent.size], system[row] = 0.0, 0.0
        for region in range(first, end):
            add_catch(tangent, tangent.gaps[row], LANDED_WEIGHT, free[row], region, harvest.response)
            for column in range(count):
                system[row, column] += tangent.by_rate[free[column]]
    for column in range(count):
        for row in range(count):
            tangent.inverse[column, row] = row == column
            for other in range(count):
                tangent.factored[row, other] = system[row, other]
        tangent.failures += not solve_in_place(tangent.factored, tangent.inverse[column], count)
        for row in range(count):
            for region in range(first, end):
                add_scaled(
                    tangent.log_rates[free[row], region],
                    -tangent.inverse[column, row],
                    tangent.gaps[column],
                    tangent.size,
                )


@builtin_kernel
def fish_tangent(tangent: Tangent, year: int, residual: int) -> None:
    """After a year has been fished, the derivatives of its spawners, recruits and rates.

    `residual` is the position of its recruitment residual, or -1. Where spawning follows some fishing, the three
    depend on each other, and are worked out again until they agree.
    """
    stock, regions = tangent.stock, len(tangent.numbers)
    parts, before = stock.past.catches.shape[2], math.nan
    tangent.size, tangent.block = max(tangent.size, residual + 1), stock.harvest.gear.block_of_year[year]
    linearise(tangent)
    for _ in range(MOST_PASSES):
        ssb, now = spawn(tangent), 0.0
        _recruit(tangent, year, ssb, residual)
        for part in range(parts):
            _hold_catches(tangent, part, part + 1 if parts > 1 else regions)
        if stock.biology.spawning_time == 0.0:
            return
        for p in range(tangent.size):
            now += abs(tangent.ssb[p])
        if abs(now - before) <= SETTLED * now:
            return
        if math.isnan(now):
            break
        before = now
    tangent.failures += 1
