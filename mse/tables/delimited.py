"""Splitting a delimited text file into a header and rows."""

import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.tables.text import read_text


class Grid(NamedTuple):
    """A table's cells, before they are understood."""

    name: str
    header: list[str]
    rows: list[tuple[str, list[Any]]]
    """Each row's place, for messages, and its cells."""
    decimal_comma: bool = False
    """Whether a comma in a number may be its decimal mark."""


def _split(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Save the file as CSV.") from None
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]


def read_grid(path: Path, is_header: Callable[[list[str]], bool]) -> Grid:
    """Read a table. Its header is the first line that `is_header` accepts, under any usual delimiter."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: workbooks are not read. Save each sheet as a CSV file.")
    text = read_text(path)
    for delimiter in ",;\t| ":
        rows = _split(text, delimiter, path)
        for position, (_, header) in enumerate(rows):
            if sum(map(bool, header)) > 1 and is_header(header):
                body = [(f"{path}, line {line}", cells) for line, cells in rows[position + 1 :] if cells != header]
                return Grid(str(path), header, body, decimal_comma=delimiter != ",")
    raise InputError(
        f"{path}: no header with a year column was found. A line must name the columns, as in 'year,catch'."
    )
