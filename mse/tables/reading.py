"""From a table, a folder of tables, or tables in memory, to records."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError, StudyWarning, suggestion
from mse.tables.columns import (
    AT_AGE,
    INDEX_CV,
    LABELS,
    QUANTITIES,
    SAMPLES,
    Column,
    bin_of,
    is_missing,
    number,
    understand,
)
from mse.tables.delimited import Grid, read_grid
from mse.tables.lowestoft import is_lowestoft, read_lowestoft
from mse.tables.records import Record, Records

_COMPOSITIONS = (*SAMPLES, *AT_AGE)
_TABLES = (*QUANTITIES, *_COMPOSITIONS)
_SIDE_BY_SIDE = "quantities by age"
_OPTIONAL = ("depletion", "cv")
"""Few commands read these, so a bad cell in one does not stop the others."""
_SUFFIXES = (".csv", ".tsv", ".txt")


def read_data(source: Any, folder: Path = Path()) -> Records:
    """Read a file, a folder, Lowestoft files, a DataFrame, a list of rows, or a dict of named tables."""
    if isinstance(source, Records):
        return source
    if isinstance(source, str | os.PathLike):
        path = folder / source
        if not path.exists():
            raise ValueError(f"there is no file or folder {path}. Paths are relative to the file that gives them.")
        if is_lowestoft(path):
            return Records(read_lowestoft(path))
        tables = _folder(path) if path.is_dir() else [(None, _file(path))]
    elif isinstance(source, Mapping):
        for name in source:
            if name not in _TABLES:
                raise ValueError(f"there is no kind of table '{name}'. {suggestion(str(name), _TABLES)}")
        tables = [(name, _in_memory(f"table '{name}'", table)) for name, table in source.items()]
    else:
        tables = [(None, _in_memory("the data", source))]
    return Records(record for name, grid in tables for record in _records(grid, name or _evident_table(grid)))


def _evident_table(grid: Grid) -> str | None:
    """What a table with no name holds, if it is a composition: by its file's name, or else by its columns."""
    meanings, stem = {understand(heading).meaning for heading in grid.header}, Path(grid.name).stem.lower()
    if stem in _COMPOSITIONS and meanings & {"bin", bin_of(stem)}:
        return stem
    if "age" in meanings and meanings & {*AT_AGE}:
        return _SIDE_BY_SIDE
    counted = [name for name in ("ages", "lengths") if bin_of(name) in meanings]
    return counted[0] if len(counted) == 1 and meanings & {"n", "proportion"} else None


def _file(path: Path) -> Grid:
    return read_grid(path, lambda cells: any(understand(cell).meaning == "year" for cell in cells))


def _folder(path: Path) -> list[tuple[str | None, Grid]]:
    tables: list[tuple[str | None, Grid]] = []
    for file in sorted(path.iterdir()):
        if file.suffix.lower() in _SUFFIXES and not file.name.startswith("."):
            name = file.stem.lower() if file.stem.lower() in _TABLES else understand(file.stem).meaning
            if name in _TABLES:
                tables.append((name, _file(file)))
            else:
                warnings.warn(f"{file} was not read. Tables are named {', '.join(_TABLES)}.", StudyWarning, 2)
    if not tables:
        raise InputError(f"{path}: the folder has no tables. Add catch.csv.")
    return tables


def _in_memory(name: str, table: Any) -> Grid:
    if hasattr(table, "to_dict"):
        table = (table.reset_index() if any(table.index.names) else table).to_dict("records")
    if not isinstance(table, list | tuple) or not all(isinstance(row, Mapping) for row in table):
        raise ValueError("must be the path of a table or folder, a DataFrame, or a list of rows.")
    keys = list(dict.fromkeys(key for row in table for key in row))
    rows = [(f"{name}, row {i + 1}", [row.get(key) for key in keys]) for i, row in enumerate(table)]
    return Grid(name, [str(key) for key in keys], rows)


