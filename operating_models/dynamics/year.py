"""The kernels of the fishery: the start of a replicate, a year, and the true status of a stock."""

import math
from typing import Annotated

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.interfaces.advice import Estimates, Management, new_management
from mse.interfaces.truth import Truth
from mse.numerics.random import fill_lognormal
from mse.numerics.roots import refine_root, start_root
from operating_models.dynamics.fishing import fish, record_year, total_biomass
from operating_models.dynamics.population import age_and_move, open_year
from operating_models.equilibrium.msy import find_msy, find_targets
from operating_models.fleets.calibration import calibrate_fleets, calibrate_stock, record_effort
from operating_models.fleets.catch_equations import mortality_of
from operating_models.fleets.fishing_pattern import fish_at_mortality, total_landings
from operating_models.fleets.quotas import close_season, open_season, record_limiting
from operating_models.processes.recruitment_deviations import draw_deviations
from operating_models.state import Fleets, Season, Stock

ALLOCATE = takes(Season)
_STEP = takes(Truth, Management, int)
_CLOSE = takes(Truth)


class FisheryState(Struct):
    """What the fishery's kernels get as `self`.

    The parts of the year are hooks, so that each is compiled once, and stays compiled around a fleet
    behaviour in plain Python.
    """

    sector: Fleets
    no_advice: Management
    begin_year: Annotated[Hook, _STEP]
    allocate: Annotated[Hook, ALLOCATE]
    finish_year: Annotated[Hook, _STEP]
    end_history: Annotated[Hook, _CLOSE]


def new_state(sector: Fleets, allocate: Hook) -> FisheryState:
    """The fishery with this fleet behaviour."""
    return FisheryState(
        sector=sector,
        no_advice=new_management(len(sector.season.stocks)),
        begin_year=Hook(_begin_year, sector, _STEP),
        allocate=allocate,
        finish_year=Hook(_finish_year, sector, _STEP),
        end_history=Hook(_end_history, sector, _CLOSE),
    )


@builtin_kernel
def _depletion_gap(fishery: FisheryState, truth: Truth, scale: float) -> float:
    """Play one species' history at a scale. Returns ln of its last depletion over the stated one."""
    species, last = fishery.sector.only, truth.history_years - 1
    stock = fishery.sector.season.stocks[species]
    stock.past.scale = scale
    for year in range(last + 1):
        fishery.begin_year.run(truth, fishery.no_advice, year)
        fishery.finish_year.run(truth, fishery.no_advice, year)
        truth.catch_capped[year, species] = 0.0
    return math.log(max(truth.ssb[last, species] / stock.points.ssb0, 1e-300) / stock.past.depletion)


@builtin_kernel
def _scale_history(fishery: FisheryState, truth: Truth, species: int) -> None:
    """Scale a made-up history to its depletion, or as near as fishing can bring it."""
    fishery.sector.only, harvest = species, fishery.sector.season.stocks[species].harvest
    highest = mortality_of(harvest, harvest.max_rate)
    unfished = _depletion_gap(fishery, truth, 0.0)
    search = start_root(0.0, unfished, highest, _depletion_gap(fishery, truth, highest), 1e-10)
    while not search.done:
        search = refine_root(search, _depletion_gap(fishery, truth, search.x))
    missed = math.isnan(search.x)
    fishery.sector.season.stocks[species].past.scale = (highest if unfished > 0.0 else 0.0) if missed else search.x
    truth.history_missed[species], fishery.sector.only = missed, -1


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
        if stock.past.depletion > 0.0:
            _scale_history(fishery, truth, species)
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
def _begin_year(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """Open every stock, and set out what the fleets may do."""
    stocks, any_managed = sector.season.stocks, False
    for species in range(len(stocks)):
        if len(truth.minimum_size) and year >= truth.history_years:
            truth.minimum_size[year, species] = management.minimum_size[species]
        if sector.only in (-1, species):
            open_year(stocks[species], truth, species, year)
        any_managed |= stocks[species].past.has_catch[year] == 0
    sector.chooses_effort = year >= truth.history_years and any_managed and sector.shares_effort
    if year >= truth.history_years:
        open_season(sector, truth, management, year)


@builtin_kernel
def _finish_year(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    stocks, is_future = sector.season.stocks, year >= truth.history_years
    if sector.chooses_effort:
        close_season(sector, truth, year)
    for species in range(len(stocks)):
        stock = stocks[species]
        if sector.only not in (-1, species):
            continue
        fish(stock, sector, year, is_future and stock.past.has_catch[year] == 0)
        record_year(stock, truth, species, year)
        if stock.start.row <= year < len(truth.ssb) - 1:
            age_and_move(stock, truth, species, year)
    if sector.chooses_effort:
        record_limiting(sector, truth, year)
    if is_future:
        record_effort(sector, truth, year, sector.chooses_effort)


@builtin_kernel
def advance_year(fishery: FisheryState, truth: Truth, management: Management, year: int) -> None:
    """Recruit, choose effort, fish, age and move."""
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
