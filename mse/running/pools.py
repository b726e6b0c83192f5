"""Where tasks run: in this thread, in others, in other processes, or on a Dask cluster."""

import abc
import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from mse.errors import InputError
from mse.plugins.users_code import software
from mse.running.serialise import UnsendableError, parcel_of, unpacked
from mse.running.tasks import Latest, Outcome, Task, perform
from mse.simulation.assembly import Simulator

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_CONNECT = 30
_received = Latest()


class Pool(abc.ABC):
    """Workers of one kind."""

    size = 1
    """How many tasks can run at once."""

    @abc.abstractmethod
    def submit(self, simulator: Simulator, task: Task, seconds: float) -> "Future[Outcome]":
        """Start a task. `simulator` is the caller's own for that plan."""

    def lost_worker(self, error: BaseException) -> bool:
        """Whether a task failed only because its worker died. If so, the pool is ready to try it again."""
        return False

    def close(self) -> None:  # noqa: B027
        """End whatever is running."""


class ThisThread(Pool):
    """For plain Python, which a debugger and Ctrl-C reach only here."""

    def __init__(self) -> None:
        self._latest = Latest()

    def submit(self, simulator: Simulator, task: Task, seconds: float) -> "Future[Outcome]":
        own, plan = simulator, simulator.plan
        if task.procedures != simulator.procedures:
            own = self._latest.simulator((plan, task.procedures), lambda: Simulator(plan, task.procedures))
        future = Future[Outcome]()
        future.set_result(perform(own, task.replicates, seconds))
        return future


class Threads(Pool):
    """For compiled code, which releases the GIL. Even one thread leaves the main one free to hear Ctrl-C."""

    def __init__(self, most: int) -> None:
        self._executor, self._lock = ThreadPoolExecutor(most), threading.Lock()
        self._key: object = None
        self._idle: list[Simulator] = []
        self._busy: list[Simulator] = []

    def submit(self, simulator: Simulator, task: Task, seconds: float) -> "Future[Outcome]":
        with self._lock:
            if self._key != (key := (simulator, task.procedures)):
                is_free = simulator not in self._busy and task.procedures == simulator.procedures
                self._key, self._idle = key, [simulator] * is_free
            own = self._idle.pop() if self._idle else None
        own = own or Simulator(simulator.plan, task.procedures)
        self._busy.append(own)
        return self._executor.submit(self._perform, own, key, task.replicates, seconds)

    def _perform(self, simulator: Simulator, key: object, replicates: range, seconds: float) -> Outcome:
        outcome = perform(simulator, replicates, seconds)
        with self._lock:
            self._busy.remove(simulator)
            self._idle += [simulator] * (key == self._key)
        return outcome

    def close(self) -> None:
        with self._lock:
            for simulator in self._busy:
                simulator.halt()
        self._executor.shutdown()


def perform_sent(versions: dict[str, str], parcel: bytes, task: Task, seconds: float) -> Outcome:
    """`perform`, in another process."""
    for name, version in versions.items():
        if (own := software().get(name)) != version:
            raise InputError(f"a worker has {name} {own}, and this run has {version}. Install the same everywhere.")
    simulator = _received.simulator((parcel, task.procedures), lambda: Simulator(unpacked(parcel), task.procedures))
    return perform(simulator, task.replicates, seconds)


@contextlib.contextmanager
def _deaf_children() -> Iterator[None]:
    """A process that starts within it does not hear Ctrl-C, even before `_start_process`."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()  # Starting it unblocks the signal.
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        yield


def _start_process(parent: int) -> None:
    """The parent alone answers Ctrl-C, and has standard output. If it is killed, its workers follow."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=follow, daemon=True).start()


class Processes(Pool):
    """joblib's, for work that holds the GIL."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: Any = None

    def submit(self, simulator: Simulator, task: Task, seconds: float) -> "Future[Outcome]":
        from joblib.externals import loky

        try:
            parcel = parcel_of(simulator.plan)
        except UnsendableError as error:
            (refused := Future[Outcome]()).set_exception(error)
            return refused
        self._executor = self._executor or loky.ProcessPoolExecutor(
            self.size, initializer=_start_process, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            with _deaf_children():
                future: Future[Outcome] = self._executor.submit(perform_sent, software(), parcel, task, seconds)
        except loky.BrokenProcessPool:
            self.close()
            return self.submit(simulator, task, seconds)
        return future

    def lost_worker(self, error: BaseException) -> bool:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        return isinstance(error, TerminatedWorkerError)

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor = None


class Cluster(Pool):
    """A Dask scheduler's workers. Dask itself hands a dead worker's task to another."""

    def __init__(self, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
            ) from None
        self._is_own = not isinstance(scheduler, Client)
        try:
            options: Any = {"set_as_default": False, "timeout": _SECONDS_TO_CONNECT}
            self._client = Client(scheduler, **options) if self._is_own else scheduler
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"there is no Dask scheduler at {scheduler} ({error}). Give its address, as tcp://HOST:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._counted, self._threads = (-1.0, -1)

    @property
    def size(self) -> int:  # type: ignore[override]
        """Workers come and go, so they are counted each second."""
        if time.monotonic() > self._counted + 1:
            if self._client.status != "running":
                raise ConnectionError("the Dask scheduler has gone.")
            self._counted, threads = time.monotonic(), sum(self._client.nthreads().values())
            if threads == 0 != self._threads:
                print("Waiting for the scheduler to have workers.", file=sys.stderr, flush=True)
            self._threads = threads
        return max(1, self._threads)

    def submit(self, simulator: Simulator, task: Task, seconds: float) -> "Future[Outcome]":
        future: Future[Outcome] = self._executor.submit(
            perform_sent, software(), parcel_of(simulator.plan), task, seconds
        )
        return future

    def lost_worker(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._executor.shutdown(wait=False)
        if self._is_own:
            # A client that is trying to reconnect would log a traceback.
            usual = logging.root.manager.disable
            logging.disable(logging.ERROR)
            try:
                self._client.close()
            finally:
                logging.disable(usual)
