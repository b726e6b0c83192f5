"""The hockey-stick rule."""

import math
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates, Targets, catch_at
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import ControlLaw
from mse.settings import Depletion, Fraction, NonNegative

# The settings that can give the target F, and the estimates that each needs.
_TARGETS = {
    "f": (),
    "target_spr": ("f_at_spr",),
    "target_slope": ("f_at_slope",),
    "target_depletion": ("f_at_depletion",),
}


class HockeyStick(ControlLaw):
    """F is 0 below a limit depletion, and rises in a straight line to its target at a trigger."""

    _steps: ClassVar[tuple[str, ...]] = ("target F", "share of it", "limit depletion", "trigger depletion")

    limit: Depletion = 0.2
    """The depletion below which the TAC is 0."""
    trigger: Depletion = 0.4
    """The depletion from which F is at its target."""
    f: NonNegative | None = None
    """The target F. By default, the assessment's Fmsy."""
    target_depletion: Fraction | None = None
    """In place of `f`: the target F is the one that leads to this depletion."""
    target_spr: Fraction | None = None
    """Or the one that leaves this share of the unfished spawners per recruit."""
    target_slope: Fraction | None = None
    """Or the one at which yield per recruit rises at this share of its first slope: 0.1 for F0.1."""
    multiplier: NonNegative = 1.0
    """Multiplies the target F."""
    ramp: Literal["f", "catch"] = "f"
    """What falls in a straight line from the trigger to the limit: F, or the catch."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trigger < self.limit:
            raise SettingError("trigger", f"must not be below the limit ({self.limit}), and is {self.trigger}.")
        stated = [name for name in _TARGETS if name in self.model_fields_set and getattr(self, name) is not None]
        if len(stated) > 1:
            raise SettingError(stated[1], f"replaces {stated[0]}. Give one or the other.")
        return self

    def _target(self) -> str | None:
        """The setting that gives the target F. A preset's target depletion yields to any other."""
        return next((name for name in _TARGETS if getattr(self, name) is not None), None)

    def _targets(self) -> Targets:
        depletions = (self.target_depletion,) if self.target_depletion and self._target() == "target_depletion" else ()
        return Targets(depletions, self.target_spr or math.nan, self.target_slope or math.nan)

    def requirements(self) -> set[str]:
        target = self._target()
        return {"depletion", "biomass", *(_TARGETS[target] if target else ["f_msy"])}

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        estimated = estimates.f_at_depletion[0] if len(estimates.f_at_depletion) else estimates.f_msy
        if self.target_spr is not None:
            estimated = estimates.f_at_spr
        if self.target_slope is not None:
            estimated = estimates.f_at_slope
        target = self.multiplier * (estimated if self.f is None else self.f + 0.0)
        if estimates.depletion >= self.trigger:
            share = 1.0
        elif estimates.depletion <= self.limit:
            share = 0.0
        else:
            share = (estimates.depletion - self.limit) / (self.trigger - self.limit)
        if self.ramp == "catch" and 0.0 < share < 1.0:
            share *= self.trigger / estimates.depletion
            advice.tac = share * catch_at(estimates, target)
        else:
            advice.tac = catch_at(estimates, share * target)
        advice.memory[0], advice.memory[1] = target, share
        advice.memory[2], advice.memory[3] = self.limit, self.trigger


class Tier1(HockeyStick):
    """The South East Fishery's 20:35:48 hockey stick, restated from public implementations."""

    trigger: Depletion = 0.35
    """The depletion from which F is at its target."""
    target_depletion: Fraction | None = 0.48
    """The target F is the one that leads to this depletion."""


class FortyTen(HockeyStick):
    """The 40-10 hockey stick."""

    limit: Depletion = 0.1
    """The depletion below which the TAC is 0."""


class Ices(HockeyStick):
    """The ICES advice rule: F = Fmsy × min(1, SSB / Btrigger). The `trigger` is Btrigger as a depletion."""

    limit: Depletion = 0.0
    """The depletion below which the TAC is 0."""
