"""Tables that have a column for each fleet."""

import re
import warnings

from mse.data.cells import is_missing, looks_numeric
from mse.data.columns import QUANTITIES, Column, is_occasion, unit_scale, words_of
from mse.data.grid import Grid
from mse.errors import InputError, StudyWarning

_NO_FLEET = re.compile(r"(^|_)(total|sum|all|tac|quota|limit|advice|notes?|comments?|source)(_|$)")
_OTHER_UNIT = re.compile(r"(^|_)(lbs?|pounds|kgs|1?000[st]?|thousands?|millions?|numbers?|percent)(_|$)")
_MEASURE = re.compile(r"((total|sum|all|weight|biomass|amount|estimate|mean|days|hours|catch|landings)(_|$))+")
"""A heading that says what is measured, and not by whom."""


def _column(heading: str, quantity: str, is_alone: bool) -> Column | None:
    """As in "Trawl", "Trawl (kg)" or "trawl_kg". None if it may be no fleet, or its unit is not known."""
    name, scale = heading, unit_scale(quantity, "")
    if found := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", heading):
        name, scale = found[1], unit_scale(quantity, found[2])
    elif quantity not in ("index", "effort"):
        found = re.fullmatch(r"(?:(.+?)[_ .])??([a-zA-Z]+)", heading)
        if found and (stated := unit_scale(quantity, found[2])) and (found[1] or is_alone):
            name, scale = found[1] or "", stated
        if _OTHER_UNIT.search(words_of(name)):
            return None
    if scale is None:
        return None
    if is_alone and (not name or _MEASURE.fullmatch(words_of(name))):
        return Column(quantity, scale)
    return Column(quantity, scale, fleet=name) if name and not _NO_FLEET.search(words_of(name)) else None


def _is_text(grid: Grid, position: int) -> bool:
    cells = [cell for cell in grid.column(position) if not is_missing(cell)]
    return bool(cells) and not any(map(looks_numeric, cells))


def with_named_indices(grid: Grid, columns: list[Column]) -> list[Column]:
    """Several indices side by side, as cpue_trawl and cpue_line, are each of the fleet that ends its heading."""
    indices = [i for i, column in enumerate(columns) if column.meaning == "index" and not column.fleet]
    found = {
        i: re.fullmatch(r"(?:index|cpue|abundance)[_ .](\w[\w .-]*)", grid.header[i], re.IGNORECASE) for i in indices
    }
    names = {i: each[1] for i, each in found.items() if each}
    if not 1 < len({*names.values()}) == len(indices) or any(column.meaning == "fleet" for column in columns):
        return columns
    warnings.warn(f"{grid.name}: its indices were read as those of {', '.join(names.values())}.", StudyWarning, 2)
    return [column._replace(fleet=names[i]) if i in names else column for i, column in enumerate(columns)]


def with_fleets(grid: Grid, columns: list[Column], quantity: str) -> list[Column]:
    """In a table of one quantity that has no column of that name, the other columns of numbers are fleets."""
    words = [words_of(heading) for heading in grid.header]
    # SE is a standard error, unless other columns are named by two letters too, as regions and countries are.
    has_codes = any(len(word) == 2 and word not in ("se", "sd", "cv", "yr", "kg") for word in words)
    free = [i for i, column in enumerate(columns) if column.meaning is None or (has_codes and words[i] == "se")]
    free = [i for i in free if grid.header[i]]
    free = [i for i in free if not (is_occasion(grid.header[i]) or _is_text(grid, i))]
    if not free or any(column.meaning in (quantity, *QUANTITIES) for column in columns):
        return columns
    fleets = {i: _column(grid.header[i], quantity, len(free) == 1) for i in free}
    names = [column and column.fleet for column in fleets.values()]
    if any(column.meaning == "fleet" for column in columns) and (any(names) or None in fleets.values()):
        return columns
    for i, column in fleets.items():
        if column is None or names.count(column.fleet) > 1:
            raise InputError(
                f"{grid.name}: its columns seem to be fleets, but '{grid.header[i]}' may be no fleet, or be in an "
                "unknown unit. Remove it, or name the `fleets` in a data file."
            )
    if any(names):
        warnings.warn(f"{grid.name}: these columns were read as fleets: {', '.join(map(str, names))}.", StudyWarning, 2)
    else:
        warnings.warn(f"{grid.name}: the column {grid.header[free[0]]} was read as {quantity}.", StudyWarning, 2)
    return [fleets.get(i) or column for i, column in enumerate(columns)]
