"""Lists by year or by age that are given as a pandas Series or an xarray DataArray, and so have labels."""

import numbers
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

from mse.errors import SettingError, StudyWarning

Axis = Literal["year", "age"]
_NAMES: dict[str, Axis] = {"year": "year", "years": "year", "yr": "year", "age": "age", "ages": "age"}
_CALENDAR_YEARS = range(1000, 3000)
_BY_POSITION = "give its .to_numpy() to have it placed by position"


class Labelled(tuple[Any, ...]):
    """Values for consecutive years or ages, in order. What owns the setting knows which of them it needs."""

    labels: range


def _whole(label: Any) -> int | None:
    """The year of a date, or the number that a label is. A plus group's is its first age."""
    label = getattr(label, "year", label)
    if isinstance(label, str):
        return int(text) if (text := label.strip().removesuffix("+")).isdecimal() else None
    return int(float(label)) if isinstance(label, numbers.Real) and float(label).is_integer() else None


def _axis_of(name: Any, labels: list[int | None], are_rows: bool, wanted: Axis) -> Axis | None:
    """What an index holds, or None if it may be only the numbers of a table's rows, which pandas leaves unnamed."""
    if named := _NAMES.get(str(name).strip().lower()):
        return named
    if None in labels:
        return None
    if all(label in _CALENDAR_YEARS for label in labels):
        return "year"
    is_from_1 = labels == [*range(1, len(labels) + 1)]
    return "age" if wanted == "age" and (is_from_1 or not are_rows) else None


def _in_order(series: Any, wanted: Axis) -> tuple[list[Any], range | None]:
    """The values, and their years or ages if the index holds them."""
    index, values = series.index, series.tolist()
    labels = [_whole(label) for label in index]
    axis = _axis_of(index.name, labels, index.dtype.kind == "i", wanted) if values else None
    if axis is None:
        if wanted == "age" and None not in labels and not index.is_monotonic_increasing:
            raise ValueError(
                "its index is out of order, and may hold ages or the numbers of rows. "
                f"Say which: use .rename_axis('age'), or {_BY_POSITION}."
            )
        if labels != [*range(len(labels))]:
            text = f"a Series whose index begins with {index[0]} was placed by position, and not by {wanted}."
            warnings.warn(f"{text} If the index holds {wanted}s, use .rename_axis('{wanted}').", StudyWarning, 2)
        return values, None
    if axis != wanted:
        raise ValueError(f"is indexed by {axis}. Index it by {wanted}, or {_BY_POSITION}.")
    known = {label: value for label, value in zip(labels, values, strict=True) if label is not None}
    if len(known) < len(values):
        raise ValueError(f"its index repeats some {axis}, or holds one that is not a whole number. Correct it.")
    span = range(min(known), max(known) + 1)
    if len(span) > len(known):
        raise ValueError(f"it has no value for {axis} {next(each for each in span if each not in known)}. Add one.")
    return [known[label] for label in span], span


def with_labels(value: Any, validate: Callable[[Any], Any], axis: Axis) -> Any:
    """Validate a setting. One that has labels is put in their order, and becomes `Labelled`."""
    labels = value.labels if isinstance(value, Labelled) else None
    if getattr(value, "ndim", 0) == 1 and hasattr(value, "dims"):
        value = value.to_series() if value.dims[0] in value.coords else value.to_numpy()
    if hasattr(value, "iloc") and value.ndim == 1:
        value, labels = _in_order(value, axis)
    if labels is None:
        return validate(value)
    labelled = Labelled(validate(tuple(value)))
    labelled.labels = labels
    return labelled


def check_ages(key: str, value: object, ages: Sequence[int]) -> None:
    """Refuse a list whose labels are other ages than those that it is to be used for."""
    if isinstance(value, Labelled) and ages and [*value.labels] != [*ages]:
        raise SettingError(
            key,
            f"is indexed by ages {value.labels[0]} to {value.labels[-1]}. "
            f"Give ages {ages[0]} to {ages[-1]}, or {_BY_POSITION}.",
        )
