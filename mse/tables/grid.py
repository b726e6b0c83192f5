"""A table's cells before they are understood, and finding its header among the lines of a file or a sheet."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.tables.cells import is_missing, text_of, year_of
from mse.tables.columns import year_column
from mse.tables.limits import MOST_COLUMNS, MOST_ROWS

Row = tuple[str, list[Any]]
"""Its place, for messages, and its cells."""
IsHeader = Callable[[list[str]], bool]


class Grid(NamedTuple):
    """`delimiter` is empty unless the table was text. `lines` are all those of its file or sheet."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    lines: Sequence[Row] = ()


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
        return None if position is None or position >= len(cells) else year_of(cells[position], "")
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


def find_grid(name: str, lines: list[Row], is_header: IsHeader, delimiter: str = "") -> Grid | None:
    """The table among some lines, if one is a header. Empty lines, comments and repeats of the header are dropped."""
    lines = [(place, cells) for place, cells in lines if any(cell != "" for cell in cells)]
    lines = [(place, cells) for place, cells in lines if not str(cells[0]).startswith("#") or is_missing(cells[0])]
    found: tuple[int, list[str]] | None = None
    for position, (_, cells) in enumerate(lines):
        header = list(map(text_of, cells))
        if sum(map(bool, header)) > 1 and is_header(header):
            # A title can hold the word "year" too, but the header is the one with a year under it.
            below = lines[position + 1][1] if position + 1 < len(lines) else []
            is_sure = not has_year(header) or any(_year_at(each, year_column(header)) for each in (below, below[1:]))
            found = (position, header) if is_sure or not found else found
            if is_sure:
                break
    if not found:
        return None
    position, header = found
    rows = [(place, cells) for place, cells in lines[position + 1 :] if cells != lines[position][1]]
    return Grid(name, header, _without_row_names(header, rows), delimiter, lines)
