"""Extended survivors analysis (Shepherd 1999): cohort analysis whose survivors are tuned to indices at age."""

import functools
import math
from typing import Any

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Struct
from mse.errors import SettingError
from mse.estimation.least_squares import Source
from mse.interfaces.advice import Estimates, is_first_assessment
from mse.interfaces.data import Data
from mse.interfaces.fit_results import Controls, FitResults, Residuals
from mse.interfaces.procedure_parts import Context, Usage
from mse.settings import Count, NonNegative, Positive
from operating_models.equations.catch import pope_numbers
from procedures.assessments.age.age_based import Age, AgeBased, ages_of, column_of, table_cautions
from procedures.assessments.age.age_table import AgeTable, conclude_table, last_true_age, load_table, start_after_gaps
from procedures.assessments.age.indices_at_age import (
    Tuning,
    TuningIndex,
    load_tuning,
    log_mean_survival,
    new_tuning,
    straddling_caution,
    tuning_indices,
    tuning_needs,
    tuning_series,
)
from procedures.assessments.age.vpa import fill_plus_group, fill_unfished
from procedures.inputs.assumed_biology import MORTALITY
from procedures.inputs.biomass_indices import IndexNames, chosen_indices
from procedures.inputs.catch_at_age import catch_series
from procedures.inputs.contrast import tuning_cautions

_TOLERANCE = 1e-10
"""On the change in ln survivors."""
_FEWEST_YEARS, _PATIENCE = 5, 500
_USUAL_POWER = 3.0


class _Analysis(Struct):
    """Cohorts are numbered by the row in which they reach the last true age."""

    table: AgeTable
    tuning: Tuning
    sources: tuple[Source, ...]
    controls: Controls
    taper_years: int
    given_power: float
    """NaN for the default."""
    plateau_age: int
    min_se: float
    shrinkage_weight: float
    shrinkage_ages: int
    shrinkage_years: int
    most_iterations: int

    taper_power: float = 0.0
    solved_end: int = 0
    observations: int = 0
    unguided: int = 0
    """The cohorts with a catch whose survivors nothing predicts."""
    survivors: Array1
    prediction: Array1
    evidence: Array1
    """The sum of the weights of each cohort's predictions."""
    taper: Array1
    weight: Array2
    """[index, year]: the taper, times the square of the weight that a value has from its CV."""
    has_sums: bool
    """Whether any value holds several ages."""
    later_f: Array2
    later_z: Array2
    """[year, age]: summed from a cell to its cohort's last."""
    log_ratio: Array3
    """[index, year, age]: ln(index / N), with the index moved to 1 January."""
    log_q: Array2
    se: Array2


@builtin_kernel
def _go_back(analysis: _Analysis) -> None:
    table, last = analysis.table, last_true_age(analysis.table)
    for row in range(table.end - 1, table.first - 1, -1):
        for age in range(last + 1):
            mortality, is_last = table.traits[row, MORTALITY, age], age == last or row == table.end - 1
            survivors = analysis.survivors[row + last - age] if is_last else table.numbers[row + 1, age + 1]
            numbers = table.numbers[row, age] = pope_numbers(survivors, table.catch[row, age], mortality)
            f = math.log(numbers / survivors) - mortality if table.catch[row, age] > 0.0 else 0.0
            table.fishing[row, age] = f
            analysis.later_f[row, age] = f + (0.0 if is_last else analysis.later_f[row + 1, age + 1])
            analysis.later_z[row, age] = f + mortality + (0.0 if is_last else analysis.later_z[row + 1, age + 1])


@builtin_kernel
def _log_seen(analysis: _Analysis, series: int, row: int, age: int) -> float:
    """ln of the fish of one age that are alive during a survey."""
    table, tuning = analysis.table, analysis.tuning
    deaths = table.fishing[row, age] + table.traits[row, MORTALITY, age]
    alive = log_mean_survival(tuning.start[series], tuning.duration[series], deaths)[0]
    return alive + math.log(table.numbers[row, age])


@builtin_kernel
def _log_held(analysis: _Analysis, series: int, row: int, age: int) -> float:
    """The same for all the ages that a value holds, as a survey's plus group does."""
    oldest, total = analysis.tuning.oldest[series, row, age], 0.0
    if oldest == age:
        return _log_seen(analysis, series, row, age)
    for held in range(age, oldest + 1):
        total += math.exp(_log_seen(analysis, series, row, held))
    return math.log(total)


