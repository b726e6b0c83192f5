"""Splitting a delimited text file into a header and rows."""

import csv
import io
import warnings
from pathlib import Path

from mse.data.grid import Grid, IsHeader, Row, find_grid, has_year, require_size
from mse.data.text import read_text
from mse.errors import InputError, StudyWarning


def _split(text: str, delimiter: str, path: Path) -> list[Row]:
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return [(f"{path}, line {reader.line_num}", [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Save the file as CSV.") from None


def read_delimited(path: Path, is_header: IsHeader = has_year, encoding: str | None = None) -> Grid | None:
    """The table under the first usual delimiter that gives a header."""
    text = read_text(path, encoding)
    require_size(str(path), text.count("\n"), 0)
    for delimiter in ",;\t| ":
        if delimiter in text and (grid := find_grid(str(path), _split(text, delimiter, path), is_header, delimiter)):
            require_size(str(path), len(grid.rows), len(grid.header))
            if delimiter == " " and (short := [place for place, cells in grid.rows if len(cells) < len(grid.header)]):
                text = f"{short[0]}: the row is short, and its last cells were taken as missing. Write NA in each gap."
                warnings.warn(text, StudyWarning, 2)
            return grid
    return None
