"""The Lowestoft (VPA suite) files in which age-based assessments exchange their data."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError, StudyWarning
from mse.tables.cells import is_missing, number
from mse.tables.columns import AT_AGE
from mse.tables.records import Record
from mse.tables.text import read_text

# By content number. Landings stand for the whole catch unless that is given too.
_CONTENTS = {
    1: "catch",
    2: "landed_numbers",
    3: "landed_weight",
    4: "stock_weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    12: "fishing_mortality",
    13: "stock_numbers",
    21: "discards",
    22: "discard_numbers",
    23: "discard_weight",
    24: "total_catch",
    25: "catch_numbers",
    26: "catch_weight",
}
_WHOLE_CATCH = {"landed_numbers": "catch_numbers", "landed_weight": "catch_weight"}
# SAM goes by these names, and its files often have the wrong content number.
_SAM_NAMES = {
    "cn": "catch_numbers",
    "cw": "catch_weight",
    "lw": "landed_weight",
    "dw": "discard_weight",
    "lf": "landed_share",
    "sw": "stock_weight",
    "nm": "natural_mortality",
    "mo": "maturity",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
}
_SAM_FILE = re.compile(rf"(?:({'|'.join(_SAM_NAMES)})|(cn|cw|lw|dw|lf)_(.+))\.dat", re.IGNORECASE)
_COMMA_WITHIN = re.compile(r"-?(\d+,\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d+)?")
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_NUMBER, _BY_YEAR = 1, 2, 3, 5
_MOST_TITLE_LINES = 5
_LARGEST_FILE = 10_000_000
_MOST_YEARS_OR_AGES = 1000


class _Line(NamedTuple):
    place: str
    text: str

    @property
    def cells(self) -> list[str]:
        return self.text.replace(",", " ").split()

    def starts_with_integers(self, count: int) -> bool:
        return len(self.cells) >= count and all(re.fullmatch(r"-?\d{1,18}", cell) for cell in self.cells[:count])

    def span(self, what: str) -> range:
        """The years or ages from its first number to its second."""
        first, last = map(int, self.cells[:2]) if self.starts_with_integers(2) else (0, -1)
        if not 0 <= last - first < _MOST_YEARS_OR_AGES:
            raise InputError(f"{self.place}: this line must give the first and last {what}, and is '{self.text}'.")
        return range(first, last + 1)

    def _check_commas(self, count: int) -> None:
        """Commas part values, so a decimal comma would make two of one."""
        words = self.text.split() if "," in self.text else []
        for word in [word for word in words[:count] if len(words) >= count and _COMMA_WITHIN.fullmatch(word)][:1]:
            mend = "Write numbers with a decimal point and no separator."
            if count > 1:
                raise InputError(f"{self.place}: '{word}' could be one number or two. {mend}")
            file = self.place.rpartition(",")[0]
            warnings.warn(f"{file}: values were read only up to their commas. {mend}", StudyWarning, 2)

    def values(self, count: int) -> list[float]:
        """Its first numbers, with NaN for the missing and the negative."""
        if len(self.cells) < count:
            raise InputError(
                f"{self.place}: the row has {len(self.cells)} values and needs {count}. "
                "Write each row on one line, with -1 for a missing value, or correct the ages in the header."
            )
        self._check_commas(count)
        found = [
            math.nan if is_missing(cell) else number(cell, self.place, "the value", ".") for cell in self.cells[:count]
        ]
        return [value if value >= 0 else math.nan for value in found]


def _lines(path: Path) -> list[_Line]:
    numbered = enumerate(read_text(path).split("\n"), 1)
    return [_Line(f"{path}, line {position}", line.strip()) for position, line in numbered if line.strip(" \t,")]


def _data_header(lines: list[_Line]) -> int | None:
    """Where the content number is: before the years, the ages and the layout."""
    for start in range(min(_MOST_TITLE_LINES, len(lines) - 3)):
        codes, years, ages, layout = lines[start : start + 4]
        is_shaped = all(line.starts_with_integers(2) for line in (codes, years, ages)) and layout.starts_with_integers(
            1
        )
        if is_shaped and int(codes.cells[0]) < 10 and int(layout.cells[0]) < 10 and not layout.starts_with_integers(2):
            return start
    return None


def _first_fleet(lines: list[_Line]) -> int | None:
    """Where a tuning file's first name is: before its years, its timing and its ages."""
    for start in range(1, min(_MOST_TITLE_LINES, len(lines) - 3)):
        count, _, years, timing, ages = lines[start - 1 : start + 4]
        is_shaped = years.starts_with_integers(2) and len(timing.cells) >= 4 and ages.starts_with_integers(2)
        if (
            is_shaped
            and count.starts_with_integers(1)
            and int(count.cells[0]) > 100
            and not count.starts_with_integers(2)
        ):
            return start
    return None


