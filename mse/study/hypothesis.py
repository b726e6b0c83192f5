"""An operating model's entry in a study."""

import difflib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ValidationError, ValidationInfo, model_validator

from mse.data.text import read_toml
from mse.errors import InputError, SettingError, StudyWarning, suggestion
from mse.interfaces.component import build, by_name
from mse.interfaces.operating_model import OperatingModel
from mse.settings import Positive, Settings, dotted, explain, folder_of
from mse.study.distributions import Distribution, find_distributions
from mse.study.grids import Cell, Choice
from mse.study.overrides import Key, leaves, split_key, value_at, with_value


class Hypothesis(Settings):
    """One view of the true fishery.

    Give `model`, or `file` for a fishery file. `set` overrides settings of either by dotted key, with values
    or with distributions.
    """

    model: Annotated[OperatingModel, by_name(OperatingModel)]
    weight: Positive = 1.0
    """Its plausibility, which weights the pooled figures."""
    role: Literal["reference", "robustness"] = "reference"
    """A robustness model is kept out of the pooled figures."""
    draws: dict[str, Distribution] = {}
    """The parameters that differ by replicate. `model` holds their medians."""
    source: str | None = None
    """The fishery file, for messages."""
    cell: Cell | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _load(cls, entry: Any, validate: Any, info: ValidationInfo) -> Any:
        if isinstance(entry, OperatingModel):
            entry = {"model": entry}
        if not isinstance(entry, Mapping):
            return validate(entry)
        entry = dict(entry)
        for key in entry.keys() - {"file", "set", *cls.model_fields}:
            raise SettingError(key, f"unknown key. {suggestion(key, ['file', 'set', 'grid', 'weight', 'role'])}")
        if ("file" in entry) == ("model" in entry):
            raise SettingError("file", 'name one fishery file, as in file = "fishery.toml".')
        folder, table = folder_of(info), entry.get("model")
        if "file" in entry:
            path = folder / str(entry.pop("file"))
            if not path.is_file():
                raise SettingError("file", f"there is no file {path}. Paths are relative to the study file.")
            folder, table, entry["source"] = path.parent, read_toml(path), str(path)

        changed, original = _changes(entry.pop("set", {})), table
        for path_in_model, value in changed:
            try:
                table = with_value(table, path_in_model, _from_study(path_in_model, value, folder_of(info), folder))
            except ValueError as error:
                raise SettingError(f"set.{dotted(*path_in_model)}", str(error)) from None
        by = "`grid` or `set`" if entry.get("cell") else "`set`"
        origin = _Origin(entry.get("source"), [key for key, _ in changed], (info.context or {}).get("file"), by)
        try:
            entry["model"], drawn = _validate_model(table, folder, origin)
        except InputError as error:
            for path_in_model, _ in changed:
                _refuse_misspelling(original, path_in_model, str(error))
            raise
        return validate(entry | {"draws": {**entry.get("draws", {}), **drawn}})

    def with_draws(self, values: Mapping[str, float], replicate: int, called: str = "Replicate") -> OperatingModel:
        """The model of one replicate, given its drawn values."""
        table: Any = self.model
        for key, value in values.items():
            table = with_value(table, split_key(key), float(value))
        try:
            model, _ = _validate_model(table, Path(), _Origin(self.source, [], None))
        except InputError as error:
            blamed = {key: value for key, value in values.items() if dotted(*split_key(key)[:-1]) in str(error)}
            values = blamed or values
            raise InputError(
                f"{error}\n{called} {replicate + 1} drew {', '.join(f'{k} = {v:.4g}' for k, v in values.items())}. "
                "Keep the draws in range with min and max."
            ) from None
        return model


def _changes(table: Any) -> list[tuple[Key, Any]]:
    if not isinstance(table, Mapping):
        raise SettingError("set", 'must be a table, such as { "species.cod.natural_mortality" = 0.2 }.')
    return list(leaves(table))


def _from_study(key: Key, value: Any, study_folder: Path, fishery_folder: Path) -> Any:
    """A value of `set`, with its paths taken from the study's folder if they are there, and else from the fishery's."""
    if key[0] not in ("data", "behaviour", "model") or study_folder == fishery_folder:
        return value
    if isinstance(value, Mapping):
        return {name: _from_study((*key, name), item, study_folder, fishery_folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_from_study(key, item, study_folder, fishery_folder) for item in value]
    if not isinstance(value, str) or not (key[-1] in ("data", "tables", "file") or ".py:" in value):
        return value
    file = value.rpartition(":")[0] if ".py:" in value else value
    if not (own := study_folder / file).exists():
        return value
    if (other := fishery_folder / file).exists() and not own.samefile(other):
        warnings.warn(f"{dotted(*key)} is set to {own}, beside the study, and not to {other}.", StudyWarning, 2)
    return str(study_folder.absolute() / value)


def model_in_cell(table: dict[str, Any], choice: Choice) -> dict[str, Any]:
    """The table of an operating model in one cell of its grid."""
    fixed, weight = {dotted(*key): value for key, value in _changes(table.get("set", {}))}, table.get("weight", 1.0)
    if both := [key for key in fixed if any(f"{key}.".startswith(f"{each}.") for each in choice.changes)]:
        raise SettingError("", f"{both[0]} is also given by `set` or --set. Remove it from one.")
    return table | {
        "set": fixed | choice.changes,
        "weight": weight * choice.weight if isinstance(weight, int | float) else weight,
        "role": table.get("role", "reference") if choice.is_reference else "robustness",
    }


def _refuse_misspelling(table: Any, key: Key, complaint: str) -> None:
    """A misspelt name in `set` makes a new table, whose missing keys would be blamed on the fishery file."""
    for depth, part in enumerate(key[:-1]):
        if not isinstance(table, Mapping):
            return
        if (
            part not in table
            and difflib.get_close_matches(str(part), table)
            and f"{dotted(*key[: depth + 1])}." in complaint
            and "missing" in complaint
        ):
            problem = f"the fishery has no '{part}'. {suggestion(str(part), table)} A new one needs all its keys."
            raise SettingError(f"set.{dotted(*key)}", problem)
        table = table.get(part)


class _Origin:
    """Says where a setting of an operating model was written."""

    def __init__(self, file: str | None, overridden: list[Key], study: str | None, by: str = "`set`") -> None:
        self.by = by
        self.file, self.study = file or study or "the operating model", study
        self.overridden = [dotted(*key) for key in overridden]

    def __call__(self, key: str) -> str:
        place = f"{self.file}: {key}" if key else self.file
        if key and any(f"{a}.".startswith(f"{key}.") or key.startswith(f"{a}.") for a in self.overridden):
            return f"{place} (as changed by {self.by} in {self.study or 'the study'})"
        return place


def _validate_model(table: Any, folder: Path, place: _Origin) -> tuple[OperatingModel, dict[str, Distribution]]:
    draws = {}
    for key, description in find_distributions(table).items():
        try:
            draws[key] = Distribution.model_validate(description)
        except ValidationError as error:
            raise explain(error, lambda inner, key=key: place(f"{key}.{inner}".rstrip("."))) from None  # type: ignore[misc]
        table = with_value(table, split_key(key), draws[key].median())
    try:
        model = build(OperatingModel, table, folder)
    except ValidationError as error:
        raise explain(error, place) from None
    except SettingError as error:
        raise InputError(f"{place(error.key)}: {error.problem}") from None
    for key in draws:
        if key.startswith("data") or isinstance(value_at(model, split_key(key)), int):
            raise InputError(
                f"{place(key)}: only decimal settings can be drawn. Give one value, or an operating model for each."
            )
    return model, draws
