"""Running a study."""

import functools
import os
import sys
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.compiled.kernels import on_first_compilation
from mse.compiled.structs import Floats
from mse.errors import StudyWarning
from mse.simulation.assembly import Simulator
from mse.simulation.plan import Plan
from mse.simulation.workers import Progress, Workers
from mse.studies.study import Study, load_study, validated

if TYPE_CHECKING:
    import xarray as xr


def as_study(study: Study | str | os.PathLike[str], **changes: Any) -> Study:
    """A study, loaded if need be, with some of its top-level settings changed."""
    loaded = study if isinstance(study, Study) else load_study(study)
    given = {key: value for key, value in changes.items() if value is not None}
    return validated(loaded._given() | given) if given else loaded


def simulators_of(study: Study) -> list[Simulator]:
    """A simulator for each operating model and monitoring design. All are checked before the loop is compiled."""
    designs = dict.fromkeys(procedure._design for procedure in study.procedures.values())
    with on_first_compilation(announce_compilation):
        plans = [Plan(study, name, design) for name in study.operating_models for design in designs]
        return [Simulator(plan) for plan in plans]


def check(study: Study | str | os.PathLike[str]) -> Study:
    """Return the study if it can run, and raise InputError if not. Kernels are compiled; the study is not run."""
    loaded = as_study(study)
    ready_to_run(loaded)
    return loaded


def run(
    study: Study | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    block_size: int | None = None,
    progress: Progress | None = None,
    precision: Mapping[str, float] | None = None,
    max_replicates: int | None = None,
) -> "xr.Dataset":
    """Simulate every procedure on every operating model, and return the labelled results.

    `jobs` is the number of workers: by default every allowed core, or one if any component is plain Python.
    `block_size` is the number of replicates that a worker takes at a time. Neither changes the results.
    `progress` is called with the replicates done and the total, over all operating models.
    `precision` gives standard errors by measure: replicates are added until they are reached, up to `max_replicates`.
    """
    workers = Workers(jobs, block_size, progress)
    loaded = as_study(study, replicates=replicates, seed=seed, precision=precision, max_replicates=max_replicates)
    simulators = ready_to_run(loaded)
    records = workers.simulate(simulators, range(loaded.replicates))
    results = dataset_of(loaded, simulators, records)

    from mse.results.notices import faults
    from mse.results.precision import replicates_needed

    while (wanted := min(replicates_needed(results), loaded.max_replicates)) > (done := loaded.replicates):
        loaded = as_study(loaded, replicates=wanted)
        simulators = simulators_of(loaded)
        added = workers.simulate(simulators, range(done, wanted))
        records = [np.concatenate(pair, axis=1) for pair in zip(records, added, strict=True)]
        results = dataset_of(loaded, simulators, records)
    for fault in faults(results):
        warnings.warn(fault, StudyWarning, stacklevel=2)
    return results


def dataset_of(study: Study, simulators: list[Simulator], records: list[Floats], first: int = 0) -> "xr.Dataset":
    """The labelled results of the replicates from `first` on."""
    from mse.results.dataset import build_dataset

    return build_dataset(study, [simulator.plan for simulator in simulators], records, first)


def ready_to_run(study: Study) -> list[Simulator]:
    """Its simulators. The user's measures are tried on one replicate, so that a mistake in them does not cost a run."""
    simulators = simulators_of(study)
    for plan in (each.plan for each in simulators if each.plan.design and each.plan.name == simulators[0].plan.name):
        for name in plan.assignments:
            if unread := plan.unread(name):
                text = f"'{name}' does not read the {', '.join(unread)}, so they cost and gain it nothing."
                warnings.warn(text, StudyWarning, stacklevel=3)
    if study.performance.custom:
        from mse.results.custom_measures import try_measures

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StudyWarning)
            results = dataset_of(study, simulators, Workers(1).simulate(simulators, range(1)))
        try_measures(results, study.performance.custom, study.source or "the study")
    return simulators


@functools.cache
def announce_compilation() -> None:
    """Tell the user, once, why nothing seems to happen."""
    print("Compiling the models, which can take a minute or two. Later runs reuse them.", file=sys.stderr, flush=True)
