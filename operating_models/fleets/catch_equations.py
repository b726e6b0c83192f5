"""The five catch equations: how fleets that want the same fish share them (section 6.1, appendix D).

Fleet f alone would kill the share u = rate × dead selectivity of a class. Among the others it kills
u × g of the fish present at the start of the year, where g, the exposure, depends on the equation.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Integers2
from mse.numerics.roots import refine_root, start_root
from mse.numerics.sums import dot
from operating_models.settings.fleet import CatchEquation
from operating_models.state import Gear, Harvest

# The share of the maximum exploitation rate at which the smooth cap of `independent` begins.
_BEND = 0.9


def new_harvest(
    equation: CatchEquation, max_exploitation: float, gear: Gear, regions: int, mean_classes: Integers2
) -> Harvest:
    """A year's fishing, with room for these fleets and classes."""
    fleets, classes = gear.selectivity.shape
    is_instantaneous = equation in ("baranov", "second_order")
    turns = fleets if equation == "sequential" else 1
    return Harvest(
        equation=equation,
        max_exploitation=max_exploitation,
        max_rate=-math.log1p(-max_exploitation) if is_instantaneous else max_exploitation,
        gear=gear,
        mortality=np.zeros(classes),
        half_survival=np.ones(classes),
        numbers=np.zeros((regions, classes)),
        rates=np.zeros((fleets, regions)),
        kept=np.ones(fleets),
        exposure=np.zeros((turns, regions, classes)),
        exposed=np.zeros((turns, regions, classes)),
        survival=np.ones((regions, classes)),
        total_f=np.zeros((regions, classes)),
        landings=np.zeros((fleets, regions)),
        slopes=np.zeros((regions, fleets, fleets)),
        scaling=np.ones(regions),
        sensitivity=np.zeros(classes),
        response=np.zeros(classes),
        mean_classes=mean_classes,
    )


@builtin_kernel
def is_instantaneous(harvest: Harvest) -> bool:
    """Whether a rate is an F, and not a share of the fish."""
    return harvest.equation == "baranov" or harvest.equation == "second_order"


@builtin_kernel
def rate_of(harvest: Harvest, fishing_mortality: float) -> float:
    """The fully selected rate k that stands for an instantaneous F."""
    return fishing_mortality if is_instantaneous(harvest) else -math.expm1(-fishing_mortality)


@builtin_kernel
def mortality_of(harvest: Harvest, rate: float) -> float:
    """The inverse of `rate_of`."""
    return rate if is_instantaneous(harvest) else -math.log1p(-rate)


@builtin_kernel
def turn_of(harvest: Harvest, fleet: int) -> int:
    """The first index of a fleet's `exposure`."""
    return fleet if harvest.equation == "sequential" else 0


@builtin_kernel
def pulse_removal(harvest: Harvest, total_f: float) -> tuple[float, float]:
    """The share killed under `independent` or `second_order`, and its derivative in the pressure."""
    if harvest.equation == "second_order":
        return (total_f - 0.5 * total_f * total_f, 1.0 - total_f) if total_f <= 1.0 else (0.5, 0.0)
    start, room = _BEND * harvest.max_exploitation, (1.0 - _BEND) * harvest.max_exploitation
    if total_f <= start:
        return total_f, 1.0
    bent = math.tanh((total_f - start) / room)
    return start + room * bent, 1.0 - bent * bent


@builtin_kernel
def apply_catch_equation(harvest: Harvest, region: int) -> None:
    """Work out `exposure` and `survival` in a region from the rates."""
    dead_selectivity, half = harvest.gear.dead_selectivity, harvest.half_survival
    total_f, survival, exposure = (harvest.total_f[region], harvest.survival[region], harvest.exposure[0, region])
    classes = len(half)
    # Building up the share killed, and not the product of survivals, stays exact at tiny rates.
    killed = survival
    for c in range(classes):
        total_f[c] = killed[c] = 0.0
    for fleet in harvest.gear.fleets:
        rate = harvest.rates[fleet, region]
        if harvest.equation == "sequential":
            for c in range(classes):
                harvest.exposure[fleet, region, c] = half[c] * (1.0 - killed[c])
        if rate > 0.0:
            for c in range(classes):
                alone = rate * dead_selectivity[fleet, c]
                total_f[c] += alone
                killed[c] += alone * (1.0 - killed[c])

    if harvest.equation == "baranov":
        for c in range(classes):
            total = harvest.mortality[c] + total_f[c]
            survival[c] = math.exp(-total_f[c])
            dead = 1.0 - survival[c] * half[c] * half[c] if total > 0.01 else -math.expm1(-total)
            exposure[c] = dead / total if total > 0.0 else 1.0
        return
    if harvest.equation == "independent" or harvest.equation == "second_order":
        for c in range(classes):
            killed[c] = pulse_removal(harvest, total_f[c])[0]
    if harvest.equation != "sequential":
        for c in range(classes):
            exposure[c] = half[c] * (killed[c] / total_f[c] if total_f[c] > 0.0 else 1.0)
    for c in range(classes):
        survival[c] = 1.0 - killed[c]


