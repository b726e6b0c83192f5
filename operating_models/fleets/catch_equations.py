"""Applying the chosen catch equation: rates, the caps on exploitation, and landings."""

import math
from typing import Any

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Integers2
from mse.numerics.roots import refine_root, start_root
from mse.numerics.sums import dot
from operating_models.equations.catch import SMOOTH_CAP_START
from operating_models.fleets.exposure import CATCH_EQUATIONS
from operating_models.state import APPLY, DIFFERENTIATE, Gear, Harvest, Removals


def new_harvest(name: str, max_exploitation: float, gear: Gear, regions: int, mean_classes: Integers2) -> Harvest:
    """A year's fishing under the catch equation of this name, with room for these fleets and classes."""
    equation = CATCH_EQUATIONS[name]
    fleets, classes = gear.selectivity.shape
    turns = fleets if equation.fishes_in_turn else 1
    shared: dict[str, Any] = {
        "gear": gear,
        "mortality": np.zeros(classes),
        "half_survival": np.ones(classes),
        "rates": np.zeros((fleets, regions)),
        "exposure": np.zeros((turns, regions, classes)),
        "survival": np.ones((regions, classes)),
        "total_f": np.zeros((regions, classes)),
    }
    removals = Removals(**shared)
    hooks: dict[str, Any] = {
        "apply": Hook(equation.apply, removals, APPLY),
        "differentiate": Hook(equation.differentiate, removals, DIFFERENTIATE),
    }
    return Harvest(
        **(shared | equation._asdict() | hooks),
        max_exploitation=max_exploitation,
        max_rate=-math.log1p(-max_exploitation) if equation.is_instantaneous else max_exploitation,
        numbers=np.zeros((regions, classes)),
        kept=np.ones(fleets),
        exposed=np.zeros((turns, regions, classes)),
        landings=np.zeros((fleets, regions)),
        jacobian=np.zeros((regions, fleets, fleets)),
        scaling=np.ones(regions),
        sensitivity=np.zeros(classes),
        response=np.zeros(classes),
        mean_classes=mean_classes,
    )


@builtin_kernel
def rate_of(harvest: Harvest, fishing_mortality: float) -> float:
    """The fully selected rate k that stands for an instantaneous F."""
    return fishing_mortality if harvest.is_instantaneous else -math.expm1(-fishing_mortality)


@builtin_kernel
def mortality_of(harvest: Harvest, rate: float) -> float:
    """The inverse of `rate_of`."""
    return rate if harvest.is_instantaneous else -math.log1p(-rate)


@builtin_kernel
def turn_of(harvest: Harvest, fleet: int) -> int:
    """The first index of a fleet's `exposure`."""
    return fleet if harvest.fishes_in_turn else 0


@builtin_kernel
def apply_catch_equation(harvest: Harvest, region: int) -> None:
    """Work out `exposure` and `survival` in a region from the rates."""
    harvest.apply.run(region, harvest.max_exploitation)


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
    if total_rate < SMOOTH_CAP_START * harvest.max_exploitation:
        return False
    worst = hardest_hit(harvest, region)
    excess = 1.0 - harvest.survival[region, worst] - harvest.max_exploitation
    if excess > 1e-13:
        harvest.capped = True
        search = start_root(0.0, -harvest.max_exploitation, 1.0, excess)
        while not search.done:
            search = refine_root(search, _rescale(harvest, region, search.x))
        _rescale(harvest, region, search.x)
    else:
        bend = min(harvest.bend_share * harvest.max_exploitation, harvest.peak_f)
        harvest.capped |= harvest.total_f[region, worst] > bend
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
