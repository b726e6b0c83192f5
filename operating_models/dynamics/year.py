"""The kernels of the fishery: the start of a replicate, a year, and the true status of a stock.

A year has six phases: biology, mortality, effort, catch, record and advance. Each is done for all species before the
next begins, so no result depends on the order of the species.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.interfaces.advice import Estimates, Management, new_management
from mse.interfaces.truth import Truth
from mse.numerics.random import fill_lognormal
from mse.numerics.roots import refine_root, start_root
from operating_models.dynamics.fishing import fish, record_year, total_biomass
from operating_models.dynamics.population import age_and_move, biology_phase, mortality_phase, open_year
from operating_models.equilibrium.msy import find_msy, find_targets
from operating_models.fleets.allocation import allocate_tacs
from operating_models.fleets.calibration import calibrate_fleets, calibrate_stock, record_effort
from operating_models.fleets.catch_equations import mortality_of
from operating_models.fleets.closures import displace_effort
from operating_models.fleets.fishing_pattern import fish_at_mortality, total_landings
from operating_models.fleets.quotas import close_season, open_season, record_limiting
from operating_models.processes.recruitment_deviations import draw_deviations
from operating_models.state import Fleets, Season, Stock

ALLOCATE = takes(Season)
_STEP = takes(Truth, Management, int)
_CLOSE = takes(Truth)


class _Step(Struct):
    """An optional step across all species. It is held in a tuple, so one that is not used is never compiled."""

    hook: Annotated[Hook, _STEP]


class _Year(Struct):
    """The fleets, and the optional steps of their year."""

    sector: Fleets
    regulations: tuple[_Step, ...]
    after_choice: tuple[_Step, ...]
    after_catch: tuple[_Step, ...]


class _Phases(Struct):
    """A year before and after the fleets choose their effort. It stays compiled around a behaviour in plain Python."""

    sector: Fleets
    no_advice: Management
    begin_year: Annotated[Hook, _STEP]
    finish_year: Annotated[Hook, _STEP]


class FisheryState(_Phases):
    """What the fishery's kernels get as `self`."""

    allocate: Annotated[Hook, ALLOCATE]
    scaling: tuple[_Step, ...]
    end_history: Annotated[Hook, _CLOSE]


def _steps(settings: Struct, is_used: bool, *kernels: Callable[..., None]) -> tuple[_Step, ...]:
    return tuple(_Step(hook=Hook(each, settings, _STEP)) for each in kernels if is_used)


def new_state(sector: Fleets, allocate: Hook) -> FisheryState:
    """The fishery with this fleet behaviour."""
    stocks = sector.season.stocks
    year = _Year(
        sector=sector,
        regulations=_steps(sector, sector.is_regulated, displace_effort, allocate_tacs),
        after_choice=_steps(sector, sector.shares_effort, close_season),
        after_catch=_steps(sector, sector.shares_effort, record_limiting),
    )
    phases: dict[str, Any] = {
        "sector": sector,
        "no_advice": new_management(len(stocks)),
        "begin_year": Hook(_begin_year, year, _STEP),
        "finish_year": Hook(_finish_year, year, _STEP),
    }
    return FisheryState(
        **phases,
        allocate=allocate,
        scaling=_steps(_Phases(**phases), any(stock.past.depletion > 0.0 for stock in stocks), _scale_histories),
        end_history=Hook(_end_history, sector, _CLOSE),
    )


@builtin_kernel
def _depletion_gap(phases: _Phases, truth: Truth, last: int, scale: float) -> float:
    """Simulate one species' history at a scale. Returns ln of its last depletion over the stated one."""
    species = phases.sector.first_species
    stock = phases.sector.season.stocks[species]
    stock.past.scale = scale
    for year in range(last + 1):
        phases.begin_year.run(truth, phases.no_advice, year)
        phases.finish_year.run(truth, phases.no_advice, year)
        truth.catch_capped[year, species] = 0.0
    return math.log(max(truth.ssb[last, species] / stock.points.ssb0, 1e-300) / stock.past.depletion)


@builtin_kernel
def _scale_histories(phases: _Phases, truth: Truth, _: Management, last: int) -> None:
    """Scale each made-up history to its depletion in row `last`, or as near as fishing can bring it."""
    sector, stocks = phases.sector, phases.sector.season.stocks
    for species in range(len(stocks)):
        stock = stocks[species]
        if stock.past.depletion > 0.0:
            sector.first_species, sector.end_species = species, species + 1
            highest = mortality_of(stock.harvest, stock.harvest.max_rate)
            unfished = _depletion_gap(phases, truth, last, 0.0)
            search = start_root(0.0, unfished, highest, _depletion_gap(phases, truth, last, highest), 1e-10)
            while not search.done:
                search = refine_root(search, _depletion_gap(phases, truth, last, search.x))
            missed = math.isnan(search.x)
            stock.past.scale = (highest if unfished > 0.0 else 0.0) if missed else search.x
            truth.history_missed[species] = missed
    sector.first_species, sector.end_species = 0, len(stocks)