@builtin_kernel
def _calibrate(analysis: _Analysis, series: int, age: int, first: int) -> None:
    """ln q and its standard error, or NaN with under two points."""
    table, tuning, ratio = analysis.table, analysis.tuning, analysis.log_ratio[series, :, age]
    points, years, weight, total, squares = 0, 0.0, 0.0, 0.0, 0.0
    for row in range(first, table.end):
        ratio[row] = tuning.log_index[series, row, age]
        if not math.isnan(ratio[row]):
            ratio[row] -= _log_held(analysis, series, row, age)
            points, years = points + 1, years + analysis.taper[row]
            weight, total = weight + analysis.weight[series, row], total + analysis.weight[series, row] * ratio[row]
    log_q, plateau = total / weight, analysis.plateau_age - table.first_age - table.youngest
    if 0 <= plateau < age and not math.isnan(analysis.log_q[series, plateau]):
        log_q = analysis.log_q[series, plateau]
    for row in range(first, table.end):
        squares += 0.0 if math.isnan(ratio[row]) else analysis.weight[series, row] * (ratio[row] - log_q) ** 2
    is_usable = points >= 2 and years > 1.0
    analysis.log_q[series, age] = log_q if is_usable else math.nan
    analysis.se[series, age] = max(analysis.min_se, math.sqrt(squares / (years - 1.0) * (1.0 + 1.0 / weight)))
    analysis.observations += points * is_usable


@builtin_kernel
def _predict_from_index(analysis: _Analysis, series: int, age: int, first: int) -> None:
    """A value that holds several ages counts for each of their cohorts by that cohort's share of it."""
    table, last, log_q = analysis.table, last_true_age(analysis.table), analysis.log_q[series, age]
    for row in range(first, table.end):
        # ln(index / q) − Z summed is the present survivors plus the residual.
        residual, oldest = analysis.log_ratio[series, row, age] - log_q, analysis.tuning.oldest[series, row, age]
        for held in range(age, age if math.isnan(residual) else min(oldest, last) + 1):
            weight = analysis.weight[series, row] * math.exp(-analysis.later_f[row, held])
            weight /= analysis.se[series, age] ** 2
            if oldest > age:
                log_total = analysis.tuning.log_index[series, row, age] - analysis.log_ratio[series, row, age]
                weight *= math.exp(_log_seen(analysis, series, row, held) - log_total)
            analysis.prediction[row + last - held] += weight * residual
            analysis.evidence[row + last - held] += weight


@builtin_kernel
def _shrink(analysis: _Analysis, cohort: int, row: int, age: int) -> None:
    table, total, count = analysis.table, 0.0, 0
    if age == last_true_age(table):
        for younger in range(max(0, age - analysis.shrinkage_ages), age):
            total, count = total + table.fishing[row, younger], count + 1
    else:
        for earlier in range(max(table.first, row - analysis.shrinkage_years), row):
            total, count = total + table.fishing[earlier, age], count + 1
    if total > 0.0 and table.catch[row, age] > 0.0:
        f = total / count
        deaths = f + table.traits[row, MORTALITY, age]
        survivors = table.catch[row, age] * deaths / (f * math.expm1(deaths))
        analysis.prediction[cohort] += analysis.shrinkage_weight * math.log(survivors / analysis.survivors[cohort])
        analysis.evidence[cohort] += analysis.shrinkage_weight


@builtin_kernel
def _iterate(analysis: _Analysis, first_tuned: int) -> float:
    """Move each cohort's survivors to the weighted mean of its predictions. Returns the largest change in the logs."""
    table, last = analysis.table, last_true_age(analysis.table)
    _go_back(analysis)
    if analysis.has_sums:
        fill_plus_group(table)
    analysis.prediction[:], analysis.evidence[:], analysis.observations, analysis.unguided = 0.0, 0.0, 0, 0
    for series in range(len(analysis.log_q)):
        for age in range(last + 1):
            _calibrate(analysis, series, age, first_tuned)
            _predict_from_index(analysis, series, age, first_tuned)
    change = 0.0
    for cohort in range(table.first, table.end + last):
        row = min(cohort, table.end - 1)
        _shrink(analysis, cohort, row, last + row - cohort)
        if analysis.evidence[cohort] > 0.0:
            step = analysis.prediction[cohort] / analysis.evidence[cohort]
            analysis.survivors[cohort] *= math.exp(step)
            change = math.inf if math.isnan(step) else max(change, abs(step))
        else:
            analysis.unguided += table.catch[row, last + row - cohort] > 0.0
    return change


