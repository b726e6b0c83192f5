"""The separable catch-at-age model: its observations, and its fitted values with their exact derivatives.

F is a year's level times an age's selectivity. The parameters are the logs of each year's recruits and F, of the
first year's older ages, of selectivity, and of the scale b of the stock-recruit curve. Those of years and ages
that are not in use are fixed.
"""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Integers3, Struct
from mse.estimation.least_squares import Regression, add_observation, clear_observations, close_block
from mse.estimation.objective import set_range
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from operating_models.equations.catch import caught_share
from operating_models.equations.recruitment import RecruitmentCurve, elasticity, relative_recruits
from procedures.assessments.age.age_table import AgeTable, conclude_table, load_table, missing_ages, survive
from procedures.assessments.age.indices_at_age import Tuning, load_tuning, log_mean_survival
from procedures.inputs.assumed_biology import CATCH_WEIGHT, F_BEFORE, MORTALITY, STOCK_WEIGHT
from procedures.reference_points import spawning_weight

CATCH, EFFORT, RECRUITS, PENALTIES, FIRST_INDEX = range(5)
"""The sources. The indices at age come next, and then those of biomass."""
FEWEST_YEARS, FEWEST_POINTS = 5, 3
_STEP_IN_F, _INITIAL, _SELECTIVITY, _SCALE = range(4)
_SIGMAS = (1.0, 2.0, 5.0, 2.0)
"""Of those four weak penalties, which settle what no observation reaches."""
_BASE_VARIANCE = 0.04
"""Of a log number at age that is raised from a sample, however large."""
_NO_FISHING, _LOWEST_F, _HIGHEST_F = math.log(1e-12), math.log(1e-8), math.log(10.0)
_STARTING_F = (0.2, 0.7)


class Separable(Struct):
    """Each `_at` is the position of the first parameter of its kind."""

    regression: Regression
    table: AgeTable
    tuning: Tuning
    biomass_columns: Integers1
    biomass_timing: Array1
    biomass_precision: Array2
    """[index, year]: the weight that each value has from its CV."""
    effort_column: int
    curve: RecruitmentCurve
    penalises_recruits: bool
    given_plateau: int
    period_of_row: Integers1
    """Which selectivity applies."""
    f_at: int
    initial_at: int
    selectivity_at: int
    scale_at: int

    plateau: int = 0
    solved_end: int = 0
    place: Integers3
    """[source, year, age]: the position of each observation, or -1. One with no age is at age 0."""
    by_numbers: Array2
    """[age, parameter]: the derivatives of ln N in the year being followed."""
    by_ssb: Array2
    """[year, parameter], of SSB."""
    by_total: Array1


@builtin_kernel
def _selectivity_at(model: Separable, row: int, age: int) -> int:
    """The position of a cell's selectivity, or that of the Jacobian's spare row where it is 1."""
    if age >= model.plateau:
        return model.scale_at + 1
    return int(model.selectivity_at + model.period_of_row[row] * model.table.catch.shape[1] + age)


@builtin_kernel
def _sample_weight(sampled: float) -> float:
    return 1.0 / math.sqrt(1.0 + 1.0 / (sampled * _BASE_VARIANCE))


@builtin_kernel
def _observe(model: Separable, source: int, row: int, age: int, value: float, weight: float) -> None:
    if math.isfinite(value):
        model.place[source, row, age] = model.regression.count
        add_observation(model.regression, value, weight, row, age)


@builtin_kernel
def _close(model: Separable, source: int, age: int, fewest: int) -> None:
    if not close_block(model.regression, source, fewest):
        model.place[source, :, age] = -1


@builtin_kernel
def _year_total(table: AgeTable, row: int) -> float:
    """The numbers caught, or NaN if no age's are known."""
    total = math.nan if missing_ages(table, row) == table.ages else 0.0
    for age in range(table.ages):
        total += table.catch[row, age] if table.catch[row, age] > 0.0 else 0.0
    return total


