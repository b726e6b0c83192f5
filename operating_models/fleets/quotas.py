"""From advice to what each fleet may land and how hard it may fish (section 4.2)."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Management
from mse.interfaces.truth import Truth
from mse.numerics.random import lognormal
from operating_models.fleets.fishing_pattern import fish_at_mortality
from operating_models.state import Fleets, Stock

_FULL = 0.95
"""A threshold counts as filled from this share on, since the penalty stops a little short."""


@builtin_kernel
def _set_thresholds(sector: Fleets, truth: Truth, management: Management, species: int, year: int) -> None:
    stock = sector.season.stocks[species]
    access, harvest = stock.access, stock.harvest
    tac, fishing_mortality = management.tac[species], management.fishing_mortality[species]
    error = sector.catch_bias * lognormal(
        truth.key, access.implementation_process, truth.first_year + year, sector.catch_sigma
    )
    for i in range(len(stock.market)):
        stock.market[i].hook.run(truth, species, year)
    demand = access.demand.tonnes
    if fishing_mortality < math.inf and not fish_at_mortality(stock, fishing_mortality):
        truth.catch_capped[year, species] = 1.0
    for fleet in harvest.gear.fleets:
        share = access.quota_share[fleet]
        quota = share * tac if tac < math.inf else math.inf
        if sector.is_regulated:
            share, quota = access.market_share[fleet], access.quota[fleet]
        access.has_quota[fleet] = min(quota, fishing_mortality) < math.inf
        threshold = min(quota * error, share * demand if demand < math.inf else math.inf)
        if fishing_mortality < math.inf:
            landings = 0.0
            for region in range(harvest.landings.shape[1]):
                landings += harvest.landings[fleet, region]
            threshold = min(threshold, landings * error)
        access.threshold[fleet] = threshold


@builtin_kernel
def _draw_catchability(stock: Stock, sector: Fleets, truth: Truth, year: int) -> None:
    """Equations 18 and 19."""
    access = stock.access
    for fleet in stock.harvest.gear.fleets:
        for region in range(access.catchability.shape[1]):
            catchability = access.catchability[fleet, region] * sector.efficiency[year, fleet]
            catchability *= sector.displacement[fleet, region]
            if catchability > 0.0:
                process, sigma = (access.catchability_processes[fleet, region], access.catchability_sigma[fleet])
                catchability *= lognormal(truth.key, process, truth.first_year + year, sigma)
            access.current_catchability[fleet, region] = catchability


@builtin_kernel
def open_season(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """Set each species' thresholds and catchability, and the `season` that the fleet behaviour reads."""
    season = sector.season
    for fleet in range(len(season.limit)):
        error = lognormal(truth.key, sector.effort_processes[fleet], truth.first_year + year, sector.effort_sigma)
        sector.effort_factor[fleet] = sector.effort_bias * error
        sector.advised_effort[fleet] = math.inf
        season.steered[fleet] = 0
    for species in range(len(season.stocks)):
        stock = season.stocks[species]
        access, is_free = stock.access, stock.past.has_catch[year] == 0
        _draw_catchability(stock, sector, truth, year)
        _set_thresholds(sector, truth, management, species, year)
        for fleet in stock.harvest.gear.fleets:
            catches = is_shut_out = False
            for region in range(access.catchability.shape[1]):
                catches |= access.current_catchability[fleet, region] > 0.0
                is_shut_out |= access.catchability[fleet, region] > 0.0
            is_shut_out &= not catches
            has_quota = access.has_quota[fleet] == 1
            limits = catches and is_free and has_quota and access.is_bycatch[fleet] == 0
            season.threshold[species, fleet] = access.threshold[fleet] if limits else math.inf
            season.steered[fleet] |= limits
            advised = management.effort[species]
            if sector.is_regulated:
                advised = min(advised, management.fleet_effort[species, fleet])
            advised *= sector.effort_factor[fleet]
            if (catches or is_shut_out) and is_free:
                sector.advised_effort[fleet] = min(sector.advised_effort[fleet], advised)
            # Where each species is fished apart, a fleet that no advice holds back fishes as usual.
            access.effort_limit[fleet] = advised if has_quota or advised < math.inf else 1.0
            if is_shut_out or (not catches and access.quota_share[fleet] == 0.0):
                access.effort_limit[fleet] = 0.0
    season.converged = True
    for fleet in range(len(season.limit)):
        advised = sector.advised_effort[fleet]
        season.limit[fleet] = min(advised, sector.max_effort)
        unsteered = min(advised if advised < math.inf else 1.0, sector.max_effort)
        for region in range(season.effort.shape[1]):
            fishes = season.steered[fleet] == 0 and season.reference_effort[fleet, region] > 0.0
            season.effort[fleet, region] = unsteered if fishes else 0.0


@builtin_kernel
def close_season(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """Hold the behaviour's effort within the limits. Effort that is negative or NaN becomes 0, and is counted."""
    season = sector.season
    for fleet in range(len(season.limit)):
        for region in range(season.effort.shape[1]):
            effort = season.effort[fleet, region]
            season.converged &= effort >= 0.0
            fishes = effort >= 0.0 and season.reference_effort[fleet, region] > 0.0
            season.effort[fleet, region] = min(effort, season.limit[fleet]) if fishes else 0.0
    truth.allocation_failed[year] = not season.converged


@builtin_kernel
def _filled(sector: Fleets, species: int, fleet: int) -> float:
    """The share of its limiting threshold that a fleet caught, before it discarded the excess."""
    threshold, landings = sector.season.threshold[species, fleet], sector.season.stocks[species].harvest.landings
    if threshold == math.inf or fleet not in sector.season.stocks[species].harvest.gear.fleets:
        return 0.0
    caught = 0.0
    for region in range(landings.shape[1]):
        caught += landings[fleet, region]
    return caught / threshold if threshold > 0.0 else math.inf


@builtin_kernel
def record_limiting(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """After a year in which fleets chose their effort, mark the species that held each back."""
    species_count = len(sector.season.stocks)
    for fleet in range(len(sector.season.limit)):
        most = 0.0
        for species in range(species_count):
            truth.limiting[year, species, fleet] = _filled(sector, species, fleet)
            most = max(most, truth.limiting[year, species, fleet])
        for species in range(species_count):
            truth.limiting[year, species, fleet] = truth.limiting[year, species, fleet] == most >= _FULL
