"""From whatever a user gives as data, to records. Every command reads data through `read_data`."""

import functools
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.data.classes import with_adjoining_classes
from mse.data.columns import KEYS, LABELS, TABLES, table_named
from mse.data.formats.csv import read_delimited
from mse.data.formats.excel import WORKBOOKS, read_workbook
from mse.data.formats.lowestoft import is_lowestoft, read_lowestoft
from mse.data.formats.openmse import is_openmse, read_openmse
from mse.data.formats.ss3 import is_stock_synthesis, read_stock_synthesis
from mse.data.gathering import Source, gathered
from mse.data.grid import Grid, UnknownTableError
from mse.data.in_memory import grid_of, is_labelled, labelled_grids
from mse.data.layout import DataFile, Layout, TableSource
from mse.data.record import Record
from mse.data.records import Records
from mse.data.shapes import read_table
from mse.data.text import read_toml, unpacked_name
from mse.data.whole_catch import with_whole_catch
from mse.errors import InputError, StudyWarning, suggestion
from mse.settings import validated_as

_TEXT = (".csv", ".tsv", ".txt")
_NOT_DATA = (".toml", ".md", ".py", ".r", ".html", ".png")
_GUIDE = "Read me"
"""The sheet of guidance in the workbook to fill in."""
_GUESSED = Layout()


def read_data(source: Any, folder: Path = Path()) -> Records:
    """Read a table, workbook, folder, data file or another program's data; or a table, or a dict of them, in memory."""
    return source if isinstance(source, Records) else Records(with_whole_catch(list(_read(source, folder))))


def _read(source: Any, folder: Path) -> Iterator[Record]:
    if isinstance(source, str | os.PathLike):
        yield from _path(_existing(folder / source))
    elif isinstance(source, list | tuple) and source and all(isinstance(each, str | os.PathLike) for each in source):
        yield from _files([_existing(folder / each) for each in source], "the data")
    elif is_labelled(source):
        for table, grid in labelled_grids(source):
            yield from read_table(grid, _GUESSED, table)
    elif isinstance(source, Mapping) and "tables" in source:
        yield from _listed(source, folder, "the data")
    elif isinstance(source, Mapping):
        for name, rows in source.items():
            if name not in TABLES:
                raise ValueError(f"there is no kind of table '{name}'. {suggestion(str(name), [*TABLES, 'tables'])}")
            yield from read_table(grid_of(f"table '{name}'", rows, name), _GUESSED, name)
    else:
        yield from _alone(grid_of("the data", source), _GUESSED)


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"there is no file or folder {path}. Paths are relative to the file that gives them.")
    return path


def _name(path: Path) -> str:
    return unpacked_name(path).stem


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS


def _path(path: Path) -> Iterator[Record]:
    if path.is_file() and unpacked_name(path).suffix.lower() == ".toml":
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
        yield from _alone(_required(read_delimited(path), str(path)), _GUESSED, _name(path))


def _required(grid: Grid | None, name: str) -> Grid:
    if grid is None:
        raise UnknownTableError(
            f"{name}: no header with a year column was found. A line must name the columns, as in 'year,catch'."
        )
    return grid


def _alone(grid: Grid, layout: Layout, *names: str) -> list[Record]:
    """A table whose names are only hints of what it holds."""
    if is_openmse(grid):
        return _labelled(read_openmse(grid), layout, grid.name)
    return read_table(grid, layout, layout.holds, names)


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


def _report_unread(where: object, what: str, names: list[str]) -> None:
    if names:
        warnings.warn(f"{where}: these {what} were not read: {', '.join(names)}.", StudyWarning, 3)


def _sheet(grid: Grid | None, where: str, name: str) -> list[Record]:
    return read_table(_required(grid, where), _GUESSED, table_named(name), (name,))


def _workbook(path: Path) -> list[Record]:
    sheets = read_workbook(path)
    # The workbook to fill in has a sheet for every kind of table, and few fisheries have them all.
    grids = {name: grid for name, grid in sheets.items() if (grid.rows if grid else table_named(name))}
    if not grids and any(sheets.values()):
        raise UnknownTableError(f"{path}: its sheets have headers and no rows. Fill in at least the catch.")
    places = {name: f"{path}, sheet '{name}'" for name in grids}
    if len(grids) <= 1:
        name = next(iter(grids), "")
        records = _alone(_required(grids.get(name), places.get(name, str(path))), _GUESSED, name, path.stem)
    else:
        records = gathered(
            [Source(name, at, functools.partial(_sheet, grids[name], at, name)) for name, at in places.items()],
            lambda names: (
                f"{path}: the sheets {names} all hold tables of the same thing. Name the right one for what it holds, "
                "such as catch or index, or pick a `sheet` in a data file."
            ),
        )
    headless = [name for name, grid in sheets.items() if not grid and name != _GUIDE]
    _report_unread(path, "sheets have no header with a year, and", headless)
    return records


def _file(path: Path) -> list[Record]:
    """One of several."""
    if (table := table_named(_name(path))) and unpacked_name(path).suffix.lower() in (*_TEXT, *WORKBOOKS):
        return read_table(_one_table(path, TableSource(file=path))[0], _GUESSED, table)
    return list(_path(path))


def _files(files: list[Path], where: object) -> list[Record]:
    return gathered(
        [Source(_name(file), str(file), functools.partial(_file, file)) for file in files],
        lambda names: (
            f"{where}: the files {names} hold the same thing. Name the right one for what it holds, as in catch.csv, "
            "or tell them apart in a species, fleet or region column."
        ),
    )


def _folder(path: Path) -> list[Record]:
    entries = [each for each in sorted(path.iterdir()) if not each.name.startswith((".", "~$"))]
    files = [file for file in entries if file.is_file()]
    # A gzipped file beside its unpacked copy is the same table.
    files = [file for file in files if unpacked_name(file) == file or unpacked_name(file) not in files]
    texts = [file for file in files if unpacked_name(file).suffix.lower() in _TEXT]
    # A workbook beside a text file of its name is taken to be that file's source.
    names = {table_named(_name(file)) or _name(file) for file in texts}
    tables = texts + [
        file for file in files if _is_workbook(file) and (table_named(_name(file)) or _name(file)) not in names
    ]
    others = [file.name for file in files if file not in tables and file.suffix.lower() not in _NOT_DATA]
    _report_unread(path, "files", others)
    _report_unread(path, "folders", [each.name for each in entries if each.is_dir() and any(each.glob("*.csv"))])
    records = _files(tables, path)
    if not records and not any(table_named(_name(file)) for file in tables):
        raise InputError(f"{path}: the folder has no tables that could be read. Add catch.csv.")
    return records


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
    if names and not source.sheet:
        _report_unread(path, "sheets", [name for name in sheets if name not in (*names, _GUIDE)])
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
                yield from _alone(grid, source, sheet, _name(path))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{file}: tables[{position}].file: {error}") from None
