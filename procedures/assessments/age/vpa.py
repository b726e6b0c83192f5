"""Virtual population analysis and its approximations: back along each cohort from an assumed last F."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array3, Floats, Struct
from mse.data.columns import STEPS
from mse.errors import SettingError
from mse.interfaces.advice import Estimates, is_first_assessment
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from mse.labelled_lists import check_ages
from mse.numerics.roots import refine_root, start_root
from mse.settings import Count, Positive, by_form, is_list
from operating_models.equations.catch import caught_share, maccall_numbers, pope_numbers
from procedures.assessments.age.age_based import AgeBased, ages_of, table_cautions
from procedures.assessments.age.age_table import (
    AgeTable,
    conclude_table,
    last_true_age,
    load_table,
    mean_f,
    start_after_gaps,
    survive,
    to_shares,
)
from procedures.inputs.assumed_biology import MORTALITY

_PATTERN_YEARS = 3
_TOLERANCE, _MOST_PASSES = 1e-10, 1000
_FEWEST_YEARS, _LEAST_F = 2, 1e-5


@builtin_kernel
def _exact_numbers(survivors: float, catch: float, mortality: float) -> float:
    """Solve equation 7.11. However the catch is spread over the year, natural deaths among it are from none to all."""
    low = survivors * math.exp(mortality) + catch
    high = (survivors + catch) * math.exp(mortality)

    def excess(numbers: float) -> float:
        return numbers * caught_share(math.log(numbers / survivors) - mortality, mortality) - catch

    search = start_root(low, excess(low), high, excess(high))
    while not search.done:
        search = refine_root(search, excess(search.x))
    # Rounding hides the root where the bounds all but meet.
    return 0.5 * (low + high) if math.isnan(search.x) else search.x


@builtin_kernel
def fill_plus_group(table: AgeTable) -> None:
    """It takes the last true age's F."""
    last = last_true_age(table)
    for row in range(table.first, table.end if table.plus_group else 0):
        f = table.fishing[row, last + 1] = table.fishing[row, last]
        share = caught_share(f, table.traits[row, MORTALITY, last + 1])
        table.numbers[row, last + 1] = table.catch[row, last + 1] / share if f != 0.0 else 0.0


@builtin_kernel
def fill_unfished(table: AgeTable) -> None:
    """Where there is no catch to count by, fish are carried forward."""
    last = last_true_age(table)
    for row in range(table.first, table.end):
        for age in range(1, table.ages if row > table.first else 0):
            if table.numbers[row, age] == 0.0:
                numbers = survive(table, row - 1, age - 1) + (survive(table, row - 1, age) if age > last else 0.0)
                left = 1.0 - table.catch[row, age] * math.exp(0.5 * table.traits[row, MORTALITY, age]) / numbers
                table.numbers[row, age] = numbers
                table.fishing[row, age] = -math.log(max(left, 0.05)) if table.catch[row, age] > 0.0 else 0.0


class _Cohorts(Struct):
    table: AgeTable
    equation: str
    terminal_f: float
    """NaN if it is given by age."""
    given: Array1
    """The last year's F, by column of the data."""
    oldest_f: float
    oldest_ages: int
    last_f: Array1
    catch_shares: Array3
    """[year, step, column of the data]: how the catch is spread over the year."""


@builtin_kernel
def _oldest_f(cohorts: _Cohorts, row: int) -> float:
    if not math.isnan(cohorts.oldest_f):
        return cohorts.oldest_f
    table, last = cohorts.table, last_true_age(cohorts.table)
    count, total = min(cohorts.oldest_ages, last), 0.0
    for age in range(last - count, last):
        total += table.fishing[row, age]
    return total / count if total > 0.0 else float(cohorts.last_f[last])


@builtin_kernel
def _step_back(cohorts: _Cohorts, survivors: float, catch: float, mortality: float) -> float:
    if cohorts.equation == "pope":
        return pope_numbers(survivors, catch, mortality)
    if cohorts.equation == "maccall":
        return maccall_numbers(survivors, catch, mortality)
    return _exact_numbers(survivors, catch, mortality)


