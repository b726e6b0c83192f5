"""Running a study."""

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.compiled.kernels import kernel_folder
from mse.errors import known
from mse.plugins import registry
from mse.results.labelling import frame_of
from mse.running.checkpoints import BlockFiles
from mse.running.fingerprint import fingerprint_of
from mse.running.folder import ResultsFile, claimed, note_changes, simulate_missing
from mse.running.preparing import as_study, in_memory, ready_to_run, simulators_of
from mse.running.workers import Progress, Workers, whole_tasks
from mse.simulation.assembly import Simulator
from mse.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

    from mse.results.comparisons.review import Review


def check(study: Study | str | os.PathLike[str]) -> Study:
    """Raise `InputError` if a study cannot run. Its kernels are compiled, and it is not run.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.

    Returns
    -------
    Study
        The loaded study.
    """
    loaded = as_study(study)
    ready_to_run(loaded, sys.maxsize)
    return loaded


def compile_models(*studies: Study | str | os.PathLike[str]) -> Path | None:
    """Compile the built-in kernels that studies use, so that their first runs start at once.

    Parameters
    ----------
    *studies
        Each is a study, its file or folder, or the name of a bundled one. By default, all the bundled studies.

    Returns
    -------
    Path or None
        The folder that keeps the machine code. It is None, and nothing is compiled, if the code cannot be kept:
        no folder can be written, or this version of numba has not been tested.
    """
    loaded = [as_study(each) for each in studies or registry.names("study")]
    if folder := kernel_folder():
        for study in loaded:
            simulators_of(study)
    return folder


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
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    scheduler: Any = None,
) -> "xr.Dataset":
    """Simulate every management procedure on every operating model.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.
    replicates, seed
        They replace the study's own.
    jobs
        The most workers. By default, every allowed core. It does not change the results, nor do `block_size` and
        `scheduler`.
    block_size
        The replicates that a worker takes at a time.
    progress
        Called with the replicates done and their total, over all operating models.
    precision, max_replicates
        Standard errors by measure. Replicates are added until they are reached, up to that number.
    output
        A folder in which work is saved as it finishes, reused by later calls, and written as results.nc.
    overwrite
        Whether other results there are replaced, and not set aside.
    scheduler
        A Dask address, client or cluster, which takes the place of `jobs`.

    Returns
    -------
    xarray.Dataset
        The results, labelled by operating model, procedure, replicate, year and species. Each variable gives its unit.
    """
    with Workers(jobs, block_size, progress, scheduler) as workers:
        loaded = as_study(study, replicates=replicates, seed=seed, precision=precision, max_replicates=max_replicates)
        if output is not None:
            with run_in_folder(loaded, Path(output), workers, overwrite) as review:
                return review.results
        results = in_memory(loaded, ready_to_run(loaded), range(loaded.replicates), workers)
        while larger := _with_more_replicates(loaded, results):
            loaded = larger
            results = in_memory(loaded, simulators_of(loaded), range(loaded.replicates), workers, results)
    from mse.results.comparisons.review import Review

    return Review(results).warned().results


def _with_more_replicates(study: Study, results: "xr.Dataset") -> Study | None:
    """The study to run next, if its precision is not reached."""
    from mse.results.precision import replicates_needed

    wanted = min(replicates_needed(results), study.max_replicates)
    return as_study(study, replicates=wanted) if wanted > study.replicates else None


@contextlib.contextmanager
def run_in_folder(study: Study, folder: Path, workers: Workers, overwrite: bool) -> Iterator["Review"]:
    """The results of `run` with an output, while the folder is still claimed."""
    simulators = ready_to_run(study)
    fingerprint = fingerprint_of(study, [each.plan for each in simulators])
    with claimed(folder):
        note_changes(folder, fingerprint)
        if (results := ResultsFile(folder, fingerprint, overwrite)).is_finished:
            print(f"{results.path} already holds this study's results.", file=sys.stderr, flush=True)
        else:
            with results.drafting():
                _draft(study, simulators, results, BlockFiles(fingerprint), workers)
        from mse.results.comparisons.review import Review

        yield Review(results.path).warned()


def _draft(
    study: Study, simulators: list[Simulator], results: ResultsFile, files: BlockFiles, workers: Workers
) -> None:
    simulate_missing(results.path.parent, files, simulators, whole_tasks(simulators, range(study.replicates)), workers)
    draft = results.draft(frame_of(study, simulators), files, study.replicates, study.performance.custom)
    if study.precision:
        from mse.results.storage import open_results

        with open_results(draft) as so_far:
            larger = _with_more_replicates(study, so_far)
        if larger:
            _draft(larger, simulators_of(larger), results, files, workers)


def replay(
    study: Study | str | os.PathLike[str],
    replicate: int,
    *,
    operating_model: str | None = None,
    procedure: str | None = None,
    seed: int | None = None,
) -> "xr.Dataset":
    """Simulate one replicate. Plain Python runs in this thread, so a debugger reaches it.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.
    replicate
        Counted from 1.
    operating_model, procedure
        The name of one. By default, all.
    seed
        In place of the study's.

    Returns
    -------
    xarray.Dataset
        Its results, without the measures that are functions.
    """
    loaded = as_study(study, replicates=replicate, seed=seed)
    chosen: dict[str, Any] = {"performance": loaded.performance.model_copy(update={"custom": {}}), "precision": {}}
    if procedure is not None:
        chosen["procedures"] = {procedure: loaded.procedures[known(procedure, loaded.procedures, "procedure")]}
    if operating_model is not None:
        entry = loaded.operating_models[known(operating_model, loaded.operating_models, "operating model")]
        chosen["operating_models"] = {operating_model: entry.model_copy(update={"role": "reference"})}
    loaded = loaded.model_copy(update=chosen)
    with Workers(1) as workers:
        return in_memory(loaded, simulators_of(loaded), range(replicate - 1, replicate), workers)
