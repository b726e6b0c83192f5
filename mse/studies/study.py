"""A study, and how one is loaded from a file."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.components import registry
from mse.components.component import by_name
from mse.components.observation_model import ObservationModel
from mse.components.settings import Count, NonNegative, Seed, Settings, dotted, validated_as
from mse.errors import InputError, SettingError, require_known, suggestion
from mse.results.variables import POOLED
from mse.studies.hypothesis import Hypothesis
from mse.studies.overrides import split_key, with_value
from mse.studies.procedure import Procedure
from mse.tables.text import read_toml

STUDY_FILE = "study.toml"
_Depletion = Annotated[float, Field(gt=0, le=1)]


class Objectives(Settings):
    """What the performance measures are measured against."""

    limit: _Depletion = 0.2
    """The depletion that the stock should stay above."""
    target: _Depletion = 0.4
    """The depletion at which it counts as rebuilt."""
    discount_rate: NonNegative = 0.05
    periods: dict[str, tuple[int, int]] = {}
    """First and last calendar years, by name, beside or instead of short, medium, long and all."""
    measures: tuple[str, ...] = ()
    """The columns of the decision table, if not the usual ones."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measures:
            from mse.results.measures import MEASURES  # It is slow to import.

            require_known("measures", self.measures, MEASURES, "measure")
        return self


class Study(Settings):
    """Operating models, the procedures to test on them, and how."""

    title: str = "Management strategy evaluation"
    description: str = ""
    seed: Seed = 1
    replicates: Count = 100
    years: Annotated[int, Field(ge=1, le=1000)] = 25
    """Projected years."""
    operating_models: Annotated[dict[str, Hypothesis], Field(min_length=1)]
    procedures: Annotated[dict[str, Procedure], Field(min_length=1)]
    observation: Annotated[ObservationModel, by_name(ObservationModel)] = Field({}, validate_default=True)
    performance: Objectives = Objectives()
    keep: tuple[Literal["numbers", "data"], ...] = ()
    """Large extras to keep in the results: numbers at age, and the simulated data."""
    source: str | None = None
    """The study file, for messages."""

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        outlines = {name: entry.model.outline() for name, entry in self.operating_models.items()}
        first_name, first = next(iter(outlines.items()))
        for name, outline in outlines.items():
            key = dotted("operating_models", name)
            if name == POOLED:
                raise SettingError(key, "that name stands for the weighted models in the results. Pick another.")
            if {*outline.species} != {*first.species} or outline.last_year != first.last_year:
                raise SettingError(key, f"its species and last_year differ from those of '{first_name}'. Match them.")
        if all(entry.role == "robustness" for entry in self.operating_models.values()):
            raise SettingError("operating_models", 'all have role = "robustness". Remove it from at least one.')
        for name, procedure in self.procedures.items():
            require_known(dotted("procedures", name, "species"), procedure.species, first.species, "species")
            for species in first.species:
                if procedure.for_species(species).control is None:
                    raise SettingError(
                        dotted("procedures", name, "control"),
                        f'{species} has no rule. Add one, as in control = {{ rule = "constant_catch" }}.',
                    )
        start, end = first.last_year + 1, first.last_year + self.years
        for name, (first_year, last_year) in self.performance.periods.items():
            if not start <= first_year <= last_year <= end:
                raise SettingError(
                    dotted("performance", "periods", name), f"must be [first, last], within {start} to {end}."
                )
        return self


def bundled_folder(name: str) -> Path:
    """The folder of an installed study."""
    return Path(registry.installed("study", name).__file__).parent


def study_path(study: str | os.PathLike[str]) -> Path:
    """The file of a study that is given by its path, its folder, or the name of a bundled one."""
    path = Path(study)
    for candidate in (path, path / STUDY_FILE):
        if candidate.is_file():
            return candidate
    bundled = registry.names("study")
    if str(study) in bundled:
        return bundled_folder(str(study)) / STUDY_FILE
    raise InputError(f"{study}: there is no such study file or bundled study. {suggestion(str(study), bundled)}")


def load_study(study: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study file, or a bundled study by name.

    `overrides` sets values by dotted key. A key that is not one of the study's own, such as
    "species.cod.natural_mortality", is set in every operating model.
    """
    path = study_path(study)
    table = read_toml(path)
    if "operating_models" not in table and "species" in table:
        raise InputError(f"{path}: this is a fishery file. Run the study file that names it under operating_models.")
    for key, value in (overrides or {}).items():
        try:
            table = _overridden(table, key, value)
        except ValueError as error:
            raise InputError(f"{path}: cannot set {key}: {error}") from None
    return validated(table | {"source": str(path)}, path.parent)


def validated(table: Mapping[str, Any], folder: Path = Path()) -> Study:
    """The study that a table describes, or an InputError."""
    file = table.get("source") or "the study"
    return validated_as(Study, table, folder, lambda key: f"{file}: {key}" if key else file)


def _overridden(table: dict[str, Any], key: str, value: Any) -> Any:
    parts = split_key(key)
    if parts[0] in Study.model_fields:
        return with_value(table, parts, value)
    if difflib.get_close_matches(str(parts[0]), Study.model_fields, cutoff=0.75):
        raise ValueError(f"unknown key. {suggestion(str(parts[0]), Study.model_fields)}")
    for name in table.get("operating_models", {}):
        table = with_value(table, ("operating_models", name, "set", key), value)
    return table
