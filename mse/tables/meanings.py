"""What a table holds, and the meaning of each of its columns."""

import re
import warnings

from mse.errors import InputError, StudyWarning
from mse.tables.cells import text_of
from mse.tables.columns import (
    AT_AGE,
    INDEX_CV,
    KEYS,
    LABELS,
    QUANTITIES,
    SAMPLES,
    SERIES,
    STEPS,
    Column,
    bin_of,
    fleet_column,
    step_named,
    understand,
    year_column,
)
from mse.tables.cv_columns import with_cv_owners
from mse.tables.grid import Grid
from mse.tables.layout import Layout, meaning_of

COMPOSITIONS = (*SAMPLES, KEYS, *AT_AGE)
SIDE_BY_SIDE = "quantities by age"
_NO_FLEET = re.compile(
    r"(?<![a-z])(total|sum|all|tac|quota|limit|advice|notes?|comments?|source)(?![a-z])", re.IGNORECASE
)


def _guessed(grid: Grid, layout: Layout) -> list[Column]:
    """Those that the layout names come before any guess at the same thing."""
    columns, stated = [understand(heading) for heading in grid.header], layout._stated(grid)
    if (year := year_column(grid.header)) is not None and layout.year is None:
        columns[year] = Column("year")
    taken = {column.meaning for column in stated.values()}
    return [stated.get(i, Column(None) if column.meaning in taken else column) for i, column in enumerate(columns)]


def evident_table(grid: Grid, layout: Layout, named: str | None) -> str | None:
    """What a table that stands alone holds, if that matters: by its name, or else by its columns."""
    meanings = {column.meaning for column in _guessed(grid, layout)}
    if named in COMPOSITIONS and meanings & {"bin", bin_of(named or "")}:
        return named
    if "age" in meanings and meanings & {*AT_AGE}:
        has_steps = any(each.meaning in STEPS for each in _with_steps(grid, _guessed(grid, layout), layout))
        return "catch_numbers" if has_steps and meanings & {*AT_AGE} == {"catch_numbers"} else SIDE_BY_SIDE
    counted = [name for name in ("ages", "lengths") if bin_of(name) in meanings]
    if len(counted) == 1 and meanings & {"n", "proportion"}:
        return counted[0]
    if len(counted) > 1 and meanings & {"n", "proportion"} and not (named or meanings & {*QUANTITIES}):
        return KEYS
    return named if named in SERIES and not meanings & {*QUANTITIES} else None


def _by_fleet(grid: Grid, columns: list[Column], quantity: str) -> list[Column]:
    """In a table of one quantity that has no column of that name, the columns that mean nothing else are fleets."""
    free = [i for i, column in enumerate(columns) if column.meaning is None and grid.header[i]]
    if len(free) < 2 or any(column.meaning in ("fleet", *QUANTITIES) for column in columns):
        return columns
    fleets = {i: fleet_column(grid.header[i], quantity) for i in free}
    names = [column and column.fleet for column in fleets.values()]
    for i, column in fleets.items():
        if column is None or _NO_FLEET.search(grid.header[i]) or names.count(column.fleet) > 1:
            raise InputError(
                f"{grid.name}: its columns seem to be fleets, but '{grid.header[i]}' may be no fleet, or be in an "
                "unknown unit. Remove it, or name the `fleets` in a data file."
            )
    warnings.warn(f"{grid.name}: these columns were read as fleets: {', '.join(map(str, names))}.", StudyWarning, 2)
    return [fleets.get(i) or column for i, column in enumerate(columns)]


def _with_steps(grid: Grid, columns: list[Column], layout: Layout) -> list[Column]:
    """A column such as `month` is taken to split the years only if they have several rows. Else it may be a note."""
    steps = [
        None if column.meaning else step_named(heading) for heading, column in zip(grid.header, columns, strict=True)
    ]
    if not any(steps) or any(column.meaning in STEPS for column in columns):
        return columns
    labels = [i for i, column in enumerate(columns) if column.meaning in ("year", "age", *LABELS)]
    rows = [tuple(text_of(cells[i]) for i in labels if i < len(cells)) for _, cells in layout._kept(grid).rows]
    rows = [each for each in rows if any(each)]
    is_split = len({*rows}) < len(rows)
    return [Column(step) if step and is_split else column for step, column in zip(steps, columns, strict=True)]


