"""The contracts of the parts of a procedure: an assessment, a control law and limits."""

import dis
import functools
import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import CodeType
from typing import Any, ClassVar, NamedTuple

from mse.compiled.hooks import Hook
from mse.compiled.kernels import plain
from mse.components.component import Component
from mse.errors import SettingError, require_known
from mse.exchange.advice import ESTIMATES, PER_RECRUIT, Advice, Estimates, Targets
from mse.exchange.biology import Biology
from mse.exchange.data import DATA_NAMES, Data, Series
from mse.exchange.findings import Comparison, Controls, Findings, Likelihood
from mse.exchange.regulations import REGULATIONS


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
    series: Mapping[str, tuple[str, ...]]
    """For each kind of data, such as "indices" or "ages", the fleets and surveys along its second axis."""
    collected: Mapping[str, Sequence[Series]] = field(default_factory=dict)
    """The same series in full, with their timings and bins."""
    indices: tuple[Series, ...] = ()
    """The indices to fit unless told otherwise: the procedure's own in a study, and all in real data."""
    fleets: tuple[str, ...] = ()
    """Those along `advice.allocation` and `advice.fleet_effort`."""
    regions: tuple[str, ...] = ()
    """Those along `advice.closed`."""
    active_fleets: tuple[str, ...] = ()
    """The fleets that still catch the species."""
    find_biology: Callable[[], Biology] = Biology

    @functools.cached_property
    def biology(self) -> Biology:
        """What is taken as known of the species' biology."""
        return self.find_biology()

    @property
    def has_read_biology(self) -> bool:
        """Whether anything has asked for `biology`."""
        return "biology" in vars(self)

    @property
    def years(self) -> range:
        """Those of the rows."""
        return range(self.first_year, self.final_year + 1)

    @property
    def rows(self) -> int:
        """The most years of data that a kernel will see."""
        return self.final_year - self.first_year + 1


class Usage(NamedTuple):
    """The data that a part of a procedure uses. The rest are named in a warning."""

    series: Sequence[Series]
    weighs_by_cv: bool = False
    chose_indices: bool = False
    """Whether its settings name the indices, so that the others are left out on purpose."""


class Borrowing(NamedTuple):
    """The species whose catch and assessed depletion fill `data.reference_catch` and `data.reference_depletion`."""

    species: str
    fleet: str | None
    """The fleet whose catch it is, if not all."""
    assessment: "Assessment"
    """What assesses that species if nothing else does."""


def _attributes_read(function: Any, argument: int, or_set: bool = False) -> set[str]:
    """The attributes of one argument that a function's own code names, and "" if it uses the argument whole."""
    return set(_attributes_in(plain(function).__code__, argument, or_set))


@functools.lru_cache(maxsize=256)
def _attributes_in(code: CodeType, argument: int, or_set: bool) -> frozenset[str]:
    name = code.co_varnames[argument] if argument < code.co_argcount else None

    def scan(code: CodeType) -> Iterator[str]:
        steps = [step for step in dis.get_instructions(code) if step.opname not in ("EXTENDED_ARG", "COPY")]
        for step, after in itertools.pairwise(steps):
            loaded = step.argval[-1] if isinstance(step.argval, tuple) and step.argval else step.argval
            if ("LOAD_FAST" in step.opname or step.opname == "LOAD_DEREF") and loaded == name:
                if after.opname in ("LOAD_ATTR", "LOAD_METHOD") or (or_set and after.opname == "STORE_ATTR"):
                    yield after.argval
                elif after.opname != "BUILD_TUPLE":  # That is how a closure takes it.
                    yield ""
        for inner in code.co_consts:
            if isinstance(inner, CodeType) and name in inner.co_freevars:
                yield from scan(inner)

    return frozenset(scan(code))


