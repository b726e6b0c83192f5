"""The equilibrium that history starts from (section 4.3.7)."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.numerics.roots import refine_root, start_root
from operating_models.equilibrium.steady_state import equilibrate, load_average_year, spawners_at_r0
from operating_models.fleets.catch_equations import mortality_of, rate_of
from operating_models.state import Stock


@builtin_kernel
def _set_rates(stock: Stock, fishing_mortality: float) -> None:
    for fleet in stock.harvest.gear.fleets:
        rate = rate_of(stock.harvest, fishing_mortality * stock.start.shares[fleet])
        for region in range(stock.intensity.shape[1]):
            stock.harvest.rates[fleet, region] = rate * stock.intensity[fleet, region]


@builtin_kernel
def _depletion_at(stock: Stock, fishing_mortality: float) -> float:
    _set_rates(stock, fishing_mortality)
    return equilibrate(stock)


@builtin_kernel
def set_initial_equilibrium(stock: Stock) -> None:
    """Compute unfished spawning biomass and the initial state."""
    start, harvest = stock.start, stock.harvest
    load_average_year(stock, start.row)
    _set_rates(stock, 0.0)
    if stock.biology.given_ssb0 > 0.0:
        stock.biology.r0 = 1.0
        stock.biology.r0 = stock.biology.given_ssb0 / spawners_at_r0(stock)
    stock.points.ssb0 = spawners_at_r0(stock)
    if start.depletion < 1.0:
        highest = len(harvest.gear.fleets) * mortality_of(harvest, harvest.max_rate)
        search = start_root(0.0, 1.0 - start.depletion, highest, _depletion_at(stock, highest) - start.depletion)
        while not search.done:
            search = refine_root(search, _depletion_at(stock, search.x) - start.depletion)
        start.fishing_mortality = highest if math.isnan(search.x) else search.x
    start.reached_depletion = _depletion_at(stock, start.fishing_mortality)
    start.recruits = 0.0
    for region in range(len(harvest.numbers)):
        for c in range(harvest.numbers.shape[1]):
            start.numbers[region, c] = harvest.numbers[region, c]
            start.survival[region, c] = harvest.survival[region, c]
            if c % stock.biology.ages == 0:
                start.recruits += harvest.numbers[region, c]
        for fleet in harvest.gear.fleets:
            start.rates[fleet, region] = harvest.rates[fleet, region]
