"""Reference points from an assessment's own view of a stock by age, under the Baranov equation."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Floats, Struct
from mse.interfaces.advice import Estimates
from mse.interfaces.biology import TRAITS
from mse.numerics.roots import refine_root, start_root
from operating_models.equations.catch import caught_share
from operating_models.equations.mortality import equilibrium_plus_group, survival
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.equations.replacement import equilibrium_depletion, ratio_for_depletion
from procedures.inputs.assumed_biology import CATCH_WEIGHT, F_BEFORE, M_BEFORE, MATURITY, MORTALITY, STOCK_WEIGHT

HIGHEST_F = 10.0
_LOWEST_F, _GRID_RATIO, _DIFFERENCE = 1e-3, 1.5, 1e-5
_SLOPE_STEP = 1e-6


class PerRecruit(Struct):
    """A stock's schedules by age, and its recruitment: `curve`, scaled to pass through an anchor point."""

    ages: int = 0
    plus_group: bool = True
    traits: Array2
    """[trait, age]"""
    selectivity: Array1
    f_shares: Array2
    """[step, age]: how F is spread over the year."""
    numbers: Array1
    curve: RecruitmentCurve
    anchor_ssb: float = math.nan
    anchor_recruits: float = math.nan
    proxy_ratio: float
    """The spawners per recruit, relative to unfished, whose F stands for Fmsy. NaN to seek the true one."""
    ssb0: float = math.nan


def new_per_recruit(
    ages: int, curve: RecruitmentCurve, proxy_ratio: float = math.nan, f_shares: Floats | None = None
) -> PerRecruit:
    """Working space for at most this many ages."""
    return PerRecruit(
        traits=np.zeros((len(TRAITS), ages)),
        selectivity=np.zeros(ages),
        f_shares=np.ones((1, ages)) if f_shares is None else f_shares,
        numbers=np.zeros(ages),
        curve=curve,
        proxy_ratio=proxy_ratio,
    )


@builtin_kernel
def _caught_in_steps(fishing: float, natural: float, f_shares: Floats, age: int) -> float:
    """The share caught over a year of equal steps, each with an even share of M, and its `f_shares[step, age]` of F."""
    steps, alive, caught = len(f_shares), 1.0, 0.0
    for step in range(steps):
        f = fishing * f_shares[step, age]
        caught += alive * caught_share(f, natural / steps)
        if step < steps - 1:
            alive *= survival(f, natural / steps)
    return caught


@builtin_kernel
def spawning_weight(traits: Floats, age: int, fishing: float) -> float:
    """The spawning biomass that one fish at the start of the year gives. `traits` are [trait, age]."""
    deaths = fishing * traits[F_BEFORE, age] + traits[MORTALITY, age] * traits[M_BEFORE, age]
    return float(traits[STOCK_WEIGHT, age] * traits[MATURITY, age] * (math.exp(-deaths) if deaths != 0.0 else 1.0))


@builtin_kernel
def totals(stock: PerRecruit, numbers: Floats, f: float) -> tuple[float, float, float]:
    """The spawning biomass, biomass and catch of these numbers at an F."""
    ssb = biomass = catch = 0.0
    for age in range(stock.ages):
        fishing = f * stock.selectivity[age]
        ssb += numbers[age] * spawning_weight(stock.traits, age, fishing)
        biomass += numbers[age] * stock.traits[STOCK_WEIGHT, age]
        share = _caught_in_steps(fishing, stock.traits[MORTALITY, age], stock.f_shares, age)
        catch += numbers[age] * stock.traits[CATCH_WEIGHT, age] * share
    return ssb, biomass, catch


@builtin_kernel
def per_recruit(stock: PerRecruit, f: float) -> tuple[float, float, float]:
    """As `totals`, for one recruit at a steady F. It leaves the survivors in `stock.numbers`."""
    alive = 1.0
    for age in range(stock.ages):
        surviving = survival(f * stock.selectivity[age], stock.traits[MORTALITY, age])
        is_plus_group = age == stock.ages - 1 and stock.plus_group
        stock.numbers[age] = equilibrium_plus_group(alive, surviving) if is_plus_group else alive
        alive *= surviving
    return totals(stock, stock.numbers, f)


@builtin_kernel
def steady_state(stock: PerRecruit, f: float) -> tuple[float, float]:
    """Spawning biomass and yield."""
    ssb, _, catch = per_recruit(stock, f)
    spawners = stock.anchor_ssb * equilibrium_depletion(stock.curve, ssb * stock.anchor_recruits / stock.anchor_ssb)
    return spawners, spawners * catch / ssb


@builtin_kernel
def _f_at_ssb_per_recruit(stock: PerRecruit, wanted: float) -> float:
    search = start_root(0.0, per_recruit(stock, 0.0)[0] - wanted, HIGHEST_F, per_recruit(stock, HIGHEST_F)[0] - wanted)
    while not search.done:
        search = refine_root(search, per_recruit(stock, search.x)[0] - wanted)
    return search.x


