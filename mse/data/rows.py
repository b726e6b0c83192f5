"""From a table's rows to records."""

import math
import warnings
from collections.abc import Iterator, Sequence

from mse.data.classes import scaled, with_true_ends
from mse.data.columns import AT_AGE, INDEX_CV, KEYS, SAMPLES, SERIES, Column, bin_of
from mse.data.entries import Entry, entries_in
from mse.data.grid import Grid
from mse.data.layout import Layout
from mse.data.midpoints import has_midpoints, move_to_starts
from mse.data.pooling import pooled
from mse.data.record import Part, Record
from mse.data.schema import COMPOSITIONS, SIDE_BY_SIDE, columns_of
from mse.data.single_fish import counted, is_by_fish
from mse.errors import InputError, StudyWarning

_TIMING = ("survey_start", "survey_end")


def _records(row: Entry, table: str | None) -> Iterator[Record]:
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
        if table in AT_AGE and not (row.counts or values.keys() & {"n", "proportion", "value"}):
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


def _classified(row: Entry, records: Iterator[Record], scale: float) -> Iterator[Record]:
    """With the end that a column `upper` gives, in the unit of the lengths."""
    for record in records:
        upper = scaled(row.values["upper"], scale)
        if upper <= (record.bin or 0.0):
            raise InputError(f"{row.place}: upper must be where the next class begins, above {record.bin:g}.")
        yield record._replace(upper=upper)


def _with_timing(found: list[tuple[Record, Entry]], name: str) -> list[tuple[Record, Entry]]:
    """A decimal year counts as the year that it is in, and says when in it an index was taken."""
    if not (decimal := next((entry for _, entry in found if entry.time), None)):
        return found
    indices = {(entry, record.fleet): record for record, entry in found if record.quantity in ("index", "index_at_age")}
    is_timed = any(entry.time for entry, _ in indices) and not any(record.quantity in _TIMING for record, _ in found)
    warnings.warn(
        f"{name}: decimal years were read as the years that they are in, as {decimal.year} for "
        f"{(decimal.year or 0) + decimal.time:.8g}." + " Their fractions give the timing of the index." * is_timed,
        StudyWarning,
        2,
    )
    # An index by age has several rows at one time.
    times = {(record[1:5], entry.time): (record, entry) for (entry, _), record in indices.items() if is_timed}
    return found + [
        (record._replace(quantity=quantity, bin=None, value=entry.time, upper=None), entry)
        for record, entry in times.values()
        for quantity in _TIMING
    ]


def _records_of(grid: Grid, columns: list[Column], table: str | None, layout: Layout) -> list[Record]:
    entries = list(entries_in(grid, columns, layout))
    if table and is_by_fish(table, columns):
        return counted(grid, columns, entries, table, layout)
    size = bin_of(table or "")
    if table in SAMPLES and any(column.meaning == size for column in columns):
        for row in [row for row in entries if row.values.get("n") and not (size in row.values or row.counts)][:1]:
            warnings.warn(f"{row.place}: fish with no {size} were left out, here and in any such row.", StudyWarning, 2)
    if has_midpoints(grid, columns):
        move_to_starts(entries, layout.class_width, grid.name)
    scale = next((column.scale for column in columns if column.meaning == size), 1.0)
    pairs = [
        (record, row)
        for row in entries
        for record in (_classified(row, _records(row, table), scale) if "upper" in row.values else _records(row, table))
    ]
    found = pooled(_with_timing(pairs, grid.name), grid, columns)
    if not any(column.meaning == "upper" for column in columns):
        found = with_true_ends(found, size == "age", grid.name)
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


def records_in(grid: Grid, tables: Sequence[str | None], layout: Layout) -> list[Record]:
    """The numbers of a table of these kinds. A blank catch is kept as NaN, because missing is not zero."""
    columns = [columns_of(grid, table, layout) for table in tables]
    found = [row for table, own in zip(tables, columns, strict=True) for row in _records_of(grid, own, table, layout)]
    layout._report_unread(grid, [i for i in range(len(grid.header)) if not any(own[i].meaning for own in columns)])
    return found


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
