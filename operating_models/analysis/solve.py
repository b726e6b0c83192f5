"""The kernel that finds a stock's deterministic reference points."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Struct
from operating_models.analysis.deterministic_model import (
    DeterministicModel,
    missed_history,
    prepare_searches,
    simulate_history,
)
from operating_models.analysis.draws import Batch
from operating_models.dynamics.fishing import total_biomass
from operating_models.equations.replacement import crash_ratio, depletion_at_recruitment, threshold_depletion
from operating_models.equilibrium.yield_curve import (
    MORTALITY,
    MULTIPLIER,
    PROFIT,
    YIELD,
    YIELD_PER_RECRUIT,
    equilibrium_at,
    latest_depletion,
    latest_recruits,
    latest_value,
    mortality_at,
    multiplier_at_depletion,
    multiplier_at_slope,
    multiplier_at_spr,
    multiplier_of_peak,
)
from operating_models.state import Stock

_NORMAL_95 = 1.645
"""As ICES rounds it."""


class Points(Struct):
    """One species' reference points by draw, and what they are computed from. The manual defines each."""

    r0: Array1
    ssb0: Array1
    biomass0: Array1
    msy: Array1
    f_msy: Array1
    ssb_msy: Array1
    biomass_msy: Array1
    f_max: Array1
    f_slope: Array2
    f_spr: Array2
    f_depletion: Array2
    f_crash: Array1
    ssb_threshold: Array1
    ssb_recruitment: Array2
    f_low: Array1
    f_med: Array1
    f_high: Array1
    ssb_loss: Array1
    f_loss: Array1
    ssb_lim: Array1
    ssb_pa: Array1
    f_lim: Array1
    f_pa: Array1
    mey: Array1
    f_mey: Array1
    ssb_mey: Array1
    profit_mey: Array1
    history_missed: Array1
    ambiguous: Array1

    given_loss: float
    """The lowest spawning biomass in the data, or NaN if history is to give it."""
    known_rows: Integers1
    """The rows of history whose recruitment is known. With none, `survival` is from the data."""
    survival: Array1
    """Recruits per spawner, sorted."""


class Problem(Struct):
    """The targets at which points are wanted, and where to put them."""

    slopes: Array1
    sprs: Array1
    depletions: Array1
    recruitments: Array1
    limit: str
    limit_depletion: float
    ssb_sigma: float
    f_sigma: float
    species: tuple[Points, ...]


@builtin_kernel
def _mortality_at(stock: Stock, f_multiplier: float) -> float:
    """The reported F, noting if less fishing gives it too. With a lightly fished refuge, F can fall as effort rises."""
    grid, points = stock.yield_grid, stock.points
    mortality = mortality_at(grid, f_multiplier)
    higher = mortality * (1.0 + 1e-6)
    for row in range(1, grid.count):
        points.is_ambiguous |= grid.table[row, MULTIPLIER] < f_multiplier and grid.table[row, MORTALITY] > higher
    if len(stock.spawners) > 1:
        points.is_ambiguous |= mortality_at(grid, 0.99 * f_multiplier) > higher
    return mortality


@builtin_kernel
def _mortality_for(stock: Stock, spr: float) -> float:
    return _mortality_at(stock, multiplier_at_spr(stock.yield_grid, spr))


@builtin_kernel
def _mortality_to_hold(stock: Stock, ssb: float) -> float:
    return _mortality_at(stock, multiplier_at_depletion(stock.yield_grid, ssb / stock.points.ssb0))


@builtin_kernel
def _find_peaks(stock: Stock, out: Points, draw: int) -> None:
    grid = stock.yield_grid
    peak = multiplier_of_peak(grid, YIELD_PER_RECRUIT)
    if peak > 0.0:
        out.f_max[draw] = _mortality_at(stock, peak)
    peak = multiplier_of_peak(grid, YIELD)
    if 0.0 < peak < math.inf:
        out.f_msy[draw] = _mortality_at(stock, peak)
        equilibrium_at(grid, peak)
        out.msy[draw] = latest_value(grid, YIELD)
        out.ssb_msy[draw] = latest_depletion(grid) * stock.points.ssb0
        out.biomass_msy[draw] = latest_recruits(grid) * total_biomass(stock)
    peak = multiplier_of_peak(grid, PROFIT) if grid.price >= 0.0 else math.inf
    if peak < math.inf:
        out.f_mey[draw] = _mortality_at(stock, peak)
        equilibrium_at(grid, peak)
        out.mey[draw] = latest_value(grid, YIELD)
        out.ssb_mey[draw] = latest_depletion(grid) * stock.points.ssb0
        out.profit_mey[draw] = latest_value(grid, PROFIT)


@builtin_kernel
def _quantile(ordered: Array1, share: float) -> float:
    position = share * (len(ordered) - 1)
    below = int(position)
    return float(ordered[below] + (position - below) * (ordered[min(below + 1, len(ordered) - 1)] - ordered[below]))


