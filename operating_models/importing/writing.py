"""The folder of an imported fishery."""

import copy
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.data.writing import write_data
from mse.errors import InputError
from mse.results.export import write_csv
from mse.study.study import STUDY_FILE
from mse.study.writing import toml_text
from operating_models.importing.starter_study import study_text

if TYPE_CHECKING:
    from operating_models.importing.imported import Imported

_FISHERY, _DATA, _MATCH = "fishery.toml", "data", "match.csv"


def require_free(folder: Path) -> None:
    """Refuse a folder where an import would replace something."""
    for name in (_FISHERY, STUDY_FILE, _DATA, _MATCH):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Choose another folder, or remove it.")


def _comment(*paragraphs: str) -> str:
    printable = ("".join(each if each.isprintable() else " " for each in text) for text in paragraphs)
    return "".join(f"# {line}\n" for text in printable for line in textwrap.wrap(text, 118, subsequent_indent="  "))


def _fishery_text(imported: "Imported") -> str:
    """The tables of single years come last, since they are long."""
    usual: dict[str, Any] = copy.deepcopy(
        {key: _DATA if key == "data" else value for key, value in imported.table.items()}
    )
    ((name, species),) = usual["species"].items()
    years: dict[str, Any] = {"species": {name: {"years": species.pop("years")}}}
    if own := {
        fleet: {name: {"years": each[name].pop("years")}}
        for fleet, each in usual["fleets"].items()
        if "years" in each[name]
    }:
        years["fleets"] = own
    head = _comment(
        f"Imported from {imported.source}.",
        f"Recruitment: {imported.recruitment}.",
        "Not carried over:",
        *(f"- {each}" for each in imported.not_carried),
    )
    middle = _comment("History. The values above hold in the projection, and wherever a year gives none.")
    return "\n".join([head, toml_text(usual), middle, toml_text(years)])


def save(imported: "Imported", folder: Path) -> Path:
    """Returns the study file."""
    require_free(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if "data" in imported.table:
        write_data(imported.table["data"], folder / _DATA)
    write_csv(imported.history.to_dataframe().dropna().reset_index(), folder / _MATCH)
    (folder / _FISHERY).write_text(_fishery_text(imported), "utf-8")
    study = study_text(imported.source, imported.table, imported.limit, imported.target)
    (folder / STUDY_FILE).write_text(study, "utf-8", errors="replace")
    return folder / STUDY_FILE
