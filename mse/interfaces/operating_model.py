"""The contract of an operating model: the true fishery."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.data.records import Records
from mse.interfaces.advice import Estimates, Management
from mse.interfaces.component import Component
from mse.interfaces.horizon import Horizon
from mse.interfaces.truth import Truth


@dataclass(frozen=True, kw_only=True)
class Outline:
    """The names and years of a fishery."""

    first_year: int
    last_year: int
    """The last year of history."""
    species: tuple[str, ...]
    fleets: tuple[str, ...] = ("all",)
    regions: tuple[str, ...] = ("all",)
    ages: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """For each age-structured species, the age of each class in its `Population`."""
    active_fleets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each species, the fleets that still catch it, largest first. By default, all."""
    prices: Mapping[str, float] = field(default_factory=dict)
    """Money per tonne landed, by species."""
    costs: Mapping[str, float] = field(default_factory=dict)
    """Money per year at an effort of 1, by fleet."""
    regulations: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each species, which it follows of allocation, fleet_effort, minimum_size, closed and carry_over."""
    records: Records | None = None
    """The fishery's real data."""
    unused_records: tuple[str, ...] = ()
    """The quantities among them that the model itself does not use. A study names those that no procedure sees."""


class OperatingModel(Component):
    """The true fishery.

    Every procedure restarts from the end of one history. So keep all that changes from year to year in
    arrays with a row for each year, and let a year read only the rows before it.
    """

    kind: ClassVar[str] = "operating_model"
    name_key: ClassVar[str] = "model"

    @abstractmethod
    def outline(self) -> Outline:
        """The fishery's names and years."""

    def prepare(self, horizon: Horizon) -> Any:
        """What the kernels get as `self`. Return a new `Struct` if they need arrays to work in."""
        return self

    @builtin_kernel
    def start(self, truth: Truth) -> None:
        """Kernel: begin a replicate."""

    @abstractmethod
    def advance(self, truth: Truth, management: Management, year: int) -> None:
        """Kernel: fill row `year` of `truth`. Rows before `truth.history_years` are history, with no advice."""

    @builtin_kernel
    def status(self, truth: Truth, species: int, year: int, estimates: Estimates) -> None:
        """Kernel, for assessments that need "true_state": the exact estimates at the start of row `year`."""

    def _harvest_rate(self, state: Any, species: int) -> Hook | None:
        """What finds a species' `HarvestRate` in the year that `status` last described, if the model can."""
        return None