@builtin_kernel
def start_replicate(fishery: FisheryState, truth: Truth) -> None:
    """Draw the replicate's recruitment and natural mortality for all years, and scale any made-up history."""
    sector, stocks = fishery.sector, fishery.sector.season.stocks
    for species in range(len(stocks)):
        stock, biology = stocks[species], stocks[species].biology
        truth.ssb0[species] = stock.points.ssb0
        draw_deviations(biology.deviations, truth.key, truth.first_year)
        if biology.mortality_sigma > 0.0:
            fill_lognormal(
                biology.mortality_factors[biology.first_varied :],
                truth.key,
                biology.mortality_process,
                truth.first_year + biology.first_varied,
                biology.mortality_sigma,
                biology.mortality_autocorrelation,
            )
    for i in range(len(fishery.scaling)):
        fishery.scaling[i].hook.run(truth, fishery.no_advice, truth.history_years - 1)
    for year in range(len(sector.efficiency)):
        for fleet in range(sector.efficiency.shape[1]):
            truth.efficiency[year, fleet] = sector.efficiency[year, fleet]


@builtin_kernel
def _end_history(sector: Fleets, truth: Truth) -> None:
    """Fix the fleets and the reference points from the history that has just ended."""
    season = sector.season
    for species in range(len(season.stocks)):
        stock, points = season.stocks[species], season.stocks[species].points
        mean_landings = calibrate_stock(stock, sector, truth.history_years)
        if sector.finds_msy:
            find_msy(stock, truth.history_years - 1)
        truth.msy[species], truth.f_msy[species] = points.msy, points.f_msy
        truth.ssb_msy[species], truth.msy_capped[species] = points.ssb_msy, points.capped
        season.catch_scale[species] = mean_landings if mean_landings > 0.0 else max(points.msy, 1e-100)
    calibrate_fleets(sector)
    for year in range(truth.history_years):
        record_effort(sector, truth, year, False)


@builtin_kernel
def _begin_year(steps: _Year, truth: Truth, management: Management, year: int) -> None:
    """The phases of biology and mortality, and the limits on effort."""
    sector, stocks, is_future = steps.sector, steps.sector.season.stocks, year >= truth.history_years
    any_managed = False
    for species in range(sector.first_species, sector.end_species):
        biology_phase(stocks[species], truth, species, year)
    for species in range(sector.first_species, sector.end_species):
        if is_future and len(truth.minimum_size):
            truth.minimum_size[year, species] = management.minimum_size[species]
        mortality_phase(stocks[species], truth, species, year)
        any_managed |= stocks[species].past.has_catch[year] == 0
    sector.chooses_effort = is_future and any_managed and sector.shares_effort
    if is_future:
        for i in range(len(steps.regulations)):
            steps.regulations[i].hook.run(truth, management, year)
        open_season(sector, truth, management, year)


@builtin_kernel
def _finish_year(steps: _Year, truth: Truth, management: Management, year: int) -> None:
    """The phases of catch, record and advance."""
    sector, stocks, is_future = steps.sector, steps.sector.season.stocks, year >= truth.history_years
    if sector.chooses_effort:
        for i in range(len(steps.after_choice)):
            steps.after_choice[i].hook.run(truth, management, year)
    for species in range(sector.first_species, sector.end_species):
        fish(stocks[species], sector, year, is_future and stocks[species].past.has_catch[year] == 0)
    for species in range(sector.first_species, sector.end_species):
        record_year(stocks[species], truth, species, year)
    if sector.chooses_effort:
        for i in range(len(steps.after_catch)):
            steps.after_catch[i].hook.run(truth, management, year)
    if is_future:
        record_effort(sector, truth, year, sector.chooses_effort)
    for species in range(sector.first_species, sector.end_species):
        if stocks[species].start.row <= year < len(truth.ssb) - 1:
            age_and_move(stocks[species], truth, species, year)


@builtin_kernel
def advance_year(fishery: FisheryState, truth: Truth, management: Management, year: int) -> None:
    """Simulate all phases of a year."""
    fishery.begin_year.run(truth, management, year)
    if fishery.sector.chooses_effort:
        fishery.allocate.run(fishery.sector.season)
    fishery.finish_year.run(truth, management, year)
    if year == truth.history_years - 1:
        fishery.end_history.run(truth)


@builtin_kernel
def true_status(fishery: FisheryState, truth: Truth, species: int, year: int, estimates: Estimates) -> None:
    """The state of a stock at the start of a row, as a faultless assessment would give it."""
    stock = fishery.sector.season.stocks[species]
    find_targets(stock, truth.history_years - 1, estimates)
    estimates.fishing_mortality = truth.fishing_mortality[year - 1, species] if year > 0 else math.nan
    open_year(stock, truth, species, year)
    ssb, points = 0.0, stock.points
    for region in range(len(stock.spawners)):
        ssb += stock.spawners[region]
    estimates.depletion, estimates.biomass = ssb / points.ssb0, total_biomass(stock)
    estimates.msy, estimates.f_msy, estimates.depletion_msy = (points.msy, points.f_msy, points.ssb_msy / points.ssb0)
    fish_at_mortality(stock, points.f_msy)
    estimates.overfishing_limit = total_landings(stock)


@builtin_kernel
def true_harvest_rate(stock: Stock, fishing_mortality: float, found: Array1) -> None:
    """Landings over biomass at an F, in the year that `true_status` opened."""
    fish_at_mortality(stock, fishing_mortality)
    found[0] = total_landings(stock) / total_biomass(stock)
