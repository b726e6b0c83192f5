"""Tables in which a column names each row's quantity, as in FLR's data frames: slot, age, year, data."""

import warnings
from collections.abc import Iterable

from mse.data.cells import is_missing, text_of
from mse.data.columns import AT_AGE, NAMING, SERIES, WEIGHED, table_named, understand, words_of
from mse.data.grid import Grid, Row
from mse.errors import InputError, StudyWarning

_SLOTS_BY_AGE = {
    "catch_n": "catch_numbers",
    "catch_wt": "catch_weight",
    "landings_n": "landed_numbers",
    "landings_wt": "landed_weight",
    "discards_n": "discard_numbers",
    "discards_wt": "discard_weight",
    "stock_n": "stock_numbers",
    "stock_wt": "stock_weight",
    "harvest_spwn": "f_before_spawning",
    "m_spwn": "m_before_spawning",
}
_SLOTS = _SLOTS_BY_AGE | {"m": "natural_mortality", "mat": "maturity", "harvest": "fishing_mortality"}
_ONLY_OF_INDICES = {"index_var", "index_q", "sel_pattern"}
_OUR_UNITS = {"", "NA", "1000", "10^3", "thousands", "kg", "f", "m"}
_NO_AGE = ("all", "-1", "")


def _without(grid: Grid, positions: Iterable[int]) -> Grid:
    dropped = {*positions}
    rows = [(place, [cell for i, cell in enumerate(cells) if i not in dropped]) for place, cells in grid.rows]
    return grid._replace(header=[each for i, each in enumerate(grid.header) if i not in dropped], rows=rows)


def _renamed(grid: Grid, names: dict[str, str]) -> Grid:
    return grid._replace(header=[names.get(words_of(heading), heading) for heading in grid.header])


def _position(grid: Grid, *meanings: str) -> int | None:
    return next((i for i, heading in enumerate(grid.header) if understand(heading).meaning in meanings), None)


def without_flr_dimensions(grid: Grid) -> Grid:
    """Drop the dimensions of an FLQuant that have one level, and give FLR's columns our names."""
    words = [words_of(heading) for heading in grid.header]
    if "age" in words and _SLOTS_BY_AGE.keys() & words and "n" not in words:
        grid = _renamed(grid, _SLOTS)
    if "age" in words and "index" in words and not {"n", "value", "data"} & {*words}:
        grid = _renamed(grid, {"index": "index_at_age"})
    if "data" not in words:
        return grid
    single = []
    for position, word in enumerate(words):
        levels = {*map(text_of, grid.column(position))} if word in ("unit", "season", "iter", "area", "age") else {*()}
        if word in ("area", "age"):
            single += [position] if levels <= {"unique", "all"} else []
        elif len(levels) > 1:
            raise InputError(
                f"{grid.name}: it has {len(levels)} levels of {word}, and one is read. Combine them in R, or pick one "
                f'in a data file, as in only.{word} = "{min(levels)}".'
            )
        elif levels and (word != "unit" or levels <= {"unique", "1"}) and (word != "season" or "year" in words):
            single.append(position)
    return _without(grid, single)


def _table_of(name: str, grid: Grid) -> str | None:
    """What the rows of one name hold."""
    table = _SLOTS.get(words_of(name)) or (None if words_of(name) in _ONLY_OF_INDICES else table_named(name))
    is_by_age = _position(grid, "age", "bin") is not None
    if table == "catch_numbers" and not is_by_age and _position(grid, "length") is not None:
        return "lengths"
    if table == "index" and is_by_age:
        return "index_at_age"
    return None if table in AT_AGE and not is_by_age else table


def _parts(grid: Grid, naming: int) -> list[tuple[str, Grid]]:
    """The rows of each name that has any values. Those of no age are apart, and lose that column."""
    age, value = _position(grid, "age", "length"), _position(grid, "value")
    groups: dict[tuple[str, bool], list[Row]] = {}
    ages = [text_of(cell).lower() for cell in grid.column(len(grid.header) if age is None else age)]
    for row, name, own in zip(grid.rows, grid.column(naming), ages, strict=True):
        groups.setdefault((text_of(name), age is not None and (own in _NO_AGE or is_missing(own))), []).append(row)
    parts = []
    for (name, is_ageless), rows in groups.items():
        part = grid._replace(rows=rows)
        if value is None or not all(map(is_missing, part.column(value))):
            parts.append((name, _without(part, [naming, *([age] if is_ageless and age is not None else [])])))
    return parts


def unstacked(grid: Grid) -> list[tuple[str, Grid]] | None:
    """A table for each quantity that a column names. None if the table is not of this kind."""
    words = [words_of(heading) for heading in grid.header]
    naming = next((words.index(word) for word in NAMING if word in words), None)
    if naming is None or _position(grid, "value", "bin") is None:
        return None
    names = {words_of(text_of(cell)) for cell in grid.column(naming)}
    if not any(name in _SLOTS or table_named(name) for name in names):
        return None
    # An FLIndex's catch.n and effort are the survey's own, and are already in its index.
    is_survey = "index" in names and ("cname" in words or bool(names & _ONLY_OF_INDICES))
    parts = _parts(_renamed(grid, {"cname": "fleet" if is_survey else "species"}), naming)
    has_parts = words[naming] in ("slot", "qname") and bool({"landings", "discards"} & {name for name, _ in parts})
    tables, unread, renamed = [], [], {}
    for name, part in parts:
        table = "total_catch" if name == "catch" and has_parts else _table_of(name, part)
        units = {text_of(cell) for cell in part.column(_position(part, "unit") or len(part.header))}
        is_harvest_rate = table == "fishing_mortality" and "hr" in units
        if table is None or is_harvest_rate or (is_survey and not table.startswith("index")):
            unread.append(name or "those with no name")
            continue
        if table != words_of(name):
            renamed[f"{name} as {table}"] = True
        # The name may hold a unit.
        heading = name if table in SERIES and understand(name).meaning == table else "value"
        if table not in WEIGHED and (position := _position(part, "unit")) is not None and units <= _OUR_UNITS:
            part = _without(part, [position])
        tables.append((table, _renamed(part, {"data": heading, "value": heading})))
    if renamed:
        warnings.warn(f"{grid.name}: it was read with {', '.join(renamed)}.", StudyWarning, 2)
    if unread:
        warnings.warn(f"{grid.name}: these rows were not read: {', '.join(unread)}.", StudyWarning, 2)
    return tables
