"""Constant escapement."""

from typing import Annotated

from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import ControlLaw
from mse.settings import Depletion, NonNegative, Share


class Escapement(ControlLaw):
    """The TAC is the estimated biomass above a level that is to be left in the water."""

    depletion: Annotated[Depletion, Field(le=2)] = 0.4
    """That level, as a depletion."""
    biomass: NonNegative | None = None
    """In place of `depletion`: that level in tonnes."""
    share: Share = 1.0
    """Of the surplus that is taken."""

    def requirements(self) -> set[str]:
        return {"biomass", "depletion"} if self.biomass is None else {"biomass"}

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        if self.biomass is not None:
            surplus = max(0.0, estimates.biomass - (self.biomass + 0.0))
        elif estimates.depletion > self.depletion:
            surplus = estimates.biomass * (1.0 - self.depletion / estimates.depletion)
        else:
            surplus = 0.0
        advice.tac = self.share * surplus
