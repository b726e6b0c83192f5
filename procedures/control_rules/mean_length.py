"""Rules that follow the mean length of the landed fish."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw
from mse.settings import Count, NonNegative, Positive, Share
from procedures.control_rules.compounding import Compounding, or_restart
from procedures.control_rules.index_target import check_target, share_of_catch
from procedures.inputs.series import mean_catch, mean_length, require_span

_CATCH, _LENGTH, _LEVEL = range(3)


@builtin_kernel
def _find_level(rule: Any, data: Data, advice: Advice) -> bool:
    """Fill in the memory. True at the first decision."""
    is_first = math.isnan(advice.memory[_CATCH])
    if is_first:
        advice.memory[_CATCH] = rule.multiplier * mean_catch(data, rule.catch_years, data.reference_year)
        advice.memory[_LENGTH] = mean_length(data, rule.length_years, data.reference_year)
    advice.memory[_LEVEL] = mean_length(data, rule.recent_years, data.year) / advice.memory[_LENGTH]
    return is_first


class _ByLength(ControlLaw):
    needs: ClassVar[tuple[str, ...]] = ("catch", "mean_length")
    _steps: ClassVar[tuple[str, ...]] = ("reference catch", "reference length", "recent length / reference")

    multiplier: NonNegative = 1.0
    """Multiplies the reference catch."""
    recent_years: Count = 5
    """The years over which the current length is averaged."""
    length_years: Count = 10
    """The last years of history whose mean is the reference length."""
    catch_years: Count = 5
    """The last years of history whose mean is the reference catch."""

    def _remembers(self) -> bool:
        return True

    def prepare(self, context: Context) -> Any:
        require_span(context, "length_years", "mean_length", self.length_years)
        return self


class LengthTarget(_ByLength):
    """DLMtool's Ltarget1: as `index_target`, on mean length."""

    target: Positive = 1.05
    """Relative to the reference length."""
    threshold: Positive = 0.9
    """On the same scale."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_target(self.threshold, self.target)
        return self

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        _find_level(self, data, advice)
        advice.tac = advice.memory[_CATCH] * share_of_catch(advice.memory[_LEVEL], self.threshold, self.target)


class LengthStep(_ByLength, Compounding):
    """DLMtool's LstepCC1: the TAC moves by a step or two when mean length leaves its reference."""

    step: Share = 0.05
    """As a share of the previous TAC, which at first is the reference catch."""
    two_down: Positive = 0.96
    """Below this share of the reference length, it falls by two steps."""
    one_down: Positive = 0.98
    one_up: Positive = 1.05

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.two_down <= self.one_down <= self.one_up:
            raise SettingError("one_down", f"must be from two_down ({self.two_down}) to one_up ({self.one_up}).")
        return self

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        is_first = _find_level(self, data, advice)
        base, level = advice.memory[_CATCH] if is_first else data.previous_tac, advice.memory[_LEVEL]
        steps = -2 if level < self.two_down else -1 if level < self.one_down else 1 if level > self.one_up else 0
        advice.tac = (
            math.nan if math.isnan(level) else or_restart(base, self.restart) * max(0.0, 1.0 + steps * self.step)
        )
