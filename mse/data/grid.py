"""A table's cells before they are understood, and finding its header among the lines of a file or a sheet."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mse.data.cells import is_missing, looks_numeric, text_of, time_of
from mse.data.columns import year_column
from mse.data.limits import MOST_COLUMNS, MOST_ROWS
from mse.data.year_headings import has_years_across
from mse.errors import InputError, StudyWarning

Row = tuple[str, list[Any]]
"""Its place, for messages, and its cells."""
IsHeader = Callable[[list[str]], bool]


class UnknownTableError(InputError):
    """Nothing in a file or sheet says what it holds."""


class Grid(NamedTuple):
    """`delimiter` is empty unless the table was text. `lines` are all those of its file or sheet."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    lines: Sequence[Row] = ()
    skipped: Sequence[str] = ()
    """The places of lines that look like data and are not among its rows."""

    def column(self, position: int) -> list[Any]:
        """Its cell in every row."""
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def report_skipped(self) -> None:
        """Warn of the lines that look like data and are not read."""
        if self.skipped:
            more = f", nor were {len(self.skipped) - 1:,} more such" * (len(self.skipped) > 1)
            text = f"{self.skipped[0]}: this row is above the header or starts with #, so it was not read{more}."
            warnings.warn(text, StudyWarning, 2)


def has_year(header: list[str]) -> bool:
    """Whether a line names a column of years."""
    return year_column(header) is not None


def require_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is far larger than any fishery's."""
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(
                f"{name}: it has {count:,} {what}, and the most is {most:,}. "
                "Sum it by year, or delete the cells beyond the table."
            )


def _year_at(cells: Sequence[Any], position: int | None) -> int | None:
    try:
        return None if position is None or position >= len(cells) else time_of(cells[position], "")[0]
    except InputError:
        return None


def _without_row_names(header: list[str], rows: list[Row]) -> list[Row]:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    year = year_column(header)

    def is_numbered(cells: list[Any]) -> bool:
        return len(cells) == len(header) + 1 and str(cells[0]).isdigit() and (_year_at(cells[1:], year) or 0) >= 1000

    if rows and _year_at(rows[0][1], 0) in range(1000) and all(is_numbered(cells) for _, cells in rows):
        return [(place, cells[1:]) for place, cells in rows]
    return rows


def _header_position(lines: list[Row], is_header: IsHeader) -> int | None:
    """A title can hold the word "year" too, but the header is the one with a year under it, or else a run of years."""
    across = doubtful = None
    for position, (_, cells) in enumerate(lines):
        header = list(map(text_of, cells))
        below = lines[position + 1][1] if position + 1 < len(lines) else []
        if sum(map(bool, header)) < 2:
            continue
        is_across = has_years_across(header, below)
        if is_across and across is None:
            across = position
        if is_header(header) and not (is_across and has_year(header)):
            if not has_year(header) or any(_year_at(each, year_column(header)) for each in (below, below[1:])):
                return position
            doubtful = position if doubtful is None else doubtful
    return doubtful if across is None else across


def find_grid(name: str, lines: list[Row], is_header: IsHeader, delimiter: str = "") -> Grid | None:
    """The table among some lines, if one is a header. Empty lines, comments and repeats of the header are dropped."""
    filled = [(place, cells) for place, cells in lines if any(cell != "" for cell in cells)]
    lines = [(place, cells) for place, cells in filled if not str(cells[0]).startswith("#") or is_missing(cells[0])]
    if (position := _header_position(lines, is_header)) is None:
        return None
    header = list(map(text_of, lines[position][1]))
    rows = [(place, cells) for place, cells in lines[position + 1 :] if cells != lines[position][1]]
    kept = {place for place, _ in lines[position:]}
    skipped = [
        place
        for place, cells in filled
        if place not in kept and 2 * sum(looks_numeric(str(cell).lstrip("#")) for cell in cells) > max(2, len(cells))
    ]
    return Grid(name, header, _without_row_names(header, rows), delimiter, lines, skipped)
