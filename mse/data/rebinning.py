"""Putting samples by age or length into one set of classes, when their own classes differ."""

import collections
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.data.columns import bin_of
from mse.data.record import Record
from mse.errors import first_few

_ROUNDING = 1e-6
_FEWEST_STEPS = 3
"""Of one size, to show the width of a sample's classes. A few fish can be evenly spaced by chance."""
_MANY_FISH = 10
"""Beside a class of this many, no class is empty by chance."""


def class_widths(counts: Mapping[float, float]) -> dict[float, float]:
    """The width of each length class of one sample, as far as its spacing shows it. Empty classes may be left out."""
    starts = sorted(counts)
    steps = [round((high - low) / _ROUNDING) for low, high in itertools.pairwise(starts)]
    common = math.gcd(*steps)
    if steps.count(common) >= max(_FEWEST_STEPS, len(steps) / 2):
        widths = dict.fromkeys(starts, common * _ROUNDING)
    elif len(steps) > 1 and min(counts[start] for start in starts[:-1]) >= _MANY_FISH:
        return {start: step * _ROUNDING for start, step in zip(starts, [*steps, steps[-1]], strict=True)}
    else:
        widths = {}
    first = 0
    for step, run in itertools.groupby(steps):
        end = first + len([*run])
        # Where classes widen, their counts jump. A gap among the few longest fish brings no jump.
        has_jump = first > 0 and counts[starts[first]] > max(_MANY_FISH, 2 * counts[starts[first - 1]])
        if end - first > _FEWEST_STEPS or (has_jump and end - first > 1):
            widths |= dict.fromkeys(starts[first : end + (end == len(steps))], step * _ROUNDING)
        first = end
    return widths


def _with_ends(rows: Iterable[Record]) -> list[tuple[Record, float]]:
    """Each row, and where its class ends. That is where it begins, if nothing shows more."""
    rows, samples = list(rows), collections.defaultdict[tuple[Any, ...], dict[float, float]](dict)
    filled = {row.bin for row in rows if row.value}
    for row in rows:
        # A 0 in a class that other samples fill may only pad a table. Any other marks a class of this sample.
        if bin_of(row.quantity) == "length" and (row.value or row.bin not in filled):
            samples[row[1:5]][row.bin or 0.0] = row.value
    widths = {sample: class_widths(counts) for sample, counts in samples.items()}
    return [(row, row.upper or (row.bin or 0.0) + widths.get(row[1:5], {}).get(row.bin or 0.0, 0)) for row in rows]


def _class_of(edges: Sequence[float], value: float) -> int:
    return int(np.searchsorted(edges, value + _ROUNDING)) - 1


def _shares(start: float, end: float, edges: Sequence[float]) -> dict[int, float]:
    """The part of a class that lies in each of these. An open one stays where it begins."""
    first = _class_of(edges, start)
    last = _class_of(edges, end - 2 * _ROUNDING) if start < end < math.inf else first
    if last <= first:
        return {first: 1.0}
    parts = np.diff([start, *edges[first + 1 : last + 1], end]) / (end - start)
    return dict(zip(range(first, last + 1), parts.tolist(), strict=True))


def last_class(rows: Iterable[Record]) -> float:
    """Where the lowest plus group of these rows begins. Classes above it must be pooled with it."""
    return min((row.bin or 0.0 for row in rows if row.upper == math.inf), default=math.inf)


def class_edges(rows: Sequence[Record]) -> list[float]:
    """Where the classes begin that hold all of these rows."""
    last = last_class(rows)
    return sorted({min(row.bin or 0.0, last) for row in rows})


def by_bin(
    rows: Iterable[Record], edges: Sequence[float], blank: float, *, splits: bool = True, keeps_lower: bool = False
) -> dict[int, Floats]:
    """Values by year in classes with these lower edges, of which the last is open.

    A row that covers several is split evenly over its range, or else put in the first of them. Values below the first
    class are left out, unless it `keeps_lower` ones.
    """
    tables: dict[int, Floats] = collections.defaultdict(lambda: np.full(len(edges), blank, float))
    for row, end in _with_ends(rows):
        for position, share in _shares(row.bin or 0.0, end if splits else math.inf, edges).items():
            if position >= 0 or keeps_lower:
                table, position = tables[row.year], max(0, position)
                table[position] = np.nan_to_num(table[position]) + share * row.value
    return dict(tables)


def _listed(years: set[int]) -> str:
    return ", ".join(first_few([*map(str, sorted(years))], 5))


def mixed_classes(rows: Sequence[Record], edges: Sequence[float]) -> str:
    """What `by_bin` makes of rows whose classes are not these, or "" if there are none."""
    said, last = [], last_class(rows)
    wide = {row.year for row, end in _with_ends(rows) if row.value and len(_shares(row.bin or 0.0, end, edges)) > 1}
    if wide:
        said.append(
            f"the {rows[0].quantity} of {_listed(wide)} have wider classes than those in use, "
            "and each is split evenly among the classes that it covers."
        )
    if years := {row.year for row in rows if row.value and row.upper == math.inf and (row.bin or 0.0) < edges[-1]}:
        said.append(
            f"the {rows[0].quantity} of {_listed(years)} have a plus group, {last:g}+, below the last class in use, "
            f"and all of it counts as {last:g}. Pool the classes above with it, by plus_age or plus_length."
        )
    elif edges and edges[-1] <= last and any((row.bin or 0.0) > last for row in rows):
        said.append(f"some {rows[0].quantity} end in the plus group {last:g}+, so all of them are pooled from there.")
    return " Also, ".join(said)
