"""The Tier 3 rule of Australia's South East Fishery, restated from public implementations."""

import math
from typing import ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates, Targets, is_instantaneous
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import ControlLaw
from mse.settings import Count, Fraction, Positive
from procedures.inputs.series import mean_catch


class Tier3(ControlLaw):
    """Scale the recent catch by how a target F compares with the estimated one."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "fishing_mortality", "f_at_depletion")
    _steps: ClassVar[tuple[str, ...]] = (
        "F at the target",
        "F at the trigger",
        "F at the limit",
        "F aimed at",
        "recent catch",
    )

    target: Fraction = 0.48
    """The depletion whose F is aimed at."""
    trigger: Fraction = 0.4
    """At a higher F than leads to this depletion, the aim is lowered."""
    limit: Fraction = 0.2
    """At the F that leads to this depletion, the TAC is 0."""
    catch_years: Count = 5
    """The latest years, whose mean is the recent catch."""
    max_multiplier: Positive = 3.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trigger <= self.limit:
            raise SettingError("trigger", f"must be above the limit ({self.limit}), and is {self.trigger}.")
        return self

    def _targets(self) -> Targets:
        return Targets((self.target, self.trigger, self.limit))

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        f, levels = estimates.fishing_mortality, estimates.f_at_depletion
        aim = levels[0] * min(1.0, max(0.0, (levels[2] - f) / (levels[2] - levels[1])))
        ratio = math.expm1(-aim) / math.expm1(-f) if is_instantaneous(estimates) else aim / f
        recent = mean_catch(data, self.catch_years, data.year)
        for i in range(3):
            advice.memory[i] = levels[i]
        advice.memory[3], advice.memory[4] = aim, recent
        # With no catch to scale, a TAC of 0 would say nothing of the stock, so the rule fails.
        advice.tac = recent * min(self.max_multiplier, abs(ratio)) if recent > 0.0 else math.nan
