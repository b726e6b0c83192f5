"""From whatever a user gives as data, to records. Every command reads data through `read_data`."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.components.settings import validated_as
from mse.errors import InputError, StudyWarning, suggestion
from mse.tables.classes import with_adjoining_classes
from mse.tables.columns import KEYS, LABELS, TABLES, table_named
from mse.tables.delimited import read_delimited
from mse.tables.grid import Grid
from mse.tables.in_memory import grid_of, is_labelled, labelled_grids
from mse.tables.layout import DataFile, Layout, TableSource
from mse.tables.lowestoft import is_lowestoft, read_lowestoft
from mse.tables.meanings import evident_table
from mse.tables.openmse import is_openmse, read_openmse
from mse.tables.records import Record, Records
from mse.tables.rows import records_in
from mse.tables.stock_synthesis import is_stock_synthesis, read_stock_synthesis
from mse.tables.text import read_toml
from mse.tables.whole_catch import with_whole_catch
from mse.tables.workbooks import WORKBOOKS, read_workbook

_TEXT = (".csv", ".tsv", ".txt")
_GUESSED = Layout()


def read_data(source: Any, folder: Path = Path()) -> Records:
    """Read a table, workbook, folder, data file or another program's data; or a table, or a dict of them, in memory."""
    return source if isinstance(source, Records) else Records(with_whole_catch(list(_read(source, folder))))


def _read(source: Any, folder: Path) -> Iterator[Record]:
    if isinstance(source, str | os.PathLike):
        yield from _path(_existing(folder / source))
    elif is_labelled(source):
        for table, grid in labelled_grids(source):
            yield from records_in(grid, table, _GUESSED)
    elif isinstance(source, Mapping) and "tables" in source:
        yield from _listed(source, folder, "the data")
    elif isinstance(source, Mapping):
        for name, rows in source.items():
            if name not in TABLES:
                raise ValueError(f"there is no kind of table '{name}'. {suggestion(str(name), [*TABLES, 'tables'])}")
            yield from records_in(grid_of(f"table '{name}'", rows, name), name, _GUESSED)
    else:
        yield from _alone(grid_of("the data", source), _GUESSED)


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"there is no file or folder {path}. Paths are relative to the file that gives them.")
    return path


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS


def _path(path: Path) -> Iterator[Record]:
    if path.is_file() and path.suffix.lower() == ".toml":
        yield from _listed(read_toml(path), path.parent, str(path))
    elif path.is_file() and _is_workbook(path):
        yield from _workbook(path)
    elif is_stock_synthesis(path):
        yield from with_adjoining_classes(read_stock_synthesis(path))
    elif is_lowestoft(path):
        yield from read_lowestoft(path)
    elif path.is_dir():
        yield from _folder(path)
    else:
        yield from _alone(_required(read_delimited(path), str(path)), _GUESSED, path.stem)


def _required(grid: Grid | None, name: str) -> Grid:
    if grid is None:
        raise InputError(
            f"{name}: no header with a year column was found. A line must name the columns, as in 'year,catch'."
        )
    return grid


def _alone(grid: Grid, layout: Layout, *names: str) -> list[Record]:
    """A table whose names are only hints of what it holds."""
    if is_openmse(grid):
        return _labelled(read_openmse(grid), layout, grid.name)
    named = next(filter(None, map(table_named, names)), None)
    return records_in(grid, layout.holds or evident_table(grid, layout, named), layout)


def _labelled(records: list[Record], layout: Layout, name: object, *allowed: str) -> list[Record]:
    """Another program's file has its own layout, so settings can only fill in labels and pick years."""
    for key in sorted(
        layout.model_fields_set - {*LABELS, *allowed, "first_year", "last_year", "file", "sheet", "encoding"}
    ):
        raise InputError(f"{name}: this kind of file has a layout of its own. Remove `{key}`.")
    return [
        each._replace(**{label: getattr(each, label) or getattr(layout, label) for label in LABELS})
        for each in records
        if layout._has_year(each.year)
    ]


def _unread(name: object) -> None:
    warnings.warn(f"{name} was not read. Tables are named {', '.join(TABLES)}.", StudyWarning, 3)


def _workbook(path: Path) -> Iterator[Record]:
    sheets = read_workbook(path)
    # The workbook to fill in has a sheet for every kind of table, and few fisheries have them all.
    grids = {name: grid for name, grid in sheets.items() if (grid.rows if grid else table_named(name))}
    if not grids and any(sheets.values()):
        raise InputError(f"{path}: its sheets have headers and no rows. Fill in at least the catch.")
    if len(grids) > 1 and not any(map(table_named, grids)):
        raise InputError(
            f"{path}: the sheets {', '.join(grids)} all hold tables. Name each for what it holds, such as catch or "
            "index, or pick a `sheet` in a data file."
        )
    for name, grid in (grids or {"": None}).items():
        where = f"{path}, sheet '{name}'" if name else str(path)
        if len(grids) <= 1:
            yield from _alone(_required(grid, where), _GUESSED, name, path.stem)
        elif table := table_named(name):
            yield from records_in(_required(grid, where), table, _GUESSED)
        else:
            _unread(where)


def _folder(path: Path) -> Iterator[Record]:
    files = [file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith((".", "~$"))]
    texts = {file: table_named(file.stem) for file in files if file.suffix.lower() in _TEXT}
    # A workbook beside a text file of its name is taken to be that file's source.
    books = {
        file: table
        for file in files
        if _is_workbook(file) and (table := table_named(file.stem)) not in (None, *texts.values())
    }
    for file, table in (texts | books).items():
        if table:
            yield from records_in(_one_table(file, TableSource(file=file))[0], table, _GUESSED)
        else:
            _unread(file)
    if not any(texts.values()) and not books:
        raise InputError(f"{path}: the folder has no tables. Add catch.csv.")


def _one_table(path: Path, source: TableSource) -> tuple[Grid, str]:
    """A file's table, and its sheet's name."""
    if not _is_workbook(path):
        if source.sheet:
            raise InputError(f"{path}: only a workbook has sheets. Remove `sheet`.")
        return _required(read_delimited(path, source._is_header, source.encoding), str(path)), ""
    sheets = read_workbook(path, source._is_header)
    names = [source.sheet] if source.sheet else [name for name, grid in sheets.items() if grid]
    if len(names) > 1:
        raise InputError(f"{path}: the sheets {', '.join(names)} all hold tables. Pick a `sheet` in a data file.")
    if names and names[0] not in sheets:
        raise InputError(f"{path}: there is no sheet '{names[0]}' with anything in it. {suggestion(names[0], sheets)}")
    return (
        (_required(sheets[names[0]], f"{path}, sheet '{names[0]}'"), names[0])
        if names
        else (_required(None, str(path)), "")
    )


def _listed(table: Any, folder: Path, file: str) -> Iterator[Record]:
    """The tables of a data file."""
    for position, source in enumerate(
        validated_as(DataFile, table, folder, lambda key: f"{file}: {key}".rstrip(": ")).tables
    ):
        try:
            if not isinstance(source.file, str | os.PathLike):
                yield from _alone(grid_of(f"tables[{position}]", source.file, source.holds), source)
            elif is_stock_synthesis(path := _existing(folder / source.file)):
                keys_only = source.holds == KEYS
                records = with_adjoining_classes(read_stock_synthesis(path, source.encoding, keys_only))
                yield from _labelled(records, source, path, *["holds"] * keys_only)
            else:
                grid, sheet = _one_table(path, source)
                yield from _alone(grid, source, sheet, path.stem)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{file}: tables[{position}].file: {error}") from None