@builtin_kernel
def _yield_slope(stock: PerRecruit, f: float) -> float:
    lower = steady_state(stock, f * (1.0 - _DIFFERENCE))[1]
    return steady_state(stock, f * (1.0 + _DIFFERENCE))[1] - lower if lower > 0.0 else -1.0


@builtin_kernel
def _f_msy(stock: PerRecruit) -> float:
    """The first peak of yield. NaN if it still rises at the highest F."""
    low, high = 0.0, _LOWEST_F
    while _yield_slope(stock, high) > 0.0 and high < HIGHEST_F:
        low, high = high, high * _GRID_RATIO
    search = start_root(low, _yield_slope(stock, low), high, _yield_slope(stock, high), 1e-10)
    while not search.done:
        search = refine_root(search, _yield_slope(stock, search.x))
    # Yield can rise right up to the F at which the stock collapses.
    return search.x if steady_state(stock, search.x)[1] > 0.0 else search.x * (1.0 - 2.0 * _DIFFERENCE)


@builtin_kernel
def _slope_per_recruit(stock: PerRecruit, f: float) -> float:
    return (per_recruit(stock, f + _SLOPE_STEP)[2] - per_recruit(stock, f - _SLOPE_STEP)[2]) / (2.0 * _SLOPE_STEP)


@builtin_kernel
def _f_at_slope(stock: PerRecruit, share: float) -> float:
    """The lowest F at which yield per recruit rises at this share of its first slope. NaN if there is none."""
    wanted = share * (2.0 * _slope_per_recruit(stock, _SLOPE_STEP) - _slope_per_recruit(stock, 2.0 * _SLOPE_STEP))
    low, high = _SLOPE_STEP, _LOWEST_F
    while _slope_per_recruit(stock, high) > wanted and high < HIGHEST_F:
        low, high = high, high * _GRID_RATIO
    search = start_root(
        low, _slope_per_recruit(stock, low) - wanted, high, _slope_per_recruit(stock, high) - wanted, 1e-9
    )
    while not search.done:
        search = refine_root(search, _slope_per_recruit(stock, search.x) - wanted)
    return search.x


@builtin_kernel
def set_reference_points(stock: PerRecruit, estimates: Estimates) -> None:
    """MSY and the rule's targets. All but those per recruit stay NaN if the stock has no unfished level."""
    if not math.isnan(estimates.spr_target):
        estimates.f_at_spr = _f_at_ssb_per_recruit(stock, estimates.spr_target * per_recruit(stock, 0.0)[0])
    if not math.isnan(estimates.slope_target):
        estimates.f_at_slope = _f_at_slope(stock, estimates.slope_target)
    stock.ssb0 = steady_state(stock, 0.0)[0]
    if not stock.ssb0 > 0.0:
        stock.ssb0 = math.nan
        return
    if math.isnan(stock.proxy_ratio):
        estimates.f_msy = _f_msy(stock)
    else:
        estimates.f_msy = _f_at_ssb_per_recruit(stock, stock.proxy_ratio * per_recruit(stock, 0.0)[0])
    if not math.isnan(estimates.f_msy):
        ssb, estimates.msy = steady_state(stock, estimates.f_msy)
        estimates.depletion_msy = ssb / stock.ssb0
    for i in range(len(estimates.depletion_targets)):
        ratio = ratio_for_depletion(stock.curve, estimates.depletion_targets[i] * stock.ssb0 / stock.anchor_ssb)
        estimates.f_at_depletion[i] = _f_at_ssb_per_recruit(stock, ratio * stock.anchor_ssb / stock.anchor_recruits)


@builtin_kernel
def set_steady_status(stock: PerRecruit, f: float, catch: float, estimates: Estimates) -> None:
    """The estimates of a stock that has long been fished at `f` and gives this catch. Its curve is of depletion."""
    stock.anchor_recruits, stock.anchor_ssb = 1.0, per_recruit(stock, 0.0)[0]
    set_reference_points(stock, estimates)
    spawners, relative_yield = steady_state(stock, f)
    _, biomass, caught = per_recruit(stock, f)
    estimates.fishing_mortality, estimates.depletion = f, spawners / stock.ssb0
    estimates.msy = estimates.msy * catch / relative_yield if relative_yield > 0.0 else math.nan
    estimates.biomass = catch / caught * biomass
    estimates.overfishing_limit = catch / caught * totals(stock, stock.numbers, estimates.f_msy)[2]


@builtin_kernel
def steady_harvest_rate(stock: PerRecruit, f: float, found: Array1) -> None:
    """Catch over biomass in one year at an F, from the numbers that `set_steady_status` left."""
    _, biomass, catch = totals(stock, stock.numbers, f)
    found[0] = catch / biomass
