"""Rules that follow the recent trend of an index."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context
from mse.settings import Count, NonNegative, Share
from procedures.control_rules.compounding import Compounding, or_restart
from procedures.inputs.series import index_ratio, known_end, latest, mean_catch, require_span

_FIRST_YEARS = 5


@builtin_kernel
def _log_slope(data: Data, years: int) -> float:
    """By least squares. NaN with under two values, or with a 0, which has no log and is no gap."""
    end, count, sum_x, sum_y, sum_xx, sum_xy = known_end(data.index), 0.0, 0.0, 0.0, 0.0, 0.0
    for row in range(max(0, end - years), end):
        if data.index[row] == 0.0:
            return math.nan
        if data.index[row] > 0.0:
            x, y = float(row - end), math.log(data.index[row])
            count, sum_x, sum_y, sum_xx, sum_xy = count + 1.0, sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
    return (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x) if count > 1.0 else math.nan


class IndexSlope(Compounding):
    """The previous TAC times 1 + gain × the slope of ln index."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    _steps: ClassVar[tuple[str, ...]] = ("slope of ln index", "tonnes scaled")

    gain: NonNegative = 0.4
    years: Annotated[int, Field(ge=2)] = 5
    """Over which the slope is taken."""
    from_catch: bool = False
    """Whether it scales the latest catch, and not the previous TAC."""
    max_change: Share = 1.0
    """The most that it moves from that, as a share."""
    first_multiplier: NonNegative | None = None
    """Until there is a TAC, it scales this multiple of the mean catch of the last five years of history."""

    def prepare(self, context: Context) -> Any:
        require_span(context, "years", "index", self.years)
        return self

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        slope = _log_slope(data, self.years)
        change = min(max(self.gain * slope, -self.max_change), self.max_change)
        base = latest(data.catch) if self.from_catch else data.previous_tac
        if self.first_multiplier is not None and not data.has_previous_tac:
            base = self.first_multiplier * mean_catch(data, _FIRST_YEARS, data.reference_year)
        advice.memory[0], advice.memory[1] = slope, or_restart(base, self.restart)
        advice.tac = math.nan if math.isnan(slope) else advice.memory[1] * (1.0 + change)


class Islope1(IndexSlope):
    """DLMtool's Islope1: `index_slope`, starting from 80% of the recent catch."""

    first_multiplier: NonNegative | None = 0.8
    """Until there is a TAC, it scales this multiple of the mean catch of the last five years of history."""


class Islope4(IndexSlope):
    """DLMtool's Islope4: `index_slope` with half the gain, starting from 60% of the recent catch."""

    gain: NonNegative = 0.2
    first_multiplier: NonNegative | None = 0.6
    """Until there is a TAC, it scales this multiple of the mean catch of the last five years of history."""


class GbSlope(IndexSlope):
    """DLMtool's GB_slope: the latest catch times 1 + the slope, within 20% of it."""

    gain: NonNegative = 1.0
    from_catch: bool = True
    """Whether it scales the latest catch, and not the previous TAC."""
    max_change: Share = 0.2
    """The most that it moves from that, as a share."""


class IndexRatio(Compounding):
    """DLMtool's Iratio: the latest catch, times the recent mean index over the mean before it."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    _steps: ClassVar[tuple[str, ...]] = ("recent index / earlier",)

    recent_years: Count = 2
    earlier_years: Count = 3

    def prepare(self, context: Context) -> Any:
        require_span(context, "earlier_years", "index", self.recent_years + self.earlier_years)
        return self

    @builtin_kernel
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        advice.memory[0] = index_ratio(data, self.recent_years, self.earlier_years)
        advice.tac = or_restart(latest(data.catch), self.restart) * advice.memory[0]
