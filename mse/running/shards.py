"""Job arrays: each job simulates a share of a study, and `merge` joins them."""

import contextlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from mse.errors import InputError, first_few
from mse.results.frame import Frame
from mse.results.labelling import frame_of
from mse.running.checkpoints import BLOCKS, BlockFiles
from mse.running.fingerprint import Fingerprint, fingerprint_of
from mse.running.folder import ResultsFile, claimed, note_changes, simulate_missing, write_record
from mse.running.preparing import as_study, ready_to_run
from mse.running.tasks import Task
from mse.running.workers import Progress, Workers
from mse.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

    from mse.results.comparisons.review import Review

_Path = str | os.PathLike[str]
_FORMAT_VERSION = 1
_MOST_NAMED = 10


class _Shard(BaseModel):
    """With its blocks, it is all that a merge needs."""

    format_version: int = _FORMAT_VERSION
    index: int
    count: int
    fingerprint: Fingerprint
    frame: Frame

    def tasks(self) -> list[Task]:
        """An even, unbroken share of the replicates of all worlds, laid end to end."""
        each, worlds = self.fingerprint.replicates, self.fingerprint.worlds
        first, end = (each * len(worlds) * done // self.count for done in (self.index - 1, self.index))
        return [
            Task(i, tuple(self.fingerprint.procedures[world.design]), own)
            for i, world in enumerate(worlds)
            if (own := range(max(0, first - i * each), min(each, end - i * each)))
        ]

    def difference(self, other: "_Shard") -> str:
        """How its study differs from the other's. Empty if it does not."""
        own, theirs = self.fingerprint, other.fingerprint
        if self.count != other.count:
            return f"it is one of {self.count} shards, not of {other.count}"
        if own.replicates != theirs.replicates:
            return f"it has {own.replicates:,} replicates, not {theirs.replicates:,}"
        if own == theirs:
            return ""
        return f"it differs in {own.changes_from(theirs) or 'its procedures, operating models, weights or measures'}"


def run_shard(
    study: Study | _Path,
    index: int,
    count: int,
    output: _Path,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    scheduler: Any = None,
) -> Path:
    """Simulate one share of a study, as a job of an array does.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.
    index, count
        The share, counted from 1, and the number of shares.
    output
        A folder, which shards may share.
    replicates, seed
        They replace the study's own.
    jobs
        The most workers. By default, every allowed core.
    progress
        Called with the replicates done and their total, over all operating models.
    scheduler
        A Dask address, client or cluster, which takes the place of `jobs`.

    Returns
    -------
    Path
        The path of the shard's record.
    """
    if not 1 <= index <= count:
        raise InputError(f"there is no shard {index}/{count}. Give I/N with I from 1 to N, as in 3/20.")
    loaded, folder = as_study(study, replicates=replicates, seed=seed), Path(output)
    if loaded.precision:
        raise InputError("a shard cannot see the precision of the whole. Remove `precision`, and set `replicates`.")
    with Workers(jobs, progress=progress, scheduler=scheduler) as workers:
        simulators = ready_to_run(loaded)
        fingerprint = fingerprint_of(loaded, [each.plan for each in simulators])
        shard = _Shard(index=index, count=count, fingerprint=fingerprint, frame=frame_of(loaded, simulators))
        with claimed(folder, f"shard {index} of {count}"):
            note_changes(folder, fingerprint)
            write_record(shard, record := folder / f"shard-{index}-of-{count}.json")
            simulate_missing(folder, BlockFiles(fingerprint), simulators, shard.tasks(), workers)
    return record


def _shards_in(folder: Path) -> Iterator[tuple[Path, _Shard]]:
    if not (paths := sorted(folder.glob("shard-*-of-*.json"))):
        raise InputError(f"{folder}: it holds no shard. Give the folders that `mse run --shard I/N` wrote.")
    for path in paths:
        try:
            table = json.loads(path.read_bytes())
            is_newer = table["format_version"] > _FORMAT_VERSION
            shard = None if is_newer else _Shard.model_validate(table)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: it is damaged. Run that shard again; its blocks will be reused.") from None
        if shard is None:
            raise InputError(f"{path}: its format is version {table['format_version']}. Upgrade fishery-mse.")
        yield path, shard


def _some(items: list[str], separator: str = "\n") -> str:
    return separator.join(first_few(items, _MOST_NAMED))


def _one_of_each(folders: Iterable[_Path]) -> tuple[_Shard, dict[int, Path]]:
    """The study that most shards share, and each shard's record."""
    studies: list[_Shard] = []
    found: list[tuple[Path, int, int]] = []
    for path, shard in (each for folder in folders for each in _shards_in(Path(folder))):
        kind = next((i for i, each in enumerate(studies) if not shard.difference(each)), len(studies))
        studies += [shard] * (kind == len(studies))
        found.append((path, shard.index, kind))
    if not found:
        raise InputError("there is nothing to merge. Give the shards' folders.")
    usual = Counter(kind for _, _, kind in found).most_common(1)[0][0]
    study, example = studies[usual], next(path for path, _, kind in found if kind == usual)
    faults, paths = [], dict[int, Path]()
    for path, index, kind in found:
        if kind != usual:
            why = studies[kind].difference(study)
            faults.append(f"{path} is not of the same run as {example}: {why}. Remove it, or run it again.")
        elif index in paths:
            faults.append(
                f"shard {index}/{study.count} is repeated, in {paths[index].parent} and {path.parent}. Give it once."
            )
        else:
            paths[index] = path
    missing = [f"{index}/{study.count}" for index in range(1, study.count + 1) if index not in paths]
    if faults or missing:
        lacking = [f"these shards are missing: {_some(missing, ', ')}. Run them, or add their folders."] * bool(missing)
        raise InputError("\n".join(filter(None, [_some(faults), *lacking])))
    return study, paths


def _functions(shard: _Shard, study: Study | _Path | None) -> Mapping[str, Any]:
    """Shards hold no code, so the study must bring any that its measures run."""
    tables = json.loads(shard.frame.attrs["study"])["performance"]["custom"]
    custom = as_study(study).performance.custom if study else {}
    for name in (name for name, table in tables.items() if "function" in table):
        if name not in custom or not custom[name].function:
            raise InputError(f"the measure '{name}' is a function. Give the study that has it, with --study.")
    return {name: each for name, each in custom.items() if "function" in tables.get(name, ())}


@contextlib.contextmanager
def merged(folders: Iterable[_Path], output: Path, study: Study | _Path | None, overwrite: bool) -> Iterator["Review"]:
    """`merge`, with the folder still claimed."""
    from mse.results.comparisons.review import Review

    shard, paths = _one_of_each(folders)
    custom, files, unfinished = _functions(shard, study), BlockFiles(shard.fingerprint), []
    for index, path in sorted(paths.items()):
        files.find(path.parent, tasks := shard.model_copy(update={"index": index}).tasks())
        if any(files.missing(tasks)):
            unfinished.append(
                f"shard {index}/{shard.count} in {path.parent} is unfinished. Run it again, or wait for it."
            )
    if unfinished:
        raise InputError(_some(unfinished))
    with claimed(output):
        if not (results := ResultsFile(output, shard.fingerprint, overwrite)).is_finished:
            with results.drafting():
                results.draft(shard.frame, files, shard.fingerprint.replicates, custom)
        # Linked blocks take no room, and let a later run in this folder add to them.
        for path in (each.path for world in files.of_world for each in world.values()):
            with contextlib.suppress(OSError):
                (output / BLOCKS / path.parent.name).mkdir(exist_ok=True)
                os.link(path, output / BLOCKS / path.parent.name / path.name)
        yield Review(results.path).warned()


def merge(
    folders: Iterable[_Path] | _Path, output: _Path, *, study: Study | _Path | None = None, overwrite: bool = False
) -> "xr.Dataset":
    """Join shards into results.nc. Missing, repeated, unfinished and foreign shards are refused.

    Parameters
    ----------
    folders
        Those that hold the shards.
    output
        The folder of the results, which may be one of those.
    study
        Needed only if a measure is a function.
    overwrite
        Whether other results there are replaced, and not set aside.

    Returns
    -------
    xarray.Dataset
        The opened results.
    """
    listed = [folders] if isinstance(folders, str | os.PathLike) else folders
    with merged(listed, Path(output), study, overwrite) as review:
        return review.results
