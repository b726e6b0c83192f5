"""Sharing blocks of replicates among workers."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mse.compiled.structs import Floats
from mse.components import registry
from mse.errors import InputError
from mse.simulation.assembly import Simulator
from mse.simulation.plan import Plan

Progress = Callable[[int, int], None]
_Block = tuple[int, int, int]
"""A simulator's position, its first replicate, and how many."""

_LARGEST_BLOCK = 250
_BLOCKS_PER_WORKER = 10


@dataclass(frozen=True)
class Workers:
    """How the work is shared, and who is told of it. None of this changes a result."""

    jobs: int | None = None
    block_size: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        for name, value in {"jobs": self.jobs, "block_size": self.block_size}.items():
            if value is not None and value < 1:
                raise InputError(f"{name} must be 1 or more, not {value}.")

    def simulate(self, simulators: list[Simulator], replicates: range) -> list[Floats]:
        """Each simulator's records, as [procedure, replicate, record]."""
        records = [np.empty((len(each.plan.assignments), len(replicates), each.layout.size)) for each in simulators]
        done, total = replicates.start * len(simulators), replicates.stop * len(simulators)
        if self.progress:
            self.progress(done, total)
        for (position, first, count), block in _simulate(simulators, replicates, self.jobs, self.block_size):
            start = first - replicates.start
            records[position][:, start : start + count] = block
            done += count
            if self.progress:
                self.progress(done, total)
        return records


def _run_block(simulator: Simulator, block: _Block) -> tuple[_Block, Floats]:
    _, first, count = block
    records = np.empty((len(simulator.plan.assignments), count, simulator.layout.size))
    simulator.run(first, records)
    return block, records


def _run_in_process(plan: Plan, block: _Block) -> tuple[_Block, Floats]:
    return _run_block(Simulator(plan), block)


def _simulate(
    simulators: list[Simulator], replicates: range, jobs: int | None, block_size: int | None
) -> Iterator[tuple[_Block, Floats]]:
    import joblib

    compiled = all(simulator.runs_compiled for simulator in simulators)
    jobs = jobs or (joblib.cpu_count() if compiled else 1)
    size = block_size or min(_LARGEST_BLOCK, math.ceil(len(replicates) * len(simulators) / (_BLOCKS_PER_WORKER * jobs)))
    blocks = [
        (model, first, min(size, replicates.stop - first))
        for model in range(len(simulators))
        for first in replicates[::size]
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
