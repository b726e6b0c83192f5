"""What a table holds, where its name does not say exactly."""

import re
import warnings

from mse.data.cells import is_missing, looks_numeric
from mse.data.columns import AT_AGE, INDEX_CV, KEYS, QUANTITIES, SERIES, STEPS, Column, bin_of, table_named, words_of
from mse.data.grid import Grid
from mse.data.layout import Layout
from mse.data.schema import COMPOSITIONS, SIDE_BY_SIDE, guessed_columns, with_steps
from mse.errors import StudyWarning

_HINTS = {
    "index": ("survey", "surveys", "indices"),
    "lengths": ("length", "lf", "lfd"),
    "ages": ("age_composition", "age_compositions", "age_comp", "age_comps", "age_samples", "age_proportions"),
    "catch_numbers": ("catch_at_age", "canum", "catch_n"),
    "index_at_age": ("survey_at_age",),
    KEYS: ("alk",),
}
_LENGTH_HEADING = re.compile(r"^l|[cm]m\)?$", re.IGNORECASE)
_OLDER_THAN_AGE_CLASSES = 20


def _hinted(name: str, is_by_class: bool) -> str | None:
    """The kind of table that some of a name's words stand for, as in hake_catch_2020. The longest run decides."""
    words = words_of(name).split("_")
    for size in range(len(words), 0, -1):
        runs = ["_".join(words[start : start + size]) for start in range(len(words) - size + 1)]
        found = {table_named(run) for run in runs} | {kind for kind, own in _HINTS.items() if {*own} & {*runs}}
        if found := found & {*(COMPOSITIONS if is_by_class else SERIES)}:
            # Lengths at age, and the like, are no sample.
            is_plain = "mean" not in words and not ("lengths" in found and "age" in words)
            return found.pop() if len(found) == 1 and (is_plain or not is_by_class) else None
    return None


def _has_length_headings(grid: Grid, columns: list[Column]) -> bool:
    wide = [(heading, column) for heading, column in zip(grid.header, columns, strict=True) if column.bin is not None]
    are_ranges = all(column.upper for _, column in wide) and any(
        (column.bin or 0) >= _OLDER_THAN_AGE_CLASSES for _, column in wide
    )
    return bool(wide) and (are_ranges or all(_LENGTH_HEADING.search(heading) for heading, _ in wide))


def _is_biomass_with_cv(grid: Grid, columns: list[Column]) -> bool:
    """A CV is only ever read as an index's, so the one biomass beside it is that index."""
    numeric = [i for i, column in enumerate(columns) if not column.meaning and any(map(looks_numeric, grid.column(i)))]
    unknown = [words_of(grid.header[i]) for i in numeric if grid.header[i]]
    return len(unknown) == 1 and "biomass" in unknown[0] and any(column.meaning == INDEX_CV for column in columns)


def _by_columns(grid: Grid, layout: Layout, named: str | None) -> str | None:
    columns = guessed_columns(grid, layout)
    meanings = {column.meaning for column in columns}
    if named in COMPOSITIONS and meanings & {"bin", bin_of(named or "")}:
        return named
    if "age" in meanings and meanings & {*AT_AGE}:
        has_steps = any(each.meaning in STEPS for each in with_steps(grid, columns))
        return "catch_numbers" if has_steps and meanings & {*AT_AGE} == {"catch_numbers"} else SIDE_BY_SIDE
    counted = [name for name in ("ages", "lengths") if bin_of(name) in meanings]
    if len(counted) == 1 and meanings & {"n", "proportion"}:
        return counted[0]
    if len(counted) > 1 and meanings & {"n", "proportion"} and not (named or meanings & {*QUANTITIES}):
        return KEYS
    return named if named in SERIES and not meanings & {*QUANTITIES} else None


def _of_single_fish(grid: Grid, columns: list[Column]) -> list[str]:
    """If only some of the measured fish are aged, they may have been picked by length, and so are a key."""
    cells = {column.meaning: grid.column(i) for i, column in enumerate(columns) if column.meaning in ("age", "length")}
    tables = [name for name in ("lengths", "ages") if not all(map(is_missing, cells.get(bin_of(name), [])))]
    if len(tables) > 1 and any(
        is_missing(age) > is_missing(length) for age, length in zip(cells["age"], cells["length"], strict=True)
    ):
        return ["lengths", KEYS]
    return tables


def kinds_of(grid: Grid, layout: Layout, names: tuple[str, ...]) -> list[str | None]:
    """By the table's names and columns. None stands for series that its columns name."""
    columns = guessed_columns(grid, layout)
    meanings = {column.meaning for column in columns}
    named = next(filter(None, map(table_named, names)), None)
    if named is None and not meanings & {*QUANTITIES, *AT_AGE}:
        is_by_class = bool(meanings & {"bin", "age", "length"})
        hint = next(filter(None, (_hinted(name, is_by_class) for name in names)), None)
        hint = hint or ("lengths" if _has_length_headings(grid, columns) else None)
        hint = hint or ("index" if _is_biomass_with_cv(grid, columns) else None)
        if hint and not {"age", "length"} <= meanings and _by_columns(grid, layout, hint) == hint:
            if not _by_columns(grid, layout, None):
                warnings.warn(f"{grid.name}: it was read as {hint}, judging by its name and headings.", StudyWarning, 2)
            return [hint]
        if not meanings & {"n", "proportion", "value", "bin"} and (tables := _of_single_fish(grid, columns)):
            return [*tables]
    return [_by_columns(grid, layout, named)]
