"""The kernels of the fishery: the start of a replicate, a year, and the true status of a stock."""

from typing import Annotated

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.exchange.advice import Estimates, Management
from mse.exchange.truth import Truth
from mse.numerics.random import fill_lognormal
from operating_models.biology.deviations import draw_deviations
from operating_models.dynamics.fishing import fish, record_year, total_biomass
from operating_models.dynamics.population import age_and_move, open_year
from operating_models.dynamics.state import Season, Sector
from operating_models.equilibrium.msy import find_msy
from operating_models.fleets.calibration import calibrate_sector, calibrate_stock, record_effort
from operating_models.fleets.fishing_pattern import fish_at_mortality, total_landings
from operating_models.fleets.quotas import close_season, open_season
from operating_models.equilibrium.initial_state import settle

ALLOCATE = takes(Season)


class FisheryState(Struct):
    """What the fishery's kernels get as `self`."""

    sector: Sector
    allocate: Annotated[Hook, ALLOCATE]


@builtin_kernel
def _start(sector: Sector, truth: Truth) -> None:
    stocks = sector.season.stocks
    for species in range(len(stocks)):
        stock, biology = stocks[species], stocks[species].biology
        if not stock.start.is_settled:
            settle(stock)
        truth.ssb0[species] = stock.points.ssb0
        draw_deviations(biology.deviations, truth.key, truth.first_year)
        if biology.mortality_sigma > 0.0:
            fill_lognormal(
                biology.mortality_factors[stock.start.row :],
                truth.key,
                biology.mortality_process,
                truth.first_year + stock.start.row,
                biology.mortality_sigma,
                biology.mortality_autocorrelation,
            )
    for year in range(len(sector.efficiency)):
        for fleet in range(sector.efficiency.shape[1]):
            truth.efficiency[year, fleet] = sector.efficiency[year, fleet]


@builtin_kernel
def start_replicate(fishery: FisheryState, truth: Truth) -> None:
    """Draw the replicate's recruitment and natural mortality for all years."""
    _start(fishery.sector, truth)


@builtin_kernel
def _end_history(sector: Sector, truth: Truth) -> None:
    """Fix the fleets and the reference points from the history that has just ended."""
    season = sector.season
    for species in range(len(season.stocks)):
        stock, points = season.stocks[species], season.stocks[species].points
        mean_landings = calibrate_stock(stock, sector, truth.history_years)
        find_msy(stock, truth.history_years - 1)
        truth.msy[species], truth.f_msy[species] = points.msy, points.f_msy
        truth.ssb_msy[species], truth.msy_capped[species] = points.ssb_msy, points.capped
        season.catch_scale[species] = mean_landings if mean_landings > 0.0 else max(points.msy, 1e-100)
    calibrate_sector(sector)
    for year in range(truth.history_years):
        record_effort(sector, truth, year, False)


@builtin_kernel
def _begin_year(sector: Sector, truth: Truth, management: Management, year: int) -> bool:
    """Open every stock. Returns whether the fleets have effort to choose."""
    stocks, any_managed = sector.season.stocks, False
    for species in range(len(stocks)):
        open_year(stocks[species], truth, species, year)
        any_managed |= stocks[species].past.has_catch[year] == 0
    if year < truth.history_years:
        return False
    open_season(sector, truth, management, year)
    return any_managed and sector.shares_effort


@builtin_kernel
def _finish_year(sector: Sector, truth: Truth, management: Management, year: int, chose_effort: bool) -> None:
    stocks, is_future = sector.season.stocks, year >= truth.history_years
    if chose_effort:
        close_season(sector, truth, year)
    for species in range(len(stocks)):
        stock = stocks[species]
        fish(stock, sector, year, is_future and stock.past.has_catch[year] == 0, management.effort[species])
        record_year(stock, truth, species, year)
        if stock.start.row <= year < len(truth.ssb) - 1:
            age_and_move(stock, truth, species, year)
    if is_future:
        record_effort(sector, truth, year, chose_effort)
    elif year == truth.history_years - 1:
        _end_history(sector, truth)


@builtin_kernel
def advance_year(fishery: FisheryState, truth: Truth, management: Management, year: int) -> None:
    """Recruit, choose effort, fish, age and move."""
    chooses_effort = _begin_year(fishery.sector, truth, management, year)
    if chooses_effort:
        fishery.allocate.run(fishery.sector.season)
    _finish_year(fishery.sector, truth, management, year, chooses_effort)


@builtin_kernel
def true_status(fishery: FisheryState, truth: Truth, species: int, year: int, estimates: Estimates) -> None:
    """The state of a stock at the start of a row, as a faultless assessment would give it."""
    stock = fishery.sector.season.stocks[species]
    open_year(stock, truth, species, year)
    ssb, points = 0.0, stock.points
    for region in range(len(stock.spawners)):
        ssb += stock.spawners[region]
    estimates.depletion, estimates.biomass = ssb / points.ssb0, total_biomass(stock)
    estimates.msy, estimates.f_msy, estimates.depletion_msy = points.msy, points.f_msy, points.ssb_msy / points.ssb0
    fish_at_mortality(stock, points.f_msy)
    estimates.overfishing_limit = total_landings(stock)
