"""Mean catches, corrected for depletion."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import ControlLaw
from mse.settings import Depletion, Fraction, NonNegative, Positive
from procedures.inputs.series import mean_catch

_CATCH, _DEPLETION, _YEARS, _WINDFALL = range(4)
_LOWEST, _HIGHEST = 0.01, 0.99
"""DLMtool holds the depletion of MCD between these."""


class _ByDepletion(ControlLaw):
    _steps: ClassVar[tuple[str, ...]] = ("mean catch", "depletion used")

    depletion: Annotated[Depletion, Field(le=2)] | None = None
    """An assumed value, in place of an assessment's."""

    def requirements(self) -> set[str]:
        return {"catch", "depletion"} if self.depletion is None else {"catch"}


class DepletionScaled(_ByDepletion):
    """The mean of all catches so far, times depletion, times a multiplier. The defaults are DLMtool's MCD."""

    multiplier: NonNegative = 2.0

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        depletion = estimates.depletion if self.depletion is None else self.depletion + 0.0
        advice.memory[_CATCH] = mean_catch(data, data.length, data.year)
        advice.memory[_DEPLETION] = min(max(depletion, _LOWEST), _HIGHEST)
        advice.tac = self.multiplier * advice.memory[_CATCH] * advice.memory[_DEPLETION]


class Dcac(_ByDepletion):
    """MacCall's depletion-corrected average catch, from the catches of history and each decision's depletion."""

    _steps: ClassVar[tuple[str, ...]] = ("mean catch", "depletion used", "years of catch", "windfall, in years")

    natural_mortality: Positive
    f_msy_over_m: Positive = 0.8
    depletion_msy: Fraction = 0.4
    keeps_depletion: bool = False
    """Whether the depletion of its first use serves at every decision."""

    def _remembers(self) -> bool:
        return True

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        memory = advice.memory
        if math.isnan(memory[_CATCH]):
            total = years = 0.0
            for row in range(min(data.length, data.reference_year - data.years[0] + 1)):
                # The years before the first catch are no part of the fishery.
                if data.catch[row] > 0.0 or (years > 0.0 and data.catch[row] == 0.0):
                    total, years = total + data.catch[row], years + 1.0
            memory[_CATCH], memory[_YEARS] = total / years if years > 0.0 else math.nan, years
        if math.isnan(memory[_DEPLETION]) or not self.keeps_depletion:
            memory[_DEPLETION] = estimates.depletion if self.depletion is None else self.depletion + 0.0
        yearly = self.depletion_msy * self.f_msy_over_m * self.natural_mortality
        memory[_WINDFALL] = max(0.0, 1.0 - memory[_DEPLETION]) / yearly
        advice.tac = memory[_CATCH] * memory[_YEARS] / (memory[_YEARS] + memory[_WINDFALL])


class DcacFixed(Dcac):
    """DLMtool's DCACs: `DCAC` at the depletion of its first use, so that its TAC never changes."""

    keeps_depletion: bool = True
    """Whether the depletion of its first use serves at every decision."""
