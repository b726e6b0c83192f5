"""The options that commands share."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError, known

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")]
DATA = typer.Argument(metavar="DATA", help="A table, workbook, folder, data file or Lowestoft files.")
ResultsArgument = Annotated[Path, typer.Argument(metavar="RESULTS", help="A run's folder, or its results.nc.")]
FisheryArgument = Annotated[
    str, typer.Argument(metavar="FISHERY", help="A fishery file, a study, or a bundled study's name.")
]
ModelOfStudy = Annotated[str | None, typer.Option(help="Of a study. By default, its first.")]
DataSpecies = Annotated[str | None, typer.Option(help="If the data hold several.")]
FirstYear = Annotated[int | None, typer.Option(help="Leave out earlier years.")]
LastYear = Annotated[int | None, typer.Option(help="Leave out later years.")]
Replicates = Annotated[int | None, typer.Option(min=1, help="Replaces the study's.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Replaces the study's.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Workers. By default, every allowed core.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. Repeatable.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results, and do not set them aside.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")]
OptionalOutput = Annotated[Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write tables and figures.")]
Draws = Annotated[int, typer.Option(min=2, metavar="N", help="For --uncertainty.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def overrides_of(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set`, by key."""
    from mse.study.overrides import parse_assignment

    return dict(map(parse_assignment, assignments or []))


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written before the work, and not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder}: results cannot be written there. Give another folder with -o.")


def draws_by_kind(uncertainty: str | None, draws: int, **short: int | None) -> dict[str, int]:
    """The draws that `--uncertainty` and `--draws` ask for, or that a flag such as `--bootstrap N` does."""
    counts = {kind: count or 0 for kind, count in short.items()}
    if uncertainty is None:
        return counts
    if any(counts.values()):
        raise InputError("--uncertainty takes the place of --bootstrap and --mcmc. Give one of them.")
    return counts | {known(uncertainty, counts, "kind of uncertainty"): draws}
