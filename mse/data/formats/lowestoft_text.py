"""The text of one Lowestoft (VPA suite) file: a table by year and age, tuning fleets, or an index of other files."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse.data.cells import is_missing, number
from mse.data.columns import AT_AGE
from mse.data.record import Record
from mse.data.text import read_text, unpacked_name
from mse.errors import InputError, StudyWarning

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|NA")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_COMMENT = re.compile(r"#(?!N/A).*")
_COMMA_WITHIN = re.compile(r"-?(\d+,\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d+)?")
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_NUMBER, _BY_YEAR = 1, 2, 3, 5
_MOST_TITLE_LINES = 5
_LARGEST_FILE = 10_000_000
_MOST_YEARS_OR_AGES = 1000


class Line(NamedTuple):
    """A line that is not empty. Its cells end at any comment."""

    place: str
    text: str

    @property
    def cells(self) -> list[str]:
        return (_COMMENT.sub("", self.text) if "#" in self.text else self.text).replace(",", " ").split()

    @property
    def numbers(self) -> int:
        """How many of them it starts with."""
        cells = self.cells
        return next((position for position, cell in enumerate(cells) if not _NUMBER.fullmatch(cell)), len(cells))

    def has_more_numbers_than(self, count: int) -> bool:
        return len(self.cells) > count and self.numbers > count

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
        words = _COMMENT.sub("", self.text).split() if "," in self.text else []
        for word in [word for word in words[:count] if len(words) >= count and _COMMA_WITHIN.fullmatch(word)][:1]:
            fix = "Write numbers with a decimal point and no separator."
            if count > 1:
                raise InputError(f"{self.place}: '{word}' could be one number or two. {fix}")
            file = self.place.rpartition(",")[0]
            warnings.warn(f"{file}: values were read only up to their commas. {fix}", StudyWarning, 2)

    def values(self, count: int) -> list[float]:
        """Its first numbers, with NaN for the missing and the negative."""
        if len(self.cells) < count:
            raise InputError(
                f"{self.place}: the row has {len(self.cells)} values and needs {count}. "
                "Write each row on one line, with -1 for a missing value, or correct the ages in the header."
            )
        self._check_commas(count)
        cells = self.cells[:count]
        if "d" in self.text.lower():
            cells = [_FORTRAN_EXPONENT.sub("e", cell) for cell in cells]
        found = [math.nan if is_missing(cell) else number(cell, self.place, "the value", ".") for cell in cells]
        return [value if value >= 0 else math.nan for value in found]


def _warn(text: str) -> None:
    warnings.warn(text, StudyWarning, 3)


def lines_of(path: Path) -> list[Line]:
    """The lines of a file that may be of any kind. A table, or a large or binary file, has none."""
    if path.name.startswith(".") or unpacked_name(path).suffix.lower() in (".csv", ".tsv"):
        return []
    if not path.is_file():
        return []
    try:
        with warnings.catch_warnings(category=StudyWarning, action="ignore"):  # A title's code page changes no number.
            numbered = enumerate(read_text(path, largest=_LARGEST_FILE).split("\n"), 1)
    except InputError:
        return []
    return [Line(f"{path}, line {position}", line.strip()) for position, line in numbered if line.strip(" \t,")]


def _rows(lines: list[Line], count: int, header: Line) -> list[Line]:
    if len(lines) < count:
        raise InputError(
            f"{header.place}: these years need {count} rows, and {len(lines)} follow. Correct one or the other."
        )
    return lines[:count]


class Table(NamedTuple):
    """A file of one quantity."""

    content: int | None
    """The number that says what it holds. SAM does not read it, so its files may have none."""
    years: Line
    ages: Line
    layout: Line
    body: list[Line]

    @property
    def has_value_for_each_age(self) -> bool:
        """Whether its rows run across several ages, as no total's do."""
        ages = len(self.ages.span("age"))
        is_by_age = int(self.layout.cells[0]) in (_BY_YEAR_AND_AGE, _BY_AGE)
        return is_by_age and ages > 1 and any(row.numbers > 1 for row in self.body)

    def _yearly_rows(self, layout: int, years: range, count: int) -> list[Line]:
        """The row of each year."""
        body = self.body
        if layout in (_BY_YEAR_AND_AGE, _BY_YEAR):
            rows, rest = _rows(body, len(years), self.years), body[len(years) :]
            unread = f"rows after {years[-1]}, the header's last year, were not read"
        else:
            row, *rest = _rows(body, 1, self.years) + body[1:]
            # FLCore lets the single row run over several lines.
            while len(row.cells) < count and rest:
                row = row._replace(text=" ".join(row.cells + rest.pop(0).cells))
            rows, unread = (
                [row] * len(years),
                f"layout {layout} has one row for all years, and later rows were not read",
            )
        if rest and rest[0].numbers:
            _warn(f"{rest[0].place}: {unread}.")
        return rows

    def records(self, quantity: str, fleet: str | None = None) -> list[Record]:
        """Its values that are not missing."""
        years, layout = self.years.span("year"), int(self.layout.cells[0])
        ages: list[float | None] = [*map(float, self.ages.span("age"))] if quantity in AT_AGE else [None]
        if layout not in (_BY_YEAR_AND_AGE, _BY_AGE, _ONE_NUMBER, _BY_YEAR):
            raise InputError(f"{self.layout.place}: there is no layout {layout}. Use 1, 2, 3 or 5.")
        count = len(ages) if layout in (_BY_YEAR_AND_AGE, _BY_AGE) else 1
        rows = self._yearly_rows(layout, years, count)
        found = [
            Record(quantity, year, None, fleet, None, age, value, row.place)
            for year, row in zip(years, rows, strict=True)
            for age, value in zip(ages, row.values(count) * (len(ages) // count), strict=True)
            if not math.isnan(value)
        ]
        if long := [row for row in rows if row.has_more_numbers_than(count)]:
            _warn(f"{long[0].place}: the header provides for {count} in a row, and values beyond were not read.")
        if count < len(ages) and quantity.endswith("numbers") and any(row.value for row in found):
            _warn(f"{self.layout.place}: layout {layout} gives every age the same {quantity}. Check the file's kind.")
        return found


def table_in(lines: list[Line], needs_content: bool = True) -> Table | None:
    """The table, if the content number, years, ages and layout follow the titles."""
    lines = [line for line in lines if line.cells]
    for start in range(min(_MOST_TITLE_LINES + 1, len(lines) - 2)):
        years, ages, layout = lines[start : start + 3]
        if not (years.starts_with_integers(2) and ages.starts_with_integers(2) and layout.starts_with_integers(1)):
            continue
        codes = lines[start - 1]
        has_content = start > 0 and codes.starts_with_integers(2) and int(codes.cells[0]) < 10
        if int(layout.cells[0]) < 10 and not layout.starts_with_integers(2) and (has_content or not needs_content):
            return Table(int(codes.cells[1]) if has_content else None, years, ages, layout, lines[start + 3 :])
    return None


def _starts_fleet(lines: list[Line]) -> bool:
    """Whether these are a fleet's years, timing and ages."""
    return (
        len(lines) >= 3
        and lines[0].starts_with_integers(2)
        and lines[1].numbers >= 4
        and lines[2].starts_with_integers(2)
    )


def _fleet_lines(lines: list[Line]) -> list[Line]:
    """Without comments, but for those that name a fleet that has no other name, as SAM allows."""
    kept: list[Line] = []
    for position, line in enumerate(lines):
        below = lines[position + 1 : position + 4]
        is_name = line.text.startswith("#") and _starts_fleet(below) and below[0].numbers == 2 and below[2].numbers == 2
        if not line.text.lstrip(", \t").startswith("#") or (
            is_name and (not kept or kept[-1].numbers == len(kept[-1].cells))
        ):
            kept.append(line)
    return kept


def _fleet_records(name: str, lines: list[Line]) -> Iterator[Record]:
    """`lines` start at the fleet's years."""
    years, ages, (start, end) = lines[0].span("year"), lines[2].span("age"), lines[1].values(4)[2:]
    timings = {"survey_start": start, "survey_end": end}
    if math.isnan(start) and math.isnan(end):
        _warn(f"{lines[1].place}: {name} has no timing, so it is taken at the start of the year.")
        timings = {}
    elif not 0 <= start <= end <= 1:
        raise InputError(f"{lines[1].place}: the survey's start and end must be fractions of the year, in order.")
    rows, effortless = _rows(lines[3:], len(years), lines[0]), []
    for year, row in zip(years, rows, strict=True):
        effort, *values = row.values(1 + len(ages))
        for quantity, timing in timings.items():
            yield Record(quantity, year, None, name, None, None, timing, row.place)
        if not effort > 0 and any(value > 0 for value in values):
            effortless.append(str(year))
        for age, value in zip(ages, values, strict=True):
            if effort > 0 and not math.isnan(value):
                quantity, size = ("index", None) if age < 0 else ("index_at_age", float(age))
                yield Record(quantity, year, None, name, None, size, value / effort, row.place)
    if effortless:
        _warn(f"{lines[0].place}: {name} has no effort in {', '.join(effortless)}, so those rows were not read.")


class Tuning(NamedTuple):
    """A file of tuning fleets. `lines` start at the first one's name."""

    stated: int | None
    """The number of fleets. It is often wrong, and SAM does not read it, so all are read."""
    lines: list[Line]

    def records(self) -> list[Record]:
        """Each index is its value divided by the effort."""
        lines, names, found = self.lines, list[str](), list[Record]()
        wider = {}
        while lines:
            if not _starts_fleet(lines[1:4]):
                if len(names) != self.stated or any(_starts_fleet(lines[i : i + 3]) for i in range(len(lines))):
                    raise InputError(
                        f"{lines[0].place}: a fleet's name, years, timing and ages should start here. "
                        "Check that the fleet above has a row for each of its years."
                    )
                _warn(f"{lines[0].place}: the lines from here on follow the last fleet, and were not read.")
                break
            name = " ".join(lines[0].text.lstrip("#").split())
            names.append(name)
            if names.count(name) > 1:
                name = f"{name} ({names.count(name)})"
                _warn(f"{lines[0].place}: an earlier fleet is also named {names[-1]}, so this one is read as {name}.")
            found += _fleet_records(name, lines[1:])
            end = 4 + len(lines[1].span("year"))
            if any(row.numbers > 1 + len(lines[3].span("age")) for row in lines[4:end]):
                wider[name] = lines[3].place
            lines = lines[end:]
        if wider:
            _warn(f"{next(iter(wider.values()))}: values beyond the stated ages were not read, in {', '.join(wider)}.")
        if self.stated and len(names) > self.stated:
            _warn(f"{self.lines[0].place}: all {len(names)} fleets were read, though the header counts {self.stated}.")
        return found


def tuning_in(lines: list[Line]) -> Tuning | None:
    """The tuning fleets, if a name, years, timing and ages follow the titles."""
    lines = _fleet_lines(lines)
    for start in range(min(_MOST_TITLE_LINES, len(lines) - 3)):
        count, years, ages = lines[start - 1], lines[start + 1], lines[start + 3]
        if _starts_fleet(lines[start + 1 : start + 4]):
            is_counted = start > 0 and count.starts_with_integers(1) and not count.starts_with_integers(2)
            if is_counted and int(count.cells[0]) > 100:
                return Tuning(int(count.cells[0]) - 100, lines[start:])
            if years.numbers == ages.numbers == 2 and not lines[start].numbers:
                return Tuning(None, lines[start:])
    return None


def names_in(lines: list[Line]) -> list[Line] | None:
    """The lines of an index file that name other files, or None if this is not one."""
    lines = [line for line in lines if line.cells]
    start = next((i + 1 for i, line in enumerate(lines[:2]) if line.cells in (["1"], ["2"])), len(lines))
    names = [line._replace(text=_COMMENT.sub("", line.text).strip()) for line in lines[start:]]
    names = [line for line in names if line.cells[0].strip("*")]
    return None if len(names) < 2 or any(line.starts_with_integers(1) for line in names) else names
