"""Matching a fishery's real observations to the series that are collected."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from mse.compiled.structs import Floats
from mse.data.columns import INDEX_CV
from mse.data.rebinning import by_bin, mixed_classes
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError, StudyWarning
from operating_models.settings.catch_history import fleet_of

_ADDITIVE = ("catch", "effort", "discards")


def _by_year(rows: Sequence[Record]) -> dict[int, float]:
    values: dict[int, float] = {}
    for row in rows:
        if row.year in values and row.quantity not in _ADDITIVE:
            raise InputError(f"{row.place}: a second {row.quantity} of this series in {row.year}. Give one a year.")
        values[row.year] = values.get(row.year, 0.0) + row.value
    return values


class RealIndex(NamedTuple):
    """An index by year."""

    values: dict[int, float]
    cvs: dict[int, float]


class RealData:
    """One species' real observations. `fleets` are those that a row without a fleet could belong to."""

    def __init__(self, records: Records | None, species: str, fleets: Sequence[str], surveys: Sequence[str]) -> None:
        self._records, self._species, self._fleets, self._surveys = records, species, list(fleets), list(surveys)

    def _rows(self, quantity: str, name: str | None = None) -> list[Record]:
        rows = self._records.seen(quantity, self._species) if self._records else []
        if name is None:
            return rows
        if name in self._surveys:
            return [row for row in rows if row.fleet == name]
        rows = [row for row in rows if row.fleet not in self._surveys]
        if quantity == "effort":
            rows = [row for row in rows if row.fleet is None or row.fleet in self._fleets]
        return [row for row in rows if fleet_of(row, self._fleets, self._species) == name]

    def names(self, quantity: str) -> set[str | None]:
        """The fleets and surveys that the rows of a quantity name."""
        return {row.fleet for row in self._rows(quantity)}

    def indices(self, collected: Sequence[str], has_rates: bool) -> dict[str, RealIndex]:
        """The real values of each collected index. An unnamed one is a catch rate, if those are collected."""
        surveys = self._surveys
        unnamed = surveys if surveys and not has_rates else self._fleets
        groups: dict[str, list[Record]] = {}
        for row in self._rows("index") if collected else []:
            owners = unnamed if row.fleet is None else [*self._fleets, *surveys]
            owner = fleet_of(row, owners, self._species, " If it is a survey, add it under [observation.surveys].")
            groups.setdefault(owner, []).append(row)
        for name in sorted(groups.keys() - {*collected}):
            warnings.warn(
                f"{groups[name][0].place}: [observation] does not collect the {self._species} index of '{name}', "
                "so no procedure sees these real values.",
                StudyWarning,
                2,
            )
        cvs = {(row.year, row.fleet, row.region): row.value for row in self._rows(INDEX_CV)}
        found = {}
        for name in collected:
            rows = groups.get(name, [])
            own = {row.year: cvs[key] for row in rows if (key := (row.year, row.fleet, row.region)) in cvs}
            found[name] = RealIndex(_by_year(rows), own)
        return found

    def numbers(self, quantity: str, name: str | None = None) -> dict[int, float]:
        """A fleet's values by year, or with no name, those of all fleets together."""
        rows = self._rows(quantity, name)
        values = _by_year(rows)
        if quantity == "discards":
            # A year in which only some fleets were observed has no total.
            given = {(row.year, row.fleet) for row in rows}
            return {year: value for year, value in values.items() if all((year, row.fleet) in given for row in rows)}
        return values

    def samples(self, quantity: str, name: str, edges: Floats) -> dict[int, Floats]:
        """A fleet's or a survey's compositions by year, in bins with these lower edges. The last bin is open."""
        rows = self._rows(quantity, name)
        if said := mixed_classes(rows, edges.tolist()):
            warnings.warn(f"{self._species}, {name}: {said}", StudyWarning, 2)
        return by_bin(rows, edges.tolist(), 0, keeps_lower=True)
