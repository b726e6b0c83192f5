"""The real catches of a species, checked and laid out by year and fleet."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.compiled.structs import Floats
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError, StudyWarning, suggestion


class CatchHistory(NamedTuple):
    """Catches from the species' first year to the last year that has any, or the end of history."""

    tonnes: Floats
    """[year, fleet, region], with one region unless the data name regions."""
    known: NDArray[np.bool_]
    """By year."""


def check_labels(records: Records, species: Sequence[str], regions: Sequence[str]) -> None:
    """Refuse data on a species or region that the fishery does not have, or that could be of any species."""
    for record in records.all():
        for label, known, what in ((record.species, species, "species"), (record.region, regions, "region")):
            if label is not None and label not in known:
                raise InputError(f"{record.place}: the fishery has no {what} '{label}'. {suggestion(label, known)}")
        if record.species is None and len(species) > 1 and record.quantity != "effort":
            raise InputError(f"{record.place}: the fishery has several species. Name one in a species column.")


def fleet_of(record: Record, fleets: Sequence[str], species: str, remedy: str = "") -> str:
    """The one of `fleets` that a record belongs to."""
    if record.fleet is None and len(fleets) == 1:
        return fleets[0]
    if record.fleet is None:
        raise InputError(
            f"{record.place}: which fleet is this {record.quantity}? "
            f"Add a fleet column, with one of: {', '.join(fleets)}."
        )
    if record.fleet not in fleets:
        raise InputError(
            f"{record.place}: no fleet '{record.fleet}' catches {species}. {suggestion(record.fleet, fleets)}{remedy}"
        )
    return record.fleet


def catch_history(
    data: Records, species: str, catching: Sequence[str], fleets: Sequence[str], regions: Sequence[str], history: range
) -> CatchHistory:
    """Lay out a species' catch records. A fleet catches nothing before its first row and after its last."""
    records = data.of("catch", species)
    if early := [record for record in records if record.year < history.start]:
        warnings.warn(f"{early[0].place}: catches of {species} before {history.start} are not used.", StudyWarning, 2)
    records = [record for record in records if record.year >= history.start]
    by_region = any(record.region is not None for record in records)
    last_year = max([history[-1], *(record.year for record in records)])
    tonnes = np.full((last_year - history.start + 1, len(fleets), len(regions) if by_region else 1), np.nan)
    places = {}
    for record in records:
        if by_region and record.region is None:
            raise InputError(f"{record.place}: other catches of {species} name a region. Name one here too.")
        unit = (fleets.index(fleet_of(record, catching, species)), regions.index(record.region) if record.region else 0)
        if not np.isnan(tonnes[record.year - history.start, *unit]):
            raise InputError(f"{record.place}: this catch is given twice. Remove one of them.")
        tonnes[record.year - history.start, *unit] = record.value
        places[unit] = record.place.rpartition(",")[0]

    known = ~np.isnan(tonnes).all(axis=(1, 2))
    rows = np.arange(len(tonnes))
    in_history = rows < len(history)
    for (fleet, region), file in places.items():
        series = tonnes[:, fleet, region]
        given = rows[~np.isnan(series)]
        is_due = in_history & (~known | ((rows > given[0]) & (rows < given[-1]))) & known[in_history].any()
        is_due |= ~in_history & known & (series[len(history) - 1] > 0)
        if (gaps := history.start + rows[is_due & np.isnan(series)]).size:
            listed = ", ".join(map(str, gaps[:8])) + (" and more years" if len(gaps) > 8 else "")
            raise InputError(
                f"{file}: the catch of {species} by {fleets[fleet]} is missing for {listed}. "
                "Add it, with 0 where nothing was caught, or change first_year or last_year."
            )
    for blank in data.blanks if known[in_history].any() else []:
        if blank.species in (species, None) and blank.fleet in catching and blank.year in history:
            cells = tonnes[blank.year - history.start, fleets.index(blank.fleet)]
            if np.isnan(cells[regions.index(blank.region)] if by_region and blank.region in regions else cells).all():
                raise InputError(f"{blank.place}: the catch is blank. Add it, with 0 where nothing was caught.")
    return CatchHistory(np.nan_to_num(tonnes), known)
