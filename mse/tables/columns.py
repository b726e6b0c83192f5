"""What a table's column names and cells mean."""

import math
import re
from typing import Any, NamedTuple

from mse.errors import InputError

LABELS = ("species", "fleet", "region")
QUANTITIES = (
    "catch",
    "index",
    "effort",
    "mean_length",
    "discards",
    "discard_rate",
    "ssb",
    "recruitment",
    "depletion",
    "total_catch",
    "survey_start",
    "survey_end",
)
INDEX_CV = "index_cv"
SAMPLES = ("ages", "lengths", "discard_ages", "discard_lengths")
AT_AGE = (
    "catch_numbers",
    "catch_weight",
    "landed_numbers",
    "landed_weight",
    "landed_share",
    "discard_numbers",
    "discard_weight",
    "stock_numbers",
    "stock_weight",
    "natural_mortality",
    "fishing_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
    "index_at_age",
)

_SYNONYMS = {
    "year": ("year", "yr", "years"),
    "species": ("species", "stock"),
    "survey_start": ("survey_start",),
    "survey_end": ("survey_end",),
    "total_catch": ("total_catch",),
    "fleet": ("fleet", "gear", "survey"),
    "region": ("region", "area"),
    "discard_rate": ("discard_rate", "discard_proportion", "discard_ratio"),
    "index": ("index", "cpue", "catch_rate", "abundance"),
    "catch": ("catch", "catches", "landings", "landed", "retained", "yield"),
    "effort": ("effort",),
    "mean_length": ("mean_length",),
    "discards": ("discards", "discard", "discarded"),
    "ssb": ("ssb", "spawning_biomass", "spawners"),
    "recruitment": ("recruitment", "recruits", "rec"),
    "depletion": ("depletion",),
    "age": ("age",),
    "length": ("length",),
    "n": ("n", "count", "number", "numbers", "sample_size"),
    "proportion": ("proportion",),
    "value": ("value",),
    "cv": ("cv",),
}
_TONNES = {"t": 1.0, "mt": 1.0, "tonne": 1.0, "tonnes": 1.0, "tons": 1.0, "kg": 1e-3, "kt": 1e3}
_CENTIMETRES = {"cm": 1.0, "mm": 0.1}
_UNITS = {
    "catch": _TONNES,
    "total_catch": _TONNES,
    "ssb": _TONNES,
    "discards": _TONNES,
    "mean_length": _CENTIMETRES,
    "length": _CENTIMETRES,
}
_FREE_UNITS = ("index", "effort")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."}


class Column(NamedTuple):
    """A column's meaning. `scale` converts to tonnes or cm; `bin` is the age or length of a wide column."""

    meaning: str | None
    scale: float = 1.0
    bin: float | None = None


def bin_of(table: str) -> str:
    """What the columns of a table by age or length stand for."""
    return "length" if table.endswith("lengths") else "age"


def understand(heading: str) -> Column:
    """The meaning of a column name, with None for one that is not known."""
    if wide := re.fullmatch(r"(?:a|age|l|len|length|x)?[_ ]?(\d+(?:\.\d+)?)\+?", heading.strip().lower()):
        return Column("bin", bin=float(wide[1]))
    words = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading).lower()).strip("_")
    if words in AT_AGE:
        return Column(words)
    if words.endswith(("_cv", "_se", "_sd")):
        return Column("cv")
    for meaning, synonyms in _SYNONYMS.items():
        for synonym in synonyms:
            if words == synonym:
                return Column(meaning)
            if words.startswith(f"{synonym}_"):
                unit = words.removeprefix(f"{synonym}_")
                if meaning in _FREE_UNITS:
                    return Column(meaning)
                if unit in _UNITS.get(meaning, ()):
                    return Column(meaning, _UNITS[meaning][unit])
    return Column(None)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or a usual mark for a missing value."""
    return str(cell).strip().lower() in _MISSING or str(cell) == "<NA>"


def number(cell: Any, place: str, heading: str, decimal_comma: bool) -> float:
    """A cell as a finite number."""
    text = str(cell).strip().replace("−", "-")
    if decimal_comma and re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text):
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise InputError(
                f"{place}: {heading} '{text}' could hold a decimal comma or a thousands separator. "
                "Write it with a decimal point and no separator."
            )
        text = text.replace(",", ".")
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {heading} '{cell}' is not a number. Write a plain one, such as 1234.5.")
    return value
