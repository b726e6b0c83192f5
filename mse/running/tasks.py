"""What one worker does at a time."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, SimulationError
from mse.results.blocks import Block
from mse.results.labelling import block_of
from mse.simulation.assembly import Simulator

_BATCH_SECONDS = 0.1


class Task(NamedTuple):
    """Some replicates of one simulator's plan, by its position, under some procedures."""

    position: int
    procedures: tuple[str, ...]
    replicates: range

    @property
    def work(self) -> int:
        """Its projections."""
        return len(self.procedures) * len(self.replicates)


class Outcome(NamedTuple):
    """The first replicates of a task, and what ended it early, if it was not time."""

    block: Block | None
    seconds: float
    error: BaseException | None = None


def perform(simulator: Simulator, replicates: range, seconds: float = math.inf) -> Outcome:
    """Simulate until done, or out of time. At least one replicate is tried."""
    records = np.empty((len(replicates), len(simulator.procedures), simulator.layout.size))
    start, done, size, elapsed = time.perf_counter(), 0, 1, 0.0
    error: BaseException | None = None
    try:
        while done < len(replicates) and elapsed < seconds:
            simulator.run(replicates[done], records[done : done + size])
            if simulator.is_halted:
                break
            done, elapsed = min(done + size, len(replicates)), time.perf_counter() - start
            size = max(1, min(8 * size, int(min(_BATCH_SECONDS, seconds) * done / max(elapsed, 1e-9))))
    except (SimulationError, InputError, KeyboardInterrupt) as raised:
        error = raised
    return Outcome(block_of(simulator, replicates[:done], records[:done]) if done else None, elapsed, error)


class Latest(threading.local):
    """Each thread's latest simulator. Threads cannot share one, and the next task is likely to need the same."""

    key: Hashable = None

    def simulator(self, key: Hashable, build: Callable[[], Simulator]) -> Simulator:
        """The one for a key."""
        if key != self.key:
            self._simulator, self.key = build(), key
        return self._simulator
