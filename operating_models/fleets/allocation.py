"""Each fleet's part of a TAC, and the quota that it carries into the next year."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Management
from mse.interfaces.truth import Truth
from operating_models.state import Stock


@builtin_kernel
def allocate_tac(stock: Stock, management: Management, species: int) -> None:
    """Set each fleet's `current_share` of the TAC, and its `market_share`. A fleet outside the TAC has infinity."""
    access, weights, fleets = stock.access, management.allocation[species], stock.harvest.gear.fleets
    total = usual = 0.0
    for fleet in fleets:
        if weights[fleet] < math.inf:
            total += weights[fleet]
            usual += access.quota_share[fleet]
    for fleet in fleets:
        if weights[fleet] == math.inf:
            access.current_share[fleet], access.market_share[fleet] = math.inf, access.quota_share[fleet]
            continue
        own, whole = (weights[fleet], total) if total > 0.0 else (access.quota_share[fleet], usual)
        access.current_share[fleet] = own / whole if whole > 0.0 else 0.0
        access.market_share[fleet] = access.current_share[fleet] * usual


@builtin_kernel
def fleet_quota(stock: Stock, truth: Truth, management: Management, species: int, year: int, fleet: int) -> float:
    """The fleet's share of the TAC, plus what it carries over, t. Call it once for each projected year."""
    access, tac = stock.access, management.tac[species]
    share = access.current_share[fleet]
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
