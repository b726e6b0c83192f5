"""Where tasks run: in this thread, in others, in other processes, or on a Dask cluster."""

import abc
import contextlib
import functools
import io
import logging
import marshal
import os
import pickle
import signal
import sys
import threading
import time
import types
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from mse.compiled.kernels import is_kernel, plain
from mse.components.users_code import is_users, software
from mse.errors import InputError
from mse.simulation.assembly import Simulator
from mse.simulation.plan import Plan
from mse.simulation.tasks import Latest, Outcome, Task, perform

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_CONNECT = 30
_OF_IMPORTING = ("__builtins__", "__loader__", "__spec__", "__path__")
_received = Latest()


class UnsendableError(InputError):
    """A plan that runs only in the process that made it."""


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


@functools.lru_cache(8)
def parcel_of(plan: Plan) -> bytes:
    """A plan with the users' code that it runs, for a worker that cannot see their files."""
    import cloudpickle

    modules: list[types.ModuleType] = []

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, types.CodeType):
                # cloudpickle alone would drop the names of files, which tracebacks need.
                return marshal.loads, (marshal.dumps(thing),)
            if isinstance(thing, types.ModuleType) and is_users(thing):
                contents = {name: value for name, value in vars(thing).items() if name not in _OF_IMPORTING}
                return types.ModuleType, (thing.__name__,), contents
            if is_kernel(thing) or isinstance(thing, type | types.FunctionType | functools._lru_cache_wrapper):
                module = sys.modules.get(thing.__module__)
                if not module or not is_users(module):
                    if is_kernel(thing) and getattr(module, name := plain(thing).__qualname__, None) is thing:
                        return name
                elif module.__name__ not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
                    cloudpickle.register_pickle_by_value(module)
                    modules.append(module)
                if is_kernel(thing):
                    # numba would use a pickler of its own, which only names the user's modules and classes.
                    return _rebuilt_kernel, (type(thing), thing._reduce_states())
                if isinstance(thing, functools._lru_cache_wrapper) and is_users(module):
                    return _cached, (thing.__wrapped__, thing.cache_parameters())
            return super().reducer_override(thing)

    try:
        Pickler(parcel := io.BytesIO()).dump(plan.alone())
        return parcel.getvalue()
    except Exception as error:  # Pickling runs the values' own code.
        raise UnsendableError(
            f"a component cannot be sent to other processes ({error}). Open files and connections inside its methods."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _rebuilt_kernel(kind: Any, states: dict[str, Any]) -> Any:
    """It is compiled when it is used, since the globals that it reads may not have arrived yet."""
    return kind._rebuild(**states | {"sigs": [], "can_compile": True})


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _unpacked(parcel: bytes) -> Plan:
    try:
        plan: Plan = pickle.loads(parcel)
    except Exception as error:
        raise UnsendableError(f"a worker cannot load a component ({error!r}). Install the same everywhere.") from error
    return plan


def perform_sent(versions: dict[str, str], parcel: bytes, task: Task, seconds: float) -> Outcome:
    """`perform`, in another process."""
    for name, version in versions.items():
        if (own := software().get(name)) != version:
            raise InputError(f"a worker has {name} {own}, and this run has {version}. Install the same everywhere.")
    simulator = _received.simulator((parcel, task.procedures), lambda: Simulator(_unpacked(parcel), task.procedures))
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
