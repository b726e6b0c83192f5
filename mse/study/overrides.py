"""Changing one setting deep inside others, by its dotted key."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from mse.data.characters import illegal_character
from mse.errors import InputError, SettingError
from mse.interfaces.component import BARE_NAME
from mse.settings import Settings, dotted

Key = tuple[str | int, ...]

_PART = re.compile(r'"([^"]*)"|\[(\d+)\]|([^."\[\]]+)')


def split_key(key: str) -> Key:
    """The parts of a key such as `procedures."a.b".control.catch` or `weight[2]`."""
    parts = tuple(
        int(position) if position else quoted or bare.strip() for quoted, position, bare in _PART.findall(key)
    )
    if not parts:
        raise SettingError("", f"'{key}' is not a key. Write it as in species.cod.natural_mortality.")
    return parts


def with_value(holder: Any, key: Key, value: Any) -> Any:
    """A copy of tables, lists or settings with one value set. Settings on the way become tables again."""
    if not key:
        return value
    first, rest = key[0], key[1:]
    if isinstance(holder, list | tuple) and str(first).isdigit():
        position = int(first)
        if position >= len(holder):
            raise ValueError(f"the list has only {len(holder)} items, counted from 0.")
        return [with_value(item, rest, value) if i == position else item for i, item in enumerate(holder)]
    table = holder._given() if isinstance(holder, Settings) else dict(holder) if isinstance(holder, Mapping) else {}
    if isinstance(holder, str):
        table[BARE_NAME] = holder
    inner = getattr(holder, str(first), None) if isinstance(holder, Settings) else table.get(str(first))
    table[str(first)] = with_value(inner, rest, value)
    return table


def with_values(table: Any, values: Mapping[str, Any]) -> Any:
    """A copy with values set by dotted key."""
    for key, value in values.items():
        try:
            table = with_value(table, split_key(key), value)
        except ValueError as error:
            raise InputError(f"cannot set {key}: {error}") from None
    return table


def with_shared_values(settings: Any, values: Mapping[str, Any], fixed: Collection[str] = ()) -> Any:
    """As `with_values`, for settings whose `species` have inherited from them.

    Those that still agree follow, but for the `fixed` keys and all under them.
    """
    inherited = {
        dotted("species", name, *split_key(key)): value
        for name, own in getattr(settings, "species", {}).items()
        for key, value in values.items()
        if split_key(key)[0] in own.model_fields_set - {"species"} and _agree(settings, own, split_key(key))
    }
    inherited = {key: value for key, value in inherited.items() if not any(overlap(key, each) for each in fixed)}
    return with_values(settings, inherited | dict(values))


def overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one holds the other."""
    return all(a == b for a, b in zip(split_key(key), split_key(other), strict=False))


def _agree(shared: Any, own: Any, key: Key) -> bool:
    """Whether `own` leaves a key unstated, or as it is in `shared`, in a component of the same class."""
    for part in map(str, key):
        if not isinstance(own, Settings | Mapping):
            break
        if part not in (own._given() if isinstance(own, Settings) else own):
            return True
        shared, own = (dict(each or {}).get(part) for each in (shared, own))
        if shared is not None and type(shared) is not type(own):
            return False
    return bool(shared == own)


def value_at(holder: Any, key: Key) -> Any:
    """The value of a key inside validated settings."""
    for part in key:
        holder = getattr(holder, str(part), None) if isinstance(holder, Settings) else holder[part]
    return holder


def leaves(table: Mapping[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """The overrides in a `set` table. A quoted dotted key replaces its value whole, and other tables merge."""
    for name, value in table.items():
        key = (*above, *split_key(name)) if not above else (*above, name)
        is_whole = len(key) > len(above) + 1
        if isinstance(value, Mapping) and value and not is_whole and "distribution" not in value:
            yield from leaves(value, key)
        else:
            yield key, value


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from the command line. The value is TOML, or else plain text."""
    found = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.*)', text, re.DOTALL)
    if not found:
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as --set years=30.")
    try:
        return found[1].strip(), tomllib.loads(f"value = {found[2]}")["value"]
    except tomllib.TOMLDecodeError:
        is_meant_as_toml = re.match(r"\s*(?:[\[{\"'\u2018-\u201e]|[^\w\s.~/]?\d[\d\W]*$)", found[2])
        if is_meant_as_toml and (character := illegal_character(found[2].strip())):
            raise InputError(f"--set {text}: in its value, {character}.") from None
        return found[1].strip(), found[2].strip()
