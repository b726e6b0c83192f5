"""What a table's column names mean."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mse.data.classes import class_in, scaled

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
SERIES = (*QUANTITIES, INDEX_CV)
"""All that has one value in a year."""
SAMPLES = ("ages", "lengths", "discard_ages", "discard_lengths")
KEYS = "age_length_keys"
STEPS = {"half_year": 2, "quarter": 4, "month": 12}
"""The columns that can split `catch_numbers` within a year, and the steps that a year then has."""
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

_MIDPOINTS = (
    *("length_mid", "length_midpoint", "length_mid_point", "len_mid", "l_mid", "lmid", "lmids"),
    *("mid_length", "midlength", "mid_len", "midpoint", "mid_point", "midpoint_length", "class_midpoint"),
)
_SYNONYMS = {
    "year": ("year", "yr", "years", "decimal_year"),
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
    "age": ("age", "age_class", "age_group"),
    "length": ("length", "length_class", "length_bin", "len", "fork_length", "total_length", *_MIDPOINTS),
    "upper": ("upper",),
    "unit": ("unit", "units"),
    "n": ("n", "count", "number", "numbers", "sample_size", "frequency", "freq", "counts"),
    "proportion": ("proportion",),
    "value": ("value", "data"),
}
WEAK_SYNONYMS = (
    *("age_class", "age_group", "length_class", "length_bin", "len", "fork_length", "total_length"),
    *("frequency", "freq", "counts", "data", "decimal_year"),
    *_MIDPOINTS,
)
"""Each yields to another column of the same meaning."""
_TONNES = {"t": 1.0, "mt": 1.0, "tonne": 1.0, "tonnes": 1.0, "tons": 1.0, "kg": 1e-3, "kt": 1e3}
_WEIGHTS = _TONNES | dict.fromkeys(("kgs", "kilograms"), 1e-3) | dict.fromkeys(("lb", "lbs", "pounds"), 4.5359237e-4)
_CENTIMETRES = {"cm": 1.0, "mm": 0.1}
_UNITS = {
    "catch": _TONNES,
    "total_catch": _TONNES,
    "ssb": _TONNES,
    "discards": _TONNES,
    "mean_length": _CENTIMETRES,
    "length": _CENTIMETRES,
}
WEIGHED = tuple(quantity for quantity, units in _UNITS.items() if units is _TONNES)
_FREE_UNITS = ("index", "effort")
_LIKE_YEARS = ("date", "season", "fishing_year", "fishing_season", "time")
NAMING = ("slot", "qname", "quantity", "variable", "series")
"""The headings of a column that names each row's quantity."""
_OCCASION = re.compile(
    r"(date|time|month|quarter|qtr|half_year|half|season|week|day|sample|trip|haul|tow|station)(_(id|no|number|code))?"
)
_CV = re.compile(r"(?:(.+)_)?cvs?|cvs?_(?:of_)?(.+)")
_SPREAD = re.compile(
    r"(^|_)(se|sd|stdev|var|variance|lcl|ucl)$|^(se|sd)_(log|index|cpue)|^(index|cpue)_(low|lower|high|upper)$"
)
_PERCENT = re.compile(r"%|[\W_](percent|pct)\W*$", re.IGNORECASE)
_CLASS = re.compile(r"(?:age|a|length|len|l|x)?[_ .]?(.+?)[_ ]?\(?(cm|mm)?\)?")
TABLES = (*SERIES, *SAMPLES, KEYS, *AT_AGE)


class Column(NamedTuple):
    """A column's meaning. `scale` converts to tonnes or cm; `bin` is the age or length of a wide column."""

    meaning: str | None
    scale: float = 1.0
    bin: float | None = None
    fleet: str | None = None
    """Whose values these are, where there is a column for each fleet."""
    upper: float | None = None
    """The end that a wide column's class states."""


def bin_of(table: str) -> str:
    """What the columns of a table by age or length stand for."""
    return "length" if table.endswith("lengths") else "age"


