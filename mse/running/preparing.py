"""From a study to simulators that are ready to run, and from them to results in memory."""

import functools
import math
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any

from mse.compiled.kernels import on_first_compilation
from mse.errors import StudyWarning, without_exits
from mse.results.frame import Filling
from mse.results.labelling import frame_of
from mse.running.workers import Workers, whole_tasks
from mse.simulation.assembly import Simulator
from mse.simulation.idle_fleets import warn_of_idle_fleets
from mse.simulation.plan import Plan
from mse.simulation.unused import warn_of_unused
from mse.study.study import Study, load_study, validated

if TYPE_CHECKING:
    import xarray as xr

_DRAWS_CHECKED = 1000
"""Before a run. Each takes milliseconds, which every shard of a large study would repeat."""


def as_study(study: Study | str | os.PathLike[str], **changes: Any) -> Study:
    """A study, loaded if need be, with some of its top-level settings changed."""
    loaded = study if isinstance(study, Study) else load_study(study)
    given = {key: value for key, value in changes.items() if value is not None}
    return validated(loaded._given() | given) if given else loaded


@without_exits()
def simulators_of(study: Study, draws_checked: int = 0) -> list[Simulator]:
    """A simulator for each operating model and monitoring design. All are checked before the loop is compiled."""
    designs = dict.fromkeys(procedure._design for procedure in study.procedures.values())
    with on_first_compilation(announce_compilation):
        plans = [Plan(study, name, design) for name in study.operating_models for design in designs]
        drawing = [plan for plan in plans[:: len(designs)] if plan.draws]
        for plan in drawing:
            plan.check_draws(math.ceil(draws_checked / len(drawing)))
        return [Simulator(plan) for plan in plans]


def ready_to_run(study: Study, draws_checked: int = _DRAWS_CHECKED) -> list[Simulator]:
    """Its simulators. The user's measures are tried on one replicate, so that a mistake in them does not cost a run."""
    simulators = simulators_of(study, draws_checked)
    warn_of_unused([each.plan for each in simulators])
    warn_of_idle_fleets([each.plan for each in simulators])
    if study.performance.custom:
        from mse.results.custom_measures import try_measures

        with warnings.catch_warnings(), Workers(1) as workers:
            warnings.simplefilter("ignore", StudyWarning)
            results = in_memory(study, simulators, range(1), workers)
        try_measures(results, study.performance.custom, study.source or "the study")
    return simulators


def in_memory(
    study: Study, simulators: list[Simulator], replicates: range, workers: Workers, earlier: "xr.Dataset | None" = None
) -> "xr.Dataset":
    """The results of these replicates. The first of them may be given, as `earlier` results."""
    frame, done = frame_of(study, simulators), 0 if earlier is None else earlier.sizes["replicate"]
    filling = Filling(frame, list(study.operating_models), replicates)
    tasks = whole_tasks(simulators, replicates[done:])
    workers.simulate(simulators, tasks, lambda _, block: filling.add(block), len(replicates) * len(simulators))
    from mse.results.custom_measures import function_variables

    results = frame.dataset(replicates, filling.finished())
    if earlier is not None:
        for name in (name for name, each in results.data_vars.items() if "replicate" in each.dims):
            results.variables[name][{"replicate": slice(done)}] = earlier.variables[name]
    custom = study.performance.custom
    return results.assign(function_variables(results, custom).data_vars) if custom else results


@functools.cache
def announce_compilation() -> None:
    """Tell the user, once, why nothing seems to happen."""
    print("Compiling the models, which can take a minute or two. Later runs reuse them.", file=sys.stderr, flush=True)
