"""What a table's cells mean: missing values, numbers in any locale, and years."""

import datetime
import math
import re
import warnings
from collections.abc import Collection, Iterable
from typing import Any

from mse.errors import InputError, StudyWarning

_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", ".", "<na>"}
_LAST_YEAR = 9999
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_USUAL = re.compile(r"\d{1,15}(\.\d{1,2}|\.\d{4,})?", re.ASCII)
"""Most cells are so, and need no more work."""
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?([eE][+-]?\d+)?", re.ASCII)
    for mark, other in _OTHER.items()
}
_SEASON = re.compile(r"(\d{4})\s?[/\-–]\s?(\d\d|\d{4})")
_DECIMAL_YEAR = re.compile(r"(\d{4})[.,](\d*[1-9]\d*)", re.ASCII)
_TOTAL = re.compile(r"(grand |sub-?)?totals?( .*)?|sum|annual|combined", re.IGNORECASE)
_DATE = re.compile(
    r"(?:(\d{4})[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]+(?:\d\d?|[^\W\d]{3,9})[-/., ]+(\d{4})"
    r"|[^\W\d]{3,9}[ -](?:\d\d?,? )?(\d{4}))"
    r"(?:[T ]\d\d?:\d\d[\d:.+Z ]*(?:[AP]M)?)?"
)
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTH = re.compile("|".join(name[:3] for name in _MONTHS), re.IGNORECASE)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or a usual mark for a missing value."""
    return str(cell).strip().lower() in _MISSING


def is_total(cell: Any) -> bool:
    """Whether a label says that its row is the sum of others."""
    return bool(_TOTAL.fullmatch(str(cell).strip()))


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is a number in some locale."""
    text = _plain(str(cell))
    return any(character.isdigit() for character in text) and bool(_marks(text))


def text_of(cell: Any) -> str:
    """A cell as a name. A spreadsheet holds the name 1 as 1.0, and a no-break space looks like any other."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return text.strip().replace("\u00a0", " ")


def _plain(cell: str) -> str:
    """Without the spaces or apostrophes that can only separate thousands."""
    text = cell.strip().replace("−", "-").replace("．", ".")
    text = text if text.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def _marks(text: str) -> list[str]:
    """The decimal marks under which it is a number."""
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


def evident_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some of these cells can only be read with."""
    texts = (
        _plain(cell)
        for cell in {cell for cell in cells if isinstance(cell, str)}
        if ("," in cell or "." in cell) and not is_missing(cell)
    )
    return {marks[0] for text in texts if len(marks := _marks(text)) == 1}


def could_be_decimals(cells: Iterable[Any], mark: str) -> bool:
    """Whether every number looks like 1.310, with a separator that is not this decimal mark."""
    found = [_EITHER.fullmatch(_plain(str(cell))) for cell in cells if not is_missing(cell)]
    return bool(found) and all(each and each[1] != mark for each in found)


def number(cell: Any, place: str, heading: str, marks: Collection[str] = (), delimiter: str = "") -> float:
    """A cell as a finite number. `marks` are the decimal marks that its table is known to use."""
    if isinstance(cell, str) and _USUAL.fullmatch(cell) and ("." not in cell or not marks or "." in marks):
        return float(cell)
    value = math.nan
    try:
        if isinstance(cell, str):
            text, known = _plain(cell), set(marks)
            possible = [_decided(text, place, heading, known, delimiter)] if _EITHER.fullmatch(text) else _marks(text)
            for mark in [mark for mark in possible if mark in known or not known][:1]:
                value = float(text.replace(_OTHER[mark], "").replace(mark, "."))
        else:
            value = float(str(cell))
    except InputError:
        raise
    except ValueError:
        pass
    if not math.isfinite(value):
        raise InputError(f"{place}: {heading} '{cell}' is not a number. Write a plain one, such as 1234.5.")
    return value


def _decided(text: str, place: str, heading: str, marks: set[str], delimiter: str) -> str:
    """The decimal mark of a number such as 1,310 or 1.310."""
    if len(marks) == 1:
        return min(marks)
    if "," in text and (marks or delimiter != ","):
        raise InputError(
            f"{place}: {heading} '{text}' could hold a decimal comma or a thousands separator. "
            "Write it with a decimal point and no separator, or give `decimal` in a data file."
        )
    if "." in text and (marks or delimiter == ";"):
        file = place.rpartition(",")[0]
        warnings.warn(f"{file}: points in {heading} were read as decimal points, not thousands.", StudyWarning, 2)
    return "."


def year_of(cell: Any, place: str, season: str = "first") -> int:
    """A year, a date's year, or the first or last year of a season such as 1995/96."""
    text, year = str(cell).strip(), math.nan
    if isinstance(cell, datetime.date):
        year = cell.year
    elif found := _SEASON.fullmatch(text):
        if int(found[2]) == (int(found[1]) + 1) % 10 ** len(found[2]):
            year = int(found[1]) + (season == "last")
    elif (found := _DATE.fullmatch(text)) and (_MONTH.search(text) or not re.search(r"[^\W\d]{3}", text)):
        year = int(next(filter(None, found.groups())))
    elif re.fullmatch(r"\+?\d{1,9}([.,]0*)?|\d\.\d+[eE]\+?0*\d", text, re.ASCII):
        year = float(text.replace(",", "."))
    if not (0 <= year <= _LAST_YEAR and year == int(year)):
        shown = "" if is_missing(cell) else f" ('{text}')"
        raise InputError(f"{place}: the year is missing or not whole{shown}. Write it as in 1995, or remove the row.")
    return int(year)


def time_of(cell: Any, place: str, season: str = "first") -> tuple[int, float]:
    """As `year_of`, with the share of it that has passed at a decimal year such as 1995.75."""
    if found := _DECIMAL_YEAR.fullmatch(str(cell).strip()):
        return int(found[1]), float(f"0.{found[2]}")
    return year_of(cell, place, season), 0.0


def step_of(cell: Any, place: str, heading: str, steps: int) -> int | None:
    """The number of a month, quarter or half-year, as in 3, Q3 or March. None stands for the whole year."""
    text = text_of(cell).lower()
    if is_missing(cell) or text in ("all", "annual"):
        return None
    for position, name in enumerate(_MONTHS if steps == len(_MONTHS) else (), 1):
        if len(text.removesuffix(".")) >= 3 and name.startswith(text.removesuffix(".")):
            return position
    found = re.fullmatch(r"[hqm]? ?(\d\d?)([.,]0*)?", text, re.ASCII)
    if not (found and 1 <= int(found[1]) <= steps):
        raise InputError(f"{place}: {heading} '{cell}' is not a whole number from 1 to {steps}. Correct it.")
    return int(found[1])