@builtin_kernel
def _list_data(model: Separable, data: Data) -> None:
    table, tuning = model.table, model.tuning
    model.place[:] = -1
    for age in range(table.ages):
        for row in range(table.first, table.end):
            catch = table.catch[row, age]
            weight = _sample_weight(table.caught.size[row] * catch / _year_total(table, row))
            _observe(model, CATCH, row, age, math.log(catch), weight)
        _close(model, CATCH, age, 1)
        for series in range(len(tuning.kind)):
            for row in range(table.first, table.end):
                weight = _sample_weight(tuning.sampled[series, row, age]) * tuning.precision[series, row]
                _observe(model, FIRST_INDEX + series, row, age, tuning.log_index[series, row, age], weight)
            _close(model, FIRST_INDEX + series, age, FEWEST_POINTS)
    for series in range(len(model.biomass_columns)):
        source = FIRST_INDEX + len(tuning.kind) + series
        for row in range(table.first, table.end):
            value = math.log(data.indices[row, model.biomass_columns[series]])
            _observe(model, source, row, 0, value, model.biomass_precision[series, row])
        _close(model, source, 0, FEWEST_POINTS)
    for row in range(table.first, table.end if model.effort_column >= 0 else 0):
        if _year_total(table, row) != 0.0:
            _observe(model, EFFORT, row, 0, math.log(data.effort[row, model.effort_column]), 1.0)
    _close(model, EFFORT, 0, FEWEST_POINTS)
    for row in range(table.first, table.end if model.penalises_recruits else 0):
        _observe(model, RECRUITS, row, 0, 0.0, 1.0)
    _close(model, RECRUITS, 0, 1)


@builtin_kernel
def _penalise(model: Separable, kind: int, parameter: int, value: float) -> None:
    add_observation(model.regression, value, 1.0 / _SIGMAS[kind], parameter, kind)


@builtin_kernel
def _set_parameters(model: Separable, mean_catch: float, mean_weight: float) -> None:
    """Bounds, starts and weak penalties. The starts are a steady stock that gives the mean catch."""
    regression, table, starts = model.regression, model.table, model.regression.objective.starts
    for parameter in range(len(regression.search.x)):
        set_range(regression.objective, parameter, 0.0, 0.0, 0.0)
    level = math.log(mean_catch)
    for row in range(table.first, table.end):
        total = _year_total(table, row)
        set_range(regression.objective, row, level - 15.0, 0.0, level + 15.0)
        set_range(regression.objective, model.f_at + row, _LOWEST_F, 0.0, _HIGHEST_F)
        for start in range(len(starts)):
            f, mortality = _STARTING_F[start], table.traits[row, MORTALITY, 0]
            starts[start, row] = level + math.log((f + mortality) / f) + mortality
            starts[start, model.f_at + row] = math.log(f * (min(total / mean_catch, 2.0) if total > 0.0 else 1.0))
        if total == 0.0:
            set_range(regression.objective, model.f_at + row, _NO_FISHING, _NO_FISHING, _NO_FISHING)
        elif math.isnan(total) and _year_total(table, row - 1) != 0.0:
            _penalise(model, _STEP_IN_F, model.f_at + row, 0.0)
        if row == table.first or model.period_of_row[row] != model.period_of_row[row - 1]:
            for age in range(model.plateau):
                set_range(regression.objective, _selectivity_at(model, row, age), -20.0, -1.0 * (age == 0), 5.0)
                _penalise(model, _SELECTIVITY, _selectivity_at(model, row, age), 0.0)
    for age in range(1, table.ages):
        mortality = table.traits[table.first, MORTALITY, age - 1]
        set_range(regression.objective, model.initial_at + age, level - 30.0, 0.0, level + 15.0)
        for start in range(len(starts)):
            younger = starts[start, model.initial_at + age - 1 if age > 1 else table.first]
            starts[start, model.initial_at + age] = younger - mortality - 0.5 * _STARTING_F[start]
        _penalise(model, _INITIAL, model.initial_at + age, -mortality)
    if model.penalises_recruits and model.curve.form != "constant":
        scale = math.log(mean_weight)
        set_range(regression.objective, model.scale_at, scale - 15.0, scale, scale + 15.0)
        _penalise(model, _SCALE, model.scale_at, scale)
    close_block(regression, PENALTIES, 1)


@builtin_kernel
def load_separable(model: Separable, data: Data, estimates: Estimates) -> None:
    """List the observations, and extend the last answer to the new years."""
    regression, table, x = model.regression, model.table, model.regression.search.x
    clear_observations(regression)
    load_table(table, data, regression.objective.is_new)
    load_tuning(model.tuning, table, data)
    wanted = model.given_plateau - table.youngest if model.given_plateau >= 0 else (2 * table.ages - 1) // 3
    model.plateau = max(0, min(wanted, table.ages - 1))
    years = numbers = weight = 0.0
    for row in range(table.first, table.end):
        if _year_total(table, row) > 0.0:
            years, numbers = years + 1.0, numbers + _year_total(table, row)
            for age in range(table.ages):
                weight += (
                    table.catch[row, age] * table.traits[row, CATCH_WEIGHT, age] if table.catch[row, age] > 0.0 else 0.0
                )
    regression.objective.ready = years >= FEWEST_YEARS
    if not regression.objective.ready:
        return
    _list_data(model, data)
    _set_parameters(model, numbers / years, weight / years)
    for row in range(model.solved_end, table.end if regression.objective.controls.warm else 0):
        x[row], x[model.f_at + row] = x[row - 1], regression.objective.starts[0, model.f_at + row]
        before = _year_total(table, row - 1)
        if before > 0.0 and _year_total(table, row) > 0.0:
            x[model.f_at + row] = x[model.f_at + row - 1] + math.log(_year_total(table, row) / before)
    model.solved_end = table.end


