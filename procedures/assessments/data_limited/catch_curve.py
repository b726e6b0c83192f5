"""The catch curve: in a steady stock, ln catch falls with age at the rate Z once fish are fully selected."""

import math
from typing import Any, ClassVar

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.errors import SettingError
from mse.estimation.fitted import RegressionFitted
from mse.estimation.least_squares import (
    Regression,
    Source,
    add_observation,
    clear_observations,
    close_block,
    least_squares,
    new_regression,
)
from mse.estimation.objective import set_range
from mse.estimation.search import Fit, model_of, new_fit
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from operating_models.equations.catch import caught_share, pope_numbers
from procedures.assessments.age.age_based import Age, column_of
from procedures.assessments.data_limited.steady_state import Pooled, Steady, conclude_steady
from procedures.inputs.assumed_biology import MORTALITY
from procedures.inputs.catch_at_age import NumbersCaught, catch_needs, load_numbers_caught, new_numbers_caught
from procedures.reference_points import PerRecruit

_FEWEST_AGES = 3
_LEAST_F = 0.01
"""As a share of M."""
_TIE = 1.0 + 1e-9
"""Of ages with equal counts, the youngest is the commonest. Raising a sample to the catch rounds them differently."""


class _Curve(Struct):
    """The parameter is ln Z. Ages are columns of the data."""

    regression: Regression
    caught: NumbersCaught
    stock: PerRecruit
    first_age: int
    years: int
    given_youngest: int
    given_oldest: int
    pooled: Array1
    rows: Pooled
    youngest: int = 0
    mortality: float = 0.0


@builtin_kernel
def _pool(curve: _Curve, end: int) -> None:
    caught, pooled, years = curve.caught, curve.pooled, 0
    pooled[:] = 0.0
    for row in range(end - 1, -1, -1):
        total = 0.0
        for age in range(len(pooled)):
            total += caught.numbers[row, age]
        if total > 0.0 and years < curve.years and caught.is_own[row]:
            curve.rows.last = curve.rows.last if years else row
            years, curve.rows.first = years + 1, row
            for age in range(len(pooled)):
                pooled[age] += caught.numbers[row, age] / total * (caught.size[row] if caught.is_sampled else 1.0)


@builtin_kernel
def _load(curve: _Curve, data: Data, estimates: Estimates) -> None:
    regression, pooled = curve.regression, curve.pooled
    clear_observations(regression)
    load_numbers_caught(curve.caught, data)
    _pool(curve, data.length)
    peak = 0
    for age in range(curve.given_oldest + 1):
        peak = age if pooled[age] > pooled[peak] * _TIE else peak
    age = curve.youngest = curve.given_youngest if curve.given_youngest >= 0 else peak + 1
    while age <= curve.given_oldest and pooled[age] > 0.0:
        # The variance of a log count is about 1 / count.
        add_observation(regression, math.log(pooled[age]), math.sqrt(pooled[age] / pooled[peak]), data.length - 1, age)
        age += 1
    regression.objective.ready = close_block(regression, 0, _FEWEST_AGES)
    set_range(regression.objective, 0, math.log(1e-3), math.log(0.5), math.log(10.0))


@builtin_kernel
def _predict(curve: _Curve) -> None:
    regression, deaths = curve.regression, math.exp(curve.regression.search.x[0])
    for i in range(regression.count):
        regression.fitted[i] = regression.jacobian[0, i] = -deaths * (regression.bin[i] - curve.youngest)


@builtin_kernel
def _conclude(curve: _Curve, data: Data, estimates: Estimates) -> None:
    regression, stock, mortality = curve.regression, curve.stock, curve.caught.traits[MORTALITY, data.length - 1]
    curve.mortality = 0.0
    for i in range(regression.count):
        curve.mortality += mortality[regression.bin[i]] * regression.weight[i] ** 2 / regression.block_weight[0]
    f = math.exp(regression.search.x[0]) - curve.mortality
    f = _LEAST_F * curve.mortality if f < _LEAST_F * curve.mortality else f
    # The selectivity of younger fish follows from cohort analysis on the composition.
    stock.selectivity[:], numbers = 1.0, math.exp(regression.offset[0]) / caught_share(f, curve.mortality)
    for age in range(curve.youngest - 1, -1, -1):
        survivors, numbers = numbers, pope_numbers(numbers, curve.pooled[age], mortality[age])
        stock.selectivity[age] = min(1.0, max(0.0, math.log(numbers / survivors) - mortality[age]) / f)
    conclude_steady(stock, curve.caught.traits, f, curve.rows, data, estimates)


class CatchCurve(RegressionFitted, Steady):
    """Total mortality from the fall of the catch with age, by weighted regression, in a stock taken as steady."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "ages")

    first_age: Age | None = None
    """The youngest that is fully selected. By default, one past the commonest."""
    last_age: Age | None = None
    """By default, the oldest below the plus group. The line ends before any age with no fish."""

    def _requirements_in(self, context: Context) -> set[str]:
        return catch_needs(context)

    def prepare(self, context: Context) -> Fit:
        ages, plus_group = context.biology.ages, context.biology.plus_group
        if not ages:
            raise SettingError("", "it needs the ages of the species, which this operating model does not give.")
        oldest = len(ages) - 1 - plus_group if self.last_age is None else column_of("last_age", self.last_age, ages)
        model = _Curve(
            regression=new_regression(1, [Source(name="catch", has_offset=True)], len(ages), 1, 1),
            caught=new_numbers_caught(context, self._traits(context, [])),
            stock=self._new_stock(ages, plus_group),
            first_age=ages[0],
            years=self.years,
            given_youngest=column_of("first_age", self.first_age, ages),
            given_oldest=oldest,
            pooled=np.zeros(len(ages)),
            rows=Pooled(),
        )
        return new_fit(model, least_squares(model, _predict), _load, _conclude)

    def _stock_of(self, state: Fit) -> PerRecruit:
        return super()._stock_of(model_of(state))

    def _parameter_names(self, model: _Curve, data: Data) -> list[str]:
        return ["z"]

    def _age_of(self, model: _Curve, source: int, bins: Any) -> Any:
        return model.first_age + bins

    def _data_cautions(self, model: _Curve, data: Data) -> dict[str, str]:
        if not model.regression.objective.ready:
            return {"too_few_ages": f"it needs fish at {_FEWEST_AGES} ages in a row, from one past the commonest."}
        cautions = {}
        if math.exp(model.regression.search.x[0]) < (1 + _LEAST_F) * model.mortality:
            cautions["below_natural_mortality"] = f"Z is no more than M, so F is set to {_LEAST_F} M. Check M."
        return cautions

    def _cautions(self, state: Fit, data: Data, estimates: Estimates) -> dict[str, str]:
        model, cautions = model_of(state), super()._cautions(state, data, estimates)
        if model.regression.objective.ready:
            cautions |= self._steady_cautions(model.rows, data, estimates)
        return cautions

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        model = model_of(state)
        ages = model.first_age + model.regression.bin[: model.regression.count]
        found = FitResults(estimates={"z": math.exp(model.regression.search.x[0])})
        steady = self._steady_results(state, model.rows.first, data, estimates)
        total = np.where(np.arange(data.length) >= model.rows.first, found.estimates["z"], np.nan)
        return found.extended(
            estimates=steady.estimates,
            series={**steady.series, "total_mortality": total},
            tables={"pooled_catch": (("age",), model.pooled)},
            axes={"age": model.first_age + np.arange(len(model.pooled))},
            choices={"first_age": int(ages[0]), "last_age": int(ages[-1])},
        )
