"""Catches in numbers that are given by month, quarter or half-year."""

import collections
from collections.abc import Sequence
from typing import Any

from mse.data.record import Record
from mse.errors import InputError


def _kind(row: Record) -> str:
    return row.part.column if row.part else "year"


def require_whole_years(rows: Sequence[Record]) -> None:
    """Refuse catches whose steps would not sum to a year's. A step in which an age is never listed is unfished."""
    if not any(row.part for row in rows):
        return
    first: dict[str | None, Record] = {}
    steps: dict[tuple[Any, ...], dict[int, dict[float, Record]]] = collections.defaultdict(dict)
    for row in rows:
        if _kind(other := first.setdefault(row.species, row)) != _kind(row):
            raise InputError(
                f"{row.place}: these catch_numbers are by {_kind(row)}, and those at {other.place} by {_kind(other)}. "
                "Give all of a species' in the same steps."
            )
        if row.part:
            steps[row.species, row.fleet, row.region, row.bin].setdefault(row.year, {})[row.part.value] = row
    for years in steps.values():
        usual = {step for listed in years.values() for step in listed}
        for listed in years.values():
            if missing := usual - listed.keys():
                row = next(iter(listed.values()))
                raise InputError(
                    f"{row.place}: {row.year} has no catch at age {row.bin:g} in {_kind(row)} {min(missing):g}. "
                    "Other years do, and missing is not zero. Add it, with 0 for no catch, or drop an unfinished year."
                )
