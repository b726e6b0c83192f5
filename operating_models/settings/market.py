"""A species' `market` table."""

from typing import Self

from pydantic import model_validator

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
