"""Catch in numbers at age: as given, or raised from samples of ages to the catch in tonnes."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers1, Struct
from mse.interfaces.data import Data, Series
from mse.interfaces.procedure_parts import Context
from procedures.inputs.assumed_biology import CATCH_WEIGHT

_BORROWED_SIZE = 0.1
"""A borrowed composition counts as a sample of this share of its size."""


class NumbersCaught(Struct):
    """All ages of the data, by year."""

    traits: Array3
    """[trait, year, age]"""
    is_sampled: bool
    has_tonnes: bool
    """Without the catch in tonnes, a sample stands for the catch."""
    fleets: Integers1
    """For each sampled fleet, its column in `data.catch_by_fleet`, or -1 if there is none."""
    numbers: Array2
    """[year, age], thousands. NaN where not known."""
    size: Array1
    """The fish sampled, or infinity if the numbers are given."""
    is_own: Integers1
    """By year, 0 where the composition is borrowed or missing."""
    tonnes: Array1
    per_tonne: Array1
    borrowed: int = 0
    """The years with a catch and no sample, which take the composition before them."""


def is_sampled(context: Context) -> bool:
    """Whether numbers at age have to be raised from samples."""
    return not context.series["catch_numbers"]


def catch_needs(context: Context) -> set[str]:
    """The data behind the numbers at age."""
    wanted = {"catch", "catch_by_fleet"} if is_sampled(context) else {"catch"}
    return {"ages" if is_sampled(context) else "catch_numbers", *(kind for kind in wanted if context.series[kind])}


def catch_series(context: Context) -> list[Series]:
    """The series of those data."""
    return [series for kind in sorted(catch_needs(context)) for series in context.collected[kind]]


def new_numbers_caught(context: Context, traits: Floats) -> NumbersCaught:
    """Working space."""
    catching, (_, rows, ages) = context.series["catch_by_fleet"], traits.shape
    return NumbersCaught(
        traits=traits,
        is_sampled=is_sampled(context),
        has_tonnes=bool(context.series["catch"]) and bool(np.isfinite(traits[CATCH_WEIGHT]).all()),
        fleets=np.array([catching.index(name) if name in catching else -1 for name in context.series["ages"]], int),
        numbers=np.zeros((rows, ages)),
        size=np.zeros(rows),
        is_own=np.ones(rows, np.int64),
        tonnes=np.zeros(rows),
        per_tonne=np.zeros(ages),
    )


@builtin_kernel
def _pool_samples(caught: NumbersCaught, data: Data, row: int) -> float:
    """Put the sampled fleets' numbers in the row, and their mean by weight in `per_tonne`. Returns the fish sampled."""
    numbers, size, covered = caught.numbers[row], 0.0, 0.0
    numbers[:] = 0.0
    for fleet in range(len(caught.fleets)):
        sample, fish, weight = data.ages[row, fleet], 0.0, 0.0
        for age in range(len(numbers)):
            fish += sample[age]
            weight += sample[age] * (caught.traits[CATCH_WEIGHT, row, age] if caught.has_tonnes else 1.0)
        tonnes = data.catch_by_fleet[row, caught.fleets[fleet]] if caught.fleets[fleet] >= 0 else math.nan
        share = tonnes if tonnes >= 0.0 and caught.has_tonnes else weight
        if weight > 0.0 and share > 0.0:
            size, covered = size + fish, covered + share
            for age in range(len(numbers)):
                numbers[age] += sample[age] * share / weight
    for age in range(len(numbers) if size > 0.0 else 0):
        caught.per_tonne[age] = numbers[age] / covered
    return size


@builtin_kernel
def load_numbers_caught(caught: NumbersCaught, data: Data) -> None:
    """Fill in every year of data."""
    numbers, latest_size = caught.numbers, math.nan
    caught.per_tonne[:], caught.borrowed = math.nan, 0
    for row in range(data.length):
        is_late = math.isnan(data.catch[row]) and row > 0 and row > data.year - data.catch_lag - data.years[0]
        caught.tonnes[row] = caught.tonnes[row - 1] if is_late else data.catch[row]
        if not caught.is_sampled:
            caught.size[row], numbers[row] = math.inf, 0.0
            for fleet in range(data.catch_numbers.shape[1]):
                for age in range(numbers.shape[1]):
                    numbers[row, age] += data.catch_numbers[row, fleet, age]
            continue
        size = _pool_samples(caught, data, row)
        caught.is_own[row] = size > 0.0
        if not caught.has_tonnes:
            caught.size[row] = size
            continue
        latest_size = size if size > 0.0 else latest_size
        caught.size[row] = size if size > 0.0 else _BORROWED_SIZE * latest_size
        caught.borrowed += size == 0.0 and caught.tonnes[row] > 0.0 and latest_size > 0.0
        for age in range(numbers.shape[1]):
            numbers[row, age] = caught.per_tonne[age] * caught.tonnes[row]