@builtin_kernel
def _start(analysis: _Analysis) -> int:
    """Set the survivors that are not yet known, and the taper. Returns the first row with any weight."""
    table, last = analysis.table, last_true_age(analysis.table)
    known = analysis.solved_end + last if analysis.controls.warm else 0
    for cohort in range(table.first, table.end + last):
        row = min(cohort, table.end - 1)
        if cohort >= known:
            analysis.survivors[cohort] = max(1.0, table.catch[row, last + row - cohort])
        else:
            analysis.survivors[cohort] *= math.exp(-0.5 * max(0, row - analysis.solved_end + 1))
    power = analysis.taper_power
    first = max(table.first, table.end - analysis.taper_years) if power > 0.0 else table.first
    for row in range(first, table.end):
        analysis.taper[row] = (1.0 - ((table.end - 1 - row) / analysis.taper_years) ** power) ** power
        for series in range(len(analysis.weight)):
            analysis.weight[series, row] = analysis.taper[row] * analysis.tuning.precision[series, row] ** 2
    analysis.log_ratio[:] = math.nan
    return first


@builtin_kernel
def _settle(analysis: _Analysis) -> bool:
    """Iterate for as long as the changes go on shrinking."""
    first_tuned, earlier = _start(analysis), math.inf
    for iteration in range(1, analysis.most_iterations + 1):
        change = _iterate(analysis, first_tuned)
        if change <= _TOLERANCE:
            return True
        if iteration % _PATIENCE == 0:
            if not change < 0.8 * earlier:
                break
            earlier = change
    return False


@builtin_kernel
def _assess(analysis: _Analysis, data: Data, estimates: Estimates) -> None:
    table, controls, is_new = analysis.table, analysis.controls, is_first_assessment(estimates)
    if controls.reloads:
        load_table(table, data, is_new)
        start_after_gaps(table, 1)
        load_tuning(analysis.tuning, table, data)
    if is_new:
        analysis.taper_power = _USUAL_POWER if math.isnan(analysis.given_power) else analysis.given_power
    controls.warm = controls.warm and not is_new
    estimates.converged, analysis.observations = False, 0
    if table.end - table.first >= _FEWEST_YEARS and table.is_chosen:
        settled = _settle(analysis)
        # Where recent F is low, only earlier years hold the scale, and without them numbers can grow for ever.
        if not settled and is_new and math.isnan(analysis.given_power):
            analysis.taper_power = 0.0
            settled = _settle(analysis)
        if analysis.observations:
            estimates.converged = settled
            _go_back(analysis)
            fill_plus_group(table)
            fill_unfished(table)
            conclude_table(table, estimates)
    controls.warm, analysis.solved_end = estimates.converged, table.end


