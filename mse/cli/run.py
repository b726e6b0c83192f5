"""`mse run`, and the commands around it: `check`, `merge` and `replay`."""

import contextlib
import dataclasses
import re
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.console import FAILED, command, print_json, print_table, progress_bar, tell
from mse.cli.options import (
    AsJson,
    Jobs,
    Output,
    Overrides,
    Overwrite,
    Replicates,
    Seed,
    StudyArgument,
    overrides_of,
    require_writable,
)
from mse.cli.summaries import print_performance, write_summaries
from mse.errors import InputError, SettingError, SimulationError
from mse.metrics.variables import RESULTS_FILE
from mse.number_text import in_figures

if TYPE_CHECKING:
    from mse.results.comparisons.review import Review

_Report = Annotated[bool, typer.Option(help="Write report.html.")]
_REPLAYED = ("depletion", "estimated_depletion", "tac", "landings")


def _asked_error(text: str) -> tuple[str, float]:
    from mse.study.objectives import comparison

    try:
        return comparison(text, ("=",), "prob1=0.005")[::2]
    except SettingError as error:
        raise InputError(f"--precision: {error}") from None


def _shard_of(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)):
        raise InputError(f"--shard: '{text}' is not I/N. Write it as in 3/20, with I from 1 to N.")
    return int(found[1]), int(found[2])


@contextlib.contextmanager
def _resumable(output: Path) -> Iterator[None]:
    """Say how to go on after a stop. A cluster's SIGTERM stops the work as Ctrl-C does."""
    kept = f"Finished blocks are kept in {output}, and the same command resumes."

    def terminate(*_: object) -> None:
        raise KeyboardInterrupt(signal.SIGTERM)

    is_main = threading.current_thread() is threading.main_thread()
    usual = signal.signal(signal.SIGTERM, terminate) if is_main else None
    try:
        yield
    except KeyboardInterrupt as stop:
        tell(f"Stopped. {kept}")
        raise typer.Exit(128 + (stop.args[0] if stop.args else signal.SIGINT)) from None
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        tell(f"Error: {str(error).rstrip('.')}. {kept}")
        raise typer.Exit(FAILED) from None
    finally:
        if is_main:
            signal.signal(signal.SIGTERM, usual)


@contextlib.contextmanager
def _replayable(study: str, seed: int | None, overrides: list[str] | None) -> Iterator[None]:
    try:
        yield
    except SimulationError as error:
        if not error.replicate:
            raise
        words = ["mse", "replay", study, str(error.replicate), "--operating-model", error.operating_model]
        words += ["--procedure", error.procedure] if error.procedure else []
        words += ["--seed", str(seed)] * (seed is not None) + [
            word for each in overrides or () for word in ("--set", each)
        ]
        error.args = (f"{error}\nTo rerun that replicate alone: {shlex.join(words)}",)
        raise


def _summarise(review: "Review", output: Path, report: bool, jobs: int | None, as_json: bool) -> None:
    files = write_summaries(review, output, report, jobs)
    print_performance(review, as_json, {"files": files})
    tell(f"Wrote {', '.join(map(str, files.values()))}")
    if files["results"].name != RESULTS_FILE:
        tell(f"Error: {output / RESULTS_FILE} is still the old one. Close it, and repeat the command to replace it.")
        raise typer.Exit(FAILED)


