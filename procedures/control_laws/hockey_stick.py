"""The hockey-stick rule."""

from typing import Self

from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import ControlLaw
from mse.components.settings import NonNegative
from mse.errors import SettingError
from mse.exchange.advice import Advice, Estimates, catch_at
from mse.exchange.data import Data


class HockeyStick(ControlLaw):
    """F is 0 below a limit depletion, and rises in a straight line to its target at a trigger."""

    limit: NonNegative = 0.2
    """The depletion below which the TAC is 0."""
    trigger: NonNegative = 0.4
    """The depletion from which F is at its target."""
    f: NonNegative | None = None
    """The target F. By default, the assessment's Fmsy."""
    multiplier: NonNegative = 1.0
    """Multiplies the target F."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trigger < self.limit:
            raise SettingError("trigger", f"must not be below the limit ({self.limit}), and is {self.trigger}.")
        return self

    def requirements(self) -> set[str]:
        return {"depletion", "biomass"} | ({"f_msy"} if self.f is None else set())

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        target = self.multiplier * (estimates.f_msy if self.f is None else self.f + 0.0)
        if estimates.depletion >= self.trigger:
            share = 1.0
        elif estimates.depletion <= self.limit:
            share = 0.0
        else:
            share = (estimates.depletion - self.limit) / (self.trigger - self.limit)
        advice.tac = catch_at(estimates, share * target)
