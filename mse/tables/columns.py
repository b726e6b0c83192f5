"""What a table's column names mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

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
_FREE_UNITS = ("index", "effort")
_LIKE_YEARS = ("date", "season", "fishing_year", "fishing_season", "time")
TABLES = (*QUANTITIES, *SAMPLES, KEYS, *AT_AGE)


class Column(NamedTuple):
    """A column's meaning. `scale` converts to tonnes or cm; `bin` is the age or length of a wide column."""

    meaning: str | None
    scale: float = 1.0
    bin: float | None = None
    fleet: str | None = None
    """Whose values these are, where there is a column for each fleet."""


def bin_of(table: str) -> str:
    """What the columns of a table by age or length stand for."""
    return "length" if table.endswith("lengths") else "age"


def _words(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading).lower()).strip("_")


def year_column(header: Sequence[str]) -> int | None:
    """Its position. A date or a season stands for it only where there is no year."""
    named = (i for i, heading in enumerate(header) if understand(heading).meaning == "year")
    return next(named, next((i for i, heading in enumerate(header) if _words(heading) in _LIKE_YEARS), None))


def table_named(name: str) -> str | None:
    """The kind of table that a file, a sheet or a variable of this name holds."""
    words = KEYS if _words(name) == "age_length_key" else _words(name)
    meaning = words if words in TABLES else understand(name).meaning
    return meaning if meaning in TABLES else None


def step_named(heading: str) -> str | None:
    """The one of STEPS that a heading stands for."""
    words = {"half": "half_year", "qtr": "quarter"}.get(_words(heading), _words(heading))
    return words if words in STEPS else None


def tonnes_in(unit: str) -> float | None:
    """Of a weight such as "kg" or "1000 lbs". None if it is not known."""
    words = re.sub(r"^000", "1000", _words(unit.replace(",", "")))
    found = re.fullmatch(r"(?:(\d{1,9}|thousand|million)s?_(?:of_)?)?(?:metric_)?(\w+)", words)
    weight = found and _WEIGHTS.get(found[2])
    if not found or not weight:
        return None
    return weight * float({"t": 1e3, "m": 1e6}.get((found[1] or "1")[0], found[1] or 1)) or None


def fleet_column(heading: str, quantity: str) -> Column | None:
    """A fleet's column of a quantity, as "Trawl" or "Trawl (kg)". None if its unit is not known."""
    found = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", heading)
    if not found:
        return Column(quantity, fleet=heading)
    scale = 1.0 if quantity in _FREE_UNITS else _UNITS.get(quantity, {}).get(_words(found[2]))
    return Column(quantity, scale, fleet=found[1]) if scale else None


def understand(heading: str) -> Column:
    """The meaning of a column name, with None for one that is not known."""
    if wide := re.fullmatch(r"(?:a|age|l|len|length|x)?[_ ]?(\d+(?:\.\d+)?)\+?", heading.strip().lower()):
        return Column("bin", bin=float(wide[1]))
    words = _words(heading)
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
