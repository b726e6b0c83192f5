"""Matching a study's procedures to an operating model and its data, and refusing what cannot work."""

import contextlib
import copy
import dataclasses
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import InputError, SettingError, require_known, within
from mse.interfaces.advice import ESTIMATES, TRUE_STATE
from mse.interfaces.data import DATA_NAMES, Series, source_of
from mse.interfaces.horizon import Horizon
from mse.interfaces.operating_model import OperatingModel
from mse.interfaces.procedure_parts import Borrowing, Context, ProcedurePart
from mse.settings import dotted
from mse.simulation.archive import Layout
from mse.study.procedure import Procedure
from mse.study.study import Study


class _Spare(dict[str, Any]):
    """Working space that checking made. It is not sent to other processes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spare, ()


@dataclass(frozen=True)
class Assignment:
    """A procedure for one species, with what it reads."""

    procedure: Procedure
    data: frozenset[str]
    estimates: frozenset[str]
    reads_truth: bool
    regulations: frozenset[str]
    context: Context
    spare: _Spare

    def prepared(self, key: str) -> Any:
        """New working space for the "assessment", "control" or "limits"."""
        return self.spare.pop(key) if key in self.spare else getattr(self.procedure, key).prepare(self.context)

    @property
    def borrowing(self) -> Borrowing | None:
        """What its assessment takes from another species."""
        return self.procedure.assessment._borrowing() if self.procedure.assessment else None


@contextlib.contextmanager
def _placed(file: str | None, *key: str) -> Iterator[None]:
    """Add the file and table to a component's objection."""
    try:
        with within(dotted(*key)):
            yield
    except SettingError as error:
        raise InputError(f"{file or 'the study'}: {error.key}: {error.problem}") from None


