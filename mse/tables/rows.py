"""From a table's rows to records."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

from mse.errors import InputError, StudyWarning
from mse.tables.cells import could_be_decimals, evident_marks, is_missing, number, step_of, text_of, year_of
from mse.tables.classes import class_in, scaled, with_true_ends
from mse.tables.columns import AT_AGE, INDEX_CV, KEYS, LABELS, SERIES, STEPS, Column, bin_of
from mse.tables.grid import Grid
from mse.tables.layout import Layout
from mse.tables.meanings import COMPOSITIONS, SIDE_BY_SIDE, columns_of
from mse.tables.records import Part, Record

_OPTIONAL = ("depletion", INDEX_CV)
"""Few commands read these, so a bad cell in one does not stop the others."""


class _Row:
    """One row's cells, sorted by meaning."""

    def __init__(self, place: str, layout: Layout) -> None:
        self.place, self.year = place, layout.year
        self.labels = {label: getattr(layout, label) for label in LABELS}
        self.part: Part | None = None
        self.values: dict[str, float] = {}
        self.counts: dict[float, float] = {}
        self.ends: dict[tuple[str, float | None], float] = {}
        """Those that its classes state, by "age" or "length" and their start."""
        self.by_fleet: dict[tuple[str, str], float] = {}

    def record(self, quantity: str, value: float, size: float | None = None, fleet: str | None = None) -> Record:
        """One of its numbers."""
        assert self.year is not None
        species, own_fleet, region = self.labels.values()
        upper = self.ends.get((bin_of(quantity), size), self.ends.get(("bin", size)))
        return Record(
            quantity, self.year, species, fleet or own_fleet, region, size, value, self.place, self.part, upper
        )


def _decimal_marks(grid: Grid, columns: list[Column], layout: Layout) -> list[set[str]]:
    """For each column, those that its own cells show, or else those of the whole table."""
    if layout.decimal:
        return [{layout.decimal}] * len(columns)
    own = [
        evident_marks(cells[i] for _, cells in grid.rows if i < len(cells))
        if c.meaning not in (None, "year", *LABELS)
        else set()
        for i, c in enumerate(columns)
    ]
    shared = set().union(*own)
    for i, heading in enumerate(grid.header) if len(shared) == 1 else ():
        cells = [cells[i] for _, cells in grid.rows if i < len(cells)]
        if not own[i] and columns[i].meaning not in (None, "year", *LABELS) and could_be_decimals(cells, *shared):
            text = (
                f"{grid.name}: {heading} was read as thousands, since other columns mark decimals by '{min(shared)}'."
            )
            warnings.warn(f"{text} If it holds decimals, use one mark throughout.", StudyWarning, 2)
    return [marks or shared for marks in own]


def _value(cell: Any, place: str, heading: str, column: Column, marks: set[str], delimiter: str) -> float:
    """NaN if it is missing."""
    if is_missing(cell):
        return math.nan
    try:
        if column.meaning == INDEX_CV and str(cell).endswith("%"):
            cell, column = cell.removesuffix("%"), column._replace(scale=0.01)
        if (value := column.scale * number(cell, place, heading, marks, delimiter)) < 0:
            raise InputError(f"{place}: {heading} is negative ({cell}). Correct it; if unknown, leave it blank.")
    except InputError:
        if column.meaning not in _OPTIONAL:
            raise
        warnings.warn(f"{place}: {heading} '{cell}' is not read. Write it as a share, as in 0.45.", StudyWarning, 2)
        return math.nan
    if column.meaning == "discard_rate" and value > 1:
        raise InputError(f"{place}: the discard rate is above 1. Give it as a share, not a percentage.")
    return value


