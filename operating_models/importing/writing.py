"""The folder of an imported fishery."""

import copy
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.results.export import write_csv
from mse.studies.study import STUDY_FILE
from mse.studies.writing import toml_text
from mse.tables.writing import write_data

if TYPE_CHECKING:
    from operating_models.importing.imported import Imported

_FISHERY, _DATA, _MATCH = "fishery.toml", "data", "match.csv"
_STUDY = """\
# A start. Replace these procedures with those to test: `mse list rules` shows them.
seed = 1
replicates = 200
years = 25

[operating_models.imported]
file = "fishery.toml"

[procedures."recent catch"]
control = { rule = "constant_catch" }

[procedures."recent effort"]
control = { rule = "constant_effort", effort = 1.0 }

[procedures."20:40"]
assessment = { method = "shortcut" }    # the truth with an error, in place of a fit
control = { rule = "hockey_stick", limit = 0.2, trigger = 0.4 }
limits = { max_change = 0.25 }

[procedures."index slope"]
control = { rule = "index_slope" }
limits = { max_change = 0.25 }
"""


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


def _study_text(imported: "Imported") -> str:
    """The rule on an index follows a fleet's catch rate, since a survey may be too sparse for it."""
    ((name, _),) = imported.table["species"].items()
    fleets = imported.table["fleets"]
    busiest = max(fleets, key=lambda fleet: fleets[fleet][name]["fishing_mortality"][-1])
    return _STUDY + toml_text({"index": busiest})


def save(imported: "Imported", folder: Path) -> Path:
    """Returns the study file."""
    require_free(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if "data" in imported.table:
        write_data(imported.table["data"], folder / _DATA)
    write_csv(imported.history.to_dataframe().dropna().reset_index(), folder / _MATCH)
    (folder / _FISHERY).write_text(_fishery_text(imported), "utf-8")
    (folder / STUDY_FILE).write_text(_study_text(imported), "utf-8")
    return folder / STUDY_FILE
