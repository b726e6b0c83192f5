"""A data file: where tables are, and how to read those whose names cannot be guessed."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.data.cells import is_missing, text_of
from mse.data.columns import AT_AGE, INDEX_CV, LABELS, QUANTITIES, SERIES, STEPS, TABLES, Column, understand
from mse.data.grid import Grid, has_year
from mse.errors import InputError, SettingError, StudyWarning, require_known, suggestion
from mse.settings import Positive, Settings

_OF_SAMPLES = ("age", "length", "upper", "n", "proportion")
_MEANINGS = ("year", *LABELS, *QUANTITIES, *AT_AGE, *STEPS, *_OF_SAMPLES, "value", "cv")
_Headings = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given), Field(min_length=1)
]


def meaning_of(key: str) -> str:
    """Of a key of `columns` or `scale`."""
    return INDEX_CV if key == "cv" else key


def _folded(heading: Any) -> str:
    return " ".join(text_of(heading).casefold().split())


class Layout(Settings):
    """How to read one table. Without any setting, all is guessed."""

    holds: str | None = None
    """The kind of table, such as catch or ages, if its file's name does not say."""
    columns: dict[str, str] = {}
    """The heading of each thing, as { catch = "Total landed" }."""
    fleets: dict[str, _Headings] = {}
    """Each fleet's column of what the table holds, or the columns to sum for it."""
    scale: dict[str, Positive] = {}
    """What to multiply each thing by, as { catch = 1000 } for thousands of tonnes."""
    only: dict[str, str | int | float] = {}
    """Keep the rows that have these values under these headings."""
    ignore: tuple[str, ...] = ()
    """The headings of columns that are not to be read, or warned of."""
    species: str | None = None
    fleet: str | None = None
    region: str | None = None
    year: int | None = None
    """These four stand for a column that the table lacks."""
    first_year: int | None = None
    last_year: int | None = None
    """Other years are left out."""
    season: Literal["first", "last"] = "first"
    """Which year 1995/96 counts as."""
    decimal: Literal[".", ","] | None = None
    class_width: Positive | None = None
    """Of the length classes that single fish are counted into, or that midpoints stand for, in cm."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_known("holds", filter(None, [self.holds]), TABLES, "kind of table")
        for key, named in {"columns": [*self.columns], "scale": [*self.scale]}.items():
            require_known(key, named, _MEANINGS, "kind of column")
        if self.fleets and self.holds not in SERIES:
            raise SettingError("holds", 'say what the fleets\' columns hold, as in holds = "catch".')
        if self.fleets and (self.fleet or self.columns.keys() & {"fleet", self.holds}):
            raise SettingError("fleets", f"it replaces `fleet`, and columns for fleet and {self.holds}. Remove those.")
        headings = list(map(_folded, self._headings()))
        if twice := [heading for heading in self._headings() if headings.count(_folded(heading)) > 1]:
            raise SettingError("", f"the column '{twice[0]}' is given twice. Remove one.")
        return self

    def _has_year(self, year: int) -> bool:
        return (self.first_year or 0) <= year <= (self.last_year or year)

    def _headings(self) -> list[str]:
        return [*self.columns.values(), *(heading for each in self.fleets.values() for heading in each)]

    def _is_header(self, cells: list[str]) -> bool:
        named = {*map(_folded, self._headings())}
        if "year" in self.columns:
            return _folded(self.columns["year"]) in map(_folded, cells)
        return has_year(cells) if self.year is None else not named or bool(named & {*map(_folded, cells)})

    def _stated(self, grid: Grid) -> dict[int, Column]:
        """The columns that it names, by position."""
        columns = {heading: Column(meaning_of(meaning)) for meaning, heading in self.columns.items()}
        columns |= {each: Column(self.holds, fleet=fleet) for fleet, listed in self.fleets.items() for each in listed}
        return {_position(grid, heading): column for heading, column in columns.items()}

    def _column(self, heading: str) -> Column:
        """The meaning of a heading, whether it is stated or guessed."""
        stated = [meaning for meaning, own in self.columns.items() if _folded(own) == _folded(heading)]
        return Column(meaning_of(stated[0])) if stated else understand(heading)

    def _after_filtering(self) -> Self:
        """For a table that has only the wanted rows. Columns that served only to pick them are then ignored."""
        filters = [each for each in self.only if not self._column(each).meaning and each not in self._headings()]
        return self.model_copy(update={"only": {}, "ignore": (*self.ignore, *filters)})

    def _ignores(self, heading: str) -> bool:
        return _folded(heading) in map(_folded, self.ignore)

    def _accounts_for(self, heading: str) -> bool:
        """Whether the user knows that a column's values are not read."""
        return _folded(heading) in map(_folded, (*self.ignore, *self.only))

    def _report_unread(self, grid: Grid, positions: Iterable[int]) -> None:
        """Name these columns in a warning, but for those that are empty and unnamed, or only number the rows."""
        names = []
        for position in positions:
            heading, cells = grid.header[position], [cell for cell in grid.column(position) if not is_missing(cell)]
            numbers_rows = position == 0 and all(text_of(cell).isdigit() for cell in cells)
            if not self._accounts_for(heading) and (heading or (cells and not numbers_rows)):
                names.append(heading or f"column {position + 1}, which has no heading")
        if names:
            warnings.warn(f"{grid.name}: these columns were not read: {', '.join(names)}.", StudyWarning, 2)

    def _kept(self, grid: Grid) -> Grid:
        wanted: Mapping[int, str] = {_position(grid, heading): _folded(value) for heading, value in self.only.items()}
        rows = [
            row for row in grid.rows if all(at < len(row[1]) and _folded(row[1][at]) == wanted[at] for at in wanted)
        ]
        if wanted and not rows:
            raise InputError(
                f"{grid.name}: no row has {', '.join(f'{k} = {v}' for k, v in self.only.items())}. Correct `only`."
            )
        return grid._replace(rows=rows)


def _position(grid: Grid, heading: str) -> int:
    found = [position for position, each in enumerate(grid.header) if _folded(each) == _folded(heading)]
    if not found:
        raise InputError(
            f"{grid.name}: there is no column '{heading}'. {suggestion(heading, filter(None, grid.header))}"
        )
    if len(found) > 1:
        raise InputError(f"{grid.name}: {len(found)} columns are named '{heading}'. Rename all but one.")
    return found[0]


class TableSource(Layout):
    """A table, and how to read it."""

    file: Any
    """Its path, relative to the file that gives it. In Python, it may be the table itself."""
    sheet: str | None = None
    encoding: str | None = None


class DataFile(Settings):
    """The tables that make up some data."""

    tables: Annotated[tuple[TableSource, ...], Field(min_length=1)]
