"""A fishery's real data, once read."""

import functools
import math
import warnings
from collections.abc import Collection, Iterable
from typing import Any

from mse.data.age_length_keys import raised_ages
from mse.data.columns import AT_AGE, INDEX_CV, KEYS, bin_of
from mse.data.limits import MOST_BINS, MOST_YEARS
from mse.data.record import Record
from mse.data.seasonal_catch import require_whole_years
from mse.errors import InputError, StudyWarning

_STEPS_MEND = (
    " Only catch_numbers can be split within a year, by a column named month, quarter or half_year, in a table of their"
    " own. Give the rest for whole years."
)


def _without_stray_cvs(records: Collection[Record]) -> tuple[Record, ...]:
    """A CV means nothing in a year without its index."""
    measured = {record[1:5] for record in records if record.quantity == "index"}
    series = {each[1:] for each in measured}
    strays = {row[2:5]: row for row in records if row.quantity == INDEX_CV and row[2:5] not in series}
    for row in strays.values():
        warnings.warn(
            f"{row.place}: this series of CVs was not read, as no index has its species, fleet and region.",
            StudyWarning,
            2,
        )
    return tuple(record for record in records if record.quantity != INDEX_CV or record[1:5] in measured)


class Records:
    """All the observations of a fishery, with no two of the same thing."""

    def __init__(self, records: Iterable[Record]) -> None:
        seen: dict[tuple[Any, ...], Record] = {}
        self.blanks: list[Record] = []
        """The catches that have a row and no value."""
        for record in records:
            if math.isnan(record.value):
                self.blanks.append(record)
                continue
            if math.isinf(record.value):
                raise InputError(f"{record.place}: {record.quantity} is too large to be a number. Correct it.")
            earlier = seen.setdefault((*record[:6], record.part), record)
            if earlier is not record and not (earlier.value == record.value and earlier.place == record.place):
                raise InputError(
                    f"{record.place}: {record.quantity} for {record.year} is already given at {earlier.place}. "
                    "Remove one, or tell them apart in a species, fleet or region column."
                    + _STEPS_MEND
                    * (record.quantity in ("catch", *AT_AGE) and record.part is None)
                )
        # In a table of catches and indices, a survey's rows leave the catch blank.
        surveys = {key[2:5] for key in seen if key[0] == "index"} - {key[2:5] for key in seen if key[0] == "catch"}
        self.blanks = [row for row in self.blanks if (*row[:6], row.part) not in seen and row[2:5] not in surveys]
        self._records = _without_stray_cvs(seen.values())
        self._groups: dict[str, list[Record]] = {}
        for record in self._records:
            self._groups.setdefault(record.quantity, []).append(record)
        self._require_modest()
        require_whole_years(self.of("catch_numbers"))

    def _require_modest(self) -> None:
        by_year = {record.year: record for record in self._records}
        if by_year and max(by_year) - min(by_year) > MOST_YEARS:
            first, last = by_year[min(by_year)], by_year[max(by_year)]
            raise InputError(
                f"{first.place}: its year is {first.year}, and at {last.place} it is {last.year}. "
                f"Data may span at most {MOST_YEARS:,} years. Write years with four digits."
            )
        for quantity, rows in self._groups.items():
            bins = {row.bin: row for row in rows if row.bin is not None}
            if bin_of(quantity) == "age" and max(bins, default=0) > MOST_BINS:
                raise InputError(
                    f"{bins[max(bins)].place}: the age is {max(bins):g}, and the most is {MOST_BINS:,}. Correct it."
                )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Records) and self._table() == other._table()

    def __hash__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        return f"Records({', '.join(f'{len(rows)} of {name}' for name, rows in self._groups.items())})"

    def all(self) -> tuple[Record, ...]:
        """Every record, in the order read."""
        return self._records

    def of(self, quantity: str, species: str | None = None) -> list[Record]:
        """The records of one quantity; for a species, those that name it or name none."""
        rows = self._groups.get(quantity, [])
        return [row for row in rows if species is None or row.species in (species, None)]

    @functools.cached_property
    def _raised(self) -> list[Record]:
        surveys = {row.fleet for row in self.of("index")} - {row.fleet for row in self.of("catch")} - {None}
        return raised_ages(self.of(KEYS), self.of("lengths"), self.of("ages"), surveys)

    def seen(self, quantity: str, species: str) -> list[Record]:
        """As `of`, but `ages` also has those that age-length keys give to samples of lengths."""
        raised = self._raised if quantity == "ages" else []
        return self.of(quantity, species) + [row for row in raised if row.species in (species, None)]

    def _table(self) -> dict[str, list[dict[str, Any]]]:
        """The data as named tables of rows, which `read_data` takes back."""
        tables: dict[str, list[dict[str, Any]]] = {}
        cvs = {record[1:5]: record.value for record in self.of(INDEX_CV)}
        for record in (*self._records, *self.blanks):
            if record.quantity == INDEX_CV:
                continue
            row: dict[str, Any] = {
                "year": record.year,
                "species": record.species,
                "fleet": record.fleet,
                "region": record.region,
            }
            if record.bin is None:
                row[record.quantity] = "NA" if math.isnan(record.value) else record.value
                row["cv"] = cvs.get(record[1:5]) if record.quantity == "index" else None
            else:
                row |= dict([record.part] if record.part else [])
                row |= {bin_of(record.quantity): record.bin, "n": record.value}
                # JSON has no infinity.
                row |= (
                    {bin_of(record.quantity): f"{record.bin}+"} if record.upper == math.inf else {"upper": record.upper}
                )
            tables.setdefault(record.quantity, []).append({k: v for k, v in row.items() if v is not None})
        return tables
