"""Each fleet's part of a TAC, and the quota that it carries into the next year."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Management
from mse.interfaces.truth import Truth
from operating_models.state import Fleets, Stock


@builtin_kernel
def _fleet_quota(
    stock: Stock, truth: Truth, management: Management, species: int, year: int, fleet: int, share: float
) -> float:
    """The fleet's share of the TAC, plus what it carries over, t. Sets what it may carry into the next year."""
    access, tac = stock.access, management.tac[species]
    own = share * tac if max(share, tac) < math.inf else math.inf
    carried = 0.0
    if year > truth.history_years and access.carry_limit[fleet] > 0.0 and tac > 0.0:
        uncaught = truth.quota[year - 1, species, fleet] - truth.landings[year - 1, species, fleet]
        carried = min(max(uncaught, 0.0), access.carry_limit[fleet])
    holds = own < math.inf and stock.past.has_catch[year] == 0
    access.carry_limit[fleet] = management.carry_over[species] * own if holds else 0.0
    if holds and len(truth.quota):
        truth.quota[year, species, fleet] = own + carried
    return own + carried


@builtin_kernel
def allocate_tacs(sector: Fleets, truth: Truth, management: Management, year: int) -> None:
    """Set each fleet's `quota` and `market_share` of every species. A fleet outside the TAC has an infinite weight."""
    for species in range(len(sector.season.stocks)):
        stock, weights = sector.season.stocks[species], management.allocation[species]
        access = stock.access
        total = usual = 0.0
        for fleet in stock.harvest.gear.fleets:
            if weights[fleet] < math.inf:
                total += weights[fleet]
                usual += access.quota_share[fleet]
        for fleet in stock.harvest.gear.fleets:
            share = math.inf
            access.market_share[fleet] = access.quota_share[fleet]
            if weights[fleet] != math.inf:
                own, whole = (weights[fleet], total) if total > 0.0 else (access.quota_share[fleet], usual)
                share = own / whole if whole > 0.0 else 0.0
                access.market_share[fleet] = share * usual
            access.quota[fleet] = _fleet_quota(stock, truth, management, species, year, fleet, share)
