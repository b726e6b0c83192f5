"""A stock by year and age, as the methods that follow cohorts reconstruct it."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Struct
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from operating_models.equations.mortality import survival
from procedures.inputs.assumed_biology import CATCH_WEIGHT, MORTALITY, STOCK_WEIGHT
from procedures.inputs.catch_at_age import NumbersCaught, load_numbers_caught
from procedures.reference_points import PerRecruit, per_recruit, set_reference_points, spawning_weight, totals

_RECENT_YEARS = 3
_CHOOSING_YEARS, _MOST_EMPTY = 10, 0.05
_LEAST_SHARE = 0.03
"""Of the sampled fish, for an age to stand alone."""


class AgeTable(Struct):
    """Ages count from the youngest in use, and the oldest in use may be a plus group."""

    caught: NumbersCaught
    first_age: int
    """The age of the data's first column."""
    data_plus_group: bool
    # The settings, as columns of the data, or -1 to choose from the data.
    given_youngest: int
    given_oldest: int
    given_f_first: int
    given_f_last: int

    is_chosen: bool = False
    youngest: int = 0
    """The column of the data at which the ages in use begin."""
    ages: int = 0
    plus_group: bool = True
    f_first: int = 0
    f_last: int = 0
    first: int = 0
    end: int = 0
    """The years in use are the rows from `first` up to `end`."""

    catch: Array2
    traits: Array3
    """[year, trait, age]"""
    numbers: Array2
    """At the start of each year, and of the year after the data."""
    fishing: Array2
    f_shares: Array3
    """[year, step, age]: how F is spread over the year. Only `vpa` and `cohort` can have more than one step."""
    ssb: Array1
    biomass: Array1
    mean_f: Array1
    stock: PerRecruit


@builtin_kernel
def last_true_age(table: AgeTable) -> int:
    """The oldest that is not a plus group."""
    return table.ages - 1 - table.plus_group


@builtin_kernel
def _first_patchy_age(caught: NumbersCaught, shares: Array1, end: int) -> int:
    """The youngest age past the commonest that has no catch in many fished years, or else the oldest."""
    commonest = 0
    for age in range(len(shares)):
        commonest = age if shares[age] > shares[commonest] else commonest
    for age in range(commonest + 2, len(shares)):
        fished = empty = 0
        for row in range(end):
            fished += caught.numbers[row, commonest] > 0.0
            empty += caught.numbers[row, commonest] > 0.0 and caught.numbers[row, age] == 0.0
        if empty > max(1.0, _MOST_EMPTY * fished):
            return age
    return len(shares) - 1


@builtin_kernel
def _choose_ages(table: AgeTable, end: int) -> None:
    """Rare ages are often empty, so they are left out or pooled. F is averaged from the age of most catch."""
    caught, shares, weights = table.caught, table.stock.numbers, table.stock.selectivity
    columns, years = len(shares), 0
    shares[:], weights[:] = 0.0, 0.0
    for row in range(end - 1, -1, -1):
        total = 0.0
        for age in range(columns):
            total += caught.numbers[row, age]
        if total > 0.0 and years < _CHOOSING_YEARS:
            years += 1
            for age in range(columns):
                weight = caught.traits[CATCH_WEIGHT, row, age]
                shares[age] += caught.numbers[row, age] / total
                weights[age] += caught.numbers[row, age] / total * (1.0 if math.isnan(weight) else weight)
    youngest, oldest = 0, columns - 1
    if caught.is_sampled:
        while youngest < oldest - 2 and shares[youngest] < _LEAST_SHARE * years:
            youngest += 1
        while oldest > youngest + 2 and shares[oldest - 1] < _LEAST_SHARE * years:
            oldest -= 1
    else:
        oldest = max(min(2, oldest), _first_patchy_age(caught, shares, end))
    if table.given_oldest >= 0:
        oldest = table.given_oldest
        youngest = max(0, min(youngest, oldest - 2))
    if table.given_youngest >= 0:
        youngest = table.given_youngest
        oldest = min(columns - 1, max(oldest, youngest + 2))
    if table.given_f_first >= 0:
        youngest, oldest = min(youngest, table.given_f_first), max(oldest, table.given_f_last)
    table.youngest, table.ages = youngest, oldest - youngest + 1
    table.plus_group, table.is_chosen = table.data_plus_group or oldest < columns - 1, years > 0
    table.f_first = table.f_last = last_true_age(table)
    for age in range(last_true_age(table) if years else 0):
        table.f_first = age if weights[youngest + age] > weights[youngest + table.f_first] else table.f_first
    if table.given_f_first >= 0:
        table.f_first, table.f_last = table.given_f_first - youngest, table.given_f_last - youngest


@builtin_kernel
def _pool_oldest(table: AgeTable, row: int) -> None:
    """The plus group's traits are means weighted by the catch."""
    caught, last = table.caught, table.ages - 1
    total = 0.0
    for column in range(table.youngest + last, caught.numbers.shape[1]):
        total += caught.numbers[row, column]
    table.catch[row, last] = total
    if total > 0.0 and table.youngest + table.ages < caught.numbers.shape[1]:
        for trait in range(table.traits.shape[1]):
            mean = 0.0
            for column in range(table.youngest + last, caught.numbers.shape[1]):
                mean += caught.numbers[row, column] / total * caught.traits[trait, row, column]
            table.traits[row, trait, last] = mean


@builtin_kernel
def missing_ages(table: AgeTable, row: int) -> int:
    """How many of a year's catches are not known."""
    count = 0
    for age in range(table.ages):
        count += math.isnan(table.catch[row, age])
    return count