def run(
    study: StudyArgument,
    output: Output = Path("results"),
    replicates: Replicates = None,
    seed: Seed = None,
    jobs: Jobs = None,
    report: _Report = True,
    precision: Annotated[
        list[str] | None,
        typer.Option(metavar="MEASURE=ERROR", help="Add replicates until its standard error is this. Repeatable."),
    ] = None,
    max_replicates: Annotated[int | None, typer.Option(min=1, help="Where adding stops.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    shard: Annotated[str | None, typer.Option(metavar="I/N", help="Run one share, for `mse merge`.")] = None,
    overwrite: Overwrite = False,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Run or resume a study, and write results.nc, performance.csv and report.html."""
    with command(), _resumable(output), _replayable(study, seed, overrides), contextlib.ExitStack() as claim:
        from mse.running.preparing import as_study
        from mse.running.runner import run_in_folder
        from mse.running.workers import Workers

        with progress_bar() as progress:
            errors = dict(map(_asked_error, precision)) if precision else None
            loaded = mse.load_study(study, overrides_of(overrides))
            loaded = as_study(loaded, replicates=replicates, seed=seed, precision=errors, max_replicates=max_replicates)
            require_writable(output)
            if shard is not None:
                record = mse.run_shard(
                    loaded, *_shard_of(shard), output, jobs=jobs, progress=progress, scheduler=scheduler
                )
            else:
                with Workers(jobs, progress=progress, scheduler=scheduler) as workers:
                    review = claim.enter_context(run_in_folder(loaded, output, workers, overwrite))
        if shard is None:
            _summarise(review, output, report, jobs, as_json)
        elif as_json:
            print_json({"files": {"shard": record}})
        else:
            print(f"Shard {shard} is done, in {output}. When all are, join them with `mse merge`.")


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of the shards.")],
    output: Output = Path("results"),
    study: Annotated[str | None, typer.Option(help="Needed only if a measure is a function.")] = None,
    report: _Report = True,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Join the shards of a run, and write what `mse run` does."""
    with command():
        from mse.running.shards import merged

        require_writable(output)
        with merged(folders, output, study, overwrite) as review:
            _summarise(review, output, report, jobs, as_json)


def _duration(seconds: float) -> str:
    unit, size = next(
        (each for each in (("days", 86400), ("hours", 3600), ("minutes", 60)) if seconds >= 2 * each[1]), ("s", 1)
    )
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


def _size(count: int) -> str:
    unit, size = next((each for each in (("TB", 1e12), ("GB", 1e9)) if count >= each[1]), ("MB", 1e6))
    return f"{float(f'{count / size:.2g}'):,g} {unit}"


def check(study: StudyArgument, overrides: Overrides = None, as_json: AsJson = False) -> None:
    """Validate a study, and estimate its time, memory and disk."""
    with command():
        from mse.running.preparing import ready_to_run
        from mse.running.requirements import requirements_of

        with progress_bar():
            loaded = mse.load_study(study, overrides_of(overrides))
            simulators, needs = ready_to_run(loaded, sys.maxsize), None
            try:
                needs = requirements_of(loaded, simulators)
            except (SimulationError, InputError) as error:
                tell(f"Warning: there is no estimate, because a trial failed. {error}")
        names = {"operating_models": list(loaded.operating_models), "procedures": list(loaded.procedures)}
        if as_json:
            sizes = {"replicates": loaded.replicates, "years": loaded.years}
            print_json({"valid": True, **names, **sizes, "estimate": needs and dataclasses.asdict(needs)})
            return
        print(f"{study} is valid: {loaded.replicates:,} replicates of {loaded.years} years.")
        for what, listed in names.items():
            print(f"{what.replace('_', ' ').capitalize()}: {('; ' if ',' in ''.join(listed) else ', ').join(listed)}")
        if needs:
            print(
                f"Estimated time: {_duration(needs.simulating_seconds)} of one core to simulate, which workers share, "
                f"then {_duration(needs.writing_seconds)} to write and measure, and the report.\n"
                f"Estimated memory: {_size(needs.memory_bytes)}. Estimated disk: {_size(needs.disk_bytes)}."
            )


def replay(
    study: StudyArgument,
    replicate: Annotated[int, typer.Argument(metavar="REPLICATE", min=1, help="Counted from 1.")],
    operating_model: Annotated[str | None, typer.Option(help="By default, each.")] = None,
    procedure: Annotated[str | None, typer.Option(help="By default, each.")] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Rerun one replicate alone, and print its projected years."""
    with command():
        with progress_bar():
            loaded = mse.load_study(study, overrides_of(overrides))
            results = mse.replay(loaded, replicate, operating_model=operating_model, procedure=procedure, seed=seed)
        future = results[list(_REPLAYED)].sel(year=slice(results.attrs["last_historical_year"] + 1, None))
        axes = ["operating_model", "procedure", "species", "year"]
        future["landings"] = future["landings"].sum("fleet", min_count=1)
        table = future.drop_dims("fleet").squeeze("replicate", drop=True).to_dataframe(axes).reset_index()
        if as_json:
            print_json({str(column): table[column].tolist() for column in table})
            return
        rows = [
            [
                str(row["year"]),
                *(in_figures(row[name]) for name in _REPLAYED),
                ", ".join(row[axis] for axis in axes[:3]),
            ]
            for row in table.to_dict("records")
        ]
        print_table(["Year", "Depletion", "Estimated", "TAC", "Landings", "Of"], rows)
