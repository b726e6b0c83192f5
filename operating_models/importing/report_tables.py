"""The tables of Stock Synthesis's Report.sso. They are found by title and heading, which outlast their positions."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.data.cells import number
from mse.data.formats.ss3 import stated_version
from mse.data.text import read_text
from mse.errors import InputError

_MOST_DEFINITIONS = 60
_TITLE = re.compile(r"biology_at_age_in_endyr|[a-z_]\w*(\(begin\))?", re.IGNORECASE)
"""In older versions, the first runs on into the form of the spread of lengths."""


class Table:
    """Rows of cells, each with its line's number."""

    def __init__(self, path: Path, title: str, header: list[str], rows: list[tuple[int, list[str]]]) -> None:
        self.path, self.title, self.header, self.rows = path, title, header, rows

    def texts(self, heading: str) -> list[str]:
        """A column. A short row gives a blank."""
        if heading not in self.header:
            raise InputError(f"{self.path}: {self.title} has no column {heading}. Give the file as it was written.")
        at = self.header.index(heading)
        return [cells[at] if at < len(cells) else "" for _, cells in self.rows]

    def numbers(self, heading: str) -> Floats:
        """A column of them."""
        cells = zip(self.rows, self.texts(heading), strict=True)
        return np.array([number(cell, f"{self.path}, line {line}", heading, ".") for (line, _), cell in cells])

    def where(self, **wanted: Any) -> "Table":
        """The rows that have these values under these headings."""
        table = self
        for heading, value in wanted.items():
            rows = [row for row, cell in zip(table.rows, table.texts(heading), strict=True) if cell == str(value)]
            table = Table(self.path, self.title, self.header, rows)
        return table

    def labelled(self, *labels: str) -> float | None:
        """The Value in the row of the first of these Labels that has one."""
        found = (self.where(Label=label).numbers("Value") for label in labels)
        return next((float(each[0]) for each in found if len(each)), None)

    def values(self, headings: Sequence[Any], count: int | None = None) -> Floats:
        """As [row, heading], none negative. There is a row, or else `count` of them."""
        if not self.rows or len(self.rows) != (count or len(self.rows)):
            raise InputError(f"{self.path}: {self.title} lacks some rows. Give the whole file, as it was written.")
        values = np.transpose([self.numbers(str(heading)) for heading in headings])
        for row, column in np.argwhere(values < 0)[:1]:
            raise InputError(f"{self.path}, line {self.rows[row][0]}: the value under {headings[column]} is negative.")
        return values

    def by_year(self, years: range, headings: Sequence[Any], holds: bool = False) -> Floats:
        """As [year, heading]. If a row `holds`, it stands for the years up to the next."""
        own = {int(text): row for row, text in zip(self.rows, self.texts("Yr"), strict=True) if text.isdecimal()}
        rows: list[tuple[int, list[str]]] = []
        for year in years:
            if year not in own and not (holds and rows):
                raise InputError(f"{self.path}: {self.title} has no row for {year}. Give the whole file.")
            rows.append(own[year] if year in own else rows[-1])
        return Table(self.path, self.title, self.header, rows).values(headings)


class Report:
    """The lines of a report."""

    def __init__(self, path: Path) -> None:
        text = read_text(path)
        self.path, self._lines = path, text.split("\n")
        if (version := stated_version(text)) and version < "3.30":
            raise InputError(
                f"{path}: it was written by Stock Synthesis {version}. Run the model with version 3.30.13 or later."
            )
        if not text.strip():
            raise InputError(f"{path}: it is empty, as it is when a run stops early. Run Stock Synthesis again.")
        self._starts: dict[str, int] = {}
        for position, line in enumerate(self._lines):
            if title := _TITLE.match(line.lstrip()):  # Version 3.30.16 indents its titles.
                self._starts.setdefault(title[0].lower(), position)

    def optional(self, title: str, *headings: str) -> Table | None:
        """The first table under a title whose header has these headings."""
        start = self._starts.get(title.lower(), len(self._lines))
        for position in range(start + 1, len(self._lines)):
            if not (header := self._lines[position].split()):
                break
            if {*headings} <= {*header} and not header[0].startswith("#"):
                rows = []
                for below in range(position + 1, len(self._lines)):
                    if not (cells := self._lines[below].split()) or cells[0].startswith("#"):
                        break
                    rows.append((below + 1, cells))
                return Table(self.path, title, header, rows)
        return None

    def table(self, title: str, *headings: str) -> Table:
        """The same, which must be there."""
        if (found := self.optional(title, *headings)) is None:
            raise InputError(
                f"{self.path}: it has no {title} table in a form that is known. "
                "Run Stock Synthesis 3.30.13 or later, with detailed output set to 1 in starter.ss."
            )
        return found

    def parameter(self, *labels: str) -> float | None:
        """The first of these under PARAMETERS."""
        return self.table("PARAMETERS", "Label", "Value").labelled(*labels)

    def definition(self, name: str, lowest: float = 0, highest: float = 9999) -> float:
        """A number under DEFINITIONS."""
        start = self._starts.get("definitions", len(self._lines))
        for position, line in enumerate(self._lines[start : start + _MOST_DEFINITIONS], start + 1):
            if len(cells := line.split()) > 1 and cells[0] == f"{name}:":
                if not lowest <= (value := number(cells[1], f"{self.path}, line {position}", name, ".")) <= highest:
                    raise InputError(f"{self.path}, line {position}: {name} must be from {lowest} to {highest}.")
                return value
        raise InputError(f"{self.path}: DEFINITIONS lacks {name}. Give a Report.sso of version 3.30.13 or later.")
