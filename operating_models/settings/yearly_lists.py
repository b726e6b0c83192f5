"""Placing a fishery's lists by year, where they came with years as their labels."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mse.errors import SettingError, StudyWarning
from mse.labelled_lists import Labelled, with_labels
from mse.settings import Settings, dotted
from mse.study.overrides import with_value

_YEAR = TypeAdapter(int)


def _table(holder: Any) -> Mapping[str, Any]:
    return dict(holder) if isinstance(holder, Settings | Mapping) else {}


def _lists(fishery: Mapping[str, Any], name: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The key and the value of each setting of a species that may be a list by year."""
    species = _table(fishery["species"][name])
    for table, setting in ("recruitment", "multipliers"), ("history", "shape"):
        yield ("species", name, table, setting), _table(species.get(table)).get(setting)
    for fleet, tables in _table(fishery.get("fleets")).items():
        yield ("fleets", fleet, name, "fishing_mortality"), _table(_table(tables).get(name)).get("fishing_mortality")


def _placed(key: str, values: Labelled, history: range, is_open_ended: bool) -> tuple[Any, ...]:
    """From the first year of history. A list that `is_open_ended` may stop before its last year, or go on after."""
    years = values.labels
    needed = range(history.start, max(years.stop, history.start + 1)) if is_open_ended else history
    if years.start > needed.start or years.stop < needed.stop:
        remedy = (
            f"Begin it in {needed[0]}, with 1 in any year that has no deviation."
            if is_open_ended
            else f"Give {needed[0]} to {needed[-1]}, or change first_year or last_year."
        )
        raise SettingError(key, f"is indexed by years {years[0]} to {years[-1]}. {remedy}")
    if years != needed:
        warnings.warn(f"{key}: its values outside {needed[0]} to {needed[-1]} are not used.", StudyWarning, 2)
    return values[needed.start - years.start : needed.stop - years.start]


def with_years_placed(fishery: Mapping[str, Any]) -> Any:
    """The tables of a fishery, with a plain list for each one that was labelled. Other faults are left to be found."""
    placed = fishery
    for name, species in _table(fishery.get("species")).items():
        for key, value in _lists(fishery, name):
            if not (isinstance(value, Labelled) or hasattr(value, "to_numpy")):
                continue
            try:
                value = with_labels(value, lambda each: each, "year")
            except ValueError as error:
                raise SettingError(dotted(*key), str(error)) from None
            if isinstance(value, Labelled):
                own_first = _table(species).get("first_year")
                try:
                    first = _YEAR.validate_python(fishery.get("first_year") if own_first is None else own_first)
                    last = _YEAR.validate_python(fishery.get("last_year"))
                except ValidationError:
                    continue
                if first <= last:
                    value = _placed(dotted(*key), value, range(first, last + 1), key[-1] == "multipliers")
            placed = with_value(placed, key, value)
    return placed
