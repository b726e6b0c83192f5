"""Naming the real data that were read and that no part of an assessment or a procedure uses."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

from mse.assessment.inputs import RealStock
from mse.assessment.totals import years_text
from mse.data.columns import INDEX_CV
from mse.data.record import Record
from mse.errors import first_few
from mse.interfaces.biology import TRAITS
from mse.interfaces.procedure_parts import Usage

_INDICES = ("index", "index_at_age")
_DESCRIPTIONS = ("survey_start", "survey_end")
"""They say how other data were taken, and are no observations."""
_PARTS = {
    "catch_numbers": ("landed_numbers", "discard_numbers"),
    "catch_weight": ("landed_weight", "discard_weight", "landed_share"),
}
"""What the reader makes these of, if they are not given."""
_MOST_NAMED = 6


class Reader(NamedTuple):
    """What one part of a procedure uses, and in which years."""

    usage: Usage
    years: range
    reads_biology: bool


def add_caution(cautions: dict[str, str], name: str, text: str) -> None:
    """Add one, beside any other of that name."""
    if text not in cautions.get(name, ""):
        cautions[name] = f"{cautions[name]} Also, {text}" if name in cautions else text


def _used_rows(stock: RealStock, readers: Sequence[Reader]) -> set[Record]:
    used: set[Record] = set()
    for usage, years, reads_biology in readers:
        rows = [row for series in usage.series for row in stock.rows_behind(series)]
        used |= {row for row in rows if row.year in years or row.quantity in TRAITS}
        if usage.weighs_by_cv:
            weighed = {_of_index(row) for row in rows if row.quantity == "index"}
            used |= {row for row in stock.rows(INDEX_CV) if _of_index(row) in weighed}
        if reads_biology:
            used |= {row for trait in TRAITS for row in stock.rows(trait)}
    for whole, names in _PARTS.items():
        parts, own = [row for name in names for row in stock.rows(name)], used.intersection(stock.rows(whole))
        if {row.place for row in own} & {row.place for row in parts}:
            summed = {row.year for row in own}
            used |= {row for row in parts if row.year in summed}
    return used


def _of_index(row: Record) -> tuple[int, str | None, str | None]:
    return row.year, row.fleet, row.region


def _span(numbers: set[float]) -> str:
    runs: list[list[float]] = []
    for number in sorted(numbers):
        if not runs or number > runs[-1][-1] + 1:
            runs.append([])
        runs[-1].append(number)
    return ", ".join(first_few([f"{run[0]:g} to {run[-1]:g}" if run[1:] else f"{run[0]:g}" for run in runs], 3))


def _described(rows: Sequence[Record], used: Sequence[Record]) -> str:
    """Some rows of a quantity, told apart from those of it that are used."""
    names = [repr(name) for name in dict.fromkeys(row.fleet for row in rows) if name]
    text = "the cv of the index" if rows[0].quantity == INDEX_CV else rows[0].quantity
    text += f" of {', '.join(first_few(names, _MOST_NAMED))}" * bool(names)
    if not used:
        return text
    if {row.year for row in rows} & {row.year for row in used} and rows[0].bin is not None:
        return f"{text} in the classes {_span({row.bin or 0.0 for row in rows})}"
    return f"{text} in {_span({row.year for row in rows})}"


def left_over(
    stock: RealStock, readers: Sequence[Reader], first_year: int | None, last_year: int | None
) -> dict[str, str]:
    """Cautions that name what the readers do not use, and what was made of the rest.

    Years and indices that the user chose to leave out are not named.
    """
    used, cautions = _used_rows(stock, readers), dict[str, str]()
    for note in stock.notes:
        if used.intersection(note.rows):
            add_caution(cautions, note.name, note.text)
    indices = {_of_index(row) for row in used if row.quantity == "index"}
    weighed = {_of_index(row) for row in used if row.quantity == INDEX_CV}
    with_cvs = {(fleet, region) for _, fleet, region in weighed}
    if lacking := [year for year, fleet, region in indices - weighed if (fleet, region) in with_cvs]:
        cautions["missing_cv"] = (
            f"an index has no cv in {years_text(lacking)}, so those years are weighted as at the mean of its other "
            "CVs. Give a cv for every year."
        )
    series = collections.defaultdict(list)
    for row in stock.all_rows():
        is_asked = (first_year or row.year) <= row.year <= (last_year or row.year)
        # The cv of an index that is left out goes without saying.
        if is_asked and row.quantity not in _DESCRIPTIONS and (row.quantity != INDEX_CV or _of_index(row) in indices):
            series[row.quantity, row.fleet].append(row)
    is_chosen = stock.chose_index or any(each.usage.chose_indices for each in readers)
    end = max(each.years[-1] for each in readers)
    whole, named = collections.defaultdict[str, list[Record]](list), collections.defaultdict(list)
    for (quantity, _), rows in series.items():
        taken, left = [row for row in rows if row in used], [row for row in rows if row not in used]
        if taken and left:
            reason = f" (the years in use end in {end})" * all(row.year > end for row in left)
            named["unused_data"].append(_described(left, taken) + reason)
        elif left and not (is_chosen and quantity in _INDICES):
            whole[quantity] += left
    has_total = bool(used.intersection(stock.rows("total_catch")))
    for quantity, rows in whole.items():
        reason = " (total_catch takes its place, so a TAC includes discards)" * (has_total and quantity == "catch")
        named["unused_index" if quantity in _INDICES else "unused_data"].append(_described(rows, []) + reason)
    for name, parts in named.items():
        add_caution(cautions, name, f"these are in the data, and are not used: {'; '.join(parts)}.")
    return cautions
