"""Mean catch scaled by depletion."""

from typing import ClassVar

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import ControlLaw
from mse.components.settings import NonNegative
from mse.exchange.advice import Advice, Estimates
from mse.exchange.data import Data
from procedures.series import mean_catch


class DepletionScaled(ControlLaw):
    """The mean of all catches so far, times depletion, times a multiplier. The defaults are DLMtool's MCD."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "depletion")

    multiplier: NonNegative = 2.0

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        advice.tac = self.multiplier * estimates.depletion * mean_catch(data, data.length, data.year)
