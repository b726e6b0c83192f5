"""Averages over years of a series that may have gaps."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.components.decision_makers import Context
from mse.errors import SettingError
from mse.exchange.data import Data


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


def first_index_end(context: Context) -> int:
    """The last year of the index that is published by the first decision."""
    return min(context.first_data_end, context.last_year + 1 - (context.index.lag if context.index else 1))


def require_index(context: Context, key: str, first_year: int, last_year: int) -> None:
    """Refuse a span of years in which the first decision would find no index."""
    index = context.index
    assert index is not None
    real = [year for year in index.recorded if year <= context.last_year]
    known = [
        year
        for year in range(context.first_year, first_index_end(context) + 1)
        if (year in real if real else index.years is None or year in index.years)
    ]
    if not any(first_year <= year <= last_year for year in known):
        had = f"it runs from {known[0]} to {known[-1]}" if known else "it has no years"
        raise SettingError(
            key,
            f"the {context.species} index '{index.name}' has no value in {first_year} to {last_year}; at the first "
            f"decision {had}. Change these years, or when the index is collected.",
        )
