"""Several rows in one year: samples and catches are summed, and indices averaged."""

import collections
import math
import statistics
import warnings
from collections.abc import Iterable
from typing import Any

from mse.data.cells import is_missing, is_total, text_of
from mse.data.columns import INDEX_CV, KEYS, SAMPLES, Column, is_occasion
from mse.data.entries import Entry
from mse.data.grid import Grid
from mse.data.rebinning import class_widths
from mse.data.record import Record
from mse.errors import InputError, StudyWarning, first_few

_COUNTED = (*SAMPLES, KEYS)
_SUMMED = ("catch", "total_catch", "discards", "effort")
_AVERAGED = ("index", "mean_length", "survey_start", "survey_end")
_Group = list[tuple[Record, Entry]]
"""The rows that give one thing."""


def _key(record: Record) -> tuple[Any, ...]:
    return (*record[:6], record.part)


def _is_poolable(group: _Group, occasions: list[int], unread: list[int]) -> bool:
    """Samples always are. Other rows must be of different times or trips. None may be the total of the others."""
    entries, quantity = [entry for _, entry in group], group[0][0].quantity
    if (
        len(
            {
                any(is_total(entry.cells[i]) or text_of(entry.cells[i]).lower() == "all" for i in unread)
                for entry in entries
            }
        )
        > 1
    ):
        return False
    if quantity in _COUNTED:
        return True
    times = {tuple(text_of(entry.cells[i]) for i in occasions) for entry in entries}
    is_dated = len({tuple(map(is_missing, time)) for time in times}) == 1
    return quantity in (*_SUMMED, *_AVERAGED, INDEX_CV) and is_dated and len(times) == len(entries)


def _pooled_value(group: _Group, indices: _Group) -> float | None:
    """`indices` are those of the same year and series. None for a CV that some of them lack."""
    quantity, values = group[0][0].quantity, [record.value for record, _ in group]
    if quantity == INDEX_CV:
        index = {entry: record.value for record, entry in indices}
        errors = [record.value * index[entry] for record, entry in group if entry in index]
        return math.hypot(*errors) / sum(index.values()) if len(errors) == len(index) and any(index.values()) else None
    if quantity == "mean_length" and all(sizes := [entry.values.get("n", 0.0) for _, entry in group]):
        return statistics.fmean(values, sizes)
    return statistics.fmean(values) if quantity in _AVERAGED else sum(values)


def _short_years(groups: Iterable[_Group]) -> str:
    """Of summed rows: the years that may be unfinished."""
    counts = collections.defaultdict(list)
    for group in groups:
        counts[group[0][0][2:5]].append((group[0][0].year, len(group)))
    short = set()
    for own in counts.values():
        usual = max(statistics.multimode(count for _, count in own))
        short |= {year for year, count in own if count < usual}
    listed = ", ".join(first_few([*map(str, sorted(short, reverse=True))], 6))
    return f" These years have fewer rows than most, so check that they are complete: {listed}." if short else ""


def _report(name: str, quantity: str, groups: list[_Group]) -> None:
    if quantity in _COUNTED:
        text = f"the samples of {quantity} in each year were summed."
        if any("n" not in entry.values and entry.values.keys() & {"proportion"} for g in groups for _, entry in g):
            text += " Without their sizes under n, each counts equally."
    elif quantity in _SUMMED:
        text = f"the rows of {quantity} in each year were summed.{_short_years(groups)}"
    elif quantity == "index":
        text = (
            "the values of the index in each year were averaged. If they are of several surveys, name each as a fleet."
        )
    elif quantity == "mean_length":
        text = "the values of mean_length in each year were averaged, weighted by n where all have it."
    else:
        return
    warnings.warn(f"{name}: {text}", StudyWarning, 2)


def _require_one_width(found: _Group, labels: list[int]) -> None:
    """Refuse to sum samples of lengths whose classes differ in width. `labels` tell the samples of a year apart."""
    samples = collections.defaultdict[tuple[Any, ...], dict[float, float]](dict)
    places, widths = {}, collections.defaultdict(set)
    for record, entry in found:
        if record.quantity.endswith("lengths") and record.upper is None:
            samples[record[:5], tuple(text_of(entry.cells[i]) for i in labels)][record.bin or 0.0] = record.value
            places[record[:5]] = record.place
    for (year, _), counts in samples.items():
        if own := class_widths(counts):
            widths[year].add(round(min(own.values()), 6))
    for year, each in widths.items():
        if len(each) > 1:
            raise InputError(
                f"{places[year]}: the samples of this year have classes of different widths, {min(each):g} and "
                f"{max(each):g} cm. Regroup them to one width, or give each kind its own name in a fleet column."
            )


def pooled(found: _Group, grid: Grid, columns: list[Column]) -> list[Record]:
    """A record for each thing. Repeats that cannot be pooled are left, for `Records` to refuse."""
    if len({_key(record) for record, _ in found}) == len(found):
        return [record for record, _ in found]
    groups: dict[tuple[Any, ...], _Group] = collections.defaultdict(list)
    for record, entry in found:
        groups[_key(record)].append((record, entry))
    repeated = [group for group in groups.values() if len(group) > 1]
    unread = [i for i, column in enumerate(columns) if column.meaning is None]
    occasions = [i for i, column in enumerate(columns) if column.meaning == "year"]
    occasions += [i for i in unread if is_occasion(grid.header[i])]
    are_copies = all(entry.cells == group[0][1].cells for group in repeated for _, entry in group)
    if are_copies or not all(_is_poolable(group, occasions, unread) for group in repeated):
        return [record for record, _ in found]
    _require_one_width(found, [*occasions, *unread])
    records = []
    for key, group in groups.items():
        first = group[0][0]
        if other := next((record for record, _ in group if record.upper != first.upper), None):
            raise InputError(
                f"{other.place}: this class ends elsewhere at {first.place}. Give a year one set of classes."
            )
        indices = groups.get(("index", *key[1:]), [])
        if first.quantity == INDEX_CV and not indices:
            records += [record for record, _ in group]
        elif (value := _pooled_value(group, indices)) is not None:
            records.append(first._replace(value=value))
    for quantity in dict.fromkeys(group[0][0].quantity for group in repeated):
        _report(grid.name, quantity, [group for key, group in groups.items() if key[0] == quantity])
    return records
