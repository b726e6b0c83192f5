"""Mean catches, corrected for depletion."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import ControlLaw
from mse.components.settings import Fraction, NonNegative, Positive
from mse.exchange.advice import Advice, Estimates
from mse.exchange.data import Data
from procedures.series import mean_catch


class _ByDepletion(ControlLaw):
    _steps: ClassVar[tuple[str, ...]] = ("mean catch", "depletion used")

    depletion: Annotated[float, Field(ge=0, le=2)] | None = None
    """An assumed value, in place of an assessment's."""

    def requirements(self) -> set[str]:
        return {"catch", "depletion"} if self.depletion is None else {"catch"}


class DepletionScaled(_ByDepletion):
    """The mean of all catches so far, times depletion, times a multiplier. The defaults are DLMtool's MCD."""

    multiplier: NonNegative = 2.0

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        advice.memory[0] = mean_catch(data, data.length, data.year)
        advice.memory[1] = estimates.depletion if self.depletion is None else self.depletion + 0.0
        advice.tac = self.multiplier * advice.memory[0] * advice.memory[1]


class Dcac(_ByDepletion):
    """MacCall's depletion-corrected average catch, from the catches and the depletion at its first use."""

    _steps: ClassVar[tuple[str, ...]] = ("mean catch", "depletion used", "years of catch", "windfall, in years")

    natural_mortality: Positive
    f_msy_over_m: Positive = 0.8
    depletion_msy: Fraction = 0.4

    def _remembers(self) -> bool:
        return True

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        memory = advice.memory
        if math.isnan(memory[0]):
            total = years = 0.0
            for row in range(data.length):
                # The years before the first catch are no part of the fishery.
                if data.catch[row] > 0.0 or (years > 0.0 and data.catch[row] == 0.0):
                    total, years = total + data.catch[row], years + 1.0
            memory[0], memory[2] = total / years if years > 0.0 else math.nan, years
            memory[1] = estimates.depletion if self.depletion is None else self.depletion + 0.0
            memory[3] = max(0.0, 1.0 - memory[1]) / (self.depletion_msy * self.f_msy_over_m * self.natural_mortality)
        advice.tac = memory[0] * memory[2] / (memory[2] + memory[3])
