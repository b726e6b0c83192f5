"""What an assessment takes as known about a species."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mse.compiled.structs import Floats

TRAITS = ("natural_mortality", "stock_weight", "catch_weight", "maturity", "f_before_spawning", "m_before_spawning")


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Biology by age. It comes with real data, or in a study from the operating model's settings."""

    ages: range = range(0)
    plus_group: bool = True
    by_age: Mapping[str, Floats] = field(default_factory=dict)
    """Those of TRAITS that are known, as [year, age], or with one row for all years. Gaps are NaN."""
    growth: tuple[float, float, float] | None = None
    """Von Bertalanffy's L∞, k and t0."""
    model: Any = None
    """The operating model's settings, for an assessment that takes its structure as known."""
