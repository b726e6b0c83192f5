"""Tables that have a column for each year."""

import warnings
from collections.abc import Sequence
from typing import Any

from mse.data.cells import is_missing, is_total, text_of
from mse.data.columns import LABELS, NAMING, Column, is_midpoint, table_named, understand, words_of
from mse.data.grid import Grid, Row
from mse.data.layout import Layout
from mse.data.year_headings import year_headings
from mse.errors import InputError, StudyWarning


def _names_column(grid: Grid, columns: dict[int, Column]) -> int | None:
    """The column whose cells become headings: ages, lengths, quantities or fleets."""
    for meaning in ("age", "length"):
        if found := [position for position, column in columns.items() if column.meaning == meaning]:
            return found[0]

    def rank(position: int) -> tuple[bool, bool]:
        names = [text_of(cells[position]) for _, cells in grid.rows]
        return not any(map(table_named, names)), all(name.isdigit() for name in names)

    free = [position for position, column in columns.items() if column.meaning not in (*LABELS, "unit")]
    is_labelled = any(column.meaning in LABELS for column in columns.values())
    free = [position for position in free if not (is_labelled and rank(position)[0] and grid.header[position])]
    best = min(free, key=rank, default=None)
    return None if best is None or (is_labelled and rank(best) == (True, True)) else best


def _is_label(grid: Grid, position: int) -> bool:
    """Of a column after the years, where totals and notes are more usual."""
    heading = grid.header[position]
    return understand(heading).meaning in (*LABELS, "age", "length", "unit") or words_of(heading) in NAMING


def _without_totals(grid: Grid, labels: Sequence[int]) -> list[Row]:
    totals = [row for row in grid.rows if any(is_total(row[1][position]) for position in labels)]
    if len(totals) == len(grid.rows):
        return grid.rows
    for place, _ in totals:
        warnings.warn(f"{place}: this row is a total of others, and was not read.", StudyWarning, 2)
    return [row for row in grid.rows if row not in totals]


def _filled(grid: Grid) -> Grid:
    """With a cell under each heading. R leaves out the heading of a matrix's row names."""
    header = grid.header
    if 0 in year_headings(header) and all(len(cells) == len(header) + 1 for _, cells in grid.rows):
        header = ["", *header]
    for place, cells in grid.rows:
        if not all(map(is_missing, cells[len(header) :])):
            raise InputError(f"{place}: the row has more cells than the header. Remove commas inside numbers.")
    rows = [(place, [*cells, *[""] * (len(header) - len(cells))]) for place, cells in grid.rows]
    return grid._replace(header=header, rows=rows)


def with_years_down(grid: Grid, layout: Layout) -> Grid:
    """The same table with a row for each year, and a column for each of its ages, lengths, quantities or fleets."""
    grid = layout._kept(_filled(grid))
    years = year_headings(grid.header)
    given = [i for i in range(len(grid.header)) if any(not is_missing(cells[i]) for _, cells in grid.rows)]
    given = [i for i in given if i not in years]
    front = {i: layout._column(grid.header[i]) for i in given if i < min(years) or _is_label(grid, i)}
    front = {i: column for i, column in front.items() if column.meaning or not layout._accounts_for(grid.header[i])}
    names = _names_column(grid, front)
    kept = [
        i
        for i, column in front.items()
        if column.meaning in (*LABELS, "length", "unit") or words_of(grid.header[i]) in NAMING
    ]
    kept = [i for i in kept if i != names]
    if names is not None and front[names].meaning not in ("age", "length"):
        # Each quantity has its own unit, and so keeps its own rows.
        is_by_unit = any(front[i].meaning == "unit" for i in kept) and any(
            map(table_named, map(text_of, grid.column(names)))
        )
        if is_by_unit:
            grid = grid._replace(header=["quantity" if i == names else each for i, each in enumerate(grid.header)])
            kept, names = [*kept, names], None
    heading = "value"
    if names is not None and is_midpoint(grid.header[names]):  # As headings, they would be where classes begin.
        kept, names, heading = [*kept, names], None, "n"
    unit = ""
    if names is not None and front[names].meaning == "length":
        unit = " cm" if front[names].scale == 1 else " mm"
    groups: dict[tuple[str, ...], dict[str, list[Any]]] = {}
    for place, cells in _without_totals(grid, kept if names is None else [*kept, names]):
        name = heading if names is None else text_of(cells[names])
        name += unit if understand(name + unit).meaning == "bin" else ""
        group = groups.setdefault(tuple(text_of(cells[i]) for i in kept), {})
        if not name or group.setdefault(name, cells) is not cells:
            raise InputError(
                f"{place}: the years are columns, and this row has no name of its own. "
                "Remove it, or tell it apart in a species, fleet or region column."
            )
    layout._report_unread(grid, [i for i in given if i not in (*kept, names)])
    headings = list(dict.fromkeys(name for group in groups.values() for name in group))
    rows = [
        (
            f"{grid.name}, column {year[1]}{''.join(f' of {label}' for label in labels if label)}",
            [year[1], *labels, *(group[name][position] if name in group else "" for name in headings)],
        )
        for labels, group in groups.items()
        for position, year in years.items()
    ]
    return grid._replace(header=["year", *(grid.header[i] for i in kept), *headings], rows=rows)
