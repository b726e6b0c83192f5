"""A TAC that follows an index towards a target."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw
from mse.settings import Count, NonNegative, Positive
from procedures.inputs.series import first_index_end, mean_catch, mean_index, require_index

_CATCH, _INDEX, _LEVEL = range(3)


def check_target(threshold: float, target: float) -> None:
    """Refuse levels that `share_of_catch` cannot take."""
    if target <= threshold:
        raise SettingError("target", f"must be above the threshold ({threshold}), not {target}.")


@builtin_kernel
def share_of_catch(level: float, threshold: float, target: float) -> float:
    """1 at the target and a half at the threshold, in a straight line; and a square below that."""
    if level > threshold:
        return 0.5 * (1.0 + (level - threshold) / (target - threshold))
    return 0.5 * (level / threshold) ** 2


class IndexTarget(ControlLaw):
    """The TAC is the reference catch at the target index and half of it at the threshold, then falls as a square.

    The defaults are DLMtool's Itarget1.
    """

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    _steps: ClassVar[tuple[str, ...]] = ("reference catch", "reference index", "recent index / reference")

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

    def _remembers(self) -> bool:
        return True

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_target(self.threshold, self.target)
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
        advice.memory[_LEVEL] = mean_index(data, self.recent_years, data.year) / advice.memory[_INDEX]
        advice.tac = advice.memory[_CATCH] * share_of_catch(advice.memory[_LEVEL], self.threshold, self.target)


class Itarget1(IndexTarget):
    """DLMtool's name for `index_target` with its defaults."""


class Itarget4(IndexTarget):
    """DLMtool's most cautious `index_target`."""

    target: Positive = 2.5
    """The target index, relative to its mean at the end of history."""
    multiplier: NonNegative = 0.7
    """Multiplies the reference catch."""
