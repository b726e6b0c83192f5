"""Cutting work into blocks, and sharing them among workers."""

import collections
import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Self

from mse.errors import InputError, SimulationError, StudyWarning
from mse.plugins.users_code import UsersCode
from mse.results.blocks import Block
from mse.running.pools import Cluster, Pool, Processes, ThisThread, Threads
from mse.running.serialise import UnsendableError
from mse.running.tasks import Outcome, Task
from mse.simulation.assembly import Simulator

Progress = Callable[[int, int], None]

BLOCK_BYTES = 8 * 2**20
_SHORTEST, _LONGEST = 0.05, 10.0
"""The seconds that a block is sized to take. One that takes half as long again is cut short."""
_FEWEST_BLOCKS = 20
_WORTH_THREADS, _WORTH_PROCESSES = 0.1, 6.0
"""The seconds of work that repay starting them."""
_MOST_TRIES = 4


def allowed_cores() -> int:
    """By the process's affinity, its container's quota, and SLURM's grant where that is not enforced."""
    import joblib

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return int(min(joblib.cpu_count(), int(granted) or 1 if granted.isdecimal() else math.inf))


def whole_tasks(simulators: list[Simulator], replicates: range) -> list[Task]:
    """Every procedure on every plan."""
    return [Task(position, each.procedures, replicates) for position, each in enumerate(simulators)]


class Workers:
    """How the work is shared, and who is told of it. None of this changes a result.

    Work starts on one core, and spreads once it is seen to be long enough. So a short study waits for no workers.
    """

    def __init__(
        self,
        jobs: int | None = None,
        block_size: int | None = None,
        progress: Progress | None = None,
        scheduler: Any = None,
    ) -> None:
        for name, value in {"jobs": jobs, "block_size": block_size}.items():
            if value is not None and value < 1:
                raise InputError(f"{name} must be 1 or more, not {value}.")
        self.jobs, self.block_size, self.progress, self._scheduler = jobs, block_size, progress, scheduler
        self._remote: Pool | None = None
        self._has_processes = True
        self._seconds_here = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._remote:
            self._remote.close()
        self._remote = None

    def simulate(
        self, simulators: list[Simulator], tasks: Iterable[Task], keep: Callable[[Task, Block], None], total: int = 0
    ) -> None:
        """Hand each block to `keep` as it finishes. `total` is of replicates, with those done earlier.

        After Ctrl-C or a component's error, what this process has simulated is kept before the error is raised.
        """
        queue = _Queue(simulators, tasks, self.block_size)
        total = max(total, queue.replicates)
        running: dict[Future[Outcome], Task] = {}
        cores, is_compiled = self.jobs or allowed_cores(), all(each.runs_compiled for each in simulators)
        here = Threads(cores) if is_compiled else ThisThread()
        start, state = time.perf_counter(), None if is_compiled or self.jobs else _shared_state(simulators)

        def collect(future: "Future[Outcome]") -> BaseException | None:
            task = running.pop(future)
            if future.cancelled():
                return ConnectionError("the Dask scheduler has gone, or has cancelled the work.")
            if isinstance(error := future.exception(), UnsendableError) and self._scheduler is None:
                if self._has_processes:
                    warnings.warn(f"The run stays in one process, because {error}", StudyWarning, stacklevel=2)
                self._has_processes = False
                queue.finish(task, Outcome(None, 0.0))
                return None
            if error:
                return queue.retry(task) if self._remote and self._remote.lost_worker(error) else error
            if block := (outcome := future.result()).block:
                keep(task, block)
            queue.finish(task, outcome)
            if self.progress and block:
                self.progress(total - queue.replicates, total)
            return _with_traceback(outcome.error)

        if self.progress:
            self.progress(total - queue.replicates, total)
        try:
            while queue.replicates:
                left = queue.seconds_left(time.perf_counter() - start)
                here.size = cores if is_compiled and left > _WORTH_THREADS else here.size
                pool = self._remote_pool(simulators, cores, left if queue.is_timed else 0.0, state) or here
                # Spare tasks wait behind several workers, so that none is idle while blocks are written.
                while queue.waiting and len(running) < 2 * pool.size - 1:
                    task, seconds = queue.next(pool.size)
                    running[pool.submit(simulators[task.position], task, seconds)] = task
                for future in wait(running, _WORTH_THREADS, FIRST_COMPLETED).done:
                    if error := collect(future):
                        raise error
        finally:
            here.close()
            self._seconds_here += time.perf_counter() - start
            with contextlib.suppress(OSError):
                for future in [future for future in running if future.done()]:
                    collect(future)

    def _remote_pool(
        self, simulators: list[Simulator], cores: int, seconds_left: float, state: list[Any] | None
    ) -> Pool | None:
        if self._remote is None and self._scheduler is not None:
            self._remote = Cluster(self._scheduler)
        if not self._has_processes:
            return None
        if self._remote or self._seconds_here + seconds_left <= _WORTH_PROCESSES:
            return self._remote
        if state is not None and state != _shared_state(simulators):
            text = (
                "The run stays in one process, because a plug-in changes its globals. Give `jobs` to share it anyway."
            )
            warnings.warn(text, StudyWarning, stacklevel=2)
            self._has_processes = False
        # A model with drawn parameters is rebuilt in Python for each replicate.
        elif any(each.plan.draws or not each.runs_compiled for each in simulators):
            import joblib

            self._has_processes = joblib.effective_n_jobs(cores) > 1
            self._remote = Processes(cores) if self._has_processes else None
        return self._remote


