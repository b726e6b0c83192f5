"""What the methods share that take a stock to be steady, and read its F from one composition."""

import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats, Struct
from mse.interfaces.advice import HARVEST_RATE, PER_RECRUIT, STATUS, Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.settings import Count
from operating_models.settings.recruitment import Recruitment
from procedures.inputs import contrast
from procedures.inputs.assumed_biology import KnowsBiology
from procedures.inputs.series import STALE_YEARS, latest
from procedures.reference_points import PerRecruit, new_per_recruit, set_steady_status, steady_harvest_rate


class Pooled(Struct):
    """The rows of the first and the last composition that are pooled."""

    first: int = 0
    last: int = 0


@builtin_kernel
def _is_outdated(pooled: Pooled, data: Data) -> bool:
    """A closed fishery gives no samples, and its last ones would keep it closed for ever."""
    return data.length - 1 - pooled.last >= STALE_YEARS and latest(data.catch) == 0.0


@builtin_kernel
def conclude_steady(
    stock: PerRecruit, traits: Floats, f: float, pooled: Pooled, data: Data, estimates: Estimates
) -> None:
    """The estimates at this F, with the mean catch since the first composition. `traits` are [trait, year, age]."""
    estimates.converged = estimates.converged and not _is_outdated(pooled, data)
    total, years = 0.0, 0
    for row in range(pooled.first, data.length):
        if not math.isnan(data.catch[row]):
            total, years = total + data.catch[row], years + 1
    for trait in range(len(traits)):
        for age in range(stock.ages):
            stock.traits[trait, age] = traits[trait, data.length - 1, age]
    set_steady_status(stock, f, total / years if years else math.nan, estimates)


class Steady(KnowsBiology):
    """An assessment that takes recruitment and F to have been constant."""

    gives: ClassVar[tuple[str, ...]] = (*STATUS, "fishing_mortality", "f_at_depletion", *PER_RECRUIT)

    years: Count = 5
    """The latest years with a composition, which are pooled."""
    steepness: Annotated[float, Field(gt=0.2, le=1)] = 0.75
    """Of the Beverton-Holt curve that turns F into depletion and reference points. It is assumed."""

    def _new_stock(self, ages: range, plus_group: bool) -> PerRecruit:
        stock = new_per_recruit(len(ages), Recruitment(r0=1, steepness=self.steepness).compiled_curve())
        stock.ages, stock.plus_group = len(ages), plus_group
        return stock

    def _stock_of(self, state: Any) -> PerRecruit:
        stock: PerRecruit = state.stock
        return stock

    def _harvest_rate(self, state: Any, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return Hook(steady_harvest_rate, self._stock_of(state), HARVEST_RATE)

    def _steady_cautions(self, pooled: Pooled, data: Data, estimates: Estimates) -> dict[str, str]:
        cautions = {}
        if data.length - 1 - pooled.last > contrast.STALE_YEARS:
            cautions["stale_data"] = (
                f"the last composition is from {data.years[pooled.last]}, so the estimates are for then."
                + " The fishery has closed since, so they cannot be used." * _is_outdated(pooled, data)
            )
        if estimates.depletion == 0:
            cautions["unsustainable"] = (
                f"at steepness {self.steepness}, this F would collapse the stock: depletion is 0."
            )
        return cautions

    def _steady_results(self, state: Any, first: int, data: Data, estimates: Estimates) -> FitResults:
        """Its estimates stand for each of the pooled years."""
        found = super()._fit_results(state, data, estimates).estimates
        pooled = np.where(np.arange(data.length) >= first, 1.0, np.nan)
        return FitResults(
            estimates=found,
            series={name: pooled * found[name] for name in ("biomass", "depletion", "fishing_mortality")},
        )