def _listed(path: Path, lines: list[_Line]) -> list[Path] | None:
    """The files that an index file lists, or None if this is not one."""
    names = [line for line in lines[2:] if line.text.strip("*")]
    if len(names) < 2 or lines[1].cells not in (["1"], ["2"]) or any(line.starts_with_integers(1) for line in names):
        return None
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    files = []
    for line in names:
        # Index files are often written on Windows, with folders and in any letter case.
        if (name := re.split(r"[\\/]", line.text)[-1].lower()) not in beside:
            raise InputError(
                f"{line.place}: there is no file {line.text} beside it. Add it, or write **** in its place."
            )
        files.append(beside[name])
    return files


def _rows(lines: list[_Line], count: int, header: _Line) -> list[_Line]:
    if len(lines) < count:
        raise InputError(
            f"{header.place}: these years need {count} rows, and {len(lines)} follow. Correct one or the other."
        )
    return lines[:count]


def _data_records(lines: list[_Line], quantity: str, fleet: str | None) -> Iterator[Record]:
    """`lines` start at the content number."""
    years, layout, body = lines[1].span("year"), int(lines[3].cells[0]), lines[4:]
    ages: list[float | None] = [*map(float, lines[2].span("age"))] if quantity in AT_AGE else [None]
    if layout not in (_BY_YEAR_AND_AGE, _BY_AGE, _ONE_NUMBER, _BY_YEAR):
        raise InputError(f"{lines[3].place}: there is no layout {layout}. Use 1, 2, 3 or 5.")
    if layout in (_BY_YEAR_AND_AGE, _BY_YEAR):
        rows = _rows(body, len(years), lines[1])
        if len(body) > len(years) and re.match(r"[\d.]", body[len(years)].text):
            warnings.warn(
                f"{body[len(years)].place}: rows after {years[-1]}, the header's last year, were not read.",
                StudyWarning,
                2,
            )
    else:
        rows = _rows(body, 1, lines[1]) * len(years)
    for year, row in zip(years, rows, strict=True):
        values = row.values(len(ages)) if layout in (_BY_YEAR_AND_AGE, _BY_AGE) else row.values(1) * len(ages)
        for age, value in zip(ages, values, strict=True):
            if not math.isnan(value):
                yield Record(quantity, year, None, fleet, None, age, value, row.place)


