"""Rules that do not react: constant catch, effort and fishing mortality."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates, catch_at
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw
from mse.settings import Count, NonNegative
from procedures.inputs.series import mean_catch

_START, _LEVEL = 0, 1


class ConstantCatch(ControlLaw):
    """The same TAC every year."""

    _steps: ClassVar[tuple[str, ...]] = ("TAC at the start", "level")

    catch: NonNegative | None = None
    """The TAC, t. By default, the mean catch of the last `years` of history."""
    years: Count = 5
    multiplier: NonNegative = 1.0
    """Multiplies that level."""
    step_years: Count = 1
    """The TAC moves to its level in this many equal yearly steps."""
    step: NonNegative | None = None
    """In place of `step_years`: it moves by this many tonnes a year."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.step is not None and self.step_years > 1:
            raise SettingError("step", "replaces step_years. Give one or the other.")
        return self

    def _remembers(self) -> bool:
        return self.catch is None or self.step_years > 1 or self.step is not None

    def requirements(self) -> set[str]:
        return {"catch"} if self.catch is None else set()

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        if math.isnan(advice.memory[_LEVEL]):
            level = mean_catch(data, self.years, data.reference_year) if self.catch is None else self.catch + 0.0
            advice.memory[_START], advice.memory[_LEVEL] = data.previous_tac, self.multiplier * level
        elapsed, gap = data.year - data.reference_year, abs(advice.memory[_START] - advice.memory[_LEVEL])
        remaining = max(0.0, 1.0 - elapsed / self.step_years)
        if self.step is not None and gap > 0.0:
            remaining = max(0.0, 1.0 - elapsed * self.step / gap)
        advice.tac = remaining * advice.memory[_START] + (1.0 - remaining) * advice.memory[_LEVEL]


class AverageCatch(ConstantCatch):
    """DLMtool's AvC: the mean of all catches in history."""

    years: Count = 2000


class RecentCatch(ConstantCatch):
    """DLMtool's CC1: the mean of the last five catches in history."""


class ConstantEffort(ControlLaw):
    """The same effort every year, and no TAC."""

    effort: NonNegative = 1.0
    """Relative to the fishery's reference years."""

    def requirements(self) -> set[str]:
        return set()

    def sets_tac(self, context: Context) -> bool:
        return False

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        advice.effort = self.effort


class _Target(Struct):
    f: float
    is_assessed: bool


@builtin_kernel
def _advise_f(target: _Target, data: Data, estimates: Estimates, advice: Advice) -> None:
    if target.is_assessed:
        advice.tac = catch_at(estimates, target.f)
    else:
        advice.fishing_mortality = target.f


class ConstantF(ControlLaw):
    """The TAC that the assessment expects to give a fixed F. Without an assessment, that F exactly."""

    f: NonNegative
    """Fishing mortality, per year."""

    def requirements(self) -> set[str]:
        return set()

    def prepare(self, context: Context) -> Any:
        return _Target(f=self.f, is_assessed=context.has_assessment)

    def sets_tac(self, context: Context) -> bool:
        return context.has_assessment

    advise = _advise_f
