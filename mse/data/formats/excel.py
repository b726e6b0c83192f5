"""The sheets of an Excel or OpenDocument workbook."""

import re
import unicodedata
import zipfile
from pathlib import Path

from mse.data.grid import Grid, IsHeader, find_grid, has_year, require_size
from mse.data.text import require_small
from mse.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_LARGEST_UNPACKED, _MOST_CELLS = 2**30, 50_000_000
_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')


def _require_modest(path: Path) -> None:
    """A small file can unpack to gigabytes, and one stray cell makes a sheet that is read as billions."""
    require_small(path)
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
            raise InputError(f"{path}: it unpacks to over {_LARGEST_UNPACKED >> 30} GB. Keep only the sheets of data.")
        for part in archive.infolist():
            with archive.open(part) as opened:
                found = _LAST_CELL.search(opened.read(4096))
            if (
                found
                and sum((letter - 64) * 26**i for i, letter in enumerate(found[1][::-1])) * int(found[2]) > _MOST_CELLS
            ):
                cell = (found[1] + found[2]).decode()
                raise InputError(f"{path}: a sheet runs to cell {cell}. Delete the rows and columns beyond its table.")


def read_workbook(path: Path, is_header: IsHeader = has_year) -> dict[str, Grid | None]:
    """Each sheet that is not empty, by name: its table, or None if it has no header."""
    import python_calamine as calamine

    try:
        _require_modest(path)
        # From its content, the kind of workbook is known even if its name is wrong.
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
            sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except InputError:
        raise
    # A damaged file can make the reader panic, which is no Exception.
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{path}: cannot be read as a workbook ({error}). Save it again, with no password.") from None
    grids = {}
    for name, rows in sheets.items():
        where = f"{path}, sheet '{name}'"
        require_size(where, len(rows), max(map(len, rows), default=0))
        used = ((number, cells) for number, cells in enumerate(rows, 1) if cells.count("") < len(cells))
        lines = [(f"{where}, row {number}", [_tidied(cell) for cell in cells]) for number, cells in used]
        if any(cell != "" for _, cells in lines for cell in cells):
            grids[name] = find_grid(where, lines, is_header)
    return grids


def _tidied(cell: object) -> object:
    return unicodedata.normalize("NFC", cell).strip() if isinstance(cell, str) else cell
