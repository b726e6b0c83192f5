"""Indices of numbers at age: as given, or split from an index of biomass by its sample of ages."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array3, Integers1, Struct
from mse.components.decision_makers import Context
from mse.exchange.data import Data, Series
from procedures.assessments.age_table import AgeTable
from procedures.assessments.known import STOCK_WEIGHT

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


class Tuning(Struct):
    """The indices that a method is tuned to, on the ages of its table."""

    kind: Integers1
    ages_column: Integers1
    index_column: Integers1
    start: Array1
    duration: Array1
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
        log_index=np.zeros(shape),
        sampled=np.zeros(shape),
    )


@builtin_kernel
def load_tuning(tuning: Tuning, table: AgeTable, data: Data) -> None:
    """Fill in the table's years."""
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
                value = values[table.youngest + age]
                for older in range(table.youngest + table.ages, len(values) if age == table.ages - 1 else 0):
                    value += values[older]
                tuning.log_index[series, row, age] = math.log(scale * value) if scale * value > 0.0 else math.nan
                tuning.sampled[series, row, age] = math.inf if kind == _GIVEN else value


@builtin_kernel
def log_mean_survival(start: float, duration: float, total_mortality: float) -> tuple[float, float]:
    """ln of the mean share alive during a survey, (e^−sZ − e^−tZ) / ((t − s) Z), and its derivative in Z."""
    deaths = duration * total_mortality
    if deaths < 1e-4:
        return -start * total_mortality - deaths * (0.5 - deaths / 24.0), -start - duration * (0.5 - deaths / 12.0)
    dead = -math.expm1(-deaths)
    return -start * total_mortality + math.log(dead / deaths), -start + duration * ((1.0 - dead) / dead - 1.0 / deaths)
