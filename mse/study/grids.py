"""Entries of a study that stand for every combination of some lists of values."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from mse.errors import SettingError, within
from mse.settings import Positive, Settings, dotted, is_list, refusal
from mse.study.overrides import leaves, overlap, split_key

_MOST_CELLS = 10_000


class Cell(Settings):
    """Where an operating model or a procedure came from. It is filled in, and need not be written."""

    entry: str
    """The name in the study file."""
    levels: dict[str, Any] = {}
    """The value or level of each factor of its grid."""
    monitoring: str | None = None
    """The monitoring design under which a procedure runs."""


class _Level(Settings):
    set: dict[str, Any] = {}
    weight: Positive = 1.0
    role: Literal["reference", "robustness"] = "reference"


class _Levels(Settings):
    levels: Annotated[dict[str, _Level], Field(min_length=1)]


class _Values(Settings):
    values: Annotated[list[Any], Field(min_length=1)]
    weights: list[Positive] | None = None


class Choice(NamedTuple):
    """One level of a factor, or of each of several."""

    name: str
    levels: dict[str, Any]
    changes: dict[str, Any]
    weight: float
    is_reference: bool


def _factors(grid: Any, above: tuple[str | int, ...] = ()) -> Iterator[tuple[str, Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise SettingError(dotted(*above), 'must be a list of values for each key, as in { "a.b" = [1, 2] }.')
    for name, factor in grid.items():
        key = (*above, *split_key(name))
        if is_list(factor):
            yield dotted(*key), {"values": factor.tolist() if hasattr(factor, "tolist") else factor}
        elif isinstance(factor, Mapping) and factor.keys() & {"values", "weights", "levels"}:
            yield dotted(*key), factor
        else:
            yield from _factors(factor, key)


def short_name(key: str, keys: list[str]) -> str:
    """The shortest end of a dotted key that no other key shares."""
    parts, others = split_key(key), [split_key(other) for other in keys if other != key]
    ends = (parts[start:] for start in range(len(parts) - 1, -1, -1) if isinstance(parts[start], str))
    return dotted(*next((end for end in ends if all(other[-len(end) :] != end for other in others)), parts))


def level_text(value: Any) -> str:
    """A value as it is written in names."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}={level_text(item)}" for key, item in value.items()) + "}"
    if is_list(value):
        return f"[{', '.join(map(level_text, value))}]"
    return (
        str(value).lower() if isinstance(value, bool) else f"{value:.12g}" if isinstance(value, float) else str(value)
    )


def _choices(key: str, label: str, factor: Mapping[str, Any], weighted: bool) -> list[Choice]:
    """A factor's levels. The weights of those in the reference set sum to 1."""
    try:
        read = (_Levels if "levels" in factor else _Values).model_validate(factor)
    except ValidationError as error:
        raise refusal(error) from None
    if isinstance(read, _Levels):
        has_weights = any(level.model_fields_set - {"set"} for level in read.levels.values())
        choices = [
            Choice(name, {key: name}, changes_in(level.set), level.weight, level.role == "reference")
            for name, level in read.levels.items()
        ]
    else:
        has_weights, weights = read.weights is not None, read.weights or [1.0] * len(read.values)
        if len(weights) != len(read.values):
            raise SettingError("weights", f"has {len(weights)} items. Give one for each of {len(read.values)} values.")
        choices = [
            Choice(f"{label}={level_text(value)}", {key: value}, {key: value}, weight, True)
            for value, weight in zip(read.values, weights, strict=True)
        ]
    if has_weights and not weighted:
        raise SettingError("", "only operating models have weights and roles. Remove them.")
    total = sum(choice.weight for choice in choices if choice.is_reference) or 1.0
    return [choice._replace(weight=choice.weight / total) for choice in choices]


def changes_in(table: Mapping[str, Any]) -> dict[str, Any]:
    """The values that a table of changes sets, by dotted key."""
    return {dotted(*key): value for key, value in leaves(table)}


def _combinations(grid: Any, weighted: bool) -> Iterator[Choice]:
    factors, choices = dict(_factors(grid)), []
    setters: dict[str, str] = {}
    for key, factor in factors.items():
        with within(key):
            choices.append(_choices(key, short_name(key, list(factors)), factor, weighted))
            changed = {changed for choice in choices[-1] for changed in choice.changes}
            for one, other in itertools.product(sorted(changed), setters):
                if overlap(one, other):
                    raise SettingError("", f"'{setters[other]}' sets {other} too. Remove it from one.")
            setters |= dict.fromkeys(changed, key)
    if (size := math.prod(map(len, choices))) > _MOST_CELLS:
        raise SettingError("", f"it has {size:,} combinations. Use at most {_MOST_CELLS:,}.")
    for chosen in itertools.product(*choices):
        yield Choice(
            ", ".join(each.name for each in chosen),
            {key: level for each in chosen for key, level in each.levels.items()},
            {key: value for each in chosen for key, value in each.changes.items()},
            math.prod(each.weight for each in chosen),
            all(each.is_reference for each in chosen),
        )


def add_entry(entries: dict[str, Any], name: str, entry: Any) -> None:
    """Add one under a name that was made for it."""
    if name in entries:
        raise SettingError("", f"two entries would be named '{name}'. Remove a repeated value, or rename one.")
    entries[name] = entry


def expanded(entries: Any, apply: Callable[[dict[str, Any], Choice], Any], weighted: bool = False) -> Any:
    """The entries, with one for each cell of any `grid`. `apply` makes a cell's table from its entry's."""
    if not isinstance(entries, Mapping):
        return entries
    cells: dict[str, Any] = {}
    for name, entry in entries.items():
        if not (isinstance(entry, Mapping) and "grid" in entry):
            add_entry(cells, name, entry)
            continue
        with within(dotted(name, "grid")):
            for choice in _combinations(entry["grid"], weighted):
                table = {key: value for key, value in entry.items() if key != "grid"}
                table["cell"] = {"entry": name, "levels": choice.levels}
                add_entry(cells, f"{name}: {choice.name}", apply(table, choice))
    return cells
