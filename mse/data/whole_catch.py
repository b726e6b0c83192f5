"""The whole catch at age, where the data give its landed and discarded parts."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from mse.data.record import Record
from mse.errors import StudyWarning

_Cells = dict[tuple[Any, ...], Record]
"""By year, species, fleet, region and age."""


def _cells(records: Sequence[Record], quantity: str, whole: str) -> _Cells:
    """Of the species that lack the whole."""
    done = {row.species for row in records if row.quantity == whole}
    return {row[1:6]: row for row in records if row.quantity == quantity and row.species not in done}


def _file(cells: _Cells) -> str:
    return next(iter(cells.values())).place.rpartition(",")[0]


def _summed_numbers(records: Sequence[Record]) -> list[Record]:
    landed, discarded = (_cells(records, part, "catch_numbers") for part in ("landed_numbers", "discard_numbers"))
    # A fleet that has no table of discards lands all that it catches.
    discarding = {key[1:4] for key in discarded}
    if not discarding or not discarding <= {key[1:4] for key in landed}:
        return []
    text = f"{_file(landed)}: catch_numbers were taken as these landings plus the discards of {_file(discarded)}."
    if years := sorted({key[0] for key in landed.keys() ^ discarded.keys() if key[1:4] in discarding}):
        text += (
            f" Where only one of the two is given, in {len(years)} years from {years[0]} to {years[-1]}, the catch is "
            "missing. Write 0 where there were none."
        )
    warnings.warn(text, StudyWarning, 2)
    return [
        row._replace(quantity="catch_numbers", value=row.value + (discarded[key].value if key in discarded else 0.0))
        for key, row in landed.items()
        if key in discarded or key[1:4] not in discarding
    ]


def _landed_shares(records: Sequence[Record]) -> Iterator[tuple[tuple[Any, ...], float]]:
    caught, landed, discarded, shares = (
        _cells(records, quantity, "catch_weight")
        for quantity in ("catch_numbers", "landed_numbers", "discard_numbers", "landed_share")
    )
    for key, row in caught.items():
        if key in shares:
            yield key, shares[key].value
        elif key in landed:
            yield key, landed[key].value / row.value if row.value else 1.0
        elif key in discarded:
            yield key, 1 - discarded[key].value / row.value if row.value else 1.0


def _mean_weights(records: Sequence[Record]) -> list[Record]:
    """catch_weight = p landed_weight + (1 - p) discard_weight, where p is the landed share of the numbers."""
    landed, discarded = (_cells(records, part, "catch_weight") for part in ("landed_weight", "discard_weight"))
    means = []
    for key, share in _landed_shares(records) if landed and discarded else ():
        parts = [(each, part.get(key)) for each, part in ((min(share, 1), landed), (min(1 - share, 1), discarded))]
        known = [(each, row) for each, row in parts if each > 0 and row]
        if len(known) == sum(each > 0 for each, _ in parts):
            mean = sum(each * row.value for each, row in known)
            means.append(known[0][1]._replace(quantity="catch_weight", value=mean))
    if means:
        warnings.warn(
            f"{_file(landed)}: catch_weight was taken as the mean of these weights and those of {_file(discarded)}, "
            "weighted by the numbers landed and discarded.",
            StudyWarning,
            2,
        )
    return means


def with_whole_catch(records: list[Record]) -> list[Record]:
    """Add catch_numbers and catch_weight where they are not given and their parts are."""
    if not any(row.quantity in ("discard_numbers", "discard_weight") for row in records):
        return records
    records = records + _summed_numbers(records)
    return records + _mean_weights(records)