@builtin_kernel
def _follow_numbers(model: Separable, row: int) -> None:
    """Numbers and F in one year, and the derivatives of ln N, from those of the year before."""
    table, x, by_numbers = model.table, model.regression.search.x, model.by_numbers
    size = len(x) if model.regression.objective.wants_gradient else 0
    for age in range(table.ages - 1, -1, -1):
        derivatives = by_numbers[age]
        if age == 0 or row == table.first:
            parameter = model.initial_at + age if age else row
            table.numbers[row, age], derivatives[:] = math.exp(x[parameter]), 0.0
            derivatives[parameter] = 1.0
        else:
            is_plus = table.plus_group and age == table.ages - 1
            arriving, staying = survive(table, row - 1, age - 1), survive(table, row - 1, age) if is_plus else 0.0
            table.numbers[row, age] = arriving + staying
            share, younger = arriving / (arriving + staying), by_numbers[age - 1]
            for parameter in range(size):
                derivatives[parameter] = share * younger[parameter] + (1.0 - share) * derivatives[parameter]
            for former in range(age - 1, age + 1):
                part = share if former < age else 1.0 - share
                derivatives[model.f_at + row - 1] -= part * table.fishing[row - 1, former]
                derivatives[_selectivity_at(model, row - 1, former)] -= part * table.fishing[row - 1, former]
        log_selectivity = x[_selectivity_at(model, row, age)] if age < model.plateau else 0.0
        table.fishing[row, age] = math.exp(x[model.f_at + row] + log_selectivity)


@builtin_kernel
def _fit_cell(model: Separable, source: int, row: int, age: int, log_share: float, by_log_f: float) -> None:
    """An observation of a share of the fish of one age, with the derivative of its log in ln F."""
    regression, i = model.regression, model.place[source, row, age]
    regression.fitted[i] = math.log(model.table.numbers[row, age]) + log_share
    if regression.objective.wants_gradient:
        derivatives = model.by_numbers[age]
        for parameter in range(len(regression.search.x)):
            if derivatives[parameter] != 0.0:
                regression.jacobian[parameter, i] = derivatives[parameter]
        regression.jacobian[model.f_at + row, i] += by_log_f
        regression.jacobian[_selectivity_at(model, row, age), i] += by_log_f


@builtin_kernel
def _add_age(model: Separable, total: Array1, row: int, age: int, amount: float, by_log_f: float) -> float:
    """Add the derivatives of one age's part of a sum to `total`. Returns that part."""
    if model.regression.objective.wants_gradient:
        derivatives = model.by_numbers[age]
        for parameter in range(len(derivatives)):
            total[parameter] += amount * derivatives[parameter]
        total[model.f_at + row] += amount * by_log_f
        total[_selectivity_at(model, row, age)] += amount * by_log_f
    return amount


@builtin_kernel
def _fit_total(model: Separable, i: int, total: float) -> None:
    """An observation of a sum over ages, whose derivatives are in `by_total`."""
    regression = model.regression
    regression.fitted[i] = math.log(total)
    for parameter in range(len(regression.search.x) if regression.objective.wants_gradient else 0):
        regression.jacobian[parameter, i] = model.by_total[parameter] / total


@builtin_kernel
def _fit_survey(model: Separable, series: int, row: int, first: int) -> None:
    """An index of the fish of one age, or of the sum of several, as in a survey's plus group."""
    table, tuning, oldest, total = model.table, model.tuning, model.tuning.oldest[series, row, first], 0.0
    if oldest > first:
        model.by_total[:] = 0.0
    for age in range(first, oldest + 1):
        f = table.fishing[row, age]
        deaths = f + table.traits[row, MORTALITY, age]
        alive, by_deaths = log_mean_survival(tuning.start[series], tuning.duration[series], deaths)
        if oldest == first:
            _fit_cell(model, FIRST_INDEX + series, row, age, alive, by_deaths * f)
            return
        total += _add_age(model, model.by_total, row, age, table.numbers[row, age] * math.exp(alive), by_deaths * f)
    _fit_total(model, model.place[FIRST_INDEX + series, row, first], total)


