"""Running a study: blocks of replicates, shared among workers."""

import functools
import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse.compiled.kernels import on_first_compilation
from mse.compiled.structs import Floats
from mse.components import registry
from mse.errors import InputError, StudyWarning
from mse.simulation.assembly import Simulator
from mse.simulation.plan import Plan
from mse.studies.study import Study, load_study, validated

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[int, int], None]
_Block = tuple[int, int, int]
"""An operating model's position, its first replicate, and how many."""

_LARGEST_BLOCK = 250
_BLOCKS_PER_WORKER = 10


def as_study(study: Study | str | os.PathLike[str], **changes: int | None) -> Study:
    """A study, loaded if need be, with some of its top-level settings changed."""
    loaded = study if isinstance(study, Study) else load_study(study)
    given = {key: value for key, value in changes.items() if value is not None}
    return validated(loaded._given() | given) if given else loaded


def simulators_of(study: Study) -> list[Simulator]:
    """A simulator for each operating model. All are checked before the loop is compiled."""
    with on_first_compilation(announce_compilation):
        plans = [Plan(study, name) for name in study.operating_models]
        return [Simulator(plan) for plan in plans]


def check(study: Study | str | os.PathLike[str]) -> Study:
    """Return the study if it can run, and raise InputError if not. Kernels are compiled; nothing is simulated."""
    loaded = as_study(study)
    simulators_of(loaded)
    return loaded


def run(
    study: Study | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    block_size: int | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Simulate every procedure on every operating model, and return the labelled results.

    `jobs` is the number of workers: by default every allowed core, or one if any component is plain Python.
    `block_size` is the number of replicates that a worker takes at a time. Neither changes the results.
    `progress` is called with the replicates done and the total, over all operating models.
    """
    for name, value in {"jobs": jobs, "block_size": block_size}.items():
        if value is not None and value < 1:
            raise InputError(f"{name} must be 1 or more, not {value}.")
    loaded = as_study(study, replicates=replicates, seed=seed)
    simulators = simulators_of(loaded)

    records = [np.empty((len(loaded.procedures), loaded.replicates, each.layout.size)) for each in simulators]
    done, total = 0, loaded.replicates * len(simulators)
    if progress:
        progress(done, total)
    for (model, first, count), block in _simulate(simulators, loaded.replicates, jobs, block_size):
        records[model][:, first : first + count] = block
        done += count
        if progress:
            progress(done, total)

    from mse.results.dataset import build_dataset
    from mse.results.notices import faults

    results = build_dataset(loaded, [simulator.plan for simulator in simulators], records)
    for fault in faults(results):
        warnings.warn(fault, StudyWarning, stacklevel=2)
    return results


@functools.cache
def announce_compilation() -> None:
    """Tell the user, once, why nothing seems to happen."""
    print("Compiling the models, which can take a minute or two. Later runs reuse them.", file=sys.stderr, flush=True)


def _run_block(simulator: Simulator, block: _Block) -> tuple[_Block, Floats]:
    _, first, count = block
    records = np.empty((len(simulator.plan.assignments), count, simulator.layout.size))
    simulator.run(first, records)
    return block, records


def _run_in_process(plan: Plan, block: _Block) -> tuple[_Block, Floats]:
    return _run_block(Simulator(plan), block)


def _simulate(
    simulators: list[Simulator], replicates: int, jobs: int | None, block_size: int | None
) -> Iterator[tuple[_Block, Floats]]:
    import joblib

    compiled = all(simulator.runs_compiled for simulator in simulators)
    jobs = jobs or (joblib.cpu_count() if compiled else 1)
    size = block_size or min(_LARGEST_BLOCK, math.ceil(replicates * len(simulators) / (_BLOCKS_PER_WORKER * jobs)))
    blocks = [
        (model, first, min(size, replicates - first))
        for model in range(len(simulators))
        for first in range(0, replicates, size)
    ]
    if jobs == 1:
        yield from (_run_block(simulators[block[0]], block) for block in blocks)
    elif compiled:
        # Compiled code releases the GIL, so threads will do. Each needs structs of its own.
        own = threading.local()

        def run_in_thread(block: _Block) -> tuple[_Block, Floats]:
            plan = simulators[block[0]].plan
            if not hasattr(own, "simulator") or own.simulator.plan is not plan:
                own.simulator = Simulator(plan)
            return _run_block(own.simulator, block)

        workers = joblib.Parallel(jobs, backend="threading", return_as="generator")
        yield from workers(joblib.delayed(run_in_thread)(block) for block in blocks)
    else:
        import cloudpickle

        for module in registry.plugin_modules():
            cloudpickle.register_pickle_by_value(module)
        workers = joblib.Parallel(jobs, backend="loky", return_as="generator")
        yield from workers(joblib.delayed(_run_in_process)(simulators[block[0]].plan, block) for block in blocks)
