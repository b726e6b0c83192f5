"""The commands. Each is a thin shell over a function of `mse`, and imports heavy libraries only when run."""

import gc
import io
import json
import math
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.advise import advise
from mse.cli.assess import assess
from mse.cli.compare import compare
from mse.cli.console import command, print_json, print_json_columns, print_table, tell
from mse.cli.options import DATA, AsJson, Jobs, Overrides, ResultsArgument, StudyArgument, overrides_of
from mse.cli.run import check, merge, replay, run
from mse.cli.summaries import print_performance
from mse.cli.tune import tune
from mse.components import registry
from mse.errors import InputError

app = typer.Typer(
    help="Test harvest strategies against a simulated fishery.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(metadata.version("fishery-mse"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for _command in (run, check, merge, replay):
    app.command()(_command)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[str, typer.Option("--from", metavar="NAME", help="The bundled study to copy.")] = "quickstart",
    workbook: Annotated[bool, typer.Option("--workbook", help="Add data.xlsx, to fill in with real data.")] = False,
    as_json: AsJson = False,
) -> None:
    """Copy a bundled study into a folder, to edit."""
    with command():
        from mse.studies.copying import WORKBOOK

        study = mse.init(folder, source, workbook=workbook)
        if as_json:
            print_json({"study": study} | ({"workbook": folder / WORKBOOK} if workbook else {}))
        else:
            print(f"Copied {source} to {folder}. Run it with: mse run {study}")
            if workbook:
                print(f'Fill in {folder / WORKBOOK}, and then set data = "{WORKBOOK}" in the fishery file.')


@app.command("list")
def list_installed(
    kind: Annotated[str | None, typer.Argument(help="Such as studies, rules or assessments.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the bundled studies, and the components with their settings."""
    with command():
        from mse.components.catalogue import entries

        groups: dict[str, list[dict[str, Any]]] = {}
        for entry in entries(kind):
            groups.setdefault(entry.pop("kind"), []).append(entry)
        if as_json:
            print_json(groups)
            return
        for name, group in groups.items():
            print(f"{name}\n")
            for entry in group:
                print(
                    textwrap.fill(
                        f"{entry['name']}: {entry['summary']}", 100, initial_indent="  ", subsequent_indent="    "
                    )
                )
                for setting in entry["settings"]:
                    line = f"{_shown(setting):<30} {setting['description']}"
                    print(textwrap.fill(line, 100, initial_indent=" " * 6, subsequent_indent=" " * 37))
                print()


def _shown(setting: dict[str, Any]) -> str:
    if setting["required"]:
        return f"{setting['name']} (required)"
    default = setting["default"]
    if default is None or isinstance(default, dict):
        return str(setting["name"])
    return f"{setting['name']} = {f'{default:.4g}' if isinstance(default, float) else json.dumps(default)}"


@app.command()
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


@app.command()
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
        from mse.results.decision_table import pick
        from mse.studies.objectives import years_of

        loaded = mse.open_results(results)
        periods = {period: span} if period and (span := years_of(period)) else None
        table = mse.performance(loaded, periods=periods, limit=limit, target=target, baseline=baseline)
        if baseline and not as_json:
            print(f"Each value is a difference from '{baseline}'. One within twice its ± may be noise.")
        view = {key: label for key, label in {"period": period, "operating_model": operating_model}.items() if label}
        for name in measure or ():
            pick(table, measure=name)
        table = pick(table[table["measure"].isin(measure)] if measure else table, **view)
        print_performance(loaded, table, as_json, {}, **view, measures=measure)


@app.command()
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


@app.command()
def explore(
    study: StudyArgument,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. By default, any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Open a live what-if page for a study."""

    def print_address(address: str) -> None:
        print_json({"address": address})
        sys.stdout.flush()

    with command():
        ready = {"ready": print_address} if as_json else {}
        mse.explore(mse.load_study(study, overrides_of(overrides)), port=port, browser=browser, **ready)


@app.command()
def data(source: Annotated[Path, DATA], as_json: AsJson = False) -> None:
    """Show what is read from real data."""
    with command():
        series = mse.describe_data(source)
        if as_json:
            print_json({"series": series.to_dict("records")})
            return
        rows = [
            [
                row.quantity,
                f"{row.first_year}-{row.last_year}",
                "" if math.isnan(row.first_bin) else f"{row.first_bin:g}-{row.last_bin:g}",
                f"{row.missing:,}",
                *(f"{value:.6g}" for value in (row.lowest, row.highest, row.total)),
                ", ".join(filter(None, (row.species, row.fleet, row.region))),
            ]
            for row in series.itertuples()
        ]
        print_table(["Quantity", "Years", "Ages or lengths", "Gaps", "Lowest", "Highest", "Sum", "Of"], rows)


app.command()(compare)
app.command()(tune)
app.command()(assess)
app.command()(advise)

for _name in registry.names("command"):
    try:
        app.command(_name)(registry.installed("command", _name))
    except (InputError, ImportError) as _error:
        tell(f"Warning: there is no `mse {_name}`, because {_error}")


def main() -> None:
    """Run the command line."""
    # Imports make many lasting objects, and searching them for garbage would slow the start.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    app()
