"""Depletion from the ratio of two species' catches (Carruthers 2018).

If one effort takes both, and their catchabilities keep their ratio, then catch / reference catch × reference
depletion is proportional to depletion. Its value in the first years gives the scale.
"""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Floats, Struct
from mse.errors import SettingError, require_known
from mse.interfaces.advice import Estimates
from mse.interfaces.component import by_name
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Assessment, Borrowing, Context
from mse.settings import Count, Positive
from procedures.inputs.contrast import STALE_YEARS

_NEARLY_UNFISHED = 0.8


@builtin_kernel
def ratio_depletion(
    catch: Floats, reference_catch: Floats, reference_depletion: Floats, years: int, trend: Floats
) -> float:
    """The mean of the last `years` usable years over that of the first, which are taken as unfished.

    `trend` gets each year's depletion. The answer is NaN if the spans would overlap, or the last year is not usable.
    """
    count, first, last = 0, 0.0, 0.0
    for row in range(len(catch)):
        is_usable = catch[row] > 0.0 and reference_catch[row] > 0.0 and reference_depletion[row] > 0.0
        trend[row] = catch[row] / reference_catch[row] * reference_depletion[row] if is_usable else math.nan
        count += is_usable
        if is_usable and count <= years:
            first += trend[row] / years
    if count < 2 * years or math.isnan(trend[len(catch) - 1]):
        return math.nan
    for row in range(len(catch)):
        trend[row] /= first
        if not math.isnan(trend[row]):
            last += trend[row] / years if count <= years else 0.0
            count -= 1
    return last


class _Ratio(Struct):
    years: int
    initial_depletion: float
    max_depletion: float
    fleet: int
    """Its column in `data.catch_by_fleet`, or -1 for all."""
    trend: Array1


@builtin_kernel
def _assess(ratio: _Ratio, data: Data, estimates: Estimates) -> None:
    catch, end = data.catch if ratio.fleet < 0 else data.catch_by_fleet[:, ratio.fleet], data.length
    # Catches that are published late leave gaps at the end.
    while end > max(0, data.length - max(STALE_YEARS, data.catch_lag)) and (
        math.isnan(catch[end - 1]) or math.isnan(data.reference_catch[end - 1])
    ):
        end -= 1
    found = ratio_depletion(catch[:end], data.reference_catch, data.reference_depletion, ratio.years, ratio.trend)
    estimates.depletion = ratio.initial_depletion * found
    estimates.converged = estimates.depletion <= ratio.max_depletion
    for row in range(min(end * estimates.converged, len(estimates.depletion_history))):
        estimates.depletion_history[row] = ratio.initial_depletion * ratio.trend[row]


class CatchRatio(Assessment):
    """Depletion from catches alone, borrowed from an assessed species that the same effort takes."""

    needs: ClassVar[tuple[str, ...]] = ("catch",)
    gives: ClassVar[tuple[str, ...]] = ("depletion", "depletion_history")

    reference: str
    """The species to borrow from."""
    reference_assessment: Annotated[Assessment, by_name(Assessment)] = Field("production", validate_default=True)
    """For the reference, unless it has an assessment of its own in the procedure, or a depletion in the data."""
    form: Literal["first_year", "mean"] = "first_year"
    """Whether to compare the first and last years, or the means of several."""
    years: Count = 5
    """In each mean."""
    fleet: str | None = None
    """The fleet whose catches are compared. By default, all together."""
    initial_depletion: Annotated[float, Field(gt=0, le=1)] = 1.0
    """In the first years in which both were caught."""
    max_depletion: Positive = 2.0
    """A higher estimate shows that the two are not fished alike, and counts as a failure."""

    assess = _assess

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.form == "first_year" and self.years != type(self).model_fields["years"].default:
            raise SettingError("years", 'has no effect without form = "mean". Set that, or remove this.')
        lender = self.reference_assessment
        if "depletion_history" not in lender.gives or lender._borrowing():
            raise SettingError("reference_assessment", "must estimate a history of depletion, as production does.")
        return self

    def _borrowing(self) -> Borrowing:
        return Borrowing(self.reference, self.fleet, self.reference_assessment)

    def _requirements_in(self, context: Context) -> set[str]:
        return {"catch" if self.fleet is None else "catch_by_fleet"}

    def prepare(self, context: Context) -> _Ratio:
        fleets = context.series["catch_by_fleet"]
        require_known("fleet", filter(None, [self.fleet]), fleets, f"{context.species} fleet")
        return _Ratio(
            years=self.years if self.form == "mean" else 1,
            initial_depletion=self.initial_depletion,
            max_depletion=self.max_depletion,
            fleet=fleets.index(self.fleet) if self.fleet else -1,
            trend=np.full(context.rows, np.nan),
        )

    def _cautions(self, state: Any, data: Data, estimates: Estimates) -> dict[str, str]:
        if estimates.depletion > self.max_depletion:
            return {
                "above_unfished": f"the estimate is {estimates.depletion:.3g} times unfished. "
                "The catch ratio has followed something other than the stock."
            }
        if not estimates.converged:
            return {
                "too_few_years": f"it needs catches above 0 of both species and the depletion of {self.reference} in "
                f"{2 * state.years} years or more, the last year among them."
            }
        cautions = {}
        first, last = np.flatnonzero(np.isfinite(estimates.depletion_history))[[0, -1]]
        if last < data.length - 1:
            cautions["stale_data"] = (
                f"the catches of {self.reference} end in {data.years[last]}, so the estimate is for that year."
            )
        if (level := data.reference_depletion[first]) < _NEARLY_UNFISHED and self.initial_depletion == 1:
            cautions["late_start"] = (
                f"{self.reference} was already at {level:.2f} of unfished in {data.years[first]}, when this species "
                "is taken to be unfished. If it was not, set initial_depletion."
            )
        return cautions