class Xsa(AgeBased):
    """Extended survivors analysis: cohort analysis tuned to indices at age."""

    indices: IndexNames = None
    """The indices to tune to. By default, all that have ages."""
    taper_years: Count = 20
    """Older values of an index count for nothing."""
    taper_power: NonNegative | None = None
    """0 weights all years alike. By default 3, or 0 if the survivors do not then settle."""
    plateau_age: Age | None = None
    """Older ages take its catchability."""
    min_se: Positive = 0.3
    """The least standard error of an index at an age."""
    shrinkage: bool = True
    """Whether to draw each cohort's last F towards the mean of its neighbours."""
    shrinkage_se: Positive = 0.5
    shrinkage_ages: Count = 5
    shrinkage_years: Count = 5
    max_iterations: Count = 50_000

    assess = _assess

    def _chosen(self, context: Context) -> list[TuningIndex]:
        found = tuning_indices(context)
        if not (names := chosen_indices(self.indices, [*found], "index at age")):
            raise SettingError(
                "",
                "it needs an index at age: a table of them, or a survey or catch rate with a sample of ages. "
                "Add one, or use vpa.",
            )
        return [found[name] for name in names]

    def _requirements_in(self, context: Context) -> set[str]:
        needs = super()._requirements_in(context)
        has_catches = all(context.series[kind] for kind in needs)
        return needs | tuning_needs(self._chosen(context)) if has_catches else needs

    def _usage(self, context: Context) -> Usage:
        series = [*catch_series(context), *tuning_series(context, self._chosen(context))]
        return Usage(series, True, self.indices is not None)

    def prepare(self, context: Context) -> _Analysis:
        chosen, rows, ages = self._chosen(context), context.rows, len(context.biology.ages)
        column_of("plateau_age", self.plateau_age, context.biology.ages)
        survivors, prediction, evidence = np.ones((3, rows + ages))
        table, tuning = self._new_table(context), new_tuning(context, chosen)
        return _Analysis(
            table=table,
            tuning=tuning,
            has_sums=bool((tuning.oldest_column > np.arange(ages)).any()),
            weight=np.zeros((len(chosen), rows)),
            sources=tuple(Source(name=each.series.name) for each in chosen),
            controls=Controls(),
            taper_years=self.taper_years,
            given_power=math.nan if self.taper_power is None else self.taper_power,
            plateau_age=-1 if self.plateau_age is None else self.plateau_age,
            min_se=self.min_se,
            shrinkage_weight=self.shrinkage / self.shrinkage_se**2,
            shrinkage_ages=self.shrinkage_ages,
            shrinkage_years=self.shrinkage_years,
            most_iterations=self.max_iterations,
            survivors=survivors,
            prediction=prediction,
            evidence=evidence,
            taper=np.zeros(rows),
            later_f=np.zeros((rows, ages)),
            later_z=np.zeros((rows, ages)),
            log_ratio=np.zeros((len(chosen), rows, ages)),
            log_q=np.full((len(chosen), ages), np.nan),
            se=np.zeros((len(chosen), ages)),
        )

    def _controls(self, state: _Analysis) -> Controls:
        return state.controls

    def _fit_results(self, state: Any, data: Data, estimates: Estimates) -> FitResults:
        found, ages = super()._fit_results(state, data, estimates), state.table.ages
        log_q = state.log_q[:, :ages]
        tables = {"catchability": np.exp(log_q), "index_se": np.where(np.isnan(log_q), np.nan, state.se[:, :ages])}
        return found.extended(
            tables={name: (("index", "age"), each) for name, each in tables.items()},
            axes={"index": [each.name for each in state.sources]},
            choices={"taper_power": state.taper_power},
        )

    def _cautions(self, state: _Analysis, data: Data, estimates: Estimates) -> dict[str, str]:
        table, cautions = state.table, table_cautions(state.table, data)
        if table.end > table.first and not table.catch[table.first : table.end, : table.ages].any():
            return {"no_catch": "nothing was caught, so there are no cohorts to follow."}
        if state.observations:
            used = np.where(np.isfinite(state.log_ratio - state.log_q[:, None]), state.tuning.log_index, np.nan)
            cautions |= tuning_cautions(
                used[:, table.first : table.end].swapaxes(1, 2).reshape(-1, table.end - table.first)
            )
            cautions |= straddling_caution(state.tuning)
            if idle := [each.name for each, values in zip(state.sources, used, strict=True) if np.isnan(values).all()]:
                cautions["unused_index"] = f"{', '.join(idle)} has too few values within the taper, and is not used."
        if not state.observations:
            cautions["too_few_years"] = (
                f"it needs whole catches at age in the last {_FEWEST_YEARS} years or more, "
                "and two values of an index at some age within the taper."
            )
        elif not estimates.converged:
            cautions["not_converged"] = (
                "the survivors did not settle within max_iterations, or were growing without end. "
                "Lower plus_age, set a plateau_age, or lower shrinkage_ages to cover only fully selected ages."
            )
        elif self.taper_power is None and state.taper_power == 0:
            cautions["no_taper"] = "under the usual taper the survivors did not settle, so all years count alike."
        if state.observations and state.unguided:
            cautions["untuned"] = (
                f"{state.unguided} cohorts have neither an index nor shrinkage, and keep their starting values. "
                "Turn shrinkage on, or leave out the early years."
            )
        return cautions

    def _comparisons(self, state: _Analysis, data: Data) -> list[Residuals]:
        found, ages = [], np.array(ages_of(state.table))
        for series, source in enumerate(state.sources):
            residuals, log_index = state.log_ratio[series] - state.log_q[series], state.tuning.log_index[series]
            columns, rows = np.nonzero(np.isfinite(residuals).T)
            if len(rows):
                found.append(
                    Residuals(
                        source=source.name,
                        years=data.years[rows],
                        bins=ages[columns],
                        observed=log_index[rows, columns],
                        fitted=(log_index - residuals)[rows, columns],
                        weights=np.sqrt(state.weight[series, rows]) / state.se[series, columns],
                        is_log=True,
                        parameters=len({*columns}) + len({*(rows - columns)}) / len(state.sources),
                        replace=functools.partial(log_index.__setitem__, (rows, columns)),
                    )
                )
        return found