def _shared_state(simulators: list[Simulator]) -> list[Any]:
    """What users' code holds outside its replicates. A script would not see what other processes add to it."""
    plan = simulators[0].plan
    values = UsersCode([plan.study.procedures, plan.hypothesis, plan.observation]).values
    return [each.tobytes() if hasattr(each, "tobytes") else repr(each) for each in values]


def _with_traceback(error: BaseException | None) -> BaseException | None:
    if isinstance(error, SimulationError) and error.__cause__ is None and error.frames:
        error.add_note(f"In the worker:\n{error.own_traceback()}")
    return error


class _Queue:
    """The work that is left. Blocks are sized by the latest one's speed, and shrink so that workers end together."""

    def __init__(self, simulators: list[Simulator], tasks: Iterable[Task], block_size: int | None) -> None:
        self._simulators, self._block_size = simulators, block_size
        self.waiting = collections.deque(task for task in tasks if task.replicates)
        self.replicates = sum(len(task.replicates) for task in self.waiting)
        self._work = self._unassigned = self._all_work = sum(task.work for task in self.waiting)
        self._seconds_each = 0.0
        self._tries: collections.Counter[tuple[int, int]] = collections.Counter()

    @property
    def is_timed(self) -> bool:
        """Whether a block has finished."""
        return self._seconds_each > 0

    def seconds_left(self, elapsed: float) -> float:
        """On one core. Until a block has finished, it is taken to be as long again as has `elapsed`."""
        return self._work * self._seconds_each if self.is_timed else elapsed

    def next(self, workers: int) -> tuple[Task, float]:
        """A task, and the seconds after which it should return what it has."""
        task = self.waiting.popleft()
        work = min(self._unassigned / (3 * workers), self._all_work / _FEWEST_BLOCKS)
        if self.is_timed:
            work = min(max(work, _SHORTEST / self._seconds_each), _LONGEST / self._seconds_each)
        fitting = BLOCK_BYTES / (8 * self._simulators[task.position].layout.size)
        size = self._block_size or math.ceil(min(work, fitting) / len(task.procedures))
        if rest := task.replicates[size:]:
            self.waiting.appendleft(task._replace(replicates=rest))
        task = task._replace(replicates=task.replicates[:size])
        self._unassigned -= task.work
        return task, math.inf if self._block_size else 1.5 * _LONGEST if self.is_timed else _SHORTEST

    def _put_back(self, task: Task) -> None:
        self._unassigned += task.work
        following = self.waiting[0] if self.waiting else None
        if following and following[:2] == task[:2] and following.replicates.start == task.replicates.stop:
            task = task._replace(replicates=range(task.replicates.start, self.waiting.popleft().replicates.stop))
        self.waiting.appendleft(task)

    def finish(self, task: Task, outcome: Outcome) -> None:
        """What it did not reach waits again."""
        if done := len(outcome.block.replicates) if outcome.block else 0:
            self.replicates -= done
            self._work -= done * len(task.procedures)
            self._seconds_each = max(outcome.seconds, 1e-6) / (done * len(task.procedures))
        if rest := task.replicates[done:]:
            self._put_back(task._replace(replicates=rest))

    def retry(self, task: Task) -> BaseException | None:
        """After its worker died. Returns the error to raise if that keeps happening."""
        self._tries[key := (task.position, task.replicates.start)] += 1
        if self._tries[key] < _MOST_TRIES:
            self._put_back(task)
            return None
        return ChildProcessError(
            f"workers died {_MOST_TRIES} times during replicates {task.replicates[0] + 1} to {task.replicates[-1] + 1} "
            f"of operating model '{self._simulators[task.position].plan.name}'. Give them more memory, or use one job "
            "to see whether a component crashes."
        )
