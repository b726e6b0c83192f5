"""The commands that come before a study: `init`, `compile`, `list` and `data`."""

import json
import math
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.console import command, print_json, print_table
from mse.cli.options import DATA, AsJson


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[str, typer.Option("--from", metavar="NAME", help="The bundled study to copy.")] = "quickstart",
    workbook: Annotated[bool, typer.Option("--workbook", help="Add data.xlsx, to fill in with real data.")] = False,
    as_json: AsJson = False,
) -> None:
    """Copy a bundled study into a folder, to edit."""
    with command():
        from mse.study.copying import WORKBOOK

        study = mse.init(folder, source, workbook=workbook)
        if as_json:
            print_json({"study": study} | ({"workbook": folder / WORKBOOK} if workbook else {}))
        else:
            print(f"Copied {source} to {folder}. Run it with: mse run {study}")
            if workbook:
                print(f'Fill in {folder / WORKBOOK}, and then set data = "{WORKBOOK}" in the fishery file.')


def compile_models(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="STUDY", help="By default, all the bundled studies.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compile the models ahead of a first run."""
    with command():
        folder = mse.compile_models(*studies or ())
        if folder is None:
            raise mse.InputError(
                "compiled code cannot be kept. It needs a tested version of numba, and a folder that can be written, "
                "which MSE_CACHE_DIR can name."
            )
        if as_json:
            print_json({"folder": folder})
        else:
            print(f"The compiled models are in {folder}")


def list_installed(
    kind: Annotated[str | None, typer.Argument(help="Such as studies, rules or assessments.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the bundled studies, and the components with their settings."""
    with command():
        from mse.plugins.catalogue import entries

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


def data(source: Annotated[Path, DATA], as_json: AsJson = False) -> None:
    """Show what is read from real data."""
    with command():
        series = mse.describe_data(source)
        if as_json:
            print_json({"series": series.to_dict("records")})
            return
        rows = [
            [
                row["quantity"],
                f"{row['first_year']}-{row['last_year']}",
                "" if math.isnan(row["first_bin"]) else f"{row['first_bin']:g}-{row['last_bin']:g}",
                f"{row['missing']:,}",
                *(f"{value:.6g}" for value in (row["lowest"], row["highest"], row["total"])),
                ", ".join(filter(None, (row["species"], row["fleet"], row["region"], row.get("split_by")))),
            ]
            for row in series.to_dict("records")
        ]
        print_table(["Quantity", "Years", "Ages or lengths", "Gaps", "Lowest", "Highest", "Sum", "Of"], rows)
