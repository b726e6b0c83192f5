"""Indices of numbers at age: as given, or split from an index of biomass by its sample of ages."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Integers1, Integers3, Struct
from mse.interfaces.data import Data, Series
from mse.interfaces.procedure_parts import Context
from procedures.assessments.age.age_table import AgeTable
from procedures.inputs.assumed_biology import STOCK_WEIGHT

_KINDS = ("indices_at_age", "survey_ages", "ages")
_GIVEN, _SURVEY = 0, 1


class TuningIndex(NamedTuple):
    """An index at age. `kind` is the data that hold its ages."""

    series: Series
    kind: str


def tuning_indices(context: Context) -> dict[str, TuningIndex]:
    """Every index at age that the data can give, by name."""
    found = {series.name: TuningIndex(series, "indices_at_age") for series in context.collected["indices_at_age"]}
    for series in context.collected["indices"]:
        for kind in _KINDS[1:]:
            if series.name in context.series[kind]:
                found.setdefault(series.name, TuningIndex(series, kind))
    return found


def tuning_needs(chosen: Sequence[TuningIndex]) -> set[str]:
    """The data behind these indices."""
    return {each.kind for each in chosen} | {"indices" for each in chosen if each.kind != "indices_at_age"}


def tuning_series(context: Context, chosen: Sequence[TuningIndex]) -> list[Series]:
    """The series behind these indices."""
    return [*(each.series for each in chosen), *(_ages_of(context, each) for each in chosen)]


def _ages_of(context: Context, index: TuningIndex) -> Series:
    return context.collected[index.kind][context.series[index.kind].index(index.series.name)]


def _oldest_columns(context: Context, index: TuningIndex) -> NDArray[np.int64]:
    """As [year, column]: the last column of the data that each value holds."""
    ages = context.biology.ages
    oldest = np.tile(np.arange(len(ages)), (context.rows, 1))
    for (year, age), end in _ages_of(context, index).ends.items():
        if year in context.years and age in ages:
            oldest[year - context.first_year, int(age) - ages[0]] = min(end - 1, ages[-1]) - ages[0]
    return oldest


class Tuning(Struct):
    """The indices that a method is tuned to, on the ages of its table."""

    kind: Integers1
    ages_column: Integers1
    index_column: Integers1
    start: Array1
    duration: Array1
    precision: Array2
    """[index, year]: the weight that a year's values have from their CV."""
    oldest_column: Integers3
    """[index, year, column of the data]: the last column that a value holds. A plus group holds all the rest."""
    oldest: Integers3
    """[index, year, age]: the same, in the table's ages."""
    straddling: int = 0
    """The values that hold part of the table's plus group and younger fish too, which nothing predicts."""
    log_index: Array3
    """[index, year, age]. NaN where it is missing or not positive."""
    sampled: Array3
    """The fish behind each value, or infinity."""


def new_tuning(context: Context, chosen: Sequence[TuningIndex]) -> Tuning:
    """Working space."""
    indices, shape = context.series["indices"], (len(chosen), context.rows, len(context.biology.ages))
    return Tuning(
        kind=np.array([_KINDS.index(each.kind) for each in chosen], int),
        ages_column=np.array([context.series[each.kind].index(each.series.name) for each in chosen], int),
        index_column=np.array(
            [indices.index(each.series.name) if each.series.name in indices else -1 for each in chosen], int
        ),
        start=np.array([each.series.timing - each.series.duration / 2 for each in chosen]),
        duration=np.array([each.series.duration for each in chosen]),
        precision=np.reshape([each.series.precision(context.years) for each in chosen], shape[:2]),
        oldest_column=np.reshape([_oldest_columns(context, each) for each in chosen], shape),
        oldest=np.zeros(shape, np.int64),
        log_index=np.zeros(shape),
        sampled=np.zeros(shape),
    )


@builtin_kernel
def load_tuning(tuning: Tuning, table: AgeTable, data: Data) -> None:
    """Fill in the table's years."""
    last, tuning.straddling = table.ages - 1, 0
    for series in range(len(tuning.kind)):
        kind, timing = tuning.kind[series], tuning.start[series] + 0.5 * tuning.duration[series]
        by_age = data.indices_at_age if kind == _GIVEN else data.survey_ages if kind == _SURVEY else data.ages
        for row in range(table.first, table.end):
            values, weights, scale = (
                by_age[row, tuning.ages_column[series]],
                table.caught.traits[STOCK_WEIGHT, row],
                1.0,
            )
            if kind != _GIVEN:
                total = 0.0
                for age in range(len(values)):
                    total += values[age] * (
                        weights[age] + timing * (weights[min(age + 1, len(values) - 1)] - weights[age])
                    )
                scale = data.indices[row, tuning.index_column[series]] / total
            for age in range(table.ages):
                value, oldest = values[table.youngest + age], tuning.oldest_column[series, row, table.youngest + age]
                while age == last and oldest < len(values) - 1:
                    value, oldest = value + values[oldest + 1], tuning.oldest_column[series, row, oldest + 1]
                if table.youngest + last <= oldest < len(values) - 1:
                    value, tuning.straddling = math.nan, tuning.straddling + (value > 0.0)
                tuning.oldest[series, row, age] = min(oldest - table.youngest, last)
                tuning.log_index[series, row, age] = math.log(scale * value) if scale * value > 0.0 else math.nan
                tuning.sampled[series, row, age] = math.inf if kind == _GIVEN else value


def straddling_caution(tuning: Tuning) -> dict[str, str]:
    """A caution, if values are left out because they end inside the plus group."""
    text = f"{tuning.straddling} values are left out, as their range of ages ends in the plus group. Raise plus_age."
    return {"unused_index": text} if tuning.straddling else {}


@builtin_kernel
def log_mean_survival(start: float, duration: float, total_mortality: float) -> tuple[float, float]:
    """ln of the mean share alive during a survey, (e^−sZ − e^−tZ) / ((t − s) Z), and its derivative in Z."""
    deaths = duration * total_mortality
    if deaths < 1e-4:
        return -start * total_mortality - deaths * (0.5 - deaths / 24.0), -start - duration * (0.5 - deaths / 12.0)
    dead = -math.expm1(-deaths)
    return -start * total_mortality + math.log(dead / deaths), -start + duration * ((1.0 - dead) / dead - 1.0 / deaths)
