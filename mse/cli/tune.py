"""`mse tune`."""

import contextlib
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.console import FAILED, command, print_json, print_table, tell
from mse.cli.options import (
    AsJson,
    Jobs,
    OptionalOutput,
    Overrides,
    Overwrite,
    Replicates,
    Seed,
    StudyArgument,
    overrides_of,
    require_writable,
)
from mse.cli.summaries import print_monitoring, print_verdicts, write_pieces, write_summaries
from mse.errors import InputError
from mse.files import write_whole

if TYPE_CHECKING:
    import pandas as pd

    from mse.results.comparisons.review import Review
    from mse.tuning.tuner import Tuning

_STUDY = "tuned.toml"
_FILES = ("tuning.csv", "trials.csv", "frontier.csv", "tuning.png", "monitoring.csv", "monitoring.png")


def _range(text: str) -> tuple[str, tuple[float, float]]:
    key, _, ends = text.rpartition("=")
    with contextlib.suppress(ValueError):
        low, high = map(float, ends.split(":"))
        if key.strip(' ."'):
            return key.strip(), (low, high)
    raise InputError(f"--vary {text}: write it as KEY=LOWEST:HIGHEST, such as control.multiplier=0.2:2.")


def _tell_trials(name: str, count: int) -> None:
    tell(f"Tuning '{name}': {count} settings tried")


def tune(
    study: StudyArgument,
    procedure: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW:HIGH", help="A setting to tune, and its range. Repeatable.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="MEASURE=X", help="Such as prob3=0.05 or prob1:long=10%.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            "--standard",
            "--require",
            metavar="BOUND",
            help='Such as "aav<=0.15". Repeatable. It adds to the standards.',
        ),
    ] = None,
    maximise: Annotated[str | None, typer.Option(metavar="MEASURE", help="By default, mean_landings.")] = None,
    species: Annotated[list[str] | None, typer.Option(help="Whose target and yield count. Repeatable.")] = None,
    trials: Annotated[int | None, typer.Option(help="For a search within bounds. By default, 100 a setting.")] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    check_seed: Annotated[
        int | None, typer.Option(min=0, help="Of the fresh replicates. By default, the next.")
    ] = None,
    jobs: Jobs = None,
    output: OptionalOutput = None,
    overwrite: Overwrite = False,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Find the settings that meet a target, and check them on fresh replicates."""
    with command():
        with contextlib.redirect_stdout(sys.stderr):
            loaded = mse.load_study(study, overrides_of(overrides))
            if output:
                require_writable(output)
            found = mse.tune(
                loaded,
                procedures=procedure or None,
                vary=dict(map(_range, vary)) if vary else None,
                target=target,
                require=require or None,
                maximise=maximise,
                species=species or None,
                trials=trials,
                replicates=replicates,
                seed=seed,
                check_seed=check_seed,
                jobs=jobs,
                progress=_tell_trials,
            )
        from mse.results.comparisons.review import Review

        review = Review(found.results)
        monitoring = mse.value_of_monitoring(found.results) if loaded.monitoring else None
        if output:
            from mse.running.folder import RESULTS, claimed, set_aside
            from mse.study.writing import study_text

            with claimed(output):
                set_aside(output, overwrite, (_STUDY, *_FILES))
                text = study_text(found.study, output)
                write_whole(output / _STUDY, lambda unfinished: unfinished.write_text(text, encoding="utf-8"))
                mse.save_results(found.results, output / RESULTS)
                write_summaries(review, output, True, jobs)
                write_pieces(output, _pieces(found, monitoring), _FILES)
            tell(f"Wrote tuned.toml, its fresh run and report, and the tables and figures of the tuning to {output}")
        if as_json:
            tables = {"summary": found.summary, "frontier": found.frontier, "monitoring": monitoring}
            print_json(
                {"reached": found.reached, "settings": found.settings, "notices": [*review.faults, *review.events]}
                | {name: None if table is None else table.to_dict("records") for name, table in tables.items()}
            )
        else:
            _print(found, review, monitoring)
    if missed := [name for name, reached in found.reached.items() if not reached]:
        tell(f"Error: the goal was not reached for {', '.join(map(repr, missed))}. The nearest settings are shown.")
        raise typer.Exit(FAILED)


def _pieces(found: "Tuning", monitoring: "pd.DataFrame | None") -> dict[str, Any]:
    settings = found.trials[found.trials["chosen"]][
        ["procedure", *dict.fromkeys(k for s in found.settings.values() for k in s)]
    ]
    summary = settings.merge(found.summary.drop(columns=["column", "style"]))
    pieces = [summary, found.trials, found.frontier, mse.plot_tuning(found)]
    pieces += [] if monitoring is None else [monitoring, mse.plot_monitoring(monitoring)]
    return dict(zip(_FILES, pieces, strict=False))


def _print(found: "Tuning", review: "Review", monitoring: "pd.DataFrame | None") -> None:
    from mse.results.decision_table import written

    for name, settings in found.settings.items():
        values = ", ".join(f"{key} = {value:.10g}" for key, value in settings.items())
        print(f"{name}: {'' if found.reached[name] else 'GOAL NOT REACHED; the nearest is '}{values}")
        rows = [
            [
                row["goal"],
                *(written(row[key], row[f"{key}_error"], row["style"]) for key in ("tuned", "fresh")),
                "not met" if not row["met"] else "" if row["holds"] else "missed on fresh replicates",
            ]
            for _, row in found.summary[found.summary["procedure"] == name].iterrows()
        ]
        print_table(["Goal", "As tuned", "Fresh", ""], rows)
    print(f"Quote the fresh figures: {found.results.sizes['replicate']:,} replicates with seed {found.study.seed}.")
    if len(found.study.procedures) > 1 or found.study.performance.standards:
        print_verdicts(review.verdicts)
    if monitoring is not None:
        print_monitoring(monitoring)
    for notice in review.events:
        tell(f"Note: {notice}")
