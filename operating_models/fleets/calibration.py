"""Fixing the fleets' catchability, quota shares and effort pattern from a replicate's history."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from operating_models.fleets.catch_equations import mortality_of
from operating_models.state import Fleets, Stock

ASSUMED_CATCHABILITY = 0.1
"""For a fleet that has a share of the quota but no history to go by."""


@builtin_kernel
def _landings_between(stock: Stock, first: int, end: int) -> float:
    total = 0.0
    for year in range(first, end):
        for fleet in stock.harvest.gear.fleets:
            for region in range(stock.past.landings.shape[2]):
                total += stock.past.landings[year, fleet, region]
    return total


@builtin_kernel
def _average_history(stock: Stock, sector: Fleets, first: int, end: int) -> None:
    """Set catchability, and the mean landings and rates, from the rows `first` up to `end`."""
    access, past = stock.access, stock.past
    for fleet in stock.harvest.gear.fleets:
        for region in range(past.rates.shape[2]):
            rate = catchability = landings = 0.0
            for year in range(first, end):
                rate += past.rates[year, fleet, region] / (end - first)
                catchability += past.rates[year, fleet, region] / sector.efficiency[year, fleet] / (end - first)
                landings += past.landings[year, fleet, region] / (end - first)
            access.reference_mortality[fleet, region] = rate
            access.reference_landings[fleet, region] = landings
            access.catchability[fleet, region] = access.effort_unit[fleet, region] = catchability
            if catchability == 0.0:
                total, count = 0.0, 0
                for year in range(len(past.rates)):
                    total += past.rates[year, fleet, region] / sector.efficiency[year, fleet]
                    count += past.rates[year, fleet, region] > 0.0
                access.effort_unit[fleet, region] = total / max(count, 1)


@builtin_kernel
def calibrate_stock(stock: Stock, sector: Fleets, history_years: int) -> float:
    """Fill in a species' `access`. Returns its mean yearly landings in history."""
    access, harvest, fleets = stock.access, stock.harvest, stock.harvest.gear.fleets
    regions = stock.intensity.shape[1]
    first, end = max(sector.reference_start, stock.start.row), sector.reference_end
    if _landings_between(stock, first, end) == 0.0:
        first, end = stock.start.row, history_years
    _average_history(stock, sector, first, end)
    landed = _landings_between(stock, first, end) / (end - first)

    heaviest = 0.0
    for fleet in fleets:
        own_landings = own_catchability = 0.0
        for region in range(regions):
            own_landings += access.reference_landings[fleet, region]
            own_catchability += access.catchability[fleet, region]
        share, given = access.given_share[fleet], access.given_catchability[fleet]
        if math.isnan(share):
            share = own_landings / landed if landed > 0.0 else 1.0 / len(fleets)
        access.quota_share[fleet] = share
        if math.isnan(given) and own_catchability == 0.0 and share > 0.0:
            given = ASSUMED_CATCHABILITY
        rates, highest = access.reference_mortality[fleet], 0.0
        for region in range(regions):
            if not math.isnan(given):
                catchability = given * stock.intensity[fleet, region]
                access.catchability[fleet, region] = access.effort_unit[fleet, region] = catchability
                rates[region] = 0.0
                for year in range(first, end):
                    rates[region] += catchability * sector.efficiency[year, fleet] / (end - first)
            highest = max(highest, rates[region])
        mortality = mortality_of(harvest, min(highest, harvest.max_rate))
        for region in range(regions):
            rates[region] = mortality * (rates[region] / highest) if highest > 0.0 else 0.0
        heaviest = max(heaviest, mortality)
    for fleet in fleets:
        for region in range(regions):
            access.reference_mortality[fleet, region] /= heaviest if heaviest > 0.0 else 1.0
    return _landings_between(stock, stock.start.row, history_years) / (history_years - stock.start.row)


@builtin_kernel
def calibrate_fleets(sector: Fleets) -> None:
    """Set how each fleet's effort is spread over regions, and its size beside the other fleets."""
    stocks, effort, shares = sector.season.stocks, sector.season.reference_effort, sector.region_shares
    fleets, regions = effort.shape
    total_landings, landing_fleets, all_sized = 0.0, 0, True
    for fleet in range(fleets):
        landings = catchability = former = 0.0
        for region in range(regions):
            effort[fleet, region] = shares[fleet, region] = 0.0
            for species in range(len(stocks)):
                effort[fleet, region] += stocks[species].access.reference_landings[fleet, region]
                shares[fleet, region] += stocks[species].access.effort_unit[fleet, region]
                catchability += stocks[species].access.catchability[fleet, region]
            landings += effort[fleet, region]
            former += shares[fleet, region]
        for region in range(regions):
            if landings > 0.0:
                shares[fleet, region] = effort[fleet, region] / landings
            elif former > 0.0:
                shares[fleet, region] /= former
        # NaN marks a fleet that can fish but has no landings to be sized by.
        sector.size[fleet] = landings if landings > 0.0 or catchability == 0.0 else math.nan
        total_landings += landings
        landing_fleets += landings > 0.0
        all_sized &= catchability == 0.0 or sector.given_size[fleet] > 0.0
    for fleet in range(fleets):
        size = sector.size[fleet]
        if all_sized and size != 0.0:
            size = sector.given_size[fleet]
        elif math.isnan(size):
            size = total_landings / landing_fleets if landing_fleets > 0 else 1.0
        for region in range(regions):
            effort[fleet, region] = sector.usual_effort[fleet, region] = size * shares[fleet, region]


@builtin_kernel
def record_effort(sector: Fleets, truth: Truth, year: int, is_chosen: bool) -> None:
    """Write a year's effort: what the fleets chose, or else what each species' rates imply."""
    stocks = sector.season.stocks
    for fleet in range(len(sector.region_shares)):
        truth.effort[year, fleet] = 0.0
        for region in range(sector.region_shares.shape[1]):
            effort = sector.season.effort[fleet, region] * sector.displacement[fleet, region]
            if not is_chosen:
                effort = weights = 0.0
                for species in range(len(stocks)):
                    stock = stocks[species]
                    if stock.access.effort_unit[fleet, region] > 0.0:
                        # The floor gives equal weights where the fleet has no reference landings.
                        weight = max(stock.access.reference_landings[fleet, region], 1e-100)
                        effort += weight * _implied_effort(stock, sector, year, fleet, region)
                        weights += weight
                effort = effort / weights if weights > 0.0 else 0.0
            truth.regional_effort[year, fleet, region] = effort * sector.region_shares[fleet, region]
            truth.effort[year, fleet] += truth.regional_effort[year, fleet, region]


@builtin_kernel
def _implied_effort(stock: Stock, sector: Fleets, year: int, fleet: int, region: int) -> float:
    is_past = year < len(stock.past.rates)
    rate = stock.past.rates[year, fleet, region] if is_past else stock.harvest.rates[fleet, region]
    if not is_past and stock.access.current_catchability[fleet, region] > 0.0:
        return float(rate / stock.access.current_catchability[fleet, region] * sector.displacement[fleet, region])
    return float(rate / (stock.access.effort_unit[fleet, region] * sector.efficiency[year, fleet]))
