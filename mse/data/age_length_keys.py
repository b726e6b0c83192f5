"""Age-length keys, and the ages that they give to samples of lengths."""

import collections
import itertools
import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from mse.data.record import Record
from mse.errors import StudyWarning

_ROUNDING = 1e-6
_Unit = tuple[Any, ...]
"""A year, species, fleet and region."""
_Key = dict[float, dict[float, float]]
"""The fish at each length, by age."""


def length_of(row: Record) -> float:
    """Where the class of a key's row begins."""
    assert row.part is not None
    return row.part.value


def _samples(rows: Iterable[Record]) -> dict[_Unit, list[Record]]:
    samples = collections.defaultdict(list)
    for row in rows:
        samples[row[1:5]].append(row)
    return dict(samples)


def _ends(starts: Iterable[float]) -> dict[float, float]:
    """A class ends where the next begins, and the last is as wide as the one before it."""
    edges = sorted({*starts})
    last = 2 * edges[-1] - edges[-2] if len(edges) > 1 else edges[-1] + 2 * _ROUNDING
    return dict(itertools.pairwise([*edges, last]))


def _classes(samples: dict[_Unit, list[Record]]) -> dict[tuple[Any, ...], dict[float, float]]:
    """The classes of each series, over all its years."""
    starts: dict[tuple[Any, ...], set[float]] = collections.defaultdict(set)
    for unit, rows in samples.items():
        starts[unit[1:]] |= {length_of(row) if row.part else row.bin or 0.0 for row in rows}
    return {series: _ends(each) for series, each in starts.items()}


def _aged_in(key: _Key, ends: dict[float, float], low: float, high: float) -> tuple[dict[float, float], bool]:
    """The aged fish of the key's classes that overlap a class of lengths. If none does: the nearest's, and False."""
    within = [start for start in key if start < high - _ROUNDING and ends[start] > low + _ROUNDING]
    fish: dict[float, float] = collections.defaultdict(float)
    for start in within or [min(key, key=lambda start: abs(start + ends[start] - low - high))]:
        share = (min(high, ends[start]) - max(low, start)) / (ends[start] - start) if within else 1.0
        for age, count in key[start].items():
            fish[age] += share * count
    return fish, bool(within)


def _has_ages(unit: _Unit, aged: Iterable[_Unit], surveys: Collection[str | None]) -> bool:
    """A blank species or fleet may be this one, but a blank fleet is no survey."""
    _, species, fleet, _ = unit
    return any(
        (species == own or None in (species, own))
        and (fleet == gear or (None in (fleet, gear) and (fleet or gear) not in surveys))
        for _, own, gear, _ in aged
    )


def _served(
    by_key: dict[_Unit, list[Record]], samples: Iterable[_Unit], ages: Sequence[Record], surveys: Collection[str | None]
) -> dict[_Unit, list[_Unit]]:
    """The samples of lengths that each key gives ages to."""
    aged, served = collections.defaultdict(set), collections.defaultdict(list)
    for row in ages:
        aged[row.year].add(row[1:5])
    for unit in samples:
        wider = ((unit[0], *labels) for labels in itertools.product(*((label, None) for label in unit[1:])))
        own = next((each for each in wider if _fish(by_key.get(each, []))), None)
        if own and not _has_ages(unit, aged[unit[0]], surveys):
            served[own].append(unit)
    return served


def _fish(rows: Iterable[Record]) -> float:
    return sum(row.value for row in rows)


def raised_ages(
    keys: Sequence[Record], lengths: Sequence[Record], ages: Sequence[Record], surveys: Collection[str | None]
) -> list[Record]:
    """Ages for each sample of lengths that has a key of its year, and no ages of its own.

    A key that names no fleet, region or species serves all that lack their own. The samples that it gives hold, in
    all, as many fish as were aged, or as were measured if that is less.
    """
    by_key, by_sample = _samples(keys), _samples(lengths if keys else [])
    key_classes, sample_classes = _classes(by_key), _classes(by_sample)
    borrowed: dict[str, float] = collections.defaultdict(float)
    raised, total = [], 0.0
    for own, units in _served(by_key, filter(lambda unit: _fish(by_sample[unit]), by_sample), ages, surveys).items():
        key: _Key = collections.defaultdict(dict)
        for row in filter(lambda row: row.value, by_key[own]):
            key[length_of(row)][row.bin or 0.0] = row.value
        measured = sum(_fish(by_sample[unit]) for unit in units)
        scale, total = min(1.0, _fish(by_key[own]) / measured), total + measured
        for unit in units:
            found = dict.fromkeys(sorted({row.bin or 0.0 for row in by_key[own]}), 0.0)
            for row in by_sample[unit]:
                low = row.bin or 0.0
                fish, is_own = _aged_in(key, key_classes[own[1:]], low, sample_classes[unit[1:]][low])
                borrowed[row.place] += 0.0 if is_own else row.value
                for age, count in fish.items():
                    found[age] += scale * row.value * count / sum(fish.values())
            sample = by_sample[unit][0]._replace(quantity="ages", place=by_key[own][0].place)
            raised += [sample._replace(bin=age, value=count) for age, count in found.items()]
    if share := sum(borrowed.values()) / (total or 1):
        warnings.warn(
            f"{max(borrowed, key=borrowed.__getitem__)}: the age-length key has no fish of this length. "
            f"{float(f'{100 * share:.2g}'):g}% of the measured fish are so, and take the ages of the nearest "
            "length that has." + " Check that both tables are in cm, or that a heading gives the unit." * (share > 0.5),
            StudyWarning,
            2,
        )
    return raised
