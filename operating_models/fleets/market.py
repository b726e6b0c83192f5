"""Market demand, which can hold landings below the TAC (section 4.2)."""

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.truth import Truth
from mse.numerics.random import log_sigma, lognormal, process, uniform
from operating_models.settings.market import Market
from operating_models.state import Demand


def new_demand(market: Market | None, species: str, first_year: int) -> Demand:
    """The demand for a species, which is infinite without a market."""
    demand = Demand(process=process("market", species))
    if market and market.years:
        demand.first_row, demand.row_count = (market.years[0] - first_year, market.years[1] - market.years[0] + 1)
    elif market and market.demand is not None:
        demand.mean, demand.sigma = market.demand, log_sigma(market.cv)
    return demand


@builtin_kernel
def draw_demand(demand: Demand, truth: Truth, species: int, year: int) -> None:
    """A `Process`: set the tonnes that can be sold in the year."""
    if demand.row_count == 0:
        demand.tonnes = demand.mean * lognormal(truth.key, demand.process, truth.first_year + year, demand.sigma)
        return
    row = demand.first_row + int(demand.row_count * uniform(truth.key, demand.process, truth.first_year + year))
    demand.tonnes = 0.0
    for fleet in range(truth.landings.shape[2]):
        demand.tonnes += truth.landings[row, species, fleet]
