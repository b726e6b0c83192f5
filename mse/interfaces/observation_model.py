"""The contract of an observation model: how the truth becomes data."""

from abc import abstractmethod
from typing import Any, ClassVar

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.biology import Biology
from mse.interfaces.component import Component
from mse.interfaces.data import Observations, Series, source_of
from mse.interfaces.horizon import Horizon
from mse.interfaces.operating_model import OperatingModel
from mse.interfaces.truth import Truth


class ObservationModel(Component):
    """What is measured, and how badly."""

    kind: ClassVar[str] = "observation_model"
    name_key: ClassVar[str] = "model"
    gives: ClassVar[tuple[str, ...]] = ("catch", "index")
    """The data that it collects, one series of each. For anything more, override `series`."""

    def series(self, model: OperatingModel, species: str, horizon: Horizon) -> list[Series]:
        """The series that are collected for a species. The first index is the one that procedures use."""
        return [Series(kind=source_of(name)) for name in self.gives]

    def known_biology(self, model: OperatingModel, species: str, horizon: Horizon) -> Biology:
        """What assessments may take as known of a species. `model` has the median of any drawn parameter."""
        return Biology()

    def prepare(self, model: OperatingModel, horizon: Horizon) -> Any:
        """What the kernels get as `self`. Data that are not in `horizon.needs` need not be generated."""
        return self

    @builtin_kernel
    def start(self, truth: Truth) -> None:
        """Kernel: begin a replicate, whose history has been simulated but not yet observed."""

    @abstractmethod
    def observe(self, truth: Truth, observations: Observations, year: int) -> None:
        """Kernel: fill row `year` of each `observations.species[i]`. What is left alone is missing (NaN)."""