@builtin_kernel
def _fit_biomass(model: Separable, series: int, row: int, i: int) -> None:
    """An index with no ages follows the biomass that the fishery selects."""
    table, regression, timing, total = model.table, model.regression, model.biomass_timing[series], 0.0
    model.by_total[:], level = 0.0, math.exp(regression.search.x[model.f_at + row])
    for age in range(table.ages):
        f, weights = table.fishing[row, age], table.traits[row, STOCK_WEIGHT]
        weight = weights[age] + timing * (weights[min(age + 1, table.ages - 1)] - weights[age])
        amount = (
            table.numbers[row, age] * f / level * weight * math.exp(-timing * (f + table.traits[row, MORTALITY, age]))
        )
        total += _add_age(model, model.by_total, row, age, amount, -timing * f)
        model.by_total[_selectivity_at(model, row, age)] += amount
    _fit_total(model, i, total)


@builtin_kernel
def _fit_recruits(model: Separable, row: int) -> None:
    """The log of the recruits less that of the curve. Those born before the data take the first year's spawners."""
    table, regression, i = model.table, model.regression, model.place[RECRUITS, row, 0]
    regression.fitted[i] = regression.search.x[row]
    if regression.search.lower[model.scale_at] < regression.search.upper[model.scale_at]:
        table.ssb[row], model.by_ssb[row] = 0.0, 0.0
        for age in range(table.ages):
            f, traits = table.fishing[row, age], table.traits[row]
            amount = table.numbers[row, age] * spawning_weight(traits, age, f)
            table.ssb[row] += _add_age(model, model.by_ssb[row], row, age, amount, -f * traits[F_BEFORE, age])
        parents = max(table.first, row - table.first_age - table.youngest)
        spawners = table.ssb[parents] * math.exp(-regression.search.x[model.scale_at])
        regression.fitted[i] -= math.log(relative_recruits(model.curve, spawners))
        derivative = elasticity(model.curve, spawners)
        for parameter in range(len(regression.search.x) if regression.objective.wants_gradient else 0):
            regression.jacobian[parameter, i] = -derivative * model.by_ssb[parents, parameter] / table.ssb[parents]
        regression.jacobian[model.scale_at, i] = derivative
    regression.jacobian[row, i] += 1.0


@builtin_kernel
def _fit_penalties(model: Separable) -> None:
    regression, x = model.regression, model.regression.search.x
    for i in range(regression.block_start[regression.blocks - 1], regression.count):
        parameter, kind = regression.row[i], regression.bin[i]
        regression.fitted[i], regression.jacobian[parameter, i] = x[parameter], 1.0
        if kind in (_STEP_IN_F, _INITIAL):
            other = model.table.first if parameter == model.initial_at + 1 else parameter - 1
            regression.fitted[i], regression.jacobian[other, i] = x[parameter] - x[other], -1.0


@builtin_kernel
def predict_separable(model: Separable) -> None:
    """The fitted values and the Jacobian."""
    table, tuning, regression, place = model.table, model.tuning, model.regression, model.place
    for parameter in range(len(regression.jacobian) if regression.objective.wants_gradient else 0):
        regression.jacobian[parameter, : regression.count] = 0.0
    for row in range(table.first, table.end):
        _follow_numbers(model, row)
        for age in range(table.ages):
            f = table.fishing[row, age]
            deaths = f + table.traits[row, MORTALITY, age]
            if place[CATCH, row, age] >= 0:
                by_log_f = 1.0 - f / deaths + f / math.expm1(deaths)
                _fit_cell(model, CATCH, row, age, math.log(caught_share(f, deaths - f)), by_log_f)
            for series in range(len(tuning.kind)):
                if place[FIRST_INDEX + series, row, age] >= 0:
                    _fit_survey(model, series, row, age)
        for series in range(len(model.biomass_columns)):
            i = place[FIRST_INDEX + len(tuning.kind) + series, row, 0]
            if i >= 0:
                _fit_biomass(model, series, row, i)
        i = place[EFFORT, row, 0]
        if i >= 0:
            regression.fitted[i], regression.jacobian[model.f_at + row, i] = regression.search.x[model.f_at + row], 1.0
        if place[RECRUITS, row, 0] >= 0:
            _fit_recruits(model, row)
    _fit_penalties(model)


@builtin_kernel
def conclude_separable(model: Separable, data: Data, estimates: Estimates) -> None:
    """The state of the stock, and its reference points."""
    conclude_table(model.table, estimates)
