"""The meaning of each of a table's columns."""

import warnings
from collections.abc import Collection

from mse.data.cells import is_missing, looks_numeric, text_of
from mse.data.columns import (
    AT_AGE,
    INDEX_CV,
    KEYS,
    LABELS,
    QUANTITIES,
    SAMPLES,
    SERIES,
    STEPS,
    WEAK_SYNONYMS,
    WEIGHED,
    Column,
    bin_of,
    step_named,
    understand,
    words_of,
    year_column,
)
from mse.data.cv_columns import with_cv_owners
from mse.data.fleet_columns import with_fleets, with_named_indices
from mse.data.grid import Grid, UnknownTableError
from mse.data.layout import Layout, meaning_of
from mse.errors import InputError, StudyWarning

COMPOSITIONS = (*SAMPLES, KEYS, *AT_AGE)
SIDE_BY_SIDE = "quantities by age"


def _holds_measurements(grid: Grid, position: int) -> bool:
    """Whether a column has numbers that differ too much to be labels."""
    cells = [text_of(cell) for cell in grid.column(position) if not is_missing(cell)]
    is_varied = 2 * len({*cells}) > len(cells) and (len({*cells}) > 5 or not all(cell.isdigit() for cell in cells))
    return is_varied and all(map(looks_numeric, cells))


def guessed_columns(grid: Grid, layout: Layout) -> list[Column]:
    """Those that the layout names come before any guess at the same thing."""
    columns = [Column("ignored") if layout._ignores(heading) else understand(heading) for heading in grid.header]
    words, stated = [words_of(heading) for heading in grid.header], layout._stated(grid)
    meanings = {column.meaning for column, word in zip(columns, words, strict=True) if word not in WEAK_SYNONYMS}
    for position, word in enumerate(words):
        is_interval = word == "upper" and "lower" in words
        if is_interval or (word in WEAK_SYNONYMS and columns[position].meaning in meanings - {"ignored"}):
            columns[position] = Column(None)
    if (year := year_column(grid.header)) is not None and layout.year is None:
        columns[year] = Column("year")
    for position, heading in enumerate(grid.header):
        is_survey = words_of(heading) == "survey" and columns[position].meaning == "fleet" and position not in stated
        if (
            is_survey
            and not meanings & {"index", "value", "bin", "age", "length"}
            and _holds_measurements(grid, position)
        ):
            columns[position] = Column("index")
            warnings.warn(f"{grid.name}: the column {heading} was read as index, as it holds numbers.", StudyWarning, 2)
    taken = {column.meaning for column in stated.values()}
    return [stated.get(i, Column(None) if column.meaning in taken else column) for i, column in enumerate(columns)]


def with_steps(grid: Grid, columns: list[Column]) -> list[Column]:
    """A column such as `month` is taken to split the years only if they have several rows. Else it may be a note."""
    steps = [
        None if column.meaning else step_named(heading) for heading, column in zip(grid.header, columns, strict=True)
    ]
    if not any(steps) or any(column.meaning in STEPS for column in columns):
        return columns
    labels = [i for i, column in enumerate(columns) if column.meaning in ("year", "age", *LABELS)]
    rows = [tuple(text_of(cells[i]) for i in labels if i < len(cells)) for _, cells in grid.rows]
    rows = [each for each in rows if any(each)]
    is_split = len({*rows}) < len(rows)
    return [Column(step) if step and is_split else column for step, column in zip(steps, columns, strict=True)]


def _with_total_catch(grid: Grid, columns: list[Column]) -> list[Column]:
    """Beside landings and discards, a column named catch is their sum, as in ICES's tables."""
    meanings = [None if column.fleet else column.meaning for column in columns]
    named = [i for i, each in enumerate(meanings) if each == "catch" and words_of(grid.header[i]).startswith("catch")]
    if meanings.count("catch") != 2 or len(named) != 1 or "discards" not in meanings or "total_catch" in meanings:
        return columns
    warnings.warn(f"{grid.name}: beside landings and discards, catch was read as total_catch.", StudyWarning, 2)
    return [column._replace(meaning="total_catch") if i in named else column for i, column in enumerate(columns)]


def _require_single(grid: Grid, columns: list[Column], layout: Layout) -> None:
    meanings = [None if column.fleet else column.meaning for column in columns]
    for meaning in dict.fromkeys(
        meaning for meaning in meanings if meaning not in (None, "bin", "spread", "ignored", "unit", INDEX_CV)
    ):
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


