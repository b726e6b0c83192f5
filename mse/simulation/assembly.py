"""Building the loop's structs from a plan, and running a block of replicates with them."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.structs import Floats, Struct
from mse.errors import PLUGIN_ERRORS, InputError, SimulationError, error_text, users_frames, without_exits
from mse.interfaces.advice import new_advice, new_estimates, new_management, positions_of
from mse.interfaces.data import Observations
from mse.interfaces.operating_model import OperatingModel
from mse.metrics.variables import RECORDED
from mse.numerics.random import process
from mse.simulation import decision, loop
from mse.simulation.archive import new_archive, new_available_data
from mse.simulation.plan import Assignment, Plan
from mse.simulation.record import RecordLayout, new_truth


class _Nothing(Struct):
    """The settings of a hook that does nothing."""


class Simulator:
    """One worker's simulation of one operating model under these `procedures`, or else under all of its plan's."""

    def __init__(self, plan: Plan, procedures: Sequence[str] = ()) -> None:
        self.plan, self.procedures = plan, tuple(procedures or plan.assignments)
        self.layout = RecordLayout(plan)
        self._blank = self.layout.blank()
        self._record = self._blank.copy()
        self._views = {name: self.layout.view(self._record, name) for name in RECORDED}
        kept = {species: self._kept("numbers", species) for species in plan.outline.species}
        self._truth = new_truth(plan.outline, plan.horizon, self._views, kept)
        self._position = loop.Position()
        self._archives, observed = zip(
            *(
                new_archive(layout, plan.horizon.needs[species], plan.horizon, self._kept("data", species))
                for species, layout in plan.layouts.items()
            ),
            strict=True,
        )
        self._observations = Observations(species=observed)
        self._managers: dict[str | None, tuple[loop.Manager, ...]] = {None: ()}
        self._loop = self._bind(plan.hypothesis.model)

    @property
    def runs_compiled(self) -> bool:
        """Whether every component is compiled, so that threads can run side by side."""
        return bool(self._loop._runs_compiled)

    @functools.cached_property
    def monitoring_costs(self) -> Floats:
        """As [procedure, year, species]."""
        plan = self.plan
        costs = [[plan.monitoring_cost(name, species) for species in plan.outline.species] for name in self.procedures]
        return np.swapaxes(costs, 1, 2)

    @property
    def is_halted(self) -> bool:
        """Whether `halt` was called."""
        return bool(self._position.is_halted)

    def halt(self) -> None:
        """From another thread, make `run` return within a simulated year, for good."""
        self._position.is_halted = True

    @without_exits()
    def run(self, first: int, records: Floats) -> None:
        """Fill `records` [replicate, procedure, record], which is contiguous, for the replicates from `first` on."""
        if not self.plan.draws:
            self._run(first, records)
            return
        for offset in range(len(records)):
            self._loop = self._bind(self.plan.model(first + offset))
            self._run(first + offset, records[offset : offset + 1])

    def _run(self, first: int, records: Floats) -> None:
        try:
            self._loop.run(first, records)
        except InputError:
            raise
        except PLUGIN_ERRORS as error:
            raise self._placed(error) from error

    def _placed(self, error: BaseException) -> SimulationError:
        position, model = self._position, self.plan.name
        procedure = None if position.procedure < 0 else self.procedures[position.procedure]
        replicate, year = position.replicate + 1, self.plan.horizon.first_year + position.year
        stage = "history" if procedure is None else f"procedure '{procedure}'"
        placed = SimulationError(
            f"{type(error).__name__} in {stage}, operating model '{model}', replicate {replicate}, year {year}: "
            + error_text(error)
        )
        placed.operating_model, placed.procedure, placed.replicate, placed.year = model, procedure, replicate, year
        placed.frames = users_frames(error)
        return placed

    def _kept(self, what: str, species: str) -> Floats:
        return self.layout.view(self._record, (what, species))

    @without_exits()
    def _bind(self, model: OperatingModel) -> Hook:
        plan, observation = self.plan, self.plan.observation
        model_state, observation_state = plan.prepare(model)
        outline = model.outline()
        self.layout.view(self._blank, "price")[:] = [outline.prices.get(name, math.nan) for name in outline.species]
        self.layout.view(self._blank, "effort_cost")[:] = [outline.costs.get(name, 0.0) for name in outline.fleets]
        world = loop.World(
            truth=self._truth,
            management=new_management(len(plan.outline.species), len(plan.outline.fleets), len(plan.outline.regions)),
            observations=self._observations,
            archives=self._archives,
            position=self._position,
            start=model._hook("start", model_state, loop.START),
            advance=model._hook("advance", model_state, loop.ADVANCE),
            start_observing=observation._hook("start", observation_state, loop.START),
            observe=observation._hook("observe", observation_state, loop.OBSERVE),
        )

        for name in self.procedures:
            assignments = plan.assignments[name]
            # Only a procedure that reads the truth is tied to one replicate's model.
            if name not in self._managers or any(each.reads_truth for each in assignments.values()):
                self._managers[name] = self._managers_of(assignments, model, model_state)

        def projection(name: str | None) -> loop.Projection:
            return loop.Projection(
                years=Hook(loop.annual_loop, loop.Regime(world=world, managers=self._managers[name]), loop.YEARS)
            )

        simulation = loop.Simulation(
            seed=plan.study.seed,
            world=world,
            history=projection(None),
            projections=tuple(map(projection, self.procedures)),
            record=self._record,
            blank_record=self._blank,
            history_record=self._blank.copy(),
        )
        return Hook(loop.run_replicates, simulation, loop.REPLICATES)

    def _managers_of(
        self, assignments: dict[str, Assignment], model: OperatingModel, state: object
    ) -> tuple[loop.Manager, ...]:
        """A procedure's managers. Those that borrow decide last, and read their lenders' own arrays."""
        strategies: dict[str, decision.Strategy] = {}
        for species, each in sorted(assignments.items(), key=lambda pair: pair[1].borrowing is not None):
            reference = None
            if borrowing := each.borrowing:
                lender = strategies[borrowing.species]
                catch = self.plan.layouts[borrowing.species].catch_of(lender.available.visible, borrowing.fleet)
                reference = (catch, lender.estimates.depletion_history)
            strategies[species] = self._strategy(each, reference, model, state)
        return tuple(loop.Manager(decide=Hook(decision.decide, each, decision.DECIDE)) for each in strategies.values())

    def _strategy(
        self, assignment: Assignment, reference: tuple[Floats, Floats] | None, model: OperatingModel, state: object
    ) -> decision.Strategy:
        procedure, context = assignment.procedure, assignment.context
        assessment, control, limits = procedure.assessment, procedure.control, procedure.limits
        assert control is not None
        layout, position = self.plan.layouts[context.species], self.plan.outline.species.index(context.species)
        available, data = new_available_data(
            self._archives[position],
            layout,
            assignment.data,
            context.index,
            procedure.lag,
            self.plan.horizon,
            context.species,
            reference,
        )
        lowest, highest = limits.bounds() if limits else (0.0, math.inf)
        assessing = assignment.prepared("assessment") if assessment else None
        true_rate = functools.partial(model._harvest_rate, state, position)
        return decision.Strategy(
            species=position,
            species_code=process(context.species),
            interval=procedure.interval,
            lag=procedure.lag,
            initial_tac=math.nan if procedure.initial_tac is None else procedure.initial_tac,
            lowest_tac=lowest,
            highest_tac=highest,
            reads_truth=assignment.reads_truth,
            required_estimates=positions_of(assignment.estimates),
            available=available,
            data=data,
            estimates=new_estimates(
                control._targets(),
                context.rows * ("depletion_history" in assignment.estimates),
                assessment._harvest_rate(assessing, true_rate) if assessment else None,
            ),
            advice=new_advice(len(context.fleets), len(context.regions)),
            is_regulated=bool(self.plan.horizon.regulations[context.species]),
            standing=procedure._standing(context),
            decisions=decision.Decisions(
                **{name: self._views[name] for name in decision.Decisions._numba_type_.fields}
            ),
            status=model._hook("status", state, decision.STATUS)
            if assignment.reads_truth
            else Hook(OperatingModel.status, _Nothing(), decision.STATUS),
            assess=assessment._hook("assess", assessing, decision.ASSESS)
            if assessment
            else Hook(decision.no_assessment, _Nothing(), decision.ASSESS),
            advise=control._hook("advise", assignment.prepared("control"), decision.ADVISE),
            adjust=limits._hook("adjust", assignment.prepared("limits"), decision.ADJUST)
            if limits
            else Hook(decision.no_limits, _Nothing(), decision.ADJUST),
        )