class Plan:
    """All that is decided about one operating model and monitoring design before they run.

    Building it checks it, without compiling.
    """

    def __init__(self, study: Study, name: str, design: str | None = None) -> None:
        self.study, self.name = study, name
        self.design = None if design is None else study.monitoring[design]
        self.observation = self.design.observation if self.design else study.observation
        self._observation_key = ("observation",) if design is None else ("monitoring", design, "observation")
        self.hypothesis = study.operating_models[name]
        model = self.hypothesis.model
        self.outline = outline = model.outline()
        self.horizon = Horizon(
            first_year=outline.first_year, last_year=outline.last_year, final_year=outline.last_year + study.years
        )
        with _placed(study.source, *self._observation_key):
            self.layouts = {s: Layout(self.observation.series(model, s, self.horizon)) for s in outline.species}
        self.assignments = {
            procedure: {species: self._assign(procedure, species) for species in outline.species}
            for procedure, each in study.procedures.items()
            if each._design == design
        }
        for procedure, assignments in self.assignments.items():
            for species in outline.species:
                self._lend(procedure, species, assignments)
        self.horizon = dataclasses.replace(
            self.horizon,
            needs={s: self._needs(s) for s in outline.species},
            regulations={
                s: frozenset(name for each in self.assignments.values() for name in each[s].regulations)
                for s in outline.species
            },
            series={s: layout.series for s, layout in self.layouts.items()},
        )
        self.draws = {
            key: distribution.draw(key, study.seed, study.replicates)
            for key, distribution in self.hypothesis.draws.items()
        }
        with _placed(study.source, *self._observation_key):
            self.observation.prepare(model, self.horizon)

    def model(self, replicate: int) -> OperatingModel:
        """The operating model of one replicate."""
        values = {key: float(drawn[replicate]) for key, drawn in self.draws.items()}
        return self.hypothesis.with_draws(values, replicate) if values else self.hypothesis.model

    def check_draws(self, most: int) -> None:
        """Refuse an impossible draw in the first so many replicates."""
        for replicate in range(min(most, self.study.replicates) if self.draws else 0):
            self.model(replicate)

    def alone(self) -> "Plan":
        """Without the rest of its study, to send to a worker."""
        plan = copy.copy(self)
        plan.study = self.study.model_copy(update={"operating_models": {}, "procedures": {}, "performance": None})
        return plan

    def prepare(self, model: OperatingModel) -> tuple[Any, Any]:
        """What the operating model's and the observation model's kernels get as `self`."""
        with _placed(self.hypothesis.source or self.study.source):
            prepared = model.prepare(self.horizon)
        with _placed(self.study.source, *self._observation_key):
            return prepared, self.observation.prepare(model, self.horizon)

    def monitoring_cost(self, procedure: str, species: str) -> Floats:
        """The cost in each year of a procedure's data and assessments, and of its design. History costs nothing."""
        assignment, years = self.assignments[procedure][species], self.horizon.years
        cost = np.full(len(years), self.design.cost / len(self.layouts) if self.design else 0.0)
        cost[self.horizon.history_years :: assignment.procedure.interval] += assignment.procedure.assessment_cost
        for series in self._read_by(assignment):
            cost += [series.cost * (series.years is None or year in series.years) for year in years]
        cost[: self.horizon.history_years] = 0.0
        return cost

    def _read_by(self, assignment: Assignment) -> list[Series]:
        sources = {*assignment.data, *(["discards"] if "discard_rate" in assignment.data else [])}
        selected = self.layouts[assignment.context.species].selected(sources, assignment.context.index)
        return [series for series, _ in selected]

    def unread(self, procedure: str) -> list[Series]:
        """The series that have a cost, and that a procedure reads for no species."""
        assignments = self.assignments[procedure].values()
        read = {(series.kind, series.name) for each in assignments for series in self._read_by(each)}
        priced = [series for layout in self.layouts.values() for series in layout.series if series.cost > 0]
        return [one for one in priced if (one.kind, one.name) not in read]

    def _needs(self, species: str) -> frozenset[str]:
        if "data" in self.study.keep:
            return frozenset(series.kind for series in self.layouts[species].series)
        return frozenset(source_of(need) for each in self.assignments.values() for need in each[species].data)

    def _assign(self, name: str, species: str) -> Assignment:
        shared = self.study.procedures[name]
        procedure, horizon = shared.for_species(species), self.horizon
        own = shared.species[species].model_fields_set if species in shared.species else set()

        def placed(key: str) -> contextlib.AbstractContextManager[None]:
            return _placed(self.study.source, "procedures", name, *(["species", species] if key in own else []), key)

        with placed("lag"):
            if procedure.lag > horizon.history_years:
                raise SettingError("", f"leaves no data. History has {horizon.history_years} years; use at most that.")
        with placed("index"):
            index = self._index(procedure, species)
        context = Context(
            species=species,
            first_year=horizon.first_year,
            last_year=horizon.last_year,
            final_year=horizon.final_year,
            first_data_end=horizon.last_year + 1 - procedure.lag,
            has_assessment=procedure.assessment is not None,
            index=index,
            series={kind: tuple(one.name for one in group) for kind, group in self.layouts[species].by_kind.items()},
            collected=self.layouts[species].by_kind,
            indices=(index,) if index else (),
            fleets=self.outline.fleets,
            regions=self.outline.regions,
            active_fleets=self.outline.active_fleets.get(species, self.outline.fleets),
            find_biology=functools.partial(self.observation.known_biology, self.hypothesis.model, species, horizon),
        )
        # Last year's catch stands for the TAC before the first decision.
        needs, regulations, spare = {"catch"}, set(), _Spare()
        for key in ("assessment", "control", "limits"):
            if (part := getattr(procedure, key)) is not None:
                with placed(key):
                    needs |= self._checked_needs(part, procedure, context)
                    regulations |= self._checked_regulations(part, species)
                    spare[key] = part.prepare(context)
        with placed("limits"):
            procedure._standing(context)
        with placed("initial_tac"):
            if procedure.initial_tac is None and not self._has_early_catch(species):
                raise SettingError(
                    "", f"missing, and no catch of {species} is known by the first decision to stand for it. Add it."
                )
        data, estimates = frozenset(needs & {*DATA_NAMES}), frozenset(needs & {*ESTIMATES})
        return Assignment(procedure, data, estimates, TRUE_STATE in needs, frozenset(regulations), context, spare)

    def _lend(self, name: str, species: str, assignments: dict[str, Assignment]) -> None:
        """If a species' assessment borrows from another's, have that one keep what is borrowed."""
        procedure, borrowing = assignments[species].procedure, assignments[species].borrowing
        if not borrowing:
            return
        with _placed(self.study.source, "procedures", name, "assessment"):
            require_known("reference", [borrowing.species], assignments, "species")
            lender = assignments[borrowing.species]
            own = lender.procedure
            if not own.assessment or "depletion_history" not in own.assessment.gives or lender.borrowing:
                raise SettingError(
                    "reference",
                    f"{species} borrows the history of depletion of {borrowing.species}, whose assessment must "
                    "estimate one by itself. Use production, delay_difference, shortcut or a method by age for it.",
                )
            if own.lag != procedure.lag or procedure.interval % own.interval:
                raise SettingError(
                    "reference",
                    f"{borrowing.species} must be assessed whenever {species} is. Give both one lag and interval.",
                )
            if borrowing.fleet is not None:
                fleets = lender.context.series["catch_by_fleet"]
                require_known("fleet", [borrowing.fleet], fleets, f"{borrowing.species} fleet")
        assignments[borrowing.species] = dataclasses.replace(
            lender,
            data=lender.data | {"catch_by_fleet" if borrowing.fleet else "catch"},
            estimates=lender.estimates | {"depletion_history"},
        )

    def _has_early_catch(self, species: str) -> bool:
        return any(
            year <= self.horizon.last_year
            for one in self.layouts[species].by_kind["catch"]
            for year in (*one.recorded, *(one.years or self.horizon.years))
        )

    def _index(self, procedure: Procedure, species: str) -> Series | None:
        indices = {series.name: series for series in self.layouts[species].by_kind["indices"]}
        if procedure.index is None:
            return next(iter(indices.values()), None)
        require_known("", [procedure.index], indices, f"{species} index")
        return indices[procedure.index]

    def _checked_regulations(self, part: ProcedurePart, species: str) -> set[str]:
        followed = self.outline.regulations.get(species, ())
        regulations = part._regulations(followed)
        for name in sorted(regulations - {*followed}):
            fix = (
                "Give the species a `growth` table"
                if followed and name == "minimum_size"
                else "List it in the model's outline"
            )
            raise SettingError(
                "",
                f"it sets '{name}', which operating model '{self.name}' cannot follow for {species}. "
                f"{fix}, or remove it.",
            )
        return regulations

    def _checked_needs(self, part: ProcedurePart, procedure: Procedure, context: Context) -> set[str]:
        needs, species = (
            part._requirements_in(context) | part._optional_estimates(procedure.assessment),
            context.species,
        )
        allowed = {"assessment": (TRUE_STATE,), "control_law": ESTIMATES}.get(part.kind, ())
        require_known("", sorted(needs), (*DATA_NAMES, *allowed), f"input for a {part.kind.replace('_', ' ')} named")
        for need in sorted(needs & {*DATA_NAMES}):
            if not self.layouts[species].by_kind[source_of(need)]:
                raise SettingError(
                    "",
                    f"it needs '{need}' data for {species}, which nobody collects in operating model "
                    f"'{self.name}'. Add them under [observation], or use a {part.name_key} that does without.",
                )
        procedure._require_estimates(needs)
        if TRUE_STATE in needs and self.hypothesis.model._kernel("status") is vars(OperatingModel)["status"]:
            raise SettingError("", f"it needs the true state. Give operating model '{self.name}' a `status` method.")
        return needs
