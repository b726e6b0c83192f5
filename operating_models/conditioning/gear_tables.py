"""Selectivity and retention at a point of the search, reduced to what the dynamics and the observations read.

Every such table is linear in the selected and the retained share of each class and length. So one reduction
serves the curves and their derivatives. A table's last axis holds its value, and then its derivatives.
"""

import math
from typing import Any

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers2, Struct
from mse.numerics.sums import dot
from operating_models.conditioning.likelihood_components import LikelihoodComponent
from operating_models.conditioning.tangent import TABLES
from operating_models.conditioning.transforms import ParameterValues
from operating_models.state import Stock

_LOG_19, _LOG_2 = math.log(19.0), math.log(2.0)


class CurveGrid(Struct):
    """One curve, by length or by age."""

    form: str
    by_length: bool
    at: int
    """Where its values begin."""
    first: int
    end: int
    """The parameters that it depends on."""
    sizes: Array1
    grid: Array2
    """[value or parameter from `first`, length or age]"""


class GearTables(Struct):
    """The gears are the fishery's fleets, and then the surveys."""

    curves: tuple[CurveGrid, ...]
    in_force: Integers2
    """[block × gears + gear, selectivity or retention]: which curve, or -1."""
    gears: int
    ages: int
    reach: Integers2
    """[class, first or end]: the lengths that hold any fish."""
    weights: Array3
    """[2 × table + selected or retained, class, length]"""
    tables: Array3
    """[(block × gears + gear) × TABLES + table, class, value or parameter]"""
    selected: Array1
    retained: Array1
    is_filled: bool = False


def spans_of(held: Any) -> Any:
    """For each row, where its true values begin and end."""
    return np.transpose([held.argmax(axis=1), held.shape[1] - held[:, ::-1].argmax(axis=1)])


@builtin_kernel
def _share(curve: CurveGrid, value: Floats, i: int) -> tuple[float, float, float, float, float]:
    """The curve at one size, and its derivatives in its first four values."""
    size = curve.sizes[i]
    if curve.form == "logistic":
        width = value[1] - value[0]
        z = _LOG_19 * (size - value[0]) / width
        rising = 1.0 / (1.0 + math.exp(-z))
        derivative = value[2] * rising * (1.0 - rising) / width
        return value[2] * rising, derivative * (z - _LOG_19), -derivative * z, rising, 0.0
    if curve.form == "double_normal":
        is_left = size < value[0]
        width = value[1] if is_left else value[2]
        z = (size - value[0]) / width
        height = math.exp(-_LOG_2 * z * z)
        derivative = 2.0 * _LOG_2 * value[3] * height * z / width
        return value[3] * height, derivative, derivative * z * is_left, derivative * z * (not is_left), height
    if curve.form == "discard_ogive":
        z = (value[0] - size) / value[1]
        small = 1.0 / (1.0 + math.exp(-z))
        derivative = value[2] * small * (1.0 - small) / value[1]
        return 1.0 - value[2] * small, -derivative, derivative * z, -small, 0.0
    return value[i if curve.form == "list" else 0], 1.0, 0.0, 0.0, 0.0


@builtin_kernel
def _fill_grid(curve: CurveGrid, values: ParameterValues) -> None:
    for i in range(len(curve.sizes)):
        found, first = _share(curve, values.value[curve.at :], i), curve.at + (i if curve.form == "list" else 0)
        curve.grid[0, i] = found[0]
        for p in range(curve.first, curve.end):
            derivative = 0.0
            for j in range(min(4, len(values.value) - first)):
                derivative += found[1 + j] * values.jacobian[first + j, p]
            curve.grid[1 + p - curve.first, i] = derivative


@builtin_kernel
def _reduce(gear: GearTables, components: tuple[LikelihoodComponent, ...], pair: int, c: int, column: int) -> None:
    """From `selected` and `retained` to one column of a class's tables and keys."""
    low, high = gear.reach[c, 0], gear.reach[c, 1]
    selected, retained = gear.selected[low:high], gear.retained[low:high]
    for table in range(TABLES):
        of_selected, of_retained = gear.weights[2 * table, c, low:high], gear.weights[2 * table + 1, c, low:high]
        gear.tables[pair * TABLES + table, c, column] = dot(of_selected, selected) + dot(of_retained, retained)
    for i in range(len(components)):
        component = components[i]
        bins, block = component.expected.shape[1], pair // gear.gears
        for which in range(2 if component.gear == pair % gear.gears and len(component.keys) else 0):
            shares, key = retained if which else selected, component.keys[2 * block + which, c * bins : (c + 1) * bins]
            spread = component.distribution[c, low:high]
            if len(component.bin_of_length):
                key[:, column] = 0.0
                for length in range(len(shares)):
                    key[component.bin_of_length[low + length], column] += spread[length] * shares[length]
            else:
                mean = dot(spread, shares)
                for b in range(bins):
                    key[b, column] = mean * component.binning[c % gear.ages, b]


@builtin_kernel
def _fill_class(
    gear: GearTables,
    components: tuple[LikelihoodComponent, ...],
    pair: int,
    c: int,
    of_selectivity: int,
    of_retention: int,
) -> None:
    """With these rows of the two grids: both values, or one's derivative."""
    selectivity, retention = gear.curves[gear.in_force[pair, 0]], gear.curves[gear.in_force[pair, 1]]
    selected, kept, age = selectivity.grid[of_selectivity], retention.grid[of_retention], c % gear.ages
    for length in range(gear.reach[c, 0], gear.reach[c, 1]):
        share = selected[length if selectivity.by_length else age]
        gear.selected[length] = 0.0 if of_retention else share
        gear.retained[length] = share * kept[length if retention.by_length else age]
    column = (
        retention.first + of_retention if of_retention else selectivity.first + of_selectivity if of_selectivity else 0
    )
    _reduce(gear, components, pair, c, column)


@builtin_kernel
def set_gear(
    gear: GearTables,
    components: tuple[LikelihoodComponent, ...],
    values: ParameterValues,
    stock: Stock,
    wants_gradient: bool,
) -> None:
    """Bring the tables and the stock's gear up to date with the values."""
    for i in range(len(gear.curves)):
        if gear.curves[i].first < gear.curves[i].end:
            _fill_grid(gear.curves[i], values)
    blocks = stock.harvest.gear.blocks
    for pair in range(len(gear.in_force)):
        if gear.in_force[pair, 0] < 0:
            continue
        selectivity, retention = gear.curves[gear.in_force[pair, 0]], gear.curves[gear.in_force[pair, 1]]
        if gear.is_filled and selectivity.first == selectivity.end and retention.first == retention.end:
            continue
        block, fleet = pair // gear.gears, pair % gear.gears
        for c in range(len(gear.reach)):
            for row in range(len(selectivity.grid) if wants_gradient else 1):
                _fill_class(gear, components, pair, c, row, 0)
            for row in range(1, len(retention.grid) if wants_gradient else 1):
                _fill_class(gear, components, pair, c, 0, row)
            for table in range(TABLES if fleet < blocks.shape[1] else 0):
                blocks[block * TABLES + table, fleet, c] = gear.tables[pair * TABLES + table, c, 0]
    gear.is_filled, stock.harvest.gear.loaded_block = True, -1
