"""The truth with errors, in place of a fitted assessment."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import ESTIMATES, TRUE_STATE, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Assessment
from mse.numerics.random import autocorrelated, lognormal_factor, normal, process
from mse.settings import Correlation, NonNegative, Positive

_PROCESS = process("shortcut")


class Shortcut(Assessment):
    """The true state times one lognormal error. Quick, but blind to how a real fit goes wrong."""

    needs: ClassVar[tuple[str, ...]] = (TRUE_STATE,)
    gives: ClassVar[tuple[str, ...]] = ESTIMATES

    cv: NonNegative = 0.2
    """Of the error in biomass and depletion. Reference points are exact."""
    autocorrelation: Correlation = 0.5
    """Of the error, from one year to the next."""
    bias: Positive = 1.0
    """Multiplies biomass and depletion."""

    def _harvest_rate(self, state: Any, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return true_rate()

    @builtin_kernel
    def assess(self, data: Data, estimates: Estimates) -> None:
        # The error moves on every year, assessed or not, so procedures with different intervals share it.
        deviate, last_year = estimates.memory[0], estimates.memory[1]
        for year in range(data.year if math.isnan(last_year) else int(last_year) + 1, data.year + 1):
            deviate = autocorrelated(deviate, normal(data.key, _PROCESS, year), self.autocorrelation)
        estimates.memory[0], estimates.memory[1] = deviate, data.year
        error = self.bias * lognormal_factor(math.sqrt(math.log1p(self.cv * self.cv)), deviate)
        estimates.depletion *= error
        estimates.biomass *= error
        estimates.overfishing_limit *= error
        estimates.fishing_mortality /= error
        # An assessment knows least about the latest years, so the error grows from none in the first.
        for row in range(min(data.length, len(estimates.depletion_history))):
            estimates.depletion_history[row] *= math.pow(error, row / data.length)