def _tuning_records(lines: list[_Line]) -> Iterator[Record]:
    """`lines` start at the first fleet's name. The stated number of fleets is often wrong, so all are read."""
    while lines:
        if len(lines) < 5 or not lines[1].starts_with_integers(2) or len(lines[2].cells) < 4:
            raise InputError(
                f"{lines[0].place}: a fleet's name, years, timing and ages should start here. "
                "Check that the fleet above has a row for each of its years."
            )
        name, years, ages = " ".join(lines[0].text.split()), lines[1].span("year"), lines[3].span("age")
        start, end = lines[2].values(4)[2:]
        if not 0 <= start <= end <= 1:
            raise InputError(f"{lines[2].place}: the survey's start and end must be fractions of the year, in order.")
        for year, row in zip(years, _rows(lines[4:], len(years), lines[1]), strict=True):
            effort, *values = row.values(1 + len(ages))
            for quantity, timing in (("survey_start", start), ("survey_end", end)):
                yield Record(quantity, year, None, name, None, None, timing, row.place)
            for age, value in zip(ages, values, strict=True):
                if effort > 0 and not math.isnan(value):
                    quantity, size = ("index", None) if age < 0 else ("index_at_age", float(age))
                    yield Record(quantity, year, None, name, None, size, value / effort, row.place)
        lines = lines[4 + len(years) :]


def _text_lines(path: Path) -> list[_Line]:
    """The lines of a file that may be of any kind. A table, or a large or binary file, has none."""
    if path.name.startswith(".") or path.suffix.lower() in (".csv", ".tsv"):
        return []
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        return []
    try:
        with warnings.catch_warnings(category=StudyWarning, action="ignore"):  # A title's code page changes no number.
            return _lines(path)
    except InputError:
        return []


def is_lowestoft(path: Path) -> bool:
    """Whether this is a Lowestoft data, tuning or index file, or a folder that holds one."""
    for file in path.iterdir() if path.is_dir() else [path]:
        lines = _text_lines(file)
        if _data_header(lines) is not None or _first_fleet(lines) is not None or _listed(file, lines) is not None:
            return True
    return False


def read_lowestoft(path: Path) -> list[Record]:
    """The records of a file, of those that it lists, or of a folder.

    In a folder, the files that an index lists and those with SAM's names come first. Another is read only if it adds
    a quantity.
    """
    texts = {
        file: _text_lines(file) for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.is_file()
    }
    indexes = {file: listed for file, lines in texts.items() if (listed := _listed(file, lines)) is not None}
    if len(indexes) > 1:
        raise InputError(
            f"{path}: it has several index files, {' and '.join(file.name for file in indexes)}. Name one."
        )
    named = [
        *next(iter(indexes.values()), []),
        *(file for file in texts if _SAM_FILE.fullmatch(file.name) or file.name == "survey.dat"),
    ]
    found: dict[tuple[str, str | None], list[Record]] = {}
    unread = []
    for file in dict.fromkeys(
        [*named, *(file for file in texts if file not in indexes and not file.name.startswith("."))]
    ):
        lines = texts.get(file) or _text_lines(file)
        key, records = _contents(file, lines)
        if key is None and file in named and not records:
            raise InputError(
                f"{file}: no Lowestoft header was found. It needs the content number, years, ages and a layout."
            )
        if key is None or key in found:
            unread.append(file.name)
        else:
            found[key] = list(records)
    if unread:
        warnings.warn(f"{path}: these files were not read: {', '.join(unread)}.", StudyWarning, 2)
    given = {quantity for quantity, _ in found}
    renamed = {landed: whole for landed, whole in _WHOLE_CATCH.items() if whole not in given}
    return [row._replace(quantity=renamed.get(row.quantity, row.quantity)) for rows in found.values() for row in rows]


def _contents(file: Path, lines: list[_Line]) -> tuple[tuple[str, str | None] | None, Iterator[Record] | tuple[()]]:
    """What a file holds, as a quantity and a fleet, and its records, which are read when they are asked for."""
    if (start := _first_fleet(lines)) is not None:
        return ("tuning", None), _tuning_records(lines[start:])
    if (start := _data_header(lines)) is None:
        return None, ()
    sam = _SAM_FILE.fullmatch(file.name)
    quantity = _SAM_NAMES[(sam[1] or sam[2]).lower()] if sam else _CONTENTS.get(int(lines[start].cells[1]))
    fleet = sam[3] if sam else None
    return (quantity, fleet) if quantity else None, _data_records(lines[start:], quantity or "", fleet)
