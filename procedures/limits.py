"""Limits on the TAC and on how fast it changes, and the regulations that go with it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.compiled.kernels import builtin_kernel
from mse.errors import SettingError, require_known
from mse.interfaces.advice import Advice
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context, ControlLaw, Limits
from mse.settings import NonNegative, Positive, Share, by_form

_DISCARD_YEARS = 4
_WITHOUT_TAC = {"effort", "minimum_size", "closed_regions"}


@builtin_kernel
def _expected_discards(data: Data) -> float:
    total, weights, found = 0.0, 0.0, 0
    for row in range(data.length - 1, -1, -1):
        if found < _DISCARD_YEARS and not math.isnan(data.discards[row]):
            total, weights, found = total + 0.5**found * data.discards[row], weights + 0.5**found, found + 1
    return total / weights if found else 0.0


class TacLimits(Limits):
    """A buffer, less any discards; limits on the change from the previous TAC; then a floor and a ceiling.

    Beside them stand the regulations: by fleet, by region and by size.
    """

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
    allocation: dict[str, NonNegative] = {}
    """Each fleet's weight in the TAC. By default, its share of the landings in the reference years."""
    outside_tac: tuple[str, ...] = ()
    """Fleets that the TAC does not bind, and whose landings do not count against it."""
    carry_over: Share = 0.0
    """The share of its quota that a fleet may land next year, if it leaves it uncaught."""
    effort: Annotated[
        float | dict[str, float] | None,
        by_form(lambda value: dict[str, NonNegative] if isinstance(value, Mapping) else NonNegative | None),
    ] = None
    """The most effort, relative to the reference years: one number, or a table by fleet."""
    minimum_size: NonNegative = 0.0
    """The shortest fish that may be landed, cm."""
    closed_regions: tuple[str, ...] = ()
    """They are shut to every fleet that catches the species there."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ceiling is not None and self.ceiling < self.floor:
            raise SettingError("ceiling", f"must not be below the floor ({self.floor}).")
        if both := sorted({*self.allocation} & {*self.outside_tac}):
            raise SettingError("outside_tac", f"'{both[0]}' is in the allocation too. Remove it from one.")
        return self

    def requirements(self) -> set[str]:
        return {"discards"} if self.deduct_discards else set()

    def _regulations(self, followed: Collection[str]) -> set[str]:
        stated = {
            "allocation": self.allocation or self.outside_tac,
            "carry_over": self.carry_over,
            "fleet_effort": self.effort is not None,
            "minimum_size": self.minimum_size,
            "closed": self.closed_regions,
        }
        return super()._regulations(followed) | {name for name, is_set in stated.items() if is_set}

    def _places(self) -> tuple[Sequence[str], Sequence[str]]:
        by_effort = self.effort if isinstance(self.effort, dict) else ()
        return [*self.allocation, *self.outside_tac, *by_effort], self.closed_regions

    def _set_standing(self, standing: Advice, context: Context) -> None:
        efforts = self.effort if isinstance(self.effort, dict) else {}
        if isinstance(self.effort, float):
            efforts = dict.fromkeys(context.fleets, self.effort)
        for key, named in {"allocation": self.allocation, "outside_tac": self.outside_tac, "effort": efforts}.items():
            require_known(key, named, context.fleets, "fleet")
        require_known("closed_regions", self.closed_regions, context.regions, "region")
        bound = [fleet for fleet in context.active_fleets if fleet not in self.outside_tac]
        if self.allocation and (left := [fleet for fleet in bound if fleet not in self.allocation]):
            raise SettingError(
                "allocation",
                f"'{left[0]}' catches {context.species} too. Give it a weight, even 0, or put it in outside_tac.",
            )
        if self.allocation and bound and not any(self.allocation[fleet] for fleet in bound):
            raise SettingError("allocation", f"no fleet that catches {context.species} has a weight above 0. Give one.")
        weights = self.allocation | dict.fromkeys(self.outside_tac, math.inf)
        standing.allocation[:] = [weights.get(fleet, 0.0) for fleet in context.fleets]
        standing.fleet_effort[:] = [efforts.get(fleet, math.inf) for fleet in context.fleets]
        standing.closed[:] = [region in self.closed_regions for region in context.regions]
        standing.minimum_size, standing.carry_over = self.minimum_size, self.carry_over

    def _check_rule(self, rule: ControlLaw, context: Context) -> None:
        changed = {name for name, value in self if value != type(self).model_fields[name].default}
        if changed - _WITHOUT_TAC:
            super()._check_rule(rule, context)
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
