"""Tables that have a row for each fish, which are counted into classes."""

import collections
import itertools
import math
import re
import warnings
from typing import Any

from mse.data.cells import is_missing, looks_numeric, text_of
from mse.data.classes import spacing_of
from mse.data.columns import KEYS, LABELS, SAMPLES, Column, bin_of, is_occasion, words_of
from mse.data.entries import Entry
from mse.data.grid import Grid
from mse.data.layout import Layout
from mse.data.limits import MOST_BINS
from mse.data.midpoints import has_midpoints, midpoint_width
from mse.data.record import Part, Record
from mse.errors import InputError, StudyWarning

_OF_A_FISH = re.compile(
    r"(^|_)(id|fish_(no|number)|specimen|otolith|sex|age|length|weight|wt|mass|mat|maturity|stage|depth|vessel|port"
    r"|lat|latitude|lon|long|longitude|reader)(_|$)"
)
_LONGEST_FISH = 500.0
_MANY_FISH = 20


def is_by_fish(table: str | None, columns: list[Column]) -> bool:
    """Whether a sample has sizes, and no numbers of fish."""
    meanings = {column.meaning for column in columns}
    return table in (*SAMPLES, KEYS) and not meanings & {"n", "proportion", "value", "bin"}


def _require_no_counts(grid: Grid, columns: list[Column], table: str) -> None:
    """A column that is not understood may hold the number of fish in each row."""
    keys = [grid.column(i) for i, column in enumerate(columns) if column.meaning in ("year", *LABELS)]
    sizes = [grid.column(i) for i, column in enumerate(columns) if column.meaning in ("age", "length")]
    rows = [tuple(map(text_of, cells)) for cells in zip(*sizes, *keys, strict=True)]
    is_tabulated = len({*rows}) == len(rows) >= 2 * len({row[: len(sizes)] for row in rows})
    for position, (heading, column) in enumerate(zip(grid.header, columns, strict=True)):
        cells = [cell for cell in grid.column(position) if not is_missing(cell)]
        if column.meaning or not heading or not cells or not all(map(looks_numeric, cells)):
            continue
        if is_tabulated or not (is_occasion(heading) or _OF_A_FISH.search(words_of(heading))):
            raise InputError(
                f"{grid.name}: it has no column n, but '{heading}' may hold the {table} themselves. If it counts fish, "
                "rename it n. If each row is one fish, remove it, or list it under `ignore` in a data file."
            )


def _classes(lengths: list[float], stated: float | None) -> tuple[float, float, str]:
    """Their width, where one begins, and why. They are of 1 cm, unless lengths were plainly recorded in wider ones."""
    width, values = spacing_of(lengths), len({*lengths})
    if stated or width <= 1 or values < (3 if len(lengths) >= _MANY_FISH else 5):
        return stated or 1.0, 0.0, ""
    offset = round(lengths[0] * 1e6) % round(width * 1e6) / 1e6
    if math.isclose(offset, width / 2):
        return width, 0.0, " That is the spacing of the lengths, which were taken as the midpoints of the classes."
    return width, offset, " That is the spacing of the lengths, which were taken as where the classes begin."


def counted(grid: Grid, columns: list[Column], entries: list[Entry], table: str, layout: Layout) -> list[Record]:
    """The fish of each year in each class. Every sample has all the classes from the smallest fish to the largest."""
    ignored = [
        Column("ignored") if layout._accounts_for(h) and not c.meaning else c
        for h, c in zip(grid.header, columns, strict=True)
    ]
    _require_no_counts(grid, ignored, table)
    needed = ("age", "length") if table == KEYS else (bin_of(table),)
    fish = [entry for entry in entries if all(each in entry.values for each in needed)]
    for entry in fish:
        if entry.ends:
            raise InputError(f"{entry.place}: the row has a class, and no number of fish. Add it under n.")
        if entry.values.get("length", 0) > _LONGEST_FISH or entry.values.get("age", 0) > MOST_BINS:
            raise InputError(f"{entry.place}: no fish is so long or so old. If lengths are in mm, head them length_mm.")
    width, origin, reason = _classes([entry.values.get("length", 0.0) for entry in fish], layout.class_width)
    if fish and has_midpoints(grid, columns) and not layout.class_width:
        width, reason = midpoint_width(fish, grid.name), " The lengths were taken as their midpoints."
        origin = (fish[0].values["length"] - width / 2) % width
    widths, origins = {"age": 1.0, "length": width}, {"age": 0.0, "length": origin}

    def edge(size: str, number: int) -> float:
        return max(0.0, round(origins[size] + number * widths[size], 9))

    counts: dict[tuple[Any, ...], collections.Counter[tuple[int, ...]]] = collections.defaultdict(collections.Counter)
    firsts: dict[tuple[Any, ...], Entry] = {}
    for entry in fish:
        firsts.setdefault(sample := (entry.year, *entry.labels.values()), entry)
        place = (math.floor((entry.values[each] - origins[each]) / widths[each] + 1e-9) for each in needed)
        counts[sample][tuple(place)] += 1
    classes: list[tuple[int, ...]] = [()]
    for axis in zip(*{each for sample in counts.values() for each in sample}, strict=True):
        if max(axis) - min(axis) > MOST_BINS:
            raise InputError(f"{grid.name}: its fish span over {MOST_BINS:,} classes. Raise `class_width`.")
        classes = [(*others, each) for others in classes for each in range(min(axis), max(axis) + 1)]
    records = []
    for sample, entry in firsts.items():
        for each in classes:
            start, end = edge(needed[0], each[0]), edge(needed[0], each[0] + 1)
            part = Part("length", edge("length", each[1])) if table == KEYS else None
            record = entry.record(table, float(counts[sample][each]), start)
            records.append(record._replace(part=part, upper=end if needed == ("length",) else None))
    text = f"{grid.name}: each row was read as one fish, and {len(fish):,} were counted as {table}"
    text += f", in classes of {width:g} cm.{reason}" if "length" in needed else ", in whole years."
    if needed == ("length",) and len(fish) >= 2 * len(classes) > 4 * len({*itertools.chain(*counts.values())}):
        text += " Most are empty. If lengths were recorded in wider classes, give `class_width` in a data file."
    if len(fish) < len(entries):
        text += f" {len(entries) - len(fish):,} with no {' or no '.join(needed)} were left out."
    warnings.warn(text, StudyWarning, 2)
    return records
