"""The five catch equations: how fleets that want the same fish share them (section 6.1, appendix D).

Fleet f alone would kill the share u = rate × dead selectivity of a class. Among the others it kills
u × g of the fish present at the start of the year, where g, the exposure, depends on the equation.
Each equation is a pair of hooks, with the arguments `APPLY` and `DIFFERENTIATE`. Only the chosen pair is compiled.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from operating_models.equations.catch import SMOOTH_CAP_START, pulse_exposure, second_order, smoothly_capped
from operating_models.equations.mortality import mean_survival, survivors
from operating_models.state import Removals


@builtin_kernel
def _sum_over_fleets(fish: Removals, region: int) -> None:
    """Fill in a region's `total_f`."""
    total_f = fish.total_f[region]
    for c in range(len(total_f)):
        total_f[c] = 0.0
    for fleet in fish.gear.fleets:
        rate = fish.rates[fleet, region]
        if rate > 0.0:
            for c in range(len(total_f)):
                total_f[c] += rate * fish.gear.dead_selectivity[fleet, c]


@builtin_kernel
def _baranov(fish: Removals, region: int, _: float) -> None:
    _sum_over_fleets(fish, region)
    total_f = fish.total_f[region]
    for c in range(len(total_f)):
        z = fish.mortality[c] + total_f[c]
        fish.survival[region, c] = survival = math.exp(-total_f[c])
        # This is `mean_survival` without a second exponential, where Z is large enough to keep its precision.
        dead = 1.0 - survivors(1.0, survival, fish.half_survival[c])
        fish.exposure[0, region, c] = dead / z if z > 0.01 else mean_survival(z)


@builtin_kernel
def _baranov_derivatives(fish: Removals, region: int, _: float, fleet: int, of_g: Floats, of_survival: Floats) -> None:
    for c in range(len(of_g)):
        z = fish.mortality[c] + fish.total_f[region, c]
        alive = survivors(1.0, fish.survival[region, c], fish.half_survival[c])
        of_g[c] = (alive / fish.exposure[0, region, c] - 1.0) / z if z > 1e-8 else -0.5
    for c in range(len(of_survival)):
        of_survival[c] = -1.0


@builtin_kernel
def _pope(fish: Removals, region: int, _: float) -> None:
    # Building up the share killed, and not the product of survivals, stays exact at tiny rates.
    total_f, killed = fish.total_f[region], fish.survival[region]
    for c in range(len(killed)):
        total_f[c] = killed[c] = 0.0
    for fleet in fish.gear.fleets:
        rate = fish.rates[fleet, region]
        if rate > 0.0:
            for c in range(len(killed)):
                alone = rate * fish.gear.dead_selectivity[fleet, c]
                total_f[c] += alone
                killed[c] += alone * (1.0 - killed[c])
    for c in range(len(killed)):
        fish.exposure[0, region, c] = pulse_exposure(killed[c], total_f[c], fish.half_survival[c])
        killed[c] = 1.0 - killed[c]


@builtin_kernel
def _pope_derivatives(fish: Removals, region: int, _: float, fleet: int, of_g: Floats, of_survival: Floats) -> None:
    rate, selectivity, total_f = fish.rates[fleet, region], fish.gear.dead_selectivity[fleet], fish.total_f[region]
    for c in range(len(of_g)):
        spared = (1.0 - rate * selectivity[c]) * fish.exposure[0, region, c]
        gap = fish.survival[region, c] * fish.half_survival[c] - spared
        of_g[c] = gap / (spared * total_f[c]) if total_f[c] > 1e-12 else 0.0
    for c in range(len(of_survival)):
        of_survival[c] = -1.0 / (1.0 - rate * selectivity[c])


@builtin_kernel
def _sequential(fish: Removals, region: int, _: float) -> None:
    _sum_over_fleets(fish, region)
    survival = fish.survival[region]
    survival[:] = 1.0
    for fleet in fish.gear.fleets:
        rate = fish.rates[fleet, region] if fish.rates[fleet, region] > 0.0 else 0.0
        for c in range(len(survival)):
            fish.exposure[fleet, region, c] = fish.half_survival[c] * survival[c]
            survival[c] *= 1.0 - rate * fish.gear.dead_selectivity[fleet, c]


@builtin_kernel
def _sequential_derivatives(
    fish: Removals, region: int, _: float, fleet: int, of_g: Floats, of_survival: Floats
) -> None:
    """The exposure is that of the fleets that fish later."""
    for derivatives in (of_g, of_survival):
        for c in range(len(derivatives)):
            derivatives[c] = -1.0 / (1.0 - fish.rates[fleet, region] * fish.gear.dead_selectivity[fleet, c])


@builtin_kernel
def _set_pulse(fish: Removals, region: int, c: int, killed: float) -> None:
    fish.exposure[0, region, c] = pulse_exposure(killed, fish.total_f[region, c], fish.half_survival[c])
    fish.survival[region, c] = 1.0 - killed


@builtin_kernel
def _set_pulse_derivatives(
    total_f: float, removal: tuple[float, float], c: int, of_g: Floats, of_survival: Floats
) -> None:
    killed, derivative = removal
    of_g[c] = derivative / killed - 1.0 / total_f if total_f > 1e-12 else 0.0
    if len(of_survival):
        of_survival[c] = -derivative / (1.0 - killed)


@builtin_kernel
def _independent(fish: Removals, region: int, cap: float) -> None:
    _sum_over_fleets(fish, region)
    for c, total_f in enumerate(fish.total_f[region]):
        _set_pulse(fish, region, c, smoothly_capped(total_f, cap)[0])


@builtin_kernel
def _independent_derivatives(
    fish: Removals, region: int, cap: float, fleet: int, of_g: Floats, of_survival: Floats
) -> None:
    for c, total_f in enumerate(fish.total_f[region]):
        _set_pulse_derivatives(total_f, smoothly_capped(total_f, cap), c, of_g, of_survival)


@builtin_kernel
def _second_order(fish: Removals, region: int, _: float) -> None:
    _sum_over_fleets(fish, region)
    for c, total_f in enumerate(fish.total_f[region]):
        _set_pulse(fish, region, c, second_order(total_f)[0])


@builtin_kernel
def _second_order_derivatives(
    fish: Removals, region: int, _: float, fleet: int, of_g: Floats, of_survival: Floats
) -> None:
    for c, total_f in enumerate(fish.total_f[region]):
        _set_pulse_derivatives(total_f, second_order(total_f), c, of_g, of_survival)


class CatchEquation(NamedTuple):
    """All that the rest of the model knows of a catch equation."""

    apply: Callable[..., None]
    differentiate: Callable[..., None]
    is_instantaneous: bool = False
    """Whether a rate is an F, and not a share of the fish."""
    is_continuous: bool = False
    """Whether fishing lasts all year, and is not a pulse in its middle."""
    fishes_in_turn: bool = False
    bend_share: float = math.inf
    """A year counts as capped if `total_f` exceeds this share of the maximum exploitation rate, or `peak_f`."""
    peak_f: float = math.inf


CATCH_EQUATIONS = {
    "pope": CatchEquation(_pope, _pope_derivatives),
    "baranov": CatchEquation(_baranov, _baranov_derivatives, is_instantaneous=True, is_continuous=True),
    "sequential": CatchEquation(_sequential, _sequential_derivatives, fishes_in_turn=True),
    "independent": CatchEquation(_independent, _independent_derivatives, bend_share=SMOOTH_CAP_START),
    "second_order": CatchEquation(_second_order, _second_order_derivatives, is_instantaneous=True, peak_f=1.0),
}
