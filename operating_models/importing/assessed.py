"""An assessment's account of a stock, whatever program made it.

Arrays are [year, group, age], from the assessment's first age.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from mse.compiled.structs import Floats


@dataclass(frozen=True, kw_only=True)
class AssessedFleet:
    """One fleet's fishing."""

    fishing: Floats
    """The rate at which it catches fish, including any that it releases alive."""
    catch_weight: Floats
    retention: Floats | None = None
    discard_weight: Floats | None = None
    discard_survival: float = 0.0


@dataclass(frozen=True, kw_only=True)
class AssessedSurvey:
    """An index, as the table of a survey and its real values."""

    settings: dict[str, Any]
    per_fish: Floats
    """The index that one fish gives, in any unit."""
    values: dict[int, float]


@dataclass(frozen=True, kw_only=True)
class StatedCurve:
    """A stock-recruit curve that the assessment assumed or estimated."""

    curve: str
    r0: float
    ssb0: float
    steepness: float


@dataclass(frozen=True, kw_only=True)
class Assessed:
    """Numbers are thousands at the start of the year, and weights kg."""

    source: str
    species: str | None = None
    years: range
    first_age: int = 0
    plus_group: bool = True
    groups: tuple[str, ...] = ()
    numbers: Floats
    later_recruits: Floats | None = None
    """[year, group]: the numbers at `first_age` in each of the `first_age` years after the last."""
    traits: dict[str, Floats]
    """By their keys in a species' table."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Other keys of that table."""
    growth: tuple[dict[str, Any], ...] = ()
    """For each group, if it is known."""
    fleets: dict[str, AssessedFleet]
    ssb0: float = math.nan
    """The unfished spawning biomass that its own depletion is a share of."""
    curve: StatedCurve | None = None
    variation: dict[str, float] = field(default_factory=dict)
    """The `sigma` and `autocorrelation` of recruitment, if it states them."""
    depletions: dict[str, float] = field(default_factory=dict)
    """Any `limit` and `target` that it states, as shares of unfished spawning biomass."""
    surveys: dict[str, AssessedSurvey] = field(default_factory=dict)
    series: dict[str, Floats]
    """By year, its own ssb, and any landings and discards, in tonnes. NaN where it has none."""
    not_carried: list[str]
