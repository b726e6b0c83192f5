"""Checks on quantities that are summed over fleets and regions: no total counts twice, and no gap is silent."""

import collections
import math
from collections.abc import Sequence

from mse.data.cells import is_total
from mse.data.record import Record
from mse.errors import InputError, first_few

ALL = "all"
_RECENT_YEARS = 5
_ROUNDING = 0.01


def years_text(years: Sequence[int]) -> str:
    """For a message."""
    listed = sorted({*years})
    if len(listed) > 2 and listed[-1] - listed[0] == len(listed) - 1:
        return f"{listed[0]} to {listed[-1]}"
    return ", ".join(first_few([*map(str, listed)], 5))


def _names_total(label: str | None) -> bool:
    return label is not None and (label.lower() == ALL or is_total(label))


def without_totals(rows: Sequence[Record], label: str) -> list[Record]:
    """Less those whose "fleet" or "region" is the total of others. One that is not their sum is refused."""
    other = "region" if label == "fleet" else "fleet"
    totals, parts = collections.defaultdict(list), collections.defaultdict[tuple[object, ...], float](float)
    for row in rows:
        key, name = (row.year, getattr(row, other)), getattr(row, label)
        if _names_total(name):
            totals[key].append(row)
        elif name is not None:
            parts[key] += row.value
    for key in totals.keys() & parts.keys():
        first, total = totals[key][0], sum(row.value for row in totals[key])
        if not math.isclose(total, parts[key], rel_tol=_ROUNDING):
            raise InputError(
                f"{first.place}: the {label} '{getattr(first, label)}' seems to be a total, but in {first.year} it has "
                f"{total:,.6g} and the others {parts[key]:,.6g}. Remove it, or rename it if it is no total."
            )
    repeats = {row for key in totals.keys() & parts.keys() for row in totals[key]}
    return [row for row in rows if row not in repeats]


def gaps(rows: Sequence[Record]) -> str:
    """The fleets and regions that have no value in years that others have, or "" if there are none.

    The years before one's first value are no gap, nor are those after its last unless that is recent.
    """
    units: dict[str, dict[int, float]] = collections.defaultdict(lambda: collections.defaultdict(float))
    years = {row.year for row in rows}
    for row in rows:
        units[" ".join(filter(None, (row.fleet, row.region)))][row.year] += row.value
    listed = []
    for name, own in units.items():
        last = max(own)
        end = max(years) if own[last] > 0 and last >= max(years) - _RECENT_YEARS else last
        if name and (lacking := [year for year in years - {*own} if min(own) < year <= end]):
            listed.append(f"'{name}' in {years_text(lacking)}")
    return "; ".join(listed)
