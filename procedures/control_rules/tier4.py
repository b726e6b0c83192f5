"""The catch-rate rule of the South East Fishery, restated from public implementations."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw
from mse.settings import Count, Positive
from procedures.inputs.series import first_index_end, mean_catch, mean_index, require_index

_DEFAULT_YEARS = 10


class _Tier4(Struct):
    reference_end: int
    reference_count: int
    recent_years: int
    limit: float
    max_catch: float


@builtin_kernel
def _advise(rule: _Tier4, data: Data, estimates: Estimates, advice: Advice) -> None:
    target_catch = mean_catch(data, rule.reference_count, rule.reference_end)
    target_index = mean_index(data, rule.reference_count, rule.reference_end)
    level = mean_index(data, rule.recent_years, data.year) / target_index
    advice.memory[0], advice.memory[1], advice.memory[2] = target_catch, target_index, level
    tac = target_catch * (level - rule.limit) / (1.0 - rule.limit)
    advice.tac = tac if math.isnan(tac) else min(rule.max_catch, max(0.0, tac))


class Tier4(ControlLaw):
    """The TAC is the reference years' catch at their catch rate, and falls in a straight line to 0 at a limit."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    _steps: ClassVar[tuple[str, ...]] = ("reference catch", "reference index", "recent index / reference")

    reference_years: tuple[int, int] | None = None
    """The first and last year of a period when the stock was near its target. By default, the last ten."""
    recent_years: Count = 4
    """The years over which the current index is averaged."""
    limit: Annotated[float, Field(ge=0, lt=1)] = 20 / 48
    """The index at which the TAC is 0, relative to the target."""
    max_catch: Positive | None = None
    """The highest TAC, t."""

    def _remembers(self) -> bool:
        return self.reference_years is None

    def prepare(self, context: Context) -> _Tier4:
        end = first_index_end(context)
        first, last = self.reference_years or (max(context.first_year, end - _DEFAULT_YEARS + 1), end)
        if not context.first_year <= first <= last <= end:
            raise SettingError(
                "reference_years", f"must be [first, last], within the data: {context.first_year} to {end}."
            )
        require_index(context, "reference_years", first, last)
        return _Tier4(
            reference_end=last,
            reference_count=last - first + 1,
            recent_years=self.recent_years,
            limit=self.limit,
            max_catch=self.max_catch or math.inf,
        )

    advise = _advise