class DecisionMaker(Component):
    """A part of a procedure. It is shown only the data that it needs."""

    needs: ClassVar[tuple[str, ...] | None] = None
    """The data and estimates that it reads. By default, those that its kernel names, as in `data.index`."""
    _method: ClassVar[str]
    _advice_argument: ClassVar[int | None] = None

    def requirements(self) -> set[str]:
        """The data and estimates that it reads. Override this where they depend on the settings."""
        if self.needs is not None:
            return {self.needs} if isinstance(self.needs, str) else set(self.needs)
        names = _attributes_read(self._kernel(self._method), 1)
        if "" in names:
            raise SettingError(
                "", 'its kernel passes `data` on. List what is read on the class, as in needs = ("catch", "index").'
            )
        require_known("", sorted(names), Data._numba_type_.fields, "attribute of `data` named")
        return names & {*DATA_NAMES}

    def _requirements_in(self, context: Context) -> set[str]:
        """As `requirements`, for a part that makes do with what is collected."""
        return self.requirements()

    def _usage(self, context: Context) -> Usage:
        """By default, every series of the kinds that it requires."""
        needs = self._requirements_in(context)
        followed = [context.index] if context.index and "index" in needs else []
        return Usage([*followed, *(series for kind in sorted(needs) for series in context.collected.get(kind, ()))])

    def _regulations(self, followed: Collection[str]) -> set[str]:
        """The regulations that it sets. A kernel that passes `advice` on may set any that are `followed`."""
        if self._advice_argument is None:
            return set()
        names = _attributes_read(self._kernel(self._method), self._advice_argument, or_set=True)
        return names & {*REGULATIONS} | ({*followed} if "" in names else set())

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

    def _borrowing(self) -> Borrowing | None:
        return None

    def _harvest_rate(self, state: Any, true_rate: Callable[[], Hook | None]) -> Hook | None:
        """What finds its `HarvestRate`, if it knows the numbers at age. `true_rate` gives the operating model's."""
        return None

    # The rest serve `mse.assess`. `state` is what `prepare` returned, after the kernel has run.

    def _findings(self, state: Any, data: Data, estimates: Estimates) -> Findings:
        given = [
            name for name in self.gives if isinstance(getattr(estimates, name, None), float) and name not in PER_RECRUIT
        ]
        history = {"depletion": estimates.depletion_history[: data.length]} if "depletion_history" in self.gives else {}
        return Findings(estimates={name: getattr(estimates, name) for name in given}, series=history)

    def _cautions(self, state: Any, data: Data, estimates: Estimates) -> dict[str, str]:
        """Reasons to doubt the fit, by name."""
        return {}

    def _comparisons(self, state: Any, data: Data) -> list[Comparison]:
        return []

    def _resampler(self, state: Any, data: Data) -> Callable[[Any], None] | None:
        """In place of resampling residuals: draws new observations from a generator, or given None, restores them."""
        return None

    def _names_searched(self, state: Any, data: Data) -> Sequence[str]:
        return ()

    def _controls(self, state: Any) -> Controls | None:
        return None

    def _likelihood(self, state: Any) -> Likelihood | None:
        return None


class ControlLaw(DecisionMaker):
    """Turns data and estimates into advice."""

    kind: ClassVar[str] = "control_law"
    name_key: ClassVar[str] = "rule"
    _method: ClassVar[str] = "advise"
    _advice_argument: ClassVar[int | None] = 3
    _steps: ClassVar[tuple[str, ...]] = ()
    """What it keeps in each place of `advice.memory`, for `mse advise` to show."""
    _compounds: ClassVar[bool] = False
    """Whether it scales the previous TAC or catch, so that whatever is taken off its advice adds up."""

    def requirements(self) -> set[str]:
        """The data and estimates that it reads. Override this where they depend on the settings."""
        estimates = _attributes_read(self._kernel("advise"), 2) & {*ESTIMATES} if self.needs is None else set()
        return super().requirements() | estimates

    def _targets(self) -> Targets:
        """What it reads `f_at_depletion`, `f_at_spr` and `f_at_slope` for."""
        return Targets()

    def _remembers(self) -> bool:
        """Whether it fixes reference levels at its first use."""
        return False

    def sets_tac(self, context: Context) -> bool:
        """Whether its advice can hold a TAC, on which limits act."""
        return True

    @abstractmethod
    def advise(self, data: Data, estimates: Estimates, advice: Advice) -> None:
        """Kernel: set `advice.tac`, `advice.effort`, or both."""


class Limits(DecisionMaker):
    """Adjusts a control law's advice."""

    kind: ClassVar[str] = "limits"
    name_key: ClassVar[str] = "name"
    _method: ClassVar[str] = "adjust"
    _advice_argument: ClassVar[int | None] = 2

    def _check_rule(self, rule: ControlLaw, context: Context) -> None:
        """Raise `SettingError` if they do not suit a rule."""
        if not rule.sets_tac(context):
            raise SettingError(
                "", f"they act on a TAC, and the rule for {context.species} sets none. Set limits = false."
            )

    def _set_standing(self, standing: Advice, context: Context) -> None:
        """Fill in the regulations that hold whatever the rule says, and even if it fails."""

    def _places(self) -> tuple[Sequence[str], Sequence[str]]:
        """The fleets and the regions that they name."""
        return (), ()

    def bounds(self) -> tuple[float, float]:
        """The lowest and highest TAC, which also hold if the first decision fails."""
        return 0.0, math.inf

    @abstractmethod
    def adjust(self, data: Data, advice: Advice) -> None:
        """Kernel: change `advice`, which is valid."""