def _rows(grid: Grid, columns: list[Column], layout: Layout) -> Iterator[_Row]:
    marks = _decimal_marks(grid, columns, layout)
    years = next((i for i, column in enumerate(columns) if column.meaning == "year"), None)
    for place, cells in grid.rows:
        if not all(is_missing(cell) for cell in cells[len(columns) :]):
            raise InputError(f"{place}: the row has more cells than the header. Remove commas inside numbers.")
        if all(map(is_missing, cells)):
            continue
        row, cells = _Row(place, layout), [*cells, *[""] * (len(columns) - len(cells))]
        row.year = row.year if years is None else year_of(cells[years], place, layout.season)
        if not layout._has_year(row.year or 0):
            continue
        for heading, column, cell, own in zip(grid.header, columns, cells, marks, strict=False):
            if column.meaning in LABELS:
                row.labels[column.meaning] = None if text_of(cell) in ("", "None", "nan", "<NA>") else text_of(cell)
            elif column.meaning in STEPS:
                step = step_of(cell, place, heading, STEPS[column.meaning])
                if step and STEPS[column.meaning] > (STEPS[row.part.column] if row.part else 1):
                    row.part = Part(column.meaning, step)
            elif column.meaning in ("age", "length") and isinstance(cell, str) and (ends := class_in(cell)):
                start, end = (scaled(each, column.scale) for each in ends)
                row.values[column.meaning], row.ends[column.meaning, start] = start, end
            elif column.meaning not in (None, "year"):
                meaning, value = str(column.meaning), _value(cell, place, heading, column, own, grid.delimiter)
                if column.fleet:
                    row.by_fleet[column.fleet, meaning] = row.by_fleet.get((column.fleet, meaning), 0.0) + value
                elif column.bin is not None and not math.isnan(value):
                    row.counts[column.bin] = value
                    if column.upper is not None:
                        row.ends["bin", column.bin] = column.upper
                elif meaning == "catch" or not math.isnan(value):
                    row.values[meaning] = value
        yield row


def _records(row: _Row, table: str | None) -> Iterator[Record]:
    values = row.values
    if table == SIDE_BY_SIDE:
        if "age" not in values:
            raise InputError(f"{row.place}: the age is missing. Add it, or remove the row.")
        yield from (row.record(name, values[name], values["age"]) for name in AT_AGE if name in values)
    elif table in COMPOSITIONS:
        if table == KEYS:
            is_ageless = "n" in values and not ("age" in values or row.counts)
            if missing := "length" if "length" not in values else "age" if is_ageless else None:
                raise InputError(f"{row.place}: the {missing} is missing. Add it, or remove the row.")
            row.part = Part("length", round(values.pop("length"), 9))
        if table in AT_AGE and (row.counts or "value" in values):
            values.pop("n", None)  # Only samples are scaled to a size.
        elif table in AT_AGE and "n" not in values and "proportion" not in values:
            return
        yield from (row.record(table, count, size) for size, count in _sample(values, row.counts, row.place).items())
    else:
        shared_cv = values.pop(INDEX_CV, None)
        yield from (row.record(name, values[name]) for name in SERIES if name in values)
        for (fleet, name), value in row.by_fleet.items():
            if name == "catch" or not math.isnan(value):
                yield row.record(name, value, fleet=fleet)
        if shared_cv is not None:
            fleets: list[str | None] = [fleet for fleet, name in row.by_fleet if name == "index"]
            yield from (row.record(INDEX_CV, shared_cv, fleet=fleet) for fleet in fleets or [None])


def _classified(row: _Row, records: Iterator[Record], scale: float) -> Iterator[Record]:
    """With the end that a column `upper` gives, in the unit of the lengths."""
    for record in records:
        upper = scaled(row.values["upper"], scale)
        if upper <= (record.bin or 0.0):
            raise InputError(f"{row.place}: upper must be where the next class begins, above {record.bin:g}.")
        yield record._replace(upper=upper)


def records_in(grid: Grid, table: str | None, layout: Layout) -> list[Record]:
    """The numbers of a table of some kind. A blank catch is kept as NaN, because missing is not zero."""
    columns = columns_of(grid, table, layout)
    scale = next((column.scale for column in columns if column.meaning == bin_of(table or "")), 1.0)
    found: list[Record] = []
    for row in _rows(layout._kept(grid), columns, layout):
        found += _classified(row, _records(row, table), scale) if "upper" in row.values else _records(row, table)
    if not any(column.meaning == "upper" for column in columns):
        found = with_true_ends(found, bin_of(table or "") == "age", grid.name)
    if not any(column.fleet for column in columns):
        return found
    # A fleet's column is blank before the fleet began, where a table with a row for each fleet would have no row.
    began: dict[tuple[str | None, ...], int] = {}
    for record in found:
        if not math.isnan(record.value):
            began[record[2:5]] = min(record.year, began.get(record[2:5], record.year))
    return [
        record for record in found if not math.isnan(record.value) or record.year >= began.get(record[2:5], math.inf)
    ]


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