def _require_single(grid: Grid, columns: list[Column], layout: Layout) -> None:
    meanings = [None if column.fleet else column.meaning for column in columns]
    for meaning in dict.fromkeys(meaning for meaning in meanings if meaning not in (None, "bin", "spread", INDEX_CV)):
        twins = [heading for heading, other in zip(grid.header, meanings, strict=True) if other == meaning]
        if len(twins) > 1:
            raise InputError(
                f"{grid.name}: the columns {' and '.join(twins)} both hold {meaning}. "
                "Keep one. Landings with discards are total_catch, and fleets go in rows with a fleet column."
            )
        if meaning in ("year", *LABELS) and getattr(layout, str(meaning)) is not None:
            raise InputError(f"{grid.name}: it has the column {twins[0]}, so remove `{meaning}` from its settings.")
    bins = [column.bin for column in columns if column.bin is not None]
    if len({*bins}) < len(bins):
        twice = next(each for each in bins if bins.count(each) > 1)
        raise InputError(f"{grid.name}: two columns are for the age or length {twice:g}. Keep one.")


def columns_of(grid: Grid, table: str | None, layout: Layout) -> list[Column]:
    """Each column's meaning, which is None if it is not read."""
    columns, is_stated = _guessed(grid, layout), bool(layout.columns or layout.fleets)
    if table in SERIES:
        aliases = {"value": table, "proportion": "discard_rate" if table.startswith("discard") else None}
        columns = [c._replace(meaning=aliases.get(c.meaning or "", c.meaning)) for c in columns]
        columns = columns if is_stated else _by_fleet(grid, columns, table)
    if table != INDEX_CV and "cv" not in layout.columns:
        columns = with_cv_owners(grid, columns)
    if table == "catch_numbers":
        columns = _with_steps(grid, columns, layout)
    _require_single(grid, columns if table in COMPOSITIONS else [c._replace(bin=None) for c in columns], layout)
    scale = {meaning_of(key): factor for key, factor in layout.scale.items()}
    for meaning in scale.keys() - {table if column.meaning == "bin" else column.meaning for column in columns}:
        raise InputError(f"{grid.name}: it has no {meaning} to scale. Name its column under `columns`.")
    scales = [scale.get(str(table if c.meaning == "bin" else c.meaning), 1.0) for c in columns]
    columns = [column._replace(scale=column.scale * each) for column, each in zip(columns, scales, strict=True)]
    if table in AT_AGE:
        columns = [c._replace(meaning="value") if c.meaning == table else c for c in columns]
    meanings = [column.meaning for column in columns]
    if table == SIDE_BY_SIDE:
        readable, mend = ["age", *AT_AGE], "age"
    elif table in COMPOSITIONS:
        readable = ["bin", bin_of(table)]
        mend = f"a column for each {readable[1]}, or the columns {readable[1]} and n"
    else:
        readable, mend = list(SERIES), f"a column named one of {', '.join(QUANTITIES)}"
    if ("year" not in meanings and layout.year is None) or not {*meanings} & {*readable}:
        raise InputError(
            f"{grid.name}: its columns are {', '.join(grid.header)}. It needs year and {mend}. "
            "Rename them, or map them in a data file."
        )
    if table == KEYS and "length" not in meanings:
        raise InputError(f"{grid.name}: an age-length key needs a length column, beside its ages. Add one.")
    used = {"year", "n", *LABELS, *readable, *(("proportion", "value") if table in COMPOSITIONS else ())}
    used |= {"upper"} if {"age", "length"} & used & {*meanings} else set()
    used |= {"length"} if table == KEYS else {*STEPS} if table == "catch_numbers" else set()
    if unused := [meaning for meaning in layout.columns if meaning_of(meaning) not in (*used, table)]:
        raise InputError(f"{grid.name}: {unused[0]} is not read from this kind of table. Remove it, or give `holds`.")
    if not is_stated and (
        unread := [h for h, each in zip(grid.header, meanings, strict=True) if h and each not in used]
    ):
        warnings.warn(f"{grid.name}: these columns were not read: {', '.join(unread)}.", StudyWarning, 2)
    return [column if column.meaning in used else Column(None) for column in columns]