@builtin_kernel
def _year_back(cohorts: _Cohorts, row: int, age: int, survivors: float) -> float:
    """Fill in a cell from the fish that outlive it, a step at a time. Returns its F."""
    table, steps = cohorts.table, cohorts.catch_shares.shape[1]
    mortality = table.traits[row, MORTALITY, age] / steps
    for step in range(steps - 1, -1, -1):
        catch, first = 0.0, table.youngest + age
        for column in range(first, first + 1 if age <= last_true_age(table) else cohorts.catch_shares.shape[2]):
            catch += table.caught.numbers[row, column] * cohorts.catch_shares[row, step, column]
        numbers = _step_back(cohorts, survivors, catch, mortality)
        table.f_shares[row, step, age] = math.log(numbers / survivors) - mortality if catch != 0.0 else 0.0
        survivors = numbers
    table.numbers[row, age], table.fishing[row, age] = survivors, to_shares(table.f_shares[row], age)
    return float(table.fishing[row, age])


@builtin_kernel
def _start_cohort(cohorts: _Cohorts, row: int, age: int, f: float) -> None:
    """Fill in the cell of a cohort's last catch, whose F is assumed."""
    table = cohorts.table
    catch, mortality = table.catch[row, age], table.traits[row, MORTALITY, age]
    if cohorts.catch_shares.shape[1] == 1 or not catch > 0.0:
        table.numbers[row, age] = catch / caught_share(f, mortality)
        table.fishing[row, age] = f if catch > 0.0 else catch
        return
    # The survivors lie between those of a catch on the first day of the year, and on the last.
    high = 1.01 * catch / math.expm1(f)
    low = 0.98 * high * math.exp(-mortality)
    search = start_root(low, _year_back(cohorts, row, age, low) - f, high, _year_back(cohorts, row, age, high) - f)
    while not search.done:
        search = refine_root(search, _year_back(cohorts, row, age, search.x) - f)
    _year_back(cohorts, row, age, search.x)


@builtin_kernel
def _go_back(cohorts: _Cohorts) -> None:
    table, last = cohorts.table, last_true_age(cohorts.table)
    for row in range(table.end - 1, table.first - 1, -1):
        for age in range(last + 1):
            survivors = table.numbers[row + 1, age + 1] if age < last and row < table.end - 1 else 0.0
            if survivors == 0.0:
                f = _oldest_f(cohorts, row) if age == last and row < table.end - 1 else cohorts.last_f[age]
                _start_cohort(cohorts, row, age, f)
            else:
                _year_back(cohorts, row, age, survivors)
    fill_plus_group(table)
    for row in range(table.first, table.end if table.plus_group and cohorts.catch_shares.shape[1] > 1 else 0):
        if table.numbers[row, last + 1] > 0.0:
            # Its year's F is that age's, and its seasons are its own.
            _start_cohort(cohorts, row, last + 1, table.fishing[row, last])
    fill_unfished(table)


@builtin_kernel
def _follow_pattern(cohorts: _Cohorts) -> float:
    """Give the last fished year's F the pattern by age of the years before it. Returns the largest change."""
    table, change, last = cohorts.table, 0.0, cohorts.table.end - 1
    while last > table.first and mean_f(table, last) == 0.0:
        last -= 1
    for age in range(last_true_age(table) + 1):
        own = level = 0.0
        for row in range(max(table.first, last - _PATTERN_YEARS), last):
            if mean_f(table, row) > 0.0 and table.fishing[row, age] >= 0.0:
                own, level = own + table.fishing[row, age], level + mean_f(table, row)
        wanted = cohorts.terminal_f * (own / level if own > 0.0 else 1.0)
        change, cohorts.last_f[age] = max(change, abs(wanted - cohorts.last_f[age])), wanted
    return change


@builtin_kernel
def _has_run_away(table: AgeTable) -> bool:
    """Where F falls with age, each oldest F is below the next, and earlier years can grow without end."""
    last, found = last_true_age(table), False
    for row in range(table.first, table.end):
        found |= table.catch[row, last] > 0.0 and table.fishing[row, last] < _LEAST_F
    return found


@builtin_kernel
def _assess(cohorts: _Cohorts, data: Data, estimates: Estimates) -> None:
    table, is_new = cohorts.table, is_first_assessment(estimates)
    is_new = is_new or not table.is_chosen
    load_table(table, data, is_new)
    start_after_gaps(table, table.ages)
    estimates.converged = False
    for age in range(table.ages if is_new else 0):
        cohorts.last_f[age] = cohorts.given[table.youngest + age]
    if table.end - table.first < _FEWEST_YEARS:
        return
    for _ in range(_MOST_PASSES):
        _go_back(cohorts)
        if math.isnan(cohorts.terminal_f) or _follow_pattern(cohorts) < _TOLERANCE:
            estimates.converged = not _has_run_away(table)
            break
    conclude_table(table, estimates)


