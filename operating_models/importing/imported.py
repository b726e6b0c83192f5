"""An imported fishery, and its folder."""

import copy
import dataclasses
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mse.data.writing import write_data
from mse.errors import InputError
from mse.results.export import write_csv
from mse.study.hypothesis import Hypothesis
from mse.study.study import STUDY_FILE
from mse.study.writing import toml_text
from operating_models.analysis.loading import load_fishery
from operating_models.importing.matching import differences
from operating_models.importing.starter_study import USUAL_LEVELS, Level, study_text

_FISHERY, _DATA, _MATCH = "fishery.toml", "data", "match.csv"


def require_free(folder: Path) -> None:
    """Refuse a folder where an import would replace something."""
    for name in (_FISHERY, STUDY_FILE, _DATA, _MATCH):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Choose another folder, or remove it.")


def _comment(*paragraphs: str) -> str:
    printable = ("".join(each if each.isprintable() else " " for each in text) for text in paragraphs)
    return "".join(f"# {line}\n" for text in printable for line in textwrap.wrap(text, 118, subsequent_indent="  "))


@dataclass(frozen=True)
class Imported:
    """A fishery that has an assessment's history."""

    source: str
    table: Mapping[str, Any]
    """The tables of its fishery file."""
    history: xr.Dataset
    """The `source` and the `imported` tonnes, by quantity and year."""
    recruitment: str
    """Its stock-recruit curve, and where that came from."""
    not_carried: tuple[str, ...]
    """What the source has and the fishery lacks."""
    limit: Level = USUAL_LEVELS[0]
    """The stock's limit, as a `depletion` and its `basis`."""
    target: Level = USUAL_LEVELS[1]
    status: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)
    """The `ssb0` and the last year's `depletion`: the `imported` ones, and the `source`'s if it has them."""
    landings_shares: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """Each fleet's share of the recent years' landings."""

    @property
    def match(self) -> pd.DataFrame:
        """By quantity, imported / source − 1: its `median` size, its `largest` and that `year`, and its `last`."""
        return differences(self.history)

    @property
    def operating_model(self) -> Hypothesis:
        """The fishery, for a study."""
        return load_fishery(self.table)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the fishery, a study to start from, and the match. Returns the study file. Nothing is overwritten."""
        return save(self, Path(folder))


def _fishery_text(imported: Imported) -> str:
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


def save(imported: Imported, folder: Path) -> Path:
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
