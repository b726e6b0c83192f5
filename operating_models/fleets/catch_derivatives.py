"""The derivatives of the catch equations in the fleets' rates, for the solvers and the fits."""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.numerics.sums import dot
from operating_models.fleets.catch_equations import (
    catch_per_rate,
    hardest_hit,
    is_instantaneous,
    pulse_removal,
    turn_of,
)
from operating_models.state import Harvest


@builtin_kernel
def exposure_slopes(harvest: Harvest, region: int, other: int, slopes: Floats) -> None:
    """After `apply_catch_equation`, fill in d ln g / d(the other fleet's u) by class.

    Under `sequential`, it is for later fleets.
    """
    dead_selectivity, rate = harvest.gear.dead_selectivity[other], harvest.rates[other, region]
    total_f, survival, exposure = (harvest.total_f[region], harvest.survival[region], harvest.exposure[0, region])
    half = harvest.half_survival
    if harvest.equation == "sequential":
        for c in range(len(half)):
            slopes[c] = -1.0 / (1.0 - rate * dead_selectivity[c])
    elif harvest.equation == "baranov":
        for c in range(len(half)):
            total = harvest.mortality[c] + total_f[c]
            slopes[c] = (survival[c] * half[c] * half[c] / exposure[c] - 1.0) / total if total > 1e-8 else -0.5
    elif harvest.equation == "pope":
        for c in range(len(half)):
            spared = (1.0 - rate * dead_selectivity[c]) * exposure[c]
            slopes[c] = (survival[c] * half[c] - spared) / (spared * total_f[c]) if total_f[c] > 1e-12 else 0.0
    else:
        for c in range(len(half)):
            killed, marginal = pulse_removal(harvest, total_f[c])
            slopes[c] = marginal / killed - 1.0 / total_f[c] if total_f[c] > 1e-12 else 0.0


@builtin_kernel
def survival_slopes(harvest: Harvest, region: int, fleet: int, slopes: Floats) -> None:
    """After `apply_catch_equation`, fill in d ln survival / d(a fleet's u) by class."""
    for c in range(len(slopes)):
        if harvest.equation == "baranov":
            slopes[c] = -1.0
        elif harvest.equation == "pope" or harvest.equation == "sequential":
            slopes[c] = -1.0 / (1.0 - harvest.rates[fleet, region] * harvest.gear.dead_selectivity[fleet, c])
        else:
            slopes[c] = -pulse_removal(harvest, harvest.total_f[region, c])[1] / harvest.survival[region, c]


@builtin_kernel
def differentiate(harvest: Harvest, region: int) -> None:
    """After `count_landings`, work out a region's `slopes`."""
    gear, sensitivity, response = harvest.gear, harvest.sensitivity, harvest.response
    for other in gear.fleets:
        exposure_slopes(harvest, region, other, sensitivity)
        turn = -1
        for fleet in gear.fleets:
            rate, slope = harvest.rates[fleet, region], 0.0
            if rate > 0.0 and (harvest.equation != "sequential" or other < fleet):
                if turn != turn_of(harvest, fleet):
                    turn = turn_of(harvest, fleet)
                    for c in range(len(response)):
                        response[c] = (
                            harvest.exposed[turn, region, c] * sensitivity[c] * gear.dead_selectivity[other, c]
                        )
                slope = rate * dot(gear.landed_weight[fleet], response)
            if other == fleet:
                slope += catch_per_rate(harvest, gear.landed_weight, fleet, region)
            harvest.slopes[region, fleet, other] = harvest.kept[fleet] * slope


@builtin_kernel
def _harm(harvest: Harvest, region: int, fleet: int, c: int) -> float:
    """The derivative of a class's mortality in a fleet's rate, up to a factor that all fleets share."""
    dead_selectivity = harvest.gear.dead_selectivity[fleet, c]
    return (
        dead_selectivity
        if is_instantaneous(harvest)
        else dead_selectivity / (1.0 - harvest.rates[fleet, region] * dead_selectivity)
    )


@builtin_kernel
def differentiate_capped(harvest: Harvest, region: int) -> None:
    """After `fish_at_rates`, work out `slopes` in the rates as they were before `cap_exploitation`."""
    differentiate(harvest, region)
    if harvest.scaling[region] == 1.0:
        return
    fleets, slopes, worst = harvest.gear.fleets, harvest.slopes[region], hardest_hit(harvest, region)
    total_harm = 0.0
    for other in fleets:
        total_harm += _harm(harvest, region, other, worst) * harvest.rates[other, region]
    for fleet in fleets:
        along = 0.0
        for other in fleets:
            along += slopes[fleet, other] * harvest.rates[other, region]
        for other in fleets:
            given_back = along * _harm(harvest, region, other, worst) / total_harm
            slopes[fleet, other] = harvest.scaling[region] * (slopes[fleet, other] - given_back)
