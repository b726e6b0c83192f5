"""A TAC that follows an index towards a target."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import Context, ControlLaw
from mse.components.settings import Count, NonNegative, Positive
from mse.errors import SettingError
from mse.exchange.advice import Advice, Estimates
from mse.exchange.data import Data
from procedures.series import first_index_end, mean_catch, mean_index, require_index

_CATCH, _INDEX = 0, 1


class IndexTarget(ControlLaw):
    """The TAC is the reference catch at the target index and half of it at the threshold, then falls as a square.

    The defaults are DLMtool's Itarget1.
    """

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")

    target: Positive = 1.5
    """The target index, relative to its mean at the end of history."""
    threshold: Positive = 0.8
    """On the same scale."""
    multiplier: NonNegative = 1.0
    """Multiplies the reference catch."""
    recent_years: Count = 5
    """The years over which the current index is averaged."""
    index_years: Count = 10
    """The last years of history over which the index is averaged."""
    catch_years: Count = 5
    """The last years of history whose mean is the reference catch."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target <= self.threshold:
            raise SettingError("target", f"must be above the threshold ({self.threshold}), not {self.target}.")
        return self

    def prepare(self, context: Context) -> Any:
        end = first_index_end(context)
        require_index(context, "index_years", end - self.index_years + 1, end)
        return self

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        if math.isnan(advice.memory[_CATCH]):
            advice.memory[_CATCH] = self.multiplier * mean_catch(data, self.catch_years, data.reference_year)
            advice.memory[_INDEX] = mean_index(data, self.index_years, data.reference_year)
        catch, level = advice.memory[_CATCH], mean_index(data, self.recent_years, data.year) / advice.memory[_INDEX]
        if level > self.threshold:
            advice.tac = 0.5 * catch * (1.0 + (level - self.threshold) / (self.target - self.threshold))
        else:
            advice.tac = 0.5 * catch * (level / self.threshold) ** 2
