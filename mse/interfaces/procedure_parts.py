"""The contracts of the parts of a procedure: an assessment, a harvest control rule and limits."""

import functools
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from mse.compiled.hooks import Hook
from mse.compiled.kernels import plain
from mse.errors import SettingError, StudyWarning, require_known
from mse.interfaces.advice import ESTIMATES, PER_RECRUIT, Advice, Estimates, Targets
from mse.interfaces.biology import Biology
from mse.interfaces.component import Component
from mse.interfaces.data import DATA_NAMES, Data, Series, source_of
from mse.interfaces.fit_results import Controls, FitResults, Likelihood, Residuals
from mse.interfaces.regulations import REGULATIONS
from mse.plugins.argument_use import Use, names_near, own_names, use_of
from mse.plugins.users_code import is_own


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


class ProcedurePart(Component):
    """A part of a procedure. It is shown only the data that it needs."""

    needs: ClassVar[tuple[str, ...] | None] = None
    """The data and estimates that it reads. By default, those that its code names, as in `data.index`."""
    _method: ClassVar[str]
    _advice_argument: ClassVar[int | None] = None

    def _use(self, argument: int) -> Use:
        return use_of(self, self._kernel(self._method), argument)

    def _is_scanned(self) -> bool:
        """Whether its code must say what it reads: there is no `needs`, or only that of a kernel that it replaces."""
        owner = next(base for base in type(self).__mro__ if {"needs", self._method} & vars(base).keys())
        return self.needs is None or ("needs" not in vars(owner) and not is_own(owner))

    def _surely_named(self, use: Use) -> set[str]:
        """Without source, a name counts only if it can be no setting, global, working space or field of the advice."""
        if not use.lacks_source or use.own:
            return use.own
        kernel = self._kernel(self._method)
        others = {*Advice._numba_type_.fields, *dir(self), *own_names(type(self).prepare)}
        return own_names(kernel) & {*DATA_NAMES, *ESTIMATES} - others - getattr(plain(kernel), "__globals__", {}).keys()

    def requirements(self) -> set[str]:
        """The data and estimates that it reads. Override this where they depend on the settings."""
        stated = {self.needs} if isinstance(self.needs, str) else set(self.needs or ())
        if not self._is_scanned():
            return stated
        use = self._use(1)
        if self.needs is not None:
            return stated | (use.own | use.in_helpers) & {*DATA_NAMES}
        if use.is_lost:
            raise SettingError(
                "",
                "its kernel passes `data` on to where it cannot be followed. "
                'List what is read on the class, as in needs = ("catch", "index").',
            )
        require_known("", sorted(use.own), Data._numba_type_.fields, "attribute of `data` named")
        return (self._surely_named(use) | use.in_helpers | use.in_library) & {*DATA_NAMES}

    def _possibly_read(self, use: Use, names: Collection[str]) -> set[str]:
        """Those of these attributes that code without source may reach."""
        if not use.lacks_source:
            return set()
        near, is_all = names_near(self, self._kernel(self._method))
        return near & {*names} if is_all else {*names}

    def _requirements_in(self, context: Context) -> set[str]:
        """As `requirements`, for a part that makes do with what is collected."""
        needs = self.requirements()
        is_stated = type(self).requirements not in (ProcedurePart.requirements, ControlLaw.requirements)
        if is_stated or not self._is_scanned():
            return needs
        possible = self._possibly_read(self._use(1), DATA_NAMES) - needs
        series = {name: context.collected.get(source_of(name), ()) for name in sorted(possible)}
        if priced := [name for name, own in series.items() if any(each.cost for each in own)]:
            warnings.warn(
                f"The source of {type(self).__name__} cannot be read, so it is shown {', '.join(priced)} and pays for "
                'them, though it may not use them. List what it reads on the class, as in needs = ("catch", "index").',
                StudyWarning,
                stacklevel=2,
            )
        return needs | {name for name, own in series.items() if own}

    def _optional_estimates(self, assessment: "Assessment | None") -> set[str]:
        """Those that it may read beside its `requirements`, and that the assessment gives."""
        return set()

    def _usage(self, context: Context) -> Usage:
        """By default, every series of the kinds that it requires."""
        needs = self._requirements_in(context)
        followed = [context.index] if context.index and "index" in needs else []
        return Usage([*followed, *(series for kind in sorted(needs) for series in context.collected.get(kind, ()))])

    def _regulations(self, followed: Collection[str]) -> set[str]:
        """The regulations that it sets. If `advice` is lost from sight, it may set any that are `followed`."""
        if self._advice_argument is None:
            return set()
        use = self._use(self._advice_argument)
        names, is_all = use.own | use.in_helpers | use.in_library, not use.is_lost
        if use.is_lost or use.lacks_source:
            near, reaches_no_more = names_near(self, self._kernel(self._method))
            names, is_all = names | near, is_all and reaches_no_more
        return names & {*REGULATIONS} | (set() if is_all else {*followed})

    def prepare(self, context: Context) -> Any:
        """What the kernel gets as `self`. Raise `SettingError` here to refuse a study."""
        return self


class Assessment(ProcedurePart):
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

    def _fit_results(self, state: Any, data: Data, estimates: Estimates) -> FitResults:
        given = [
            name for name in self.gives if isinstance(getattr(estimates, name, None), float) and name not in PER_RECRUIT
        ]
        history = {"depletion": estimates.depletion_history[: data.length]} if "depletion_history" in self.gives else {}
        return FitResults(estimates={name: getattr(estimates, name) for name in given}, series=history)

    def _cautions(self, state: Any, data: Data, estimates: Estimates) -> dict[str, str]:
        """Reasons to doubt the fit, by name."""
        return {}

    def _comparisons(self, state: Any, data: Data) -> list[Residuals]:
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


class ControlLaw(ProcedurePart):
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
        estimates = self._surely_named(self._use(2)) & {*ESTIMATES} if self.needs is None else set()
        return super().requirements() | estimates

    def _optional_estimates(self, assessment: Assessment | None) -> set[str]:
        """A helper function may do without an estimate, so one that is not given is only warned of."""
        if is_own(type(self)) or not self._is_scanned():
            return set()
        use, given = self._use(2), {*(assessment.gives if assessment else ())}
        named = (use.own | use.in_helpers) & {*ESTIMATES}
        if missing := sorted(named - given - self.requirements()):
            warnings.warn(
                f"{type(self).__name__} reads {' and '.join(missing)}, which no assessment gives it, so it sees NaN.",
                StudyWarning,
                stacklevel=2,
            )
        if use.is_lost or use.lacks_source:
            named |= names_near(self, self._kernel("advise"))[0]
        return named & given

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


class Limits(ProcedurePart):
    """Adjusts a harvest control rule's advice."""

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
