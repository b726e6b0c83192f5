"""A run's folder. One command writes to it at a time, and finished results are set aside, not overwritten."""

import contextlib
import itertools
import os
import shutil
import sys
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from mse.errors import InputError, StudyWarning
from mse.files import UNFINISHED, move_into_place, remove_old, replacing, try_to_move
from mse.metrics.variables import RESULTS_FILE
from mse.results.frame import Frame
from mse.running.checkpoints import BLOCKS, BlockFiles, remove_unused
from mse.running.fingerprint import Fingerprint
from mse.running.tasks import Task
from mse.running.workers import Workers
from mse.simulation.assembly import Simulator

RESULTS, MEASURES, REPORT = RESULTS_FILE, "performance.csv", "report.html"
_EARLIER = "earlier"
_Record = TypeVar("_Record", bound=BaseModel)


class _Finished(BaseModel):
    """What the results file was made from. `stamp` tells whether it is still that file."""

    fingerprint: Fingerprint
    replicates: int
    stamp: tuple[int, int]


def _stamp(path: Path) -> tuple[int, int]:
    return (status := path.stat()).st_size, status.st_mtime_ns


def write_record(record: BaseModel, path: Path) -> None:
    """As JSON."""
    with replacing(path) as unfinished:
        unfinished.write_text(record.model_dump_json(), "utf-8")


def _record(kind: type[_Record], path: Path) -> _Record | None:
    try:
        return kind.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None


def _lock(path: Path) -> contextlib.AbstractContextManager[Any] | None:
    import filelock

    try:
        return filelock.FileLock(path).acquire(blocking=False)
    except (OSError, NotImplementedError):  # A time-out is an OSError.
        return None


def _has_locks(folder: Path) -> bool:
    """Whether a file that nobody else knows of can be locked."""
    trial = folder / f"{uuid.uuid4().hex}.lock"
    trial.touch()
    with (lock := _lock(trial)) or contextlib.nullcontext():
        pass
    trial.unlink(missing_ok=True)
    return lock is not None


@contextlib.contextmanager
def claimed(folder: Path, name: str = "run") -> Iterator[None]:
    """Keep other commands of this name out. The system frees the lock when its process ends, however it ends."""
    (folder / BLOCKS).mkdir(parents=True, exist_ok=True)
    if (lock := _lock(folder / BLOCKS / f"{name}.lock")) is None:
        if _has_locks(folder / BLOCKS):
            raise InputError(f"{folder}: another {name} is writing there. Wait for it, or give another folder.")
        text = f"{folder} is on a disk without locks, so nothing keeps out another {name}. Start only one at a time."
        warnings.warn(text, StudyWarning, stacklevel=2)
    with lock or contextlib.nullcontext():
        yield


def simulate_missing(
    folder: Path, files: BlockFiles, simulators: list[Simulator], tasks: list[Task], workers: Workers
) -> None:
    """Complete these tasks in a folder's blocks."""
    found = sum(map(len, files.of_world))
    files.find(folder, tasks)
    missing, asked = list(files.missing(tasks)), sum(task.work for task in tasks)
    if not found and (reused := asked - sum(task.work for task in missing)):
        print(f"Resuming: {reused:,} of {asked:,} projections are already in {folder}.", file=sys.stderr, flush=True)
    total = sum(len(task.replicates) for task in tasks)
    workers.simulate(simulators, missing, lambda task, block: files.save(folder, task, block), total)


def note_changes(folder: Path, fingerprint: Fingerprint) -> None:
    """Warn if the study is not the one that last ran in a folder."""
    path = folder / BLOCKS / "latest.json"
    if (last := _record(Fingerprint, path)) and (changes := fingerprint.changes_from(last)):
        text = f"Changed since the last run in {folder}: {changes}. What depends on that is simulated afresh."
        warnings.warn(text, StudyWarning, stacklevel=2)
    write_record(fingerprint, path)


def set_aside(folder: Path, overwrite: bool, beside: Sequence[str] = ()) -> None:
    """Make way for new results. Unless overwritten, the old ones go to earlier/N, with any files `beside` them."""
    if any((folder / name).exists() for name in (RESULTS, MEASURES, REPORT)) and not overwrite:
        earlier = next(path for n in itertools.count(1) if not (path := folder / _EARLIER / str(n)).exists())
        earlier.mkdir(parents=True)
        for name in (RESULTS, MEASURES, REPORT, *beside):
            if (folder / name).exists() and not try_to_move(folder / name, earlier / name):
                shutil.copyfile(folder / name, earlier / name)
        text = f"{folder} held other results, which are now in {earlier}. To replace results, give --overwrite."
        warnings.warn(text, StudyWarning, stacklevel=2)
    for name in (MEASURES, REPORT):
        remove_old(folder / name)


class ResultsFile:
    """That of one run, in a folder that has been claimed. Its `path` changes if the old file cannot be replaced."""

    def __init__(self, folder: Path, fingerprint: Fingerprint, overwrite: bool) -> None:
        self.path, self._fingerprint, self._overwrite = folder / RESULTS, fingerprint, overwrite
        self._record, self._draft = folder / BLOCKS / "finished.json", folder / f".{RESULTS}{UNFINISHED}"
        old = _record(_Finished, self._record)
        self._old = old if old and self.path.is_file() and old.stamp == _stamp(self.path) else None
        self._replicates = 0

    @property
    def is_finished(self) -> bool:
        """Whether the folder holds the results of this very study."""
        return self._old is not None and self._old.fingerprint == self._fingerprint

    @contextlib.contextmanager
    def drafting(self) -> Iterator[None]:
        """The last draft that is made within it becomes the results."""
        try:
            yield
            self._publish()
        finally:
            self._draft.unlink(missing_ok=True)

    def draft(self, frame: Frame, files: BlockFiles, replicates: int, custom: Mapping[str, Any]) -> Path:
        """Join the blocks, a tile at a time. Returns the file."""
        from mse.results.custom_measures import function_variables
        from mse.results.netcdf_files import writable
        from mse.results.storage import add_variables, write_tiles

        models: Sequence[str] = frame.coords["operating_model"]
        self._replicates, every = replicates, range(replicates)

        def tile(own: slice, span: slice) -> Any:
            return frame.filled(files.read(models[own], every[span]), models[own], every[span])

        self._draft.unlink(missing_ok=True)
        with writable(self._draft) as usable:
            write_tiles(frame.dataset(every), tile, usable)
            if any(each.function for each in custom.values()):
                add_variables(usable, lambda results: function_variables(results, custom))
        return self._draft

    def _publish(self) -> None:
        folder, old = self.path.parent, self._old
        with self._draft.open("r+b") as file:
            os.fsync(file.fileno())
        now = self._fingerprint.model_copy(update={"replicates": self._replicates})
        before = old.fingerprint.model_copy(update={"replicates": old.replicates}) if old else None
        finished = _Finished(fingerprint=self._fingerprint, replicates=self._replicates, stamp=_stamp(self._draft))
        write_record(finished, self._record)
        # Results that only grow lose nothing.
        set_aside(folder, self._overwrite or bool(before and now.includes(before)))
        self.path = move_into_place(self._draft, self.path)
        if self._overwrite or (before and not now.includes(before)):
            remove_unused(folder, now, None if self._overwrite else before)
