"""The contracts of the parts of a procedure: an assessment, a control law and limits."""

import dis
import itertools
from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar

from mse.compiled.kernels import plain
from mse.components.component import Component
from mse.exchange.advice import ESTIMATES, Advice, Estimates
from mse.exchange.data import DATA_NAMES, Data, Series


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a part of a procedure is told before the run."""

    species: str
    first_year: int
    last_year: int
    """The last year of history."""
    final_year: int
    first_data_end: int
    """The last year of data at the first decision."""
    has_assessment: bool
    index: Series | None
    """The series behind `data.index`."""


def _attributes_read(function: Any, argument: int, among: Collection[str]) -> set[str]:
    """The attributes of one argument that a function's own code names."""
    code = plain(function).__code__
    name = code.co_varnames[argument] if argument < code.co_argcount else None
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    found = set()
    for before, step in itertools.pairwise(steps):
        loaded = before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
        if step.opname == "LOAD_ATTR" and before.opname != "LOAD_ATTR" and loaded == name:
            found.add(step.argval)
    return found & set(among)


class DecisionMaker(Component):
    """A part of a procedure. It is shown only the data that it needs."""

    needs: ClassVar[tuple[str, ...] | None] = None
    """The data and estimates that it reads. By default, those that its kernel names, as in `data.index`."""
    _method: ClassVar[str]

    def requirements(self) -> set[str]:
        """The data and estimates that it reads. Override this where they depend on the settings."""
        if self.needs is not None:
            return {self.needs} if isinstance(self.needs, str) else set(self.needs)
        return _attributes_read(self._kernel(self._method), 1, DATA_NAMES)

    def prepare(self, context: Context) -> Any:
        """What the kernel gets as `self`. Raise `SettingError` here to refuse a study."""
        return self


class Assessment(DecisionMaker):
    """Estimates the state of a stock from its data."""

    kind: ClassVar[str] = "assessment"
    name_key: ClassVar[str] = "method"
    gives: ClassVar[tuple[str, ...]] = ("depletion", "biomass")
    """The estimates that it fills in."""
    _method: ClassVar[str] = "assess"

    @abstractmethod
    def assess(self, data: Data, estimates: Estimates) -> None:
        """Kernel: fill in `estimates`, or set `estimates.converged = False`."""


class ControlLaw(DecisionMaker):
    """Turns data and estimates into advice."""

    kind: ClassVar[str] = "control_law"
    name_key: ClassVar[str] = "rule"
    _method: ClassVar[str] = "advise"

    def requirements(self) -> set[str]:
        """The data and estimates that it reads. Override this where they depend on the settings."""
        estimates = _attributes_read(self._kernel("advise"), 2, ESTIMATES) if self.needs is None else set()
        return super().requirements() | estimates

    @abstractmethod
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        """Kernel: set `advice.tac`, `advice.effort`, or both."""


class Limits(DecisionMaker):
    """Adjusts a control law's advice."""

    kind: ClassVar[str] = "limits"
    name_key: ClassVar[str] = "name"
    _method: ClassVar[str] = "adjust"

    @abstractmethod
    def adjust(self, data: Data, advice: Advice) -> None:
        """Kernel: change `advice`, which is valid."""
