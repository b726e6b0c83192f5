"""Fishing with all fleets in their reference proportions."""

from mse.compiled.kernels import builtin_kernel
from mse.numerics.roots import refine_root, start_root
from operating_models.fleets.catch_equations import fish_at_rates, mortality_of, rate_of
from operating_models.fleets.reported_mortality import reported_mortality
from operating_models.state import Stock


@builtin_kernel
def set_level(stock: Stock, level: float) -> None:
    """Set the rates so that the heaviest fleet and region has a fully selected F of `level`."""
    harvest, pattern = stock.harvest, stock.access.reference_mortality
    for fleet in harvest.gear.fleets:
        own = 0.0
        for region in range(pattern.shape[1]):
            own = max(own, pattern[fleet, region])
        rate = rate_of(harvest, level * own) / own if own > 0.0 else 0.0
        for region in range(pattern.shape[1]):
            harvest.rates[fleet, region] = rate * pattern[fleet, region]


@builtin_kernel
def highest_level(stock: Stock) -> float:
    """The level at which the heaviest fleet reaches the maximum exploitation rate."""
    return mortality_of(stock.harvest, stock.harvest.max_rate)


@builtin_kernel
def total_landings(stock: Stock) -> float:
    """Over fleets and regions, t."""
    total = 0.0
    for fleet in stock.harvest.gear.fleets:
        for region in range(stock.harvest.landings.shape[1]):
            total += stock.harvest.landings[fleet, region]
    return total


@builtin_kernel
def _mortality_at(stock: Stock, level: float) -> float:
    set_level(stock, level)
    fish_at_rates(stock.harvest)
    return reported_mortality(stock.harvest)


@builtin_kernel
def fish_at_mortality(stock: Stock, fishing_mortality: float) -> bool:
    """Fish the current numbers at a reported F. If the caps do not allow it, fish at them and return False."""
    highest = highest_level(stock)
    excess = _mortality_at(stock, highest) - fishing_mortality
    if excess > 0.0:
        search = start_root(0.0, -fishing_mortality, highest, excess, 1e-13)
        while not search.done:
            search = refine_root(search, _mortality_at(stock, search.x) - fishing_mortality)
        _mortality_at(stock, search.x)
    return excess >= 0.0