def words_of(heading: str) -> str:
    """In lower case, with an underscore between words."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading).lower()).strip("_")


def is_midpoint(heading: str) -> bool:
    """Whether a column of lengths has the middles of their classes."""
    return re.sub(r"_[cm]m$", "", words_of(heading)) in _MIDPOINTS


def spict_series(heading: str) -> tuple[str, str] | None:
    """Of one of SPiCT's headings: "time" or "obs", and its series, such as C or I2."""
    found = re.fullmatch(r"(time|obs)_?([cie])_?(\d*)", words_of(heading))
    return found and (found[1], found[2].upper() + found[3])


def _is_like_a_year(heading: str) -> bool:
    return words_of(heading) in _LIKE_YEARS or "time" in (spict_series(heading) or ())


def year_column(header: Sequence[str]) -> int | None:
    """Its position. A date or a season stands for it only where there is no year."""
    years = [i for i, heading in enumerate(header) if understand(heading).meaning == "year"]
    named = iter(sorted(years, key=lambda i: words_of(header[i]) in WEAK_SYNONYMS))
    return next(named, next((i for i, heading in enumerate(header) if _is_like_a_year(heading)), None))


def table_named(name: str) -> str | None:
    """The kind of table that a file, a sheet or a variable of this name holds."""
    words = KEYS if words_of(name) == "age_length_key" else words_of(name)
    meaning = words if words in TABLES else understand(name).meaning
    if meaning == INDEX_CV and cv_subject(name) and understand(cv_subject(name) or "").meaning != "index":
        return None
    return meaning if meaning in TABLES else None


def step_named(heading: str) -> str | None:
    """The one of STEPS that a heading stands for."""
    words = {"half": "half_year", "qtr": "quarter"}.get(words_of(heading), words_of(heading))
    return words if words in STEPS else None


def tonnes_in(unit: str) -> float | None:
    """Of a weight such as "kg" or "1000 lbs". None if it is not known."""
    words = re.sub(r"^000", "1000", words_of(unit.replace(",", "")))
    found = re.fullmatch(r"(?:(\d{1,9}|thousand|million)s?_(?:of_)?)?(?:metric_)?(\w+)", words)
    weight = found and _WEIGHTS.get(found[2])
    if not found or not weight:
        return None
    return weight * float({"t": 1e3, "m": 1e6}.get((found[1] or "1")[0], found[1] or 1)) or None


def unit_scale(quantity: str, unit: str) -> float | None:
    """What converts a quantity from this unit to tonnes or cm. None if the unit is not known."""
    return 1.0 if not unit or quantity in _FREE_UNITS else _UNITS.get(quantity, {}).get(words_of(unit))


def is_occasion(heading: str) -> bool:
    """Whether a column tells apart the times or samples of a year."""
    return bool(_OCCASION.fullmatch(words_of(heading)))


def cv_subject(heading: str) -> str | None:
    """What a heading such as north_cv is the CV of: empty if it does not say, and None if it is no CV."""
    found = _CV.fullmatch(words_of(_PERCENT.sub("", heading)))
    return found and (found[1] or found[2] or "")


def _class_column(heading: str) -> Column | None:
    """As in 3, age_3+, 20-22 or 200 mm. R writes the heading 3+ as `X3.`."""
    text = heading.strip().lower()
    found = _CLASS.fullmatch(text)
    if ends := class_in(text):
        return Column("bin", bin=ends[0], upper=ends[1])
    if not found:
        return None
    scale = _CENTIMETRES[found[2] or "cm"]
    if re.fullmatch(r"\d+(\.\d+)?", found[1]):
        return Column("bin", bin=scaled(float(found[1]), scale))
    ends = (float(found[1]), math.inf) if re.fullmatch(r"x\d+\.", text) else class_in(found[1])
    return ends and Column("bin", bin=scaled(ends[0], scale), upper=scaled(ends[1], scale))


def understand(heading: str) -> Column:
    """The meaning of a column name, with None for one that is not known."""
    if wide := _class_column(heading):
        return wide
    words = words_of(heading)
    if words in AT_AGE:
        return Column(words)
    if (series := spict_series(heading)) and series[0] == "obs":
        return Column({"C": "catch", "I": "index", "E": "effort"}[series[1][0]])
    if cv_subject(heading) is not None:
        return Column(INDEX_CV, 0.01 if _PERCENT.search(heading) else 1.0)
    if _SPREAD.search(words):
        return Column("spread")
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
