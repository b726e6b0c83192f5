"""Market demand, which can hold landings below the TAC (section 4.2)."""

import math
from typing import Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.interfaces.truth import Truth
from mse.numerics.random import log_sigma, lognormal, process, uniform
from mse.settings import NonNegative, Settings


class Market(Settings):
    """Demand in tonnes: a mean, or the landings of a year drawn from a span of history."""

    demand: NonNegative | None = None
    years: tuple[int, int] | None = None
    cv: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.demand is None) == (self.years is None) or (self.years and self.cv):
            raise ValueError("give either demand, with a cv if you wish, or years = [first, last].")
        return self


class Demand(Struct):
    """A species' market. It draws from `row_count` rows of history if that is above 0."""

    mean: float = math.inf
    sigma: float = 0.0
    first_row: int = 0
    row_count: int = 0
    process: int


def new_demand(market: Market | None, species: str, first_year: int) -> Demand:
    """The demand for a species, which is infinite without a market."""
    demand = Demand(process=process("market", species))
    if market and market.years:
        demand.first_row, demand.row_count = (market.years[0] - first_year, market.years[1] - market.years[0] + 1)
    elif market and market.demand is not None:
        demand.mean, demand.sigma = market.demand, log_sigma(market.cv)
    return demand


@builtin_kernel
def draw_demand(demand: Demand, truth: Truth, species: int, year: int) -> float:
    """The tonnes that can be sold in row `year`."""
    if demand.row_count == 0:
        return demand.mean * lognormal(truth.key, demand.process, truth.first_year + year, demand.sigma)
    row = demand.first_row + int(demand.row_count * uniform(truth.key, demand.process, truth.first_year + year))
    total = 0.0
    for fleet in range(truth.landings.shape[2]):
        total += truth.landings[row, species, fleet]
    return total
