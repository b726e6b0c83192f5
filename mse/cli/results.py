"""The commands that read a finished run: `export`, `performance` and `report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.console import command, print_json, print_json_columns
from mse.cli.options import AsJson, Jobs, ResultsArgument
from mse.cli.summaries import print_performance


def export(
    results: ResultsArgument,
    variable: Annotated[str, typer.Option(metavar="NAME", help="Such as ssb, landings or tac.")],
    as_json: AsJson = False,
) -> None:
    """Print one variable as tidy CSV."""
    with command():
        from mse.results.export import export_in_parts, write_csv

        opened = mse.open_results(results)
        if as_json:
            print_json_columns(lambda: export_in_parts(opened, variable))
        else:
            for position, part in enumerate(export_in_parts(opened, variable)):
                write_csv(part, sys.stdout, header=position == 0)


def performance(
    results: ResultsArgument,
    period: Annotated[
        str | None, typer.Option(help="all, short, medium, long, one of the study's, or years as 2030-2040.")
    ] = None,
    operating_model: Annotated[str | None, typer.Option(help="By default, the weighted reference models.")] = None,
    measure: Annotated[list[str] | None, typer.Option(help="Show this measure. Repeatable.")] = None,
    limit: Annotated[float | None, typer.Option(help="Replaces the study's limit depletion.")] = None,
    target: Annotated[float | None, typer.Option(help="Replaces the study's target depletion.")] = None,
    baseline: Annotated[str | None, typer.Option(metavar="PROCEDURE", help="Show paired differences from it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a run's decision table, or with --json every measure."""
    with command():
        from mse.results.comparisons.review import Review
        from mse.results.decision_table import pick
        from mse.study.objectives import years_of

        loaded = mse.open_results(results)
        periods = {period: span} if period and (span := years_of(period)) else None
        table = mse.performance(loaded, periods=periods, limit=limit, target=target, baseline=baseline)
        if baseline and not as_json:
            print(f"Each value is a difference from '{baseline}'. One within twice its ± may be noise.")
        view = {key: label for key, label in {"period": period, "operating_model": operating_model}.items() if label}
        for name in measure or ():
            pick(table, measure=name)
        table = pick(table[table["measure"].isin(measure)] if measure else table, **view)
        print_performance(Review(loaded, table), as_json, {}, **view, measures=measure)


def report(
    results: ResultsArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default, report.html beside the results.")
    ] = None,
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write each figure as a file.")] = None,
    kind: Annotated[str, typer.Option("--format", help="Of those files: png, svg or pdf.")] = "png",
    operating_model: Annotated[str, typer.Option(help="That those files show.")] = "pooled",
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Write a run's report."""
    with command():
        loaded = mse.open_results(results)
        files = mse.save_figures(loaded, figures, kind, operating_model) if figures else []
        written = mse.report(
            loaded, output or (results if results.is_dir() else results.parent) / "report.html", jobs=jobs
        )
        if as_json:
            print_json({"report": written, "figures": files})
        else:
            print(f"Wrote {written}" + f", and {len(files)} figures to {figures}" * bool(figures))