def _scaled(grid: Grid, columns: list[Column], table: str | None, layout: Layout) -> list[Column]:
    scales = {meaning_of(key): factor for key, factor in layout.scale.items()}
    meanings = [str(table if column.meaning == "bin" else column.meaning) for column in columns]
    for meaning in scales.keys() - {*meanings}:
        raise InputError(f"{grid.name}: it has no {meaning} to scale. Name its column under `columns`.")
    return [c._replace(scale=c.scale * scales.get(each, 1.0)) for c, each in zip(columns, meanings, strict=True)]


def _require_readable(grid: Grid, meanings: Collection[str | None], table: str | None, layout: Layout) -> None:
    if table == SIDE_BY_SIDE:
        readable, wanted = ["age", *AT_AGE], "age"
    elif table in COMPOSITIONS:
        readable = ["bin", bin_of(table)]
        wanted = f"a column for each {readable[1]}, or the columns {readable[1]} and n"
    else:
        readable, wanted = list(SERIES), f"a column named one of {', '.join(QUANTITIES)}"
    if table is None and {*meanings} & {"bin", "age", "length"} and not {*meanings} & {*SERIES}:
        raise UnknownTableError(
            f"{grid.name}: it is by age or length, and does not say of what. Name it for what it holds, such as "
            "catch_numbers, index_at_age, ages or lengths, or give `holds` in a data file."
        )
    if ("year" not in meanings and layout.year is None) or not {*meanings} & {*readable}:
        raise UnknownTableError(
            f"{grid.name}: its columns are {', '.join(grid.header)}. It needs year and {wanted}. "
            "Rename them, or map them in a data file."
        )
    if table == KEYS and "length" not in meanings:
        raise InputError(f"{grid.name}: an age-length key needs a length column, beside its ages. Add one.")


def _used(meanings: Collection[str | None], table: str | None) -> set[str]:
    """The meanings that this kind of table reads, in a table that has these."""
    used = {"year", *LABELS}
    if table == SIDE_BY_SIDE:
        return used | {"age", "upper", *AT_AGE}
    if table not in COMPOSITIONS:
        used |= {"unit"} if {*meanings} & {*WEIGHED} and len({*meanings} & {*QUANTITIES}) == 1 else set()
        return used | {*SERIES} | ({"n"} if "mean_length" in meanings else set())
    used |= {"length"} if table == KEYS else {*STEPS} if table == "catch_numbers" else set()
    if bin_of(table) not in meanings or ("bin" in meanings and not {*meanings} & {"n", "proportion", "value"}):
        return used | {"bin"} | (set() if table in AT_AGE else {"n"})
    used |= {bin_of(table), "upper", "proportion" if "proportion" in meanings else "value"}
    return used if table in AT_AGE and "value" in meanings else used | {"n"}


def columns_of(grid: Grid, table: str | None, layout: Layout) -> list[Column]:
    """Each column's meaning, which is None if it is not read."""
    columns = guessed_columns(grid, layout)
    if table and table in SERIES:
        aliases = {"value": table, "proportion": "discard_rate" if table.startswith("discard") else None}
        columns = [c._replace(meaning=aliases.get(c.meaning or "", c.meaning)) for c in columns]
        if not layout.fleets and not layout.columns.keys() - {"year", "species", "region"}:
            columns = with_fleets(grid, columns, table)
    if table not in COMPOSITIONS:
        columns = with_named_indices(grid, _with_total_catch(grid, columns))
    if table != INDEX_CV and "cv" not in layout.columns:
        columns = with_cv_owners(grid, columns)
    if table == "catch_numbers":
        columns = with_steps(grid, columns)
    _require_single(grid, columns if table in COMPOSITIONS else [c._replace(bin=None) for c in columns], layout)
    columns = _scaled(grid, columns, table, layout)
    if table in AT_AGE:
        columns = [c._replace(meaning="value") if c.meaning == table else c for c in columns]
    meanings = [column.meaning for column in columns]
    _require_readable(grid, meanings, table, layout)
    used = _used(meanings, table)
    if unused := [meaning for meaning in layout.columns if meaning_of(meaning) not in (*used, table, "n")]:
        raise InputError(f"{grid.name}: {unused[0]} is not read from this kind of table. Remove it, or give `holds`.")
    return [column if column.meaning in used else Column(None) for column in columns]