@builtin_kernel
def hardest_hit(harvest: Harvest, region: int) -> int:
    """After `apply_catch_equation`, the class with the lowest survival."""
    survival, worst = harvest.survival[region], 0
    for c in range(len(survival)):
        if survival[c] < survival[worst]:
            worst = c
    return worst


@builtin_kernel
def _rescale(harvest: Harvest, region: int, scaling: float) -> float:
    """Scale a region's rates. Returns how far the hardest-hit class then is above the cap."""
    for fleet in harvest.gear.fleets:
        harvest.rates[fleet, region] *= scaling / harvest.scaling[region]
    harvest.scaling[region] = scaling
    apply_catch_equation(harvest, region)
    return 1.0 - harvest.survival[region, hardest_hit(harvest, region)] - harvest.max_exploitation


@builtin_kernel
def cap_exploitation(harvest: Harvest, region: int) -> bool:
    """After `apply_catch_equation`, cut a region's rates until no class loses over the maximum. True if cut."""
    harvest.scaling[region] = 1.0
    total_rate = 0.0
    for fleet in harvest.gear.fleets:
        total_rate += harvest.rates[fleet, region]
    if total_rate < _BEND * harvest.max_exploitation:
        return False
    worst = hardest_hit(harvest, region)
    excess = 1.0 - harvest.survival[region, worst] - harvest.max_exploitation
    if excess > 1e-13:
        harvest.capped = True
        search = start_root(0.0, -harvest.max_exploitation, 1.0, excess)
        while not search.done:
            search = refine_root(search, _rescale(harvest, region, search.x))
        _rescale(harvest, region, search.x)
    elif harvest.equation == "independent":
        harvest.capped |= harvest.total_f[region, worst] > _BEND * harvest.max_exploitation
    elif harvest.equation == "second_order":
        harvest.capped |= harvest.total_f[region, worst] > 1.0
    return excess > 1e-13


@builtin_kernel
def catch_per_rate(harvest: Harvest, per_fish: Array2, fleet: int, region: int) -> float:
    """After `count_landings`, a fleet's catch for each unit of its rate, by one of the gear's weights."""
    return dot(per_fish[fleet], harvest.exposed[turn_of(harvest, fleet), region])


@builtin_kernel
def count_landings(harvest: Harvest, region: int) -> None:
    """After `apply_catch_equation`, work out a region's `landings` (equation 7)."""
    numbers = harvest.numbers[region]
    for turn in range(len(harvest.exposure)):
        for c in range(len(numbers)):
            harvest.exposed[turn, region, c] = harvest.exposure[turn, region, c] * numbers[c]
    for fleet in harvest.gear.fleets:
        landed = harvest.kept[fleet] * harvest.rates[fleet, region]
        if landed > 0.0:
            landed *= catch_per_rate(harvest, harvest.gear.landed_weight, fleet, region)
        harvest.landings[fleet, region] = landed


@builtin_kernel
def apply_rates(harvest: Harvest) -> None:
    """Work out `exposure` and `survival` from the rates as they stand, within the caps, in every region."""
    harvest.capped = False
    for region in range(len(harvest.numbers)):
        for fleet in harvest.gear.fleets:
            if harvest.rates[fleet, region] > harvest.max_rate:
                harvest.rates[fleet, region] = harvest.max_rate
                harvest.capped = True
        apply_catch_equation(harvest, region)
        cap_exploitation(harvest, region)


@builtin_kernel
def fish_at_rates(harvest: Harvest) -> None:
    """Apply the rates, and count the landings."""
    apply_rates(harvest)
    for region in range(len(harvest.numbers)):
        count_landings(harvest, region)
