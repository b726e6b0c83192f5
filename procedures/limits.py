"""Limits on the TAC and on how fast it changes."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.compiled.kernels import builtin_kernel
from mse.components.decision_makers import ControlLaw, Limits
from mse.components.settings import NonNegative, Positive, Share
from mse.errors import SettingError
from mse.exchange.advice import Advice
from mse.exchange.data import Data

_DISCARD_YEARS = 4


@builtin_kernel
def _expected_discards(data: Data) -> float:
    total, weights, found = 0.0, 0.0, 0
    for row in range(data.length - 1, -1, -1):
        if found < _DISCARD_YEARS and not math.isnan(data.discards[row]):
            total, weights, found = total + 0.5**found * data.discards[row], weights + 0.5**found, found + 1
    return total / weights if found else 0.0


class TacLimits(Limits):
    """A buffer, less any discards; limits on the change from the previous TAC; then a floor and a ceiling."""

    buffer: Positive = 1.0
    """Multiplies the rule's TAC."""
    deduct_discards: bool = False
    """Whether to take off the discards of the last four years with data, weighted 8:4:2:1."""
    max_change: Share | None = None
    """The largest rise or fall, as a share of the previous TAC."""
    max_increase: NonNegative | None = None
    """Replaces max_change for rises. A rise from a TAC of 0 is not limited, so a closed fishery can reopen."""
    max_decrease: Share | None = None
    """Replaces max_change for falls."""
    min_change: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """A smaller change than this share is not made."""
    allow_closure: bool = False
    """Whether a TAC of 0 overrides the largest fall."""
    floor: NonNegative = 0.0
    """The lowest TAC, t."""
    ceiling: NonNegative | None = None
    """The highest TAC, t."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ceiling is not None and self.ceiling < self.floor:
            raise SettingError("ceiling", f"must not be below the floor ({self.floor}).")
        return self

    def requirements(self) -> set[str]:
        return {"discards"} if self.deduct_discards else set()

    def _check_rule(self, rule: ControlLaw) -> None:
        if self.deduct_discards and rule._compounds:
            raise SettingError(
                "deduct_discards", "this rule scales the last TAC or catch, so they would come off yearly. Remove it."
            )

    def bounds(self) -> tuple[float, float]:
        return self.floor, math.inf if self.ceiling is None else self.ceiling

    @builtin_kernel
    def adjust(self, data: Data, advice: Advice) -> None:
        if advice.tac == math.inf:
            return
        tac, previous = advice.tac * self.buffer, data.previous_tac
        if self.deduct_discards:
            tac = max(0.0, tac - _expected_discards(data))
        if previous > 0.0 and not (tac == 0.0 and self.allow_closure):
            rise = self.max_change if self.max_increase is None else self.max_increase
            fall = self.max_change if self.max_decrease is None else self.max_decrease
            if abs(tac - previous) < self.min_change * previous:
                tac = previous
            if rise is not None:
                tac = min(tac, previous * (1.0 + rise))
            if fall is not None:
                tac = max(tac, previous * (1.0 - fall))
        if self.ceiling is not None:
            tac = min(tac, self.ceiling + 0.0)
        advice.tac = max(tac, self.floor)
