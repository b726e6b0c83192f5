"""The exact derivatives of the steady states before history: the unfished stock, and the one that it starts from."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.numerics.sums import add_scaled
from operating_models.conditioning.tangent import (
    MOST_PASSES,
    SETTLED,
    Tangent,
    arrive,
    from_steepness,
    linearise,
    spawn,
)
from operating_models.conditioning.transforms import INITIAL_F, MORTALITY, SCALE
from operating_models.equations.recruitment import elasticity
from operating_models.equilibrium.steady_state import equilibrate, spawners_at_r0
from operating_models.fleets.catch_equations import rate_of


@builtin_kernel
def _accumulate(tangent: Tangent, c: int) -> None:
    """From one year's arrivals in a steady plus group to all years'. Without movement, that is a geometric series."""
    harvest, moves, highest = tangent.stock.harvest, tangent.stock.biology.mover.moves, 0.0
    for region in range(len(harvest.numbers)):
        survival = harvest.survival[region, c] * harvest.half_survival[c] ** 2
        highest = max(highest, survival)
        for p in range(0 if moves else tangent.size):
            tangent.numbers[region, c, p] /= 1.0 - survival
    if moves:
        passes = math.log(SETTLED) / math.log(highest)
        tangent.failures += passes > MOST_PASSES
        for _ in range(int(min(MOST_PASSES, passes))):
            arrive(tangent, c)


@builtin_kernel
def _steady_per_recruit(tangent: Tangent) -> None:
    """The derivatives of a steady stock whose recruits are held still. It leaves that of ln SSB in `ssb`."""
    biology = tangent.stock.biology
    linearise(tangent)
    tangent.numbers[:] = 0.0
    for c in range(tangent.numbers.shape[1]):
        if c % biology.ages:
            arrive(tangent, c)
        if biology.plus_group and c % biology.ages == biology.ages - 1:
            _accumulate(tangent, c)
    total = spawn(tangent)
    for p in range(tangent.shared):
        tangent.ssb[p] /= total


@builtin_kernel
def _hold_depletion(tangent: Tangent, log_depletion: Floats) -> None:
    """Where the initial F is solved from a depletion, it moves with each parameter so as to keep that."""
    level = tangent.values.position[INITIAL_F]
    for p in range(tangent.shared):
        if p != level:
            change = -log_depletion[p] / log_depletion[level]
            tangent.log_first_recruits[p] += change * tangent.log_first_recruits[level]
            for region in range(len(tangent.numbers)):
                for c in range(tangent.numbers.shape[1]):
                    tangent.numbers[region, c, p] += change * tangent.numbers[region, c, level]
    tangent.log_first_recruits[level], tangent.numbers[:, :, level] = 0.0, 0.0


@builtin_kernel
def start_tangent(tangent: Tangent) -> None:
    """After `set_initial_equilibrium`, the derivatives of the unfished stock and of the initial state."""
    stock, values, harvest, start = tangent.stock, tangent.values, tangent.stock.harvest, tangent.stock.start
    tangent.size, tangent.block, tangent.log_rates[:] = tangent.shared, harvest.gear.block_of_year[start.row], 0.0
    tangent.failures = 0
    for p in range(tangent.shared):
        tangent.log_mortality[p] = values.jacobian[MORTALITY, p] / values.value[MORTALITY]
    harvest.rates[:] = 0.0
    spawners_at_r0(stock)
    _steady_per_recruit(tangent)
    for p in range(tangent.shared):
        scale = values.jacobian[SCALE, p] / values.value[SCALE]
        tangent.log_r0[p] = scale - tangent.ssb[p] if stock.biology.given_ssb0 > 0.0 else scale
        tangent.log_ssb0[p] = tangent.log_r0[p] + tangent.ssb[p]

    for fleet in harvest.gear.fleets:
        own = start.fishing_mortality * start.shares[fleet]
        rate = rate_of(harvest, own)
        for region in range(len(harvest.numbers)):
            harvest.rates[fleet, region] = start.rates[fleet, region]
            if own > 0.0 and values.position[INITIAL_F] >= 0:
                tangent.log_rates[fleet, region, values.position[INITIAL_F]] = (
                    1.0 if rate == own else own * (1.0 - rate) / rate
                )
    depletion = equilibrate(stock)
    _steady_per_recruit(tangent)
    log_depletion, response = tangent.ssb, 1.0 - elasticity(stock.biology.curve, depletion)
    for p in range(tangent.shared):
        log_ratio = tangent.ssb[p] - (tangent.log_ssb0[p] - tangent.log_r0[p])
        log_depletion[p] = (log_ratio + from_steepness(tangent, depletion, p)) / response
        tangent.log_first_recruits[p] = tangent.log_r0[p] + log_depletion[p] - log_ratio
    for region in range(len(harvest.numbers)):
        for c in range(harvest.numbers.shape[1]):
            add_scaled(
                tangent.numbers[region, c], harvest.numbers[region, c], tangent.log_first_recruits, tangent.shared
            )
    if start.depletion < 1.0:
        _hold_depletion(tangent, log_depletion)