@builtin_kernel
def load_table(table: AgeTable, data: Data, is_new: bool) -> None:
    """Take the years from the first with a catch at age. The ages are chosen once, and then kept."""
    caught = table.caught
    load_numbers_caught(caught, data)
    if is_new or not table.is_chosen:
        _choose_ages(table, data.length)
    table.first = table.end = data.length
    for row in range(data.length - 1, -1, -1):
        for age in range(table.ages):
            table.catch[row, age] = caught.numbers[row, table.youngest + age]
            for trait in range(table.traits.shape[1]):
                table.traits[row, trait, age] = caught.traits[trait, row, table.youngest + age]
        _pool_oldest(table, row)
        if missing_ages(table, row) < table.ages:
            table.first = row


@builtin_kernel
def start_after_gaps(table: AgeTable, fewest_missing: int) -> None:
    """Begin after the last year that lacks this many ages' catches or more."""
    for row in range(table.first, table.end):
        if missing_ages(table, row) >= fewest_missing:
            table.first = row + 1


@builtin_kernel
def survive(table: AgeTable, row: int, age: int) -> float:
    """The fish of this age that are alive a year later."""
    return float(table.numbers[row, age] * survival(table.fishing[row, age], table.traits[row, MORTALITY, age]))


@builtin_kernel
def mean_f(table: AgeTable, row: int) -> float:
    """Over the ages that F is reported for."""
    total = 0.0
    for age in range(table.f_first, table.f_last + 1):
        total += table.fishing[row, age]
    return total / (table.f_last - table.f_first + 1)


@builtin_kernel
def _sum_years(table: AgeTable) -> tuple[float, float]:
    """Fill in the series. Returns the arithmetic and geometric means of recruitment."""
    total = log_total = years = 0.0
    for row in range(table.first, table.end):
        table.ssb[row] = table.biomass[row] = 0.0
        for age in range(table.ages):
            table.ssb[row] += table.numbers[row, age] * spawning_weight(table.traits[row], age, table.fishing[row, age])
            table.biomass[row] += table.numbers[row, age] * table.traits[row, STOCK_WEIGHT, age]
        table.mean_f[row] = mean_f(table, row)
        recruits = table.numbers[row, 0]
        if recruits > 0.0:
            total, log_total, years = total + recruits, log_total + math.log(recruits), years + 1.0
    return total / years, math.exp(log_total / years)


@builtin_kernel
def to_shares(by_step: Floats, age: int) -> float:
    """Turn an age's F in each step into shares of its sum, which is returned. Without any, they are even."""
    total = 0.0
    for step in range(len(by_step)):
        total += by_step[step, age]
    for step in range(len(by_step)):
        by_step[step, age] = by_step[step, age] / total if total > 0.0 else 1.0 / len(by_step)
    return total


@builtin_kernel
def _recent_pattern(table: AgeTable) -> None:
    """Traits are the means of the latest years, and selectivity that of the latest fished ones."""
    stock, years, level = table.stock, min(_RECENT_YEARS, table.end - table.first), 0.0
    stock.ages, stock.plus_group = table.ages, table.plus_group
    stock.traits[:], stock.selectivity[:], stock.f_shares[:] = 0.0, 0.0, 0.0
    for row in range(table.end - years, table.end):
        for trait in range(len(stock.traits)):
            for age in range(table.ages):
                stock.traits[trait, age] += table.traits[row, trait, age] / years
    for row in range(table.end - 1, table.first - 1, -1):
        if years and table.mean_f[row] > 1e-6:
            years, level = years - 1, level + table.mean_f[row]
            for age in range(table.ages):
                stock.selectivity[age] += table.fishing[row, age]
                for step in range(len(stock.f_shares)):
                    stock.f_shares[step, age] += table.fishing[row, age] * table.f_shares[row, step, age]
    for age in range(table.ages):
        to_shares(stock.f_shares, age)
        stock.selectivity[age] /= level


@builtin_kernel
def report_status(table: AgeTable, stock: PerRecruit, estimates: Estimates) -> None:
    """The estimates for the year after the data, against the reference points of `stock`."""
    set_reference_points(stock, estimates)
    estimates.fishing_mortality = table.mean_f[table.end - 1]
    table.ssb[table.end], estimates.biomass, _ = totals(stock, table.numbers[table.end], estimates.fishing_mortality)
    estimates.depletion = table.ssb[table.end] / stock.ssb0
    estimates.overfishing_limit = totals(stock, table.numbers[table.end], estimates.f_msy)[2]
    for row in range(table.first, min(table.end, len(estimates.depletion_history))):
        estimates.depletion_history[row] = table.ssb[row] / stock.ssb0


@builtin_kernel
def conclude_table(table: AgeTable, estimates: Estimates) -> None:
    """From numbers and F to the estimates. Reference points take recruitment as constant, at its mean."""
    following, stock = table.numbers[table.end], table.stock
    stock.anchor_recruits, following[0] = _sum_years(table)
    for age in range(1, table.ages):
        following[age] = survive(table, table.end - 1, age - 1)
    if table.plus_group:
        following[table.ages - 1] += survive(table, table.end - 1, table.ages - 1)
    _recent_pattern(table)
    stock.anchor_ssb = stock.anchor_recruits * per_recruit(stock, 0.0)[0]
    report_status(table, stock, estimates)


@builtin_kernel
def next_harvest_rate(table: AgeTable, f: float, found: Array1) -> None:
    """Catch over biomass at an F in the year after the data, under the recent biology and selectivity."""
    _, biomass, catch = totals(table.stock, table.numbers[table.end], f)
    found[0] = catch / biomass
