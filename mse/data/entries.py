"""A table's rows, with each cell read according to its column's meaning."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

from mse.data.cells import could_be_decimals, evident_marks, is_missing, is_total, number, step_of, text_of, time_of
from mse.data.classes import class_in, scaled
from mse.data.columns import INDEX_CV, LABELS, STEPS, WEIGHED, Column, bin_of, tonnes_in
from mse.data.grid import Grid
from mse.data.layout import Layout
from mse.data.record import Part, Record
from mse.errors import InputError, StudyWarning

_OPTIONAL = ("depletion", INDEX_CV)
"""Few commands read these, so a bad cell in one does not stop the others."""


class Entry:
    """One row's cells, sorted by meaning."""

    def __init__(self, place: str, cells: list[Any], layout: Layout) -> None:
        self.place, self.cells, self.year = place, cells, layout.year
        self.time = 0.0
        """The share of the year that has passed, if the year is a decimal."""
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
        upper = self.ends.get((bin_of(quantity), size), self.ends.get(("bin", size))) if self.ends else None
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


def _tonnes(unit: Any, place: str) -> float:
    """In the unit that a row names."""
    if (tonnes := tonnes_in(text_of(unit))) is None:
        file = place.rpartition(",")[0]
        warnings.warn(f"{file}: the unit '{unit}' is not known, so its rows were read as tonnes.", StudyWarning, 2)
    return tonnes or 1.0


def entries_in(grid: Grid, columns: list[Column], layout: Layout) -> Iterator[Entry]:
    """The rows that are not empty, in the layout's years."""
    marks = _decimal_marks(grid, columns, layout)
    years = next((i for i, column in enumerate(columns) if column.meaning == "year"), None)
    times: dict[str, tuple[int, float]] = {}
    units = [i for i, column in enumerate(columns) if column.meaning == "unit"]
    for place, cells in grid.rows:
        if not all(is_missing(cell) for cell in cells[len(columns) :]):
            raise InputError(f"{place}: the row has more cells than the header. Remove commas inside numbers.")
        if all(map(is_missing, cells)):
            continue
        cells = [*cells, *[""] * (len(columns) - len(cells))]
        row = Entry(place, cells, layout)
        if years is not None:
            if (time := times.get(key := str(cells[years]))) is None:
                if is_total(key) and not re.search(r"\d", key):
                    warnings.warn(f"{place}: this row is a total of others, and was not read.", StudyWarning, 2)
                    continue
                time = times[key] = time_of(cells[years], place, layout.season)
            row.year, row.time = time
        if not layout._has_year(row.year or 0):
            continue
        tonnes = next((_tonnes(cells[i], place) for i in units if not is_missing(cells[i])), None) if units else None
        for heading, column, cell, own in zip(grid.header, columns, cells, marks, strict=False):
            if tonnes and column.meaning in WEIGHED and column.scale == 1:
                column = column._replace(scale=tonnes)
            if column.meaning in LABELS:
                row.labels[column.meaning] = None if text_of(cell) in ("", "None", "nan", "<NA>") else text_of(cell)
            elif column.meaning in STEPS:
                step = step_of(cell, place, heading, STEPS[column.meaning])
                if step and STEPS[column.meaning] > (STEPS[row.part.column] if row.part else 1):
                    row.part = Part(column.meaning, step)
            elif column.meaning in ("age", "length") and isinstance(cell, str) and (ends := class_in(cell)):
                start, end = (scaled(each, column.scale) for each in ends)
                row.values[column.meaning], row.ends[column.meaning, start] = start, end
            elif column.meaning not in (None, "year", "unit"):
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
