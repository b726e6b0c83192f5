"""openMSE's Data file, in which each row is a name and then its values."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from mse.data.cells import evident_marks, is_missing, number, text_of, year_of
from mse.data.columns import INDEX_CV, tonnes_in
from mse.data.grid import Grid, Row
from mse.data.record import Record
from mse.errors import InputError, StudyWarning

_SERIES = {"catch": "catch", "effort": "effort", "mean length": "mean_length"}
_INDEX = re.compile(r"(cv )?((?:spawning |vulnerable )?abundance index|index \d+)")
_SAMPLE = re.compile(r"ca([al])[ _]?(\d+)")
_SETTINGS = ("name", "year", "units", "cal_bins", "cal_mids", "maximum age")
_LONGEST_FISH = 500
"""In cm. The file has no unit of length."""


def _name(cells: list[Any]) -> str:
    return " ".join(text_of(cells[0]).lower().split()) if cells else ""


def _is_data(key: str) -> bool:
    return key in _SERIES or bool(_INDEX.fullmatch(key) or _SAMPLE.fullmatch(key))


def _margin(grid: Grid) -> int:
    """The empty columns before the names."""
    return next((position for position, heading in enumerate(grid.header) if heading), 0)


def is_openmse(grid: Grid) -> bool:
    """Whether the first column holds its names, with years along a row."""
    margin = _margin(grid)
    names = {_name(cells[margin:]) for _, cells in grid.lines[:200]}
    return bool(names & {"name", "common name"}) and "year" in names and any(map(_is_data, names))


class _Sheet:
    def __init__(self, name: str, lines: Sequence[Row], delimiter: str) -> None:
        self.name, self.delimiter = name, delimiter
        self.rows: dict[str, Row] = {}
        self.titles: dict[str, str] = {}
        for place, cells in lines:
            given = [i for i, cell in enumerate(cells) if i and not is_missing(cell)]
            if given and (key := _name(cells)) and not key.startswith("#"):
                if key in self.rows and key != "name" and (key in _SETTINGS or _is_data(key)):
                    raise InputError(f"{place}: {cells[0]} is already given at {self.rows[key][0]}. Remove one.")
                self.rows[key], self.titles[key] = (place, cells[1 : given[-1] + 1]), text_of(cells[0])
        numeric = (key for key in self.rows if _is_data(key) or key in ("cal_bins", "cal_mids"))
        self.marks = evident_marks(cell for key in numeric for cell in self.rows[key][1])
        place, cells = self.rows.get("year", (name, [""]))
        self.years = [year_of(cell, place) for cell in cells]
        if len({*self.years}) < len(self.years):
            raise InputError(f"{place}: a year is repeated. Give each once.")
        self.first_age = self._first_age()

    def _first_age(self) -> int:
        """Files from before MSEtool 3 start at age 1, and so have one value fewer. A row may end in gaps."""
        rows = [row for key, row in self.rows.items() if (found := _SAMPLE.fullmatch(key)) and found[1] == "a"]
        if not rows:
            return 0
        place, cells = max(rows, key=lambda row: len(row[1]))
        oldest = self.values("maximum age")[:1]
        first = int(oldest == [len(cells)])
        if oldest != [len(cells) - 1]:
            text = f"{place}: CAA was read as ages {first} to {first + len(cells) - 1}."
            warnings.warn(f"{text} To be sure, give a value for each age from 0 to Maximum age.", StudyWarning, 2)
        return first

    def values(self, key: str) -> list[float | None]:
        place, cells = self.rows.get(key, ("", []))
        title = self.titles.get(key, key)
        found = [None if is_missing(cell) else number(cell, place, title, self.marks, self.delimiter) for cell in cells]
        if any(value is not None and value < 0 for value in found):
            raise InputError(f"{place}: {title} has a negative value. Correct it; if unknown, write NA.")
        return found

    def _series(self, key: str, quantity: str, fleet: str | None = None, scale: float = 1.0) -> Iterator[Record]:
        place, values = self.rows[key][0], self.values(key)
        if len(values) > len(self.years):
            raise InputError(f"{place}: it has {len(values)} values for {len(self.years)} years. Match them.")
        values = values * len(self.years) if quantity == INDEX_CV and len(values) == 1 else values
        for year, value in zip(self.years, values, strict=False):
            if value is not None:
                yield Record(quantity, year, None, fleet, None, None, value * scale, place)

    def _tonnes(self) -> float:
        place, cells = self.rows.get("units", (self.name, [""]))
        if (tonnes := tonnes_in(text_of(cells[0]))) is None:
            text = f"{place}: the catch's Units, '{cells[0]}', are not known, so it was read as tonnes."
            warnings.warn(f"{text} Write t, kg, lbs, or a multiple such as 1000 lbs.", StudyWarning, 2)
        return tonnes or 1.0

    def _edges(self, count: int, place: str) -> list[float]:
        key = "cal_bins" if "cal_bins" in self.rows else "cal_mids"
        bins = [value for value in self.values(key) if value is not None]
        if len(bins) < max(count, 2) or bins != sorted({*bins}):
            raise InputError(f"{place}: its {count} values need as many rising CAL_bins or CAL_mids. Add them.")
        if key == "cal_bins":
            return bins
        width = bins[1] - bins[0]
        if not all(math.isclose(high - low, width, rel_tol=0.05) for low, high in itertools.pairwise(bins)):
            raise InputError(f"{self.rows[key][0]}: CAL_mids are uneven, so they do not give the edges. Add CAL_bins.")
        return [max(0.0, each - width / 2) for each in (*bins, bins[-1] + width)]

    def _sample(self, key: str, is_of_ages: bool, year: int) -> Iterator[Record]:
        place, counts = self.rows[key][0], self.values(key)
        bins = (
            [float(self.first_age + i) for i in range(len(counts))] if is_of_ages else self._edges(len(counts), place)
        )
        ends = {} if is_of_ages else dict(itertools.pairwise(bins))
        for size, count in zip(bins, counts, strict=False):
            if count is not None:
                quantity = "ages" if is_of_ages else "lengths"
                yield Record(quantity, year, None, None, None, size, count, place, upper=ends.get(size))

    def records(self) -> list[Record]:
        found, unread = list[Record](), []
        indices = [key for key in self.rows if (match := _INDEX.fullmatch(key)) and not match[1]]
        for key, (place, _) in self.rows.items():
            if key in _SERIES:
                found += self._series(key, _SERIES[key], scale=self._tonnes() if key == "catch" else 1.0)
            elif (index := _INDEX.fullmatch(key)) and index[2] in indices:
                fleet = self.titles[index[2]] if len(indices) > 1 else None
                found += self._series(key, INDEX_CV if index[1] else "index", fleet)
            elif sample := _SAMPLE.fullmatch(key):
                found += self._sample(key, sample[1] == "a", year_of(sample[2], place))
            elif key not in _SETTINGS:
                unread.append(self.titles[key])
        if unread:
            warnings.warn(f"{self.name}: these rows were not read: {', '.join(unread)}.", StudyWarning, 2)
        lengths = [
            (each.bin or each.value) for each in found if each.quantity in ("lengths", "mean_length") and each.bin != 0
        ]
        if max(lengths, default=0) > _LONGEST_FISH:
            text = (
                f"{self.name}: lengths reach {max(lengths):g}, and were read as cm. If they are mm, divide them by 10."
            )
            warnings.warn(text, StudyWarning, 2)
        return found


def read_openmse(grid: Grid) -> list[Record]:
    """Its catch, effort, indices, mean lengths and samples. Its life history is not data, and is not read."""
    margin = _margin(grid)
    return _Sheet(grid.name, [(place, cells[margin:]) for place, cells in grid.lines], grid.delimiter).records()