@builtin_kernel
def _find_historical(model: DeterministicModel, species: int, out: Points, draw: int) -> None:
    """The points that rest on the spawners and recruits that have been seen."""
    stock, truth, survival = model.sector.season.stocks[species], model.truth, out.survival
    for i in range(len(out.known_rows)):
        value = truth.recruitment[out.known_rows[i], species] / truth.ssb[out.known_rows[i], species]
        place = i
        while place > 0 and survival[place - 1] > value:
            survival[place] = survival[place - 1]
            place -= 1
        survival[place] = value
    if len(survival):
        unfished = stock.biology.r0 / stock.points.ssb0
        out.f_low[draw] = _mortality_for(stock, unfished / _quantile(survival, 0.1))
        out.f_med[draw] = _mortality_for(stock, unfished / _quantile(survival, 0.5))
        out.f_high[draw] = _mortality_for(stock, unfished / _quantile(survival, 0.9))
    lowest, was_fished = math.inf, False
    for year in range(stock.start.row, truth.history_years):
        lowest = min(lowest, truth.ssb[year, species])
        was_fished |= truth.fishing_mortality[year, species] > 0.0
    out.ssb_loss[draw] = lowest if was_fished and math.isnan(out.given_loss) else out.given_loss
    out.f_loss[draw] = _mortality_to_hold(stock, out.ssb_loss[draw])


@builtin_kernel
def _find_precautionary(stock: Stock, problem: Problem, out: Points, draw: int) -> None:
    curve, limit = stock.biology.curve, out.ssb_loss[draw]
    if problem.limit == "depletion":
        limit = problem.limit_depletion * stock.points.ssb0
    elif problem.limit == "half_recruitment":
        limit = depletion_at_recruitment(curve, 0.5) * stock.points.ssb0
    elif problem.limit == "usual" and curve.form == "hockey_stick":
        limit = stock.points.ssb0 / curve.beta
    limit = limit if limit > 0.0 else math.nan
    out.ssb_lim[draw], out.ssb_pa[draw] = limit, limit * math.exp(_NORMAL_95 * problem.ssb_sigma)
    out.f_lim[draw] = out.f_loss[draw] if limit == out.ssb_loss[draw] else _mortality_to_hold(stock, limit)
    out.f_pa[draw] = out.f_lim[draw] * math.exp(-_NORMAL_95 * problem.f_sigma)


@builtin_kernel
def _find_points(model: DeterministicModel, problem: Problem, species: int, draw: int) -> None:
    stock, out = model.sector.season.stocks[species], problem.species[species]
    curve, ssb0, start = stock.biology.curve, stock.points.ssb0, stock.start
    if not start.reached_depletion > 0.0 or abs(start.reached_depletion - start.depletion) > 1e-8:
        return  # Its ssb0 stays NaN, which tells the caller to refuse the draw.
    prepare_searches(model, species)
    equilibrium_at(stock.yield_grid, 0.0)
    out.r0[draw], out.ssb0[draw], out.biomass0[draw] = stock.biology.r0, ssb0, total_biomass(stock)
    out.history_missed[draw] = missed_history(model, species)
    stock.points.is_ambiguous = False
    _find_peaks(stock, out, draw)
    for i in range(len(problem.slopes)):
        out.f_slope[draw, i] = _mortality_at(stock, multiplier_at_slope(stock.yield_grid, problem.slopes[i]))
    for i in range(len(problem.sprs)):
        out.f_spr[draw, i] = _mortality_for(stock, problem.sprs[i])
    for i in range(len(problem.depletions)):
        out.f_depletion[draw, i] = _mortality_to_hold(stock, problem.depletions[i] * ssb0)
    for i in range(len(problem.recruitments)):
        out.ssb_recruitment[draw, i] = depletion_at_recruitment(curve, problem.recruitments[i]) * ssb0
    out.f_crash[draw] = _mortality_for(stock, crash_ratio(curve))
    out.ssb_threshold[draw] = threshold_depletion(curve, 1.0) * ssb0
    _find_historical(model, species, out, draw)
    _find_precautionary(stock, problem, out, draw)
    out.ambiguous[draw] = stock.points.is_ambiguous


@builtin_kernel
def find_points(batch: Batch, problem: Problem, first: int, end: int) -> None:
    """Fill the rows `first` up to `end` of every species' points, which start as NaN."""
    for draw in range(first, end):
        for i in range(len(batch.parameters)):
            parameter = batch.parameters[i]
            for cell in range(len(parameter.target)):
                parameter.target[cell] = parameter.values[draw - first, cell]
        simulate_history(batch.model)
        for species in range(len(problem.species)):
            _find_points(batch.model, problem, species, draw)
