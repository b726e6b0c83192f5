"""Building the loop's structs from a plan, and running a block of replicates with them."""

import math
from typing import Any

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.structs import Floats, Struct
from mse.components.operating_model import OperatingModel
from mse.errors import InputError, SimulationError
from mse.exchange.advice import ESTIMATES, MEMORY_SIZE, Advice, Estimates, Management
from mse.exchange.data import DATA_AXES, Observations
from mse.exchange.truth import Population, Truth
from mse.numerics.random import process
from mse.results.variables import RECORDED
from mse.simulation import decision, loop
from mse.simulation.archive import new_archive, new_disclosure
from mse.simulation.plan import Assignment, Plan
from mse.simulation.record import RecordLayout

_SAMPLED = {"mean_length", *(kind for kind, axes in DATA_AXES.items() if len(axes) == 2)}


class _Nothing(Struct):
    """The settings of a hook that does nothing."""


class Simulator:
    """One worker's simulation of one operating model under every procedure."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.layout = RecordLayout(plan)
        self._blank = self.layout.blank()
        self._record = self._blank.copy()
        self._views = {name: self.layout.view(self._record, name) for name in RECORDED}
        self._truth = self._new_truth()
        self._position = loop.Position()
        self._archives, observed = zip(
            *(
                new_archive(layout, plan.horizon.needs[species], plan.horizon, self._kept("data", species))
                for species, layout in plan.layouts.items()
            ),
            strict=True,
        )
        self._observations = Observations(species=observed)
        self._loop = self._bind(plan.hypothesis.model)

    @property
    def runs_compiled(self) -> bool:
        """Whether every component is compiled, so that threads can run side by side."""
        return bool(self._loop._runs_compiled)

    def run(self, first: int, records: Floats) -> None:
        """Fill `records` [procedure, replicate, record] for the replicates from `first` on."""
        if not self.plan.draws:
            self._run(first, records)
            return
        one = np.empty_like(records[:, :1], order="C")
        for offset in range(records.shape[1]):
            self._loop = self._bind(self.plan.model(first + offset))
            self._run(first + offset, one)
            records[:, offset] = one[:, 0]

    def _run(self, first: int, records: Floats) -> None:
        try:
            self._loop.run(first, records)
        except InputError:
            raise
        except Exception as error:
            position, plan = self._position, self.plan
            stage = "history" if position.procedure < 0 else f"procedure '{[*plan.assignments][position.procedure]}'"
            raise SimulationError(
                f"{type(error).__name__} in {stage}, operating model '{plan.name}', replicate "
                f"{position.replicate + 1}, year {plan.horizon.first_year + position.year}: {error}"
            ) from error

    def _kept(self, what: str, species: str) -> Floats:
        return self.layout.view(self._record, (what, species))

    def _new_truth(self) -> Truth:
        outline, horizon = self.plan.outline, self.plan.horizon
        years, fleets, regions = len(horizon.years), len(outline.fleets), len(outline.regions)
        populations = []
        for species in outline.species:
            classes = len(outline.ages.get(species, ()))
            sampled = (years if horizon.needs[species] & _SAMPLED else 0, fleets, classes)
            kept = self._kept("numbers", species)
            populations.append(
                Population(
                    numbers=kept if len(kept) else np.zeros((years, regions, classes)),
                    fishing_survival=np.ones((years, regions, classes)),
                    natural_mortality=np.zeros((years, classes)),
                    landed_numbers=np.zeros(sampled),
                    discarded_numbers=np.zeros(sampled),
                )
            )
        recorded: dict[str, Any] = {
            name: view for name, view in self._views.items() if name in Truth._numba_type_.fields
        }
        return Truth(
            **recorded,
            first_year=horizon.first_year,
            history_years=horizon.history_years,
            exploitable_biomass=np.full((years, len(outline.species), fleets), np.nan),
            efficiency=np.ones((years, fleets)),
            populations=tuple(populations),
        )

    def _bind(self, model: OperatingModel) -> Hook:
        plan, observation = self.plan, self.plan.study.observation
        model_state, observation_state = plan.prepare(model)
        unlimited = np.full((3, len(plan.outline.species)), np.inf)
        world = loop.World(
            truth=self._truth,
            management=Management(tac=unlimited[0], effort=unlimited[1], fishing_mortality=unlimited[2]),
            observations=self._observations,
            archives=self._archives,
            position=self._position,
            start=model._hook("start", model_state, loop.START),
            advance=model._hook("advance", model_state, loop.ADVANCE),
            start_observing=observation._hook("start", observation_state, loop.START),
            observe=observation._hook("observe", observation_state, loop.OBSERVE),
        )

        def projection(assignments: dict[str, Assignment]) -> loop.Projection:
            managers = tuple(self._manager(i, each, model, model_state) for i, each in enumerate(assignments.values()))
            return loop.Projection(
                years=Hook(loop.annual_loop, loop.Regime(world=world, managers=managers), loop.YEARS)
            )

        simulation = loop.Simulation(
            seed=plan.study.seed,
            world=world,
            history=projection({}),
            projections=tuple(projection(assignments) for assignments in plan.assignments.values()),
            record=self._record,
            blank_record=self._blank,
            history_record=self._blank.copy(),
        )
        return Hook(loop.run_replicates, simulation, loop.REPLICATES)

    def _manager(self, position: int, assignment: Assignment, model: OperatingModel, state: object) -> loop.Manager:
        procedure, context = assignment.procedure, assignment.context
        assessment, control, limits = procedure.assessment, procedure.control, procedure.limits
        assert control is not None
        layout = self.plan.layouts[context.species]
        disclosure, data = new_disclosure(
            self._archives[position],
            layout,
            assignment.data,
            context.index,
            procedure.lag,
            self.plan.horizon,
            context.species,
        )
        lowest, highest = limits.bounds() if limits else (0.0, math.inf)
        strategy = decision.Strategy(
            species=position,
            species_code=process(context.species),
            interval=procedure.interval,
            lag=procedure.lag,
            initial_tac=math.nan if procedure.initial_tac is None else procedure.initial_tac,
            lowest_tac=lowest,
            highest_tac=highest,
            reads_truth=assignment.reads_truth,
            required_estimates=np.array([ESTIMATES.index(name) for name in assignment.estimates], np.int64),
            disclosure=disclosure,
            data=data,
            estimates=Estimates(memory=np.zeros(MEMORY_SIZE)),
            advice=Advice(memory=np.zeros(MEMORY_SIZE)),
            decisions=decision.Decisions(
                **{name: self._views[name] for name in decision.Decisions._numba_type_.fields}
            ),
            status=model._hook("status", state, decision.STATUS)
            if assignment.reads_truth
            else Hook(OperatingModel.status, _Nothing(), decision.STATUS),
            assess=assessment._hook("assess", assessment.prepare(context), decision.ASSESS)
            if assessment
            else Hook(decision.no_assessment, _Nothing(), decision.ASSESS),
            advise=control._hook("advise", control.prepare(context), decision.ADVISE),
            adjust=limits._hook("adjust", limits.prepare(context), decision.ADJUST)
            if limits
            else Hook(decision.no_limits, _Nothing(), decision.ADJUST),
        )
        return loop.Manager(decide=Hook(decision.decide, strategy, decision.DECIDE))
