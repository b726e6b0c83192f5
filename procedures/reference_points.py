"""Reference points from an assessment's own view of a stock by age, under the Baranov equation."""

import math

import numpy as np

from mse.compiled.hooks import bind
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Floats, Struct
from mse.interfaces.advice import Estimates
from mse.interfaces.biology import TRAITS
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.equilibrium.yield_curve import (
    MOST_ROWS,
    YIELD,
    build_yield_grid,
    has_targets,
    latest_depletion,
    multiplier_at_spr,
    multiplier_of_first_peak,
    new_yield_grid,
    set_target_mortalities,
    unfished_ssb,
    value_at,
)
from operating_models.state import Equilibrium, YieldGrid
from procedures.inputs.assumed_biology import CATCH_WEIGHT, F_BEFORE, M_BEFORE, MATURITY, MORTALITY, STOCK_WEIGHT

HIGHEST_F = 10.0


class PerRecruit(Struct):
    """A stock's schedules by age, and its recruitment: the grid's curve, scaled to pass through an anchor point."""

    ages: int = 0
    plus_group: bool = True
    traits: Array2
    """[trait, age]"""
    selectivity: Array1
    f_shares: Array2
    """[step, age]: how F is spread over the year."""
    numbers: Array1
    yield_grid: YieldGrid
    anchor_ssb: float = math.nan
    anchor_recruits: float = math.nan
    proxy_ratio: float
    """The spawners per recruit, relative to unfished, whose F stands for Fmsy. NaN to seek the true one."""
    ssb0: float = math.nan


def new_per_recruit(
    ages: int, curve: RecruitmentCurve, proxy_ratio: float = math.nan, f_shares: Floats | None = None
) -> PerRecruit:
    """Working space for at most this many ages."""
    stock = PerRecruit(
        traits=np.zeros((len(TRAITS), ages)),
        selectivity=np.zeros(ages),
        f_shares=np.ones((1, ages)) if f_shares is None else f_shares,
        numbers=np.zeros(ages),
        yield_grid=new_yield_grid(curve),
        proxy_ratio=proxy_ratio,
    )
    stock.yield_grid.tolerance = 1e-14
    bind(stock.yield_grid, "equilibrium", _equilibrium, stock)
    return stock


@builtin_kernel
def caught_share(fishing: float, natural: float) -> float:
    """Baranov's F/Z (1 − e^−Z)."""
    return -fishing / (fishing + natural) * math.expm1(-fishing - natural) if fishing > 0.0 else fishing


@builtin_kernel
def _caught_in_steps(fishing: float, natural: float, f_shares: Floats, age: int) -> float:
    """The same over a year of equal steps, each with an even share of M, and its `f_shares[step, age]` of F."""
    steps, alive, caught = len(f_shares), 1.0, 0.0
    for step in range(steps):
        f = fishing * f_shares[step, age]
        caught += alive * caught_share(f, natural / steps)
        if step < steps - 1:
            alive *= math.exp(-f - natural / steps)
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
    """As `totals`, for one recruit at a constant F. It leaves the survivors in `stock.numbers`."""
    alive = 1.0
    for age in range(stock.ages):
        survival = math.exp(-f * stock.selectivity[age] - stock.traits[MORTALITY, age])
        stock.numbers[age] = alive / (1.0 - survival) if age == stock.ages - 1 and stock.plus_group else alive
        alive *= survival
    return totals(stock, stock.numbers, f)


@builtin_kernel
def _equilibrium(stock: PerRecruit, f: float, with_f: bool, with_yield: bool, found: Equilibrium) -> None:
    """The yield grid's hook. Selectivity is scaled so that the F multiplier is the reported F."""
    found.ssb_per_recruit, _, found.yield_per_recruit = per_recruit(stock, f)
    found.fishing_mortality = f


@builtin_kernel
def set_reference_points(stock: PerRecruit, estimates: Estimates) -> None:
    """MSY and the rule's targets. All but those per recruit are NaN if the stock has no unfished equilibrium."""
    grid, has_proxy = stock.yield_grid, not math.isnan(stock.proxy_ratio)
    grid.r0, grid.ssb0 = stock.anchor_recruits, stock.anchor_ssb
    grid.unfished_ssb_per_recruit = per_recruit(stock, 0.0)[0]
    if has_proxy or has_targets(estimates):
        # SPR only falls as F rises, so one row brackets every search but that for a slope.
        build_yield_grid(grid, HIGHEST_F, 1 if math.isnan(estimates.slope_target) else MOST_ROWS)
        set_target_mortalities(grid, estimates)
    stock.ssb0 = unfished_ssb(grid)
    if not stock.ssb0 > 0.0:
        stock.ssb0 = math.nan
        return
    if has_proxy:
        estimates.f_msy = multiplier_at_spr(grid, stock.proxy_ratio)
    else:
        estimates.f_msy = multiplier_of_first_peak(grid, HIGHEST_F)
    if not math.isnan(estimates.f_msy):
        estimates.msy = value_at(grid, estimates.f_msy, YIELD)
        estimates.depletion_msy = stock.anchor_ssb * latest_depletion(grid) / stock.ssb0


@builtin_kernel
def set_steady_status(stock: PerRecruit, f: float, catch: float, estimates: Estimates) -> None:
    """The estimates of a stock that has long been fished at `f` and gives this catch. Its curve is of depletion."""
    stock.anchor_recruits, stock.anchor_ssb = 1.0, per_recruit(stock, 0.0)[0]
    set_reference_points(stock, estimates)
    relative_yield = value_at(stock.yield_grid, f, YIELD)
    _, biomass, caught = totals(stock, stock.numbers, f)
    estimates.fishing_mortality = f
    estimates.depletion = stock.anchor_ssb * latest_depletion(stock.yield_grid) / stock.ssb0
    estimates.msy = estimates.msy * catch / relative_yield if relative_yield > 0.0 else math.nan
    estimates.biomass = catch / caught * biomass
    estimates.overfishing_limit = catch / caught * totals(stock, stock.numbers, estimates.f_msy)[2]


@builtin_kernel
def steady_harvest_rate(stock: PerRecruit, f: float, found: Array1) -> None:
    """Catch over biomass in one year at an F, from the numbers that `set_steady_status` left."""
    _, biomass, catch = totals(stock, stock.numbers, f)
    found[0] = catch / biomass
