"""The hockey-stick rule."""

from typing import ClassVar, Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import ControlLaw
from mse.components.settings import Fraction, NonNegative
from mse.errors import SettingError
from mse.exchange.advice import Advice, Estimates, catch_at
from mse.exchange.data import Data


class HockeyStick(ControlLaw):
    """F is 0 below a limit depletion, and rises in a straight line to its target at a trigger."""

    _steps: ClassVar[tuple[str, ...]] = ("target F", "share of it")

    limit: NonNegative = 0.2
    """The depletion below which the TAC is 0."""
    trigger: NonNegative = 0.4
    """The depletion from which F is at its target."""
    f: NonNegative | None = None
    """The target F. By default, the assessment's Fmsy."""
    target_depletion: Fraction | None = None
    """In place of `f`: the target F is the one that leads to this depletion."""
    multiplier: NonNegative = 1.0
    """Multiplies the target F."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trigger < self.limit:
            raise SettingError("trigger", f"must not be below the limit ({self.limit}), and is {self.trigger}.")
        if self.f is not None and "target_depletion" in self.model_fields_set and self.target_depletion:
            raise SettingError("target_depletion", "replaces f. Give one or the other.")
        return self

    def _depletion_targets(self) -> tuple[float, ...]:
        return (self.target_depletion,) if self.target_depletion and self.f is None else ()

    def requirements(self) -> set[str]:
        target = {"f_at_depletion"} if self._depletion_targets() else {"f_msy"} if self.f is None else set()
        return {"depletion", "biomass"} | target

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        estimated = estimates.f_at_depletion[0] if len(estimates.f_at_depletion) else estimates.f_msy
        target = self.multiplier * (estimated if self.f is None else self.f + 0.0)
        if estimates.depletion >= self.trigger:
            share = 1.0
        elif estimates.depletion <= self.limit:
            share = 0.0
        else:
            share = (estimates.depletion - self.limit) / (self.trigger - self.limit)
        advice.memory[0], advice.memory[1] = target, share
        advice.tac = catch_at(estimates, share * target)


class Tier1(HockeyStick):
    """The South East Fishery's 20:35:48 hockey stick, restated from public implementations."""

    trigger: NonNegative = 0.35
    """The depletion from which F is at its target."""
    target_depletion: Fraction | None = 0.48
    """The target F is the one that leads to this depletion."""


class FortyTen(HockeyStick):
    """The 40-10 hockey stick."""

    limit: NonNegative = 0.1
    """The depletion below which the TAC is 0."""


class Ices(HockeyStick):
    """The ICES advice rule: F = Fmsy × min(1, SSB / Btrigger). The `trigger` is Btrigger as a depletion."""

    limit: NonNegative = 0.0
    """The depletion below which the TAC is 0."""
