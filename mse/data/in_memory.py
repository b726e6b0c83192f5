"""Tables that are given as Python objects."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from mse.data.cells import text_of
from mse.data.columns import AT_AGE, TABLES, table_named
from mse.data.grid import Grid, require_size
from mse.data.year_headings import has_years_across
from mse.errors import suggestion

_WITH_UNITS = ("catch", "total_catch", "discards", "ssb", "mean_length")


def is_labelled(source: Any) -> bool:
    """Whether it is an xarray object."""
    return hasattr(source, "to_dataframe") and hasattr(source, "dims")


def _frame(array: Any, table: str | None) -> Any:
    """An array's cells as rows, but for the gaps that only its shape makes."""
    units = array.attrs.get("units") if table in _WITH_UNITS else None
    heading = table if table in (*_WITH_UNITS, *AT_AGE) else "value" if table else array.name
    heading = f"{heading} ({units})" if units else heading
    if unlabelled := [axis for axis in array.dims if axis not in array.coords]:
        raise ValueError(f"the axis '{unlabelled[0]}' has no labels. Give it a coordinate.")
    years = [axis for axis in array.dims if str(axis).lower() in ("year", "yr", "date", "time")]
    kept = array.notnull().cumsum(years) > 0 if table == "catch" and years else array.notnull()
    values = array.to_series()[kept.transpose(*array.dims).values.ravel()].rename(heading)
    return values.reset_index().assign(
        **{str(name): each.item() for name, each in array.coords.items() if not each.ndim}
    )


def labelled_grids(source: Any) -> Iterator[tuple[str, Grid]]:
    """A table for each variable of an xarray object, whose name says what it holds."""
    for name, array in source.data_vars.items() if hasattr(source, "data_vars") else [(source.name, source)]:
        if (table := table_named(str(name))) is None:
            raise ValueError(
                f"there is no kind of table '{name}'. Rename the variable. {suggestion(str(name), TABLES)}"
            )
        yield table, grid_of(f"variable '{name}'", array, table)


def grid_of(name: str, rows: Any, table: str | None = None) -> Grid:
    """A DataFrame, a Series, a DataArray, or a list of rows."""
    if is_labelled(rows) and not hasattr(rows, "data_vars"):
        rows = _frame(rows, table)
    if hasattr(rows, "to_frame"):
        rows = rows.to_frame(rows.name or table or "value")
    if hasattr(rows, "columns"):
        require_size(name, *rows.shape)
        is_dated = not any(rows.index.names) and hasattr(rows.index, "year")
        rows = rows.rename_axis("date") if is_dated else rows
        # Where years are columns, an index with no name may still hold the ages or the quantities.
        is_across = has_years_across(["", *map(text_of, rows.columns)], [""]) and all(
            re.search(r"\d{4}", str(each)) for each in rows.columns
        )
        rows = rows.rename_axis("rows") if is_across and rows.index.names == [None] else rows
        rows = rows.reset_index(allow_duplicates=True) if any(rows.index.names) else rows
        header, cells = list(rows.columns), [list(each) for each in rows.itertuples(index=False, name=None)]
    elif isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        cells = [[row.get(key) for key in header] for row in rows]
    else:
        raise ValueError("must be the path of a table or folder, a DataFrame, an xarray object, or a list of rows.")
    return Grid(name, list(map(text_of, header)), [(f"{name}, row {i}", each) for i, each in enumerate(cells, 1)])
