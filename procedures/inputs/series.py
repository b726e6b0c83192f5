"""Averages over years of a series that may have gaps."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.interfaces.data import Data, Series
from mse.interfaces.procedure_parts import Context

STALE_YEARS = 5
"""A series with no value in this many years says nothing of the present."""


@builtin_kernel
def _mean_ending(series: Floats, count: int, end: int) -> float:
    total, found = 0.0, 0
    for row in range(max(0, end - count), end):
        if not math.isnan(series[row]):
            total += series[row]
            found += 1
    return total / found if found else math.nan


@builtin_kernel
def mean_catch(data: Data, count: int, last_year: int) -> float:
    """The mean over the `count` years that end in `last_year`, or in the last published one. NaN if all are gaps."""
    return _mean_ending(data.catch, count, min(last_year, data.year - data.catch_lag) - data.years[0] + 1)


@builtin_kernel
def mean_index(data: Data, count: int, last_year: int) -> float:
    """As `mean_catch`."""
    return _mean_ending(data.index, count, min(last_year, data.year - data.index_lag) - data.years[0] + 1)


@builtin_kernel
def known_end(series: Floats) -> int:
    """The row after the last value, or 0 if that is stale."""
    end = len(series)
    while end > 0 and math.isnan(series[end - 1]):
        end -= 1
    return end if len(series) - end < STALE_YEARS else 0


@builtin_kernel
def latest(series: Floats) -> float:
    """The last value, or NaN."""
    return _mean_ending(series, 1, known_end(series))


@builtin_kernel
def mean_length(data: Data, count: int, last_year: int) -> float:
    """As `mean_catch`. The last year with a value counts as the last published."""
    return _mean_ending(data.mean_length, count, min(last_year - data.years[0] + 1, known_end(data.mean_length)))


@builtin_kernel
def index_ratio(data: Data, recent: int, earlier: int) -> float:
    """The mean index of the `recent` years to its last value, over that of the `earlier` ones before them."""
    end = known_end(data.index)
    return _mean_ending(data.index, recent, end) / _mean_ending(data.index, earlier, end - recent)


def first_index_end(context: Context) -> int:
    """The last year of the index that is published by the first decision."""
    return min(context.first_data_end, context.last_year + 1 - (context.index.lag if context.index else 1))


def _known_years(context: Context, series: Series) -> list[int]:
    """Those that the first decision sees."""
    real = [year for year in series.recorded if year <= context.last_year]
    return [
        year
        for year in range(context.first_year, min(context.first_data_end, context.last_year + 1 - series.lag) + 1)
        if (year in real if real else series.years is None or year in series.years)
    ]


def require_span(context: Context, key: str, name: str, count: int) -> None:
    """Refuse an `index` or a `mean_length` that spans fewer years at the first decision."""
    series = context.index if name == "index" else context.collected[name][0]
    assert series is not None
    known = _known_years(context, series)
    if (span := known[-1] - known[0] + 1 if known else 0) < count:
        raise SettingError(
            key,
            f"the rule needs {count} years of {name}, and has {span} at its first use. "
            "Give it a longer series, or ask for fewer years.",
        )


def require_index(context: Context, key: str, first_year: int, last_year: int) -> None:
    """Refuse a span of years in which the first decision would find no index."""
    index = context.index
    assert index is not None
    known = _known_years(context, index)
    if not any(first_year <= year <= last_year for year in known):
        had = f"it runs from {known[0]} to {known[-1]}" if known else "it has no years"
        which = "index" if context.species == index.name == "all" else f"{context.species} index '{index.name}'"
        raise SettingError(
            key,
            f"the {which} has no value in {first_year} to {last_year}; at the first "
            f"decision {had}. Change these years, or when the index is collected.",
        )
