"""Classes of age or length, as tables write them: 3, 3+, 3-5, 20-22 and [20,22)."""

import collections
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from mse.data.record import Record
from mse.errors import InputError, StudyWarning

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?)"
_RANGE = re.compile(rf"{_NUMBER}[ _]?(?:[-–—_ ]|to)[ _]?<?{_NUMBER}|[(\[]{_NUMBER}[,;] ?{_NUMBER}[)\]]", re.ASCII)
_OPEN = re.compile(rf"{_NUMBER}[ _]?(?:\+|plus|\+ ?gp)|(?:>=|≥|\+) ?{_NUMBER}|\[{_NUMBER}, ?inf[)\]]", re.ASCII)
_BELOW = re.compile(rf"< ?{_NUMBER}", re.ASCII)
_DIGITS = 9


def class_in(text: str) -> tuple[float, float] | None:
    """The two ends that a class states, of which the second is infinite for a plus group. None for anything else."""
    text = text.strip().lower()
    if text.replace(".", "").isdigit() or not (
        found := _RANGE.fullmatch(text) or _OPEN.fullmatch(text) or _BELOW.fullmatch(text)
    ):
        return None
    ends = [float(each.replace(",", ".")) for each in found.groups() if each]
    if found.re is _OPEN:
        return ends[0], math.inf
    if found.re is _BELOW:
        return 0.0, ends[0]
    return (ends[0], ends[1]) if ends[0] <= ends[1] else None


def scaled(edge: float, scale: float) -> float:
    """A class's edge in another unit, without the rounding error that would part 30 * 0.1 from 3."""
    return edge if scale == 1 else round(edge * scale, _DIGITS)


def spacing_of(sizes: Iterable[float]) -> float:
    """The widest step that leads from each of these to all the others. It is 0 if they are all the same."""
    steps = {round(size * 1e6) for size in sizes}
    lowest = min(steps, default=0)
    return math.gcd(*(each - lowest for each in steps)) / 1e6


def _gaps(records: Iterable[Record]) -> set[float]:
    """From the stated end of each class to the start of the next in its sample."""
    samples: dict[tuple[Any, ...], dict[float, Record]] = collections.defaultdict(dict)
    for record in records:
        samples[(*record[:5], record.part)][record.bin or 0.0] = record
    gaps = set()
    for classes in samples.values():
        for start, following in itertools.pairwise(sorted(classes)):
            if (upper := classes[start].upper) is None:
                continue
            if upper > following:
                raise InputError(
                    f"{classes[start].place}: the class that begins at {start:g} overlaps the one that begins at "
                    f"{following:g}. Remove one, or put each series under its own fleet."
                )
            gaps.add(round(following - upper, _DIGITS))
    return gaps


def with_true_ends(records: list[Record], are_ages: bool, name: str) -> list[Record]:
    """Move each stated end to where the next class begins: ages 3-5 end at 6, and 20-24 cm before 25-29 ends at 25."""
    if all(record.upper is None for record in records):
        return records
    gaps = _gaps(records)
    step = 0.0
    if are_ages and 0 not in gaps:
        step = 1.0
    elif gaps and 0 < min(gaps) <= 1:
        step = min(gaps)
        warnings.warn(
            f"{name}: each length class was read as running on for {step:g} cm, to where the next begins.",
            StudyWarning,
            2,
        )
    return [row if row.upper is None else row._replace(upper=round(row.upper + step, _DIGITS)) for row in records]


def with_adjoining_classes(records: Sequence[Record]) -> list[Record]:
    """For a format in which every sample lists every class, and the last class holds all that is beyond it."""
    starts = collections.defaultdict(set)
    for record in records:
        if record.bin is not None:
            starts[record.quantity].add(record.bin)
    ends = {quantity: dict(itertools.pairwise([*sorted(own), math.inf])) for quantity, own in starts.items()}
    return [row if row.bin is None else row._replace(upper=ends[row.quantity][row.bin]) for row in records]
