"""Matching a fishery's real observations to the series that are collected."""

from collections.abc import Sequence

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.tables.records import Record, Records
from operating_models.fleets.catch_history import fleet_of

_ADDITIVE = ("catch", "effort", "discards")


class RealData:
    """One species' real observations. `fleets` are those that a row without a fleet could belong to."""

    def __init__(self, records: Records | None, species: str, fleets: Sequence[str]) -> None:
        self._records, self._species, self._fleets = records, species, list(fleets)

    def _rows(self, quantity: str, name: str | None, surveys: Sequence[str] = ()) -> list[Record]:
        rows = self._records.of(quantity, self._species) if self._records else []
        if name is None:
            return rows
        if quantity == "effort":
            rows = [row for row in rows if row.fleet is None or row.fleet in self._fleets]
        mend = " If it is a survey, add it under [observation.surveys]." if quantity == "index" else ""

        def owner(row: Record) -> str:
            return fleet_of(row, self._fleets if row.fleet is None else [*self._fleets, *surveys], self._species, mend)

        return [row for row in rows if owner(row) == name]

    def numbers(self, quantity: str, name: str | None = None, surveys: Sequence[str] = ()) -> dict[int, float]:
        """A fleet's or survey's values by year, or with no name, those of all fleets together."""
        rows = self._rows(quantity, name, surveys)
        values: dict[int, float] = {}
        for row in rows:
            if row.year in values and quantity not in _ADDITIVE:
                raise InputError(f"{row.place}: a second {quantity} of this series in {row.year}. Give one a year.")
            values[row.year] = values.get(row.year, 0.0) + row.value
        if quantity == "discards":
            # A year in which only some fleets were observed has no total.
            given = {(row.year, row.fleet) for row in rows}
            return {year: value for year, value in values.items() if all((year, row.fleet) in given for row in rows)}
        return values

    def samples(self, quantity: str, name: str, edges: Floats) -> dict[int, Floats]:
        """A fleet's compositions by year, in bins with these lower edges. The last bin is open."""
        samples: dict[int, Floats] = {}
        for row in self._rows(quantity, name):
            position = max(0, int(np.searchsorted(edges, (row.bin or 0.0) + 1e-9)) - 1)
            samples.setdefault(row.year, np.zeros(len(edges)))[position] += row.value
        return samples