def _catch_shares(context: Context) -> Floats:
    """Over all fleets. Catches that are given by year have one step."""
    fleets = context.collected["catch_numbers"]
    caught = np.zeros((context.rows, max([1, *(len(each.steps) for each in fleets)]), len(context.biology.ages)))
    for fleet in fleets:
        for step, by_year in enumerate(fleet.steps):
            for year in by_year.keys() & range(context.first_year, context.first_year + context.rows):
                caught[year - context.first_year, step] += by_year[year]
    total = caught.sum(axis=1, keepdims=True)
    return np.divide(caught, total, out=np.full_like(caught, 1 / caught.shape[1]), where=total > 0)


def _unselected_age(table: AgeTable, oldest_ages: int) -> int | None:
    """The youngest of those whose mean F starts each cohort, if its F is under half that of the oldest of them."""
    last = last_true_age(table)
    youngest, fishing = max(0, last - oldest_ages), table.fishing[table.first : table.end]
    return ages_of(table)[youngest] if np.mean(2 * fishing[:, youngest] < fishing[:, last - 1]) > 0.5 else None


class _Untuned(AgeBased):
    terminal_f: Annotated[
        float | tuple[float, ...], by_form(lambda value: tuple[Positive, ...] if is_list(value) else Positive, "age")
    ] = 0.5
    """F in the last year: a list by age, or the mean over `f_ages`, with the pattern of the three years before."""
    oldest_f: Positive | None = None
    """F at the last true age in earlier years. By default, the mean of that year's `oldest_ages` below it."""
    oldest_ages: Count = 3

    assess = _assess

    def _equation(self) -> str:
        return "baranov"

    def prepare(self, context: Context) -> _Cohorts:
        ages, is_by_age = context.biology.ages, isinstance(self.terminal_f, tuple)
        check_ages("terminal_f", self.terminal_f, ages)
        if is_by_age and np.size(self.terminal_f) != len(ages):
            raise SettingError("terminal_f", f"give one number, or {len(ages)} for ages {ages[0]} to {ages[-1]}.")
        shares = _catch_shares(context)
        return _Cohorts(
            table=self._new_table(context, shares.shape[1]),
            catch_shares=shares,
            equation=self._equation(),
            terminal_f=math.nan if isinstance(self.terminal_f, tuple) else self.terminal_f,
            given=np.broadcast_to(self.terminal_f, len(ages)),
            oldest_f=self.oldest_f or math.nan,
            oldest_ages=self.oldest_ages,
            last_f=np.zeros(len(ages)),
        )

    def _fit_results(self, state: Any, data: Data, estimates: Estimates) -> FitResults:
        found, table = super()._fit_results(state, data, estimates), state.table
        shares = table.f_shares[: table.end, :, : table.ages]
        axis = next((name for name, steps in STEPS.items() if steps == shares.shape[1]), None)
        if axis is None:
            return found
        numbers, fishing, mortality = (
            found.tables[name][1][:, None] for name in ("numbers", "f_at_age", "natural_mortality")
        )
        deaths = fishing * shares + mortality / STEPS[axis]
        tables = {"numbers_by_step": numbers * np.exp(deaths - deaths.cumsum(axis=1)), "f_by_step": fishing * shares}
        return found.extended(
            tables={name: (("year", axis, "age"), each) for name, each in tables.items()},
            axes={axis: range(1, STEPS[axis] + 1)},
            choices={"step": axis},
        )

    def _cautions(self, state: Any, data: Data, estimates: Estimates) -> dict[str, str]:
        cautions = table_cautions(state.table, data)
        if state.table.end - state.table.first < _FEWEST_YEARS:
            return cautions | {"too_few_years": f"it needs catches at age in the last {_FEWEST_YEARS} years or more."}
        if not estimates.converged:
            cautions["not_converged"] = "F at the oldest age dwindles to nothing. Lower plus_age, or give oldest_f."
        if self.oldest_f is None and (age := _unselected_age(state.table, self.oldest_ages)) is not None:
            cautions["unselected_age"] = (
                f"F at the last true age is a mean that takes in age {age}, which is far less fished than older ones. "
                "That inflates the stock in earlier years. Lower oldest_ages, or give oldest_f."
            )
        cautions["untuned"] = (
            "the latest years follow from terminal_f, which is assumed. Try other values, or tune to an index with xsa."
        )
        return cautions


class Vpa(_Untuned):
    """Virtual population analysis by the exact catch equation, from an assumed last F."""


class Cohort(_Untuned):
    """Pope's or MacCall's approximation to virtual population analysis."""

    approximation: Literal["pope", "maccall"] = "pope"

    def _equation(self) -> str:
        return self.approximation