def _columns(grid: Grid, table: str | None) -> list[Column]:
    columns = [understand(heading) for heading in grid.header]
    if table in QUANTITIES:
        aliases = {"value": table, "proportion": "discard_rate" if table.startswith("discard") else None}
        columns = [c._replace(meaning=aliases.get(c.meaning or "", c.meaning)) for c in columns]
    meanings = [column.meaning for column in columns]
    for meaning in {*meanings} - {None, "bin", "cv"}:
        twins = [heading for heading, other in zip(grid.header, meanings, strict=True) if other == meaning]
        if len(twins) > 1:
            raise InputError(
                f"{grid.name}: the columns {' and '.join(twins)} both hold {meaning}. "
                "Keep one. Landings with discards are total_catch, and fleets go in rows with a fleet column."
            )
    if table in AT_AGE:
        columns = [c._replace(meaning="value") if c.meaning == table else c for c in columns]
        meanings = [column.meaning for column in columns]
    if table == _SIDE_BY_SIDE:
        readable, mend = ["age", *AT_AGE], "age"
    elif table in _COMPOSITIONS:
        readable = ["bin", bin_of(table)]
        mend = f"a column for each {readable[1]}, or the columns {readable[1]} and n"
    else:
        readable, mend = list(QUANTITIES), f"a column named one of {', '.join(QUANTITIES)}"
    if "year" not in meanings or not {*meanings} & {*readable}:
        raise InputError(f"{grid.name}: its columns are {', '.join(grid.header)}. It needs year and {mend}.")
    used = {"year", "n", "cv", *LABELS, *readable, *(("proportion", "value") if table in _COMPOSITIONS else ())}
    if unread := [h for h, meaning in zip(grid.header, meanings, strict=True) if h and meaning not in used]:
        warnings.warn(f"{grid.name}: these columns were not read: {', '.join(unread)}.", StudyWarning, 2)
    # A cv is read only where it can be of nothing but the index.
    has_cv = {*meanings} & {*QUANTITIES} - {"survey_start", "survey_end"} == {"index"} and meanings.count("cv") == 1
    is_read = used - {"cv"} | ({"cv"} if has_cv and grid.header[meanings.index("cv")].lower().endswith("cv") else set())
    return [column if column.meaning in is_read else Column(None) for column in columns]


def _is_share(cell: Any, decimal_comma: bool) -> bool:
    try:
        return number(cell, "", "", decimal_comma) >= 0
    except InputError:
        return False


def _records(grid: Grid, table: str | None) -> Iterator[Record]:
    columns = _columns(grid, table)
    for place, cells in grid.rows:
        if not all(is_missing(cell) for cell in cells[len(columns) :]):
            raise InputError(f"{place}: the row has more cells than the header. Remove commas inside numbers.")
        labels: dict[str, str] = {}
        values: dict[str, float] = {}
        counts: dict[float, float] = {}
        for heading, column, cell in zip(grid.header, columns, cells, strict=False):
            if column.meaning in LABELS and str(cell).strip() not in ("", "None", "nan"):
                labels[column.meaning] = str(cell).strip()
            elif column.meaning is not None and column.meaning not in LABELS and not is_missing(cell):
                if column.meaning in _OPTIONAL and not _is_share(cell, grid.decimal_comma):
                    warnings.warn(
                        f"{place}: {heading} '{cell}' is not read. Write it as a share, as in 0.45.", StudyWarning, 2
                    )
                    continue
                cell = str(cell).removesuffix("+") if column.meaning == "age" else cell
                value = column.scale * number(cell, place, heading, grid.decimal_comma)
                if value < 0:
                    raise InputError(
                        f"{place}: {heading} is negative ({cell}). Correct it; if unknown, leave it blank."
                    )
                if column.bin is None:
                    values[column.meaning] = value
                else:
                    counts[column.bin] = value
        year = values.get("year")
        if year is None or not year.is_integer():
            raise InputError(f"{place}: the year is missing or not whole. Write it as in 1995, or remove the row.")
        if values.get("discard_rate", 0) > 1:
            raise InputError(f"{place}: the discard rate is above 1. Give it as a share, not a percentage.")
        who = (labels.get("species"), labels.get("fleet"), labels.get("region"))
        if table == _SIDE_BY_SIDE:
            if "age" not in values:
                raise InputError(f"{place}: the age is missing. Add it, or remove the row.")
            yield from (Record(q, int(year), *who, values["age"], values[q], place) for q in AT_AGE if q in values)
        elif table in _COMPOSITIONS:
            if table in AT_AGE and (counts or "value" in values):
                values.pop("n", None)  # Only samples are scaled to a size.
            elif table in AT_AGE and "n" not in values and "proportion" not in values:
                continue
            for size, count in _sample(values, counts, place).items():
                yield Record(table, int(year), *who, size, count, place)
        else:
            if "catch" not in values and any(column.meaning == "catch" for column in columns):
                values["catch"] = math.nan
            yield from (Record(q, int(year), *who, None, values[q], place) for q in QUANTITIES if q in values)
            if "cv" in values and "index" in values:
                yield Record(INDEX_CV, int(year), *who, None, values["cv"], place)


def _sample(values: dict[str, float], counts: dict[float, float], place: str) -> dict[float, float]:
    """One row of a composition as numbers of fish. Beside proportions or wide columns, `n` is the sample size."""
    size = values.get("age", values.get("length"))
    if size is None:
        total = sum(counts.values())
        scale = values["n"] / total if "n" in values and total > 0 else 1.0
        return {key: count * scale for key, count in counts.items()}
    share = values.get("proportion", values.get("value"))
    if share is None and "n" not in values:
        raise InputError(f"{place}: the row has no number of fish. Add it under n or proportion.")
    return {size: values["n"] if share is None else share * values.get("n", 1.0)}
