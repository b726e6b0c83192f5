"""The derivatives of the catch equations in the fleets' rates, for the solvers and the fits."""

from mse.compiled.kernels import builtin_kernel
from mse.numerics.sums import dot
from operating_models.fleets.catch_equations import catch_per_rate, hardest_hit, turn_of
from operating_models.state import Harvest


@builtin_kernel
def differentiate(harvest: Harvest, region: int) -> None:
    """After `count_landings`, work out a region's `jacobian`."""
    gear, sensitivity, response = harvest.gear, harvest.sensitivity, harvest.response
    for other in gear.fleets:
        harvest.differentiate.run(region, harvest.max_exploitation, other, sensitivity, sensitivity[:0])
        turn = -1
        for fleet in gear.fleets:
            rate, derivative = harvest.rates[fleet, region], 0.0
            if rate > 0.0 and (not harvest.fishes_in_turn or other < fleet):
                if turn != turn_of(harvest, fleet):
                    turn = turn_of(harvest, fleet)
                    for c in range(len(response)):
                        response[c] = (
                            harvest.exposed[turn, region, c] * sensitivity[c] * gear.dead_selectivity[other, c]
                        )
                derivative = rate * dot(gear.landed_weight[fleet], response)
            if other == fleet:
                derivative += catch_per_rate(harvest, gear.landed_weight, fleet, region)
            harvest.jacobian[region, fleet, other] = harvest.kept[fleet] * derivative


@builtin_kernel
def _harm(harvest: Harvest, region: int, fleet: int, c: int) -> float:
    """The derivative of a class's mortality in a fleet's rate, up to a factor that all fleets share."""
    selectivity = harvest.gear.dead_selectivity[fleet, c]
    return selectivity if harvest.is_instantaneous else selectivity / (1.0 - harvest.rates[fleet, region] * selectivity)


@builtin_kernel
def differentiate_capped(harvest: Harvest, region: int) -> None:
    """After `fish_at_rates`, work out `jacobian` in the rates as they were before `cap_exploitation`."""
    differentiate(harvest, region)
    if harvest.scaling[region] == 1.0:
        return
    fleets, jacobian, worst = harvest.gear.fleets, harvest.jacobian[region], hardest_hit(harvest, region)
    total_harm = 0.0
    for other in fleets:
        total_harm += _harm(harvest, region, other, worst) * harvest.rates[other, region]
    for fleet in fleets:
        along = 0.0
        for other in fleets:
            along += jacobian[fleet, other] * harvest.rates[other, region]
        for other in fleets:
            given_back = along * _harm(harvest, region, other, worst) / total_harm
            jacobian[fleet, other] = harvest.scaling[region] * (jacobian[fleet, other] - given_back)
