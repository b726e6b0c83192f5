"""Stock-recruit curves fitted with lognormal error, to given pairs or to those of an assessment by age.

    beverton_holt  a S / (b + S)        ricker  a S e^(−b S)       shepherd  a S / (1 + (S/b)^c)
    depensatory    a S^c / (b^c + S^c)  hockey_stick  a min(S, b)

The search is over the logs of a scale of spawning biomass, of the recruits there, and of c.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import field_validator, model_validator

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.errors import SettingError
from mse.estimation.fitted import RegressionFitted, closed_form_variances
from mse.estimation.least_squares import (
    Regression,
    Source,
    add_observation,
    clear_observations,
    close_block,
    least_squares,
    new_regression,
    penalties,
)
from mse.estimation.objective import set_range
from mse.estimation.search import Fit, load_fit, model_of, new_fit, new_solver, solve_and_conclude
from mse.interfaces.advice import ESTIMATES, Estimates, clear_estimates
from mse.interfaces.component import by_name
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults, Likelihood
from mse.interfaces.procedure_parts import Assessment, Context, Usage
from mse.settings import Positive
from mse.simulation.decision import ASSESS, no_assessment
from operating_models.equations.recruitment import RecruitmentCurve, elasticity, relative_recruits
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD
from procedures.assessments.age.age_based import AgeBased
from procedures.assessments.age.age_table import AgeTable, report_status
from procedures.assessments.age.recruitment_curves import anchored_curve, shape_elasticity
from procedures.assessments.age.xsa import Xsa
from procedures.reference_points import PerRecruit, new_per_recruit

_RECRUITS, _SCALE, _SHAPE = range(3)
_FEWEST_PAIRS = 5
_RANGE = math.log(1e3)
"""The scale is sought within this of the mean ln SSB."""
_ROUNDING = 1e-12


class _Pairs(Struct):
    regression: Regression
    curve: RecruitmentCurve
    tables: tuple[AgeTable, ...]
    """That of the assessment which gives the pairs, if one does."""
    stock: PerRecruit
    shape: float
    """NaN if it is estimated."""
    scale_sigma: float
    spawners: Array1
    """By observation."""


class _State(Struct):
    fit: Fit
    pairs: _Pairs
    source: Annotated[Hook, ASSESS]
    source_converged: bool = True


@builtin_kernel
def _load(pairs: _Pairs, data: Data, estimates: Estimates) -> None:
    regression, level, scale = pairs.regression, 0.0, 0.0
    clear_observations(regression)
    for row in range(data.length):
        spawners, recruits = data.ssb[row], data.recruitment[row]
        if len(pairs.tables):
            table = pairs.tables[0]
            # The last year's recruits rest on one observation, and are left out.
            born = row + table.first_age + table.youngest
            is_known = row >= table.first and born < table.end - 1
            spawners, recruits = (table.ssb[row], table.numbers[born, 0]) if is_known else (0.0, 0.0)
        if spawners > 0.0 and recruits > 0.0:
            pairs.spawners[regression.count] = spawners
            level, scale = level + math.log(recruits), scale + math.log(spawners)
            add_observation(regression, math.log(recruits), 1.0, row, 0)
    regression.objective.ready = close_block(regression, 0, _FEWEST_PAIRS)
    if not regression.objective.ready:
        return
    level, scale = level / regression.count, scale / regression.count
    set_range(regression.objective, _RECRUITS, level - 30.0, level, level + 30.0)
    set_range(regression.objective, _SCALE, scale - _RANGE, scale, scale + _RANGE)
    if math.isnan(pairs.shape):
        set_range(regression.objective, _SHAPE, math.log(0.1), math.log(2.0), math.log(20.0))
    else:
        set_range(regression.objective, _SHAPE, math.log(pairs.shape), math.log(pairs.shape), math.log(pairs.shape))
    for start in range(len(regression.objective.starts)):
        regression.objective.starts[start, _SCALE] += start - 1.0
    if pairs.scale_sigma > 0.0:
        add_observation(regression, scale, 1.0 / pairs.scale_sigma, 0, 0)
        close_block(regression, 1, 1)


@builtin_kernel
def _predict(pairs: _Pairs) -> None:
    regression, curve, x, jacobian = pairs.regression, pairs.curve, pairs.regression.search.x, pairs.regression.jacobian
    curve.gamma = math.exp(x[_SHAPE]) if math.isnan(pairs.shape) else pairs.shape
    for i in range(regression.block_start[1]):
        spawners = pairs.spawners[i] * math.exp(-x[_SCALE])
        regression.fitted[i] = x[_RECRUITS] + math.log(relative_recruits(curve, spawners))
        jacobian[_RECRUITS, i], jacobian[_SCALE, i] = 1.0, -elasticity(curve, spawners)
        jacobian[_SHAPE, i] = shape_elasticity(curve, spawners) if math.isnan(pairs.shape) else 0.0
    for i in range(regression.block_start[1], regression.count):
        regression.fitted[i], jacobian[:, i] = x[_SCALE], 0.0
        jacobian[_SCALE, i] = 1.0


@builtin_kernel
def _conclude(pairs: _Pairs, data: Data, estimates: Estimates) -> None:
    if not len(pairs.tables):
        return
    table, stock, regression = pairs.tables[0], pairs.stock, pairs.regression
    stock.ages, stock.plus_group = table.ages, table.plus_group
    for age in range(table.ages):
        stock.selectivity[age] = table.stock.selectivity[age]
        for trait in range(len(stock.traits)):
            stock.traits[trait, age] = table.stock.traits[trait, age]
    # The curve is of median recruitment, and yield follows the mean.
    stock.anchor_recruits = math.exp(regression.search.x[_RECRUITS] + 0.5 * regression.sources[0].variance)
    stock.anchor_ssb = math.exp(regression.search.x[_SCALE])
    report_status(table, stock, estimates)


@builtin_kernel
def _best_with_kink_above(pairs: _Pairs, low: float) -> tuple[float, float, float]:
    """The least squares of a hockey stick that bends between one ln SSB and the next, its ln b, and ln(a b)."""
    regression, count = pairs.regression, pairs.regression.block_start[1]
    high, below, rising, level = math.inf, 0, 0.0, 0.0
    for i in range(count):
        log_spawners = math.log(pairs.spawners[i])
        if log_spawners <= low:
            below, rising = below + 1, rising + regression.observed[i] - log_spawners
        else:
            high, level = min(high, log_spawners), level + regression.observed[i]
    bend = min(max(level / (count - below) - rising / below, low), high) if below < count else low
    mean = (rising + below * bend + level) / count
    squares = 0.0
    for i in range(count):
        squares += (regression.observed[i] - mean - min(0.0, math.log(pairs.spawners[i]) - bend)) ** 2
    return squares, bend, mean


@builtin_kernel
def _solve_hockey_stick(pairs: _Pairs) -> bool:
    """Its sum of squares has a corner at every point, so each stretch between two is solved exactly.

    Returns False if recruits rise all through the data. If they are level, it bends at the lowest SSB.
    """
    x, least, highest = pairs.regression.search.x, math.inf, -math.inf
    for i in range(pairs.regression.block_start[1]):
        squares, bend, mean = _best_with_kink_above(pairs, math.log(pairs.spawners[i]))
        highest = max(highest, math.log(pairs.spawners[i]))
        if squares < least:
            least, x[_SCALE], x[_RECRUITS], x[_SHAPE] = squares, bend, mean, 0.0
    pairs.regression.search.value = math.inf
    return bool(x[_SCALE] < highest)


@builtin_kernel
def _assess(state: _State, data: Data, estimates: Estimates) -> None:
    fit, pairs, controls = state.fit, state.pairs, state.pairs.regression.objective.controls
    controls.warm = controls.warm and not math.isnan(estimates.memory[0])
    if controls.reloads and len(pairs.tables):
        state.source.run(data, estimates)
        state.source_converged = estimates.converged
    clear_estimates(estimates)
    if not state.source_converged:
        pairs.regression.objective.ready = controls.warm = estimates.converged = False
    elif load_fit(fit, data, estimates):
        is_exact = controls.searches and pairs.curve.form == "hockey_stick"
        if is_exact:
            estimates.converged = _solve_hockey_stick(pairs)
        solve_and_conclude(fit, data, estimates, controls.searches and not is_exact)


class StockRecruit(RegressionFitted):
    """A stock-recruit curve, fitted to given pairs or to an assessment by age, whose reference points it sets."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "ages")
    gives: ClassVar[tuple[str, ...]] = ESTIMATES

    curve: Literal["beverton_holt", "ricker", "shepherd", "hockey_stick", "depensatory"] = "beverton_holt"
    shape: Positive | None = None
    """c, in Shepherd's and the depensatory curve. By default, estimated."""
    source: Annotated[Assessment | None, by_name(Assessment)] = None
    """The assessment by age that gives the pairs. By default they are the data's ssb and recruitment, or else xsa's."""
    scale_sigma: Positive | None = None
    """The standard deviation of a prior on ln b, centred on the mean ln SSB, for pairs that show no curve."""

    assess = _assess

    @field_validator("source")
    @classmethod
    def _is_by_age(cls, source: Assessment | None) -> Assessment | None:
        if source is not None and not isinstance(source, AgeBased):
            raise ValueError("must be vpa, cohort, xsa or catch_at_age.")
        return source

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape and not self._has_shape():
            raise SettingError("shape", 'has no effect on this curve. Remove it, or set curve = "shepherd".')
        if self.scale_sigma and self.curve == "hockey_stick":
            raise SettingError(
                "scale_sigma", "has no effect on a hockey stick, which bends within the data. Remove it."
            )
        return self

    def _has_shape(self) -> bool:
        return self.curve in ("shepherd", "depensatory")

    def _source(self, context: Context) -> Any:
        has_ages = context.series["catch_numbers"] or context.series["ages"]
        is_given = context.series["ssb"] or context.series["recruitment"] or not (has_ages or context.biology.ages)
        return self.source or (None if is_given else Xsa())

    def _requirements_in(self, context: Context) -> set[str]:
        source = self._source(context)
        return set(source._requirements_in(context)) if source else {"ssb", "recruitment"}

    def _usage(self, context: Context) -> Usage:
        source = self._source(context)
        return cast(Usage, source._usage(context)) if source else super()._usage(context)

    def prepare(self, context: Context) -> _State:
        source, curve = self._source(context), anchored_curve(self.curve)
        hook = source._hook("assess", source.prepare(context), ASSESS) if source else Hook(no_assessment, curve, ASSESS)
        tables = (source._table_of(hook.settings),) if source else ()
        pairs = _Pairs(
            regression=new_regression(3, [Source(name="recruitment"), penalties()], context.rows + 1, 2, 3),
            curve=curve,
            tables=tables,
            stock=new_per_recruit(
                len(context.biology.ages), curve, f_shares=tables[0].stock.f_shares if tables else None
            ),
            shape=self.shape or (math.nan if self._has_shape() else 1.0),
            scale_sigma=self.scale_sigma or 0.0,
            spawners=np.zeros(context.rows),
        )
        solver = new_solver(pairs.regression.objective, least_squares(pairs, _predict))
        return _State(fit=new_fit(pairs, solver, _load, _conclude), pairs=pairs, source=hook)

    def _fit_of(self, state: _State) -> Fit:
        return state.fit

    def _harvest_rate(self, state: _State, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return (self.source or Xsa())._harvest_rate(state.source.settings, true_rate) if state.pairs.tables else None

    def _likelihood(self, state: _State) -> Likelihood:
        return replace(super()._likelihood(state), is_smooth=self.curve != "hockey_stick")

    def _parameter_names(self, model: _Pairs, data: Data) -> list[str]:
        return ["a", "b", "c"]

    def _data_cautions(self, model: _Pairs, data: Data) -> dict[str, str]:
        regression = model.regression
        if not regression.objective.ready:
            return {"too_few_years": f"it needs {_FEWEST_PAIRS} pairs of spawning biomass and recruits, or more."}
        spawners, bend = model.spawners[: regression.block_start[1]], math.exp(regression.search.x[_SCALE])
        if self.curve == "hockey_stick" and bend > spawners.max() * (1 - _ROUNDING):
            return {"on_bound": "b is at the highest spawning biomass seen, so the data do not show where it is."}
        if self.curve == "hockey_stick" and bend < spawners.min() * (1 + _ROUNDING):
            return {"no_breakpoint": "recruits do not fall, so b is the lowest spawning biomass seen. It may be lower."}
        return {}

    def _cautions(self, state: _State, data: Data, estimates: Estimates) -> dict[str, str]:
        own = super()._cautions(state, data, estimates)
        if not state.pairs.tables:
            return own
        outcome = Estimates(converged=state.source_converged, memory=estimates.memory)
        inherited = (self.source or Xsa())._cautions(state.source.settings, data, outcome)
        if state.source_converged:
            return inherited | own
        return inherited | {
            "source_failed": "the assessment that gives the pairs did not converge. Its settings go under source."
        }

    def _fit_results(self, state: _State, data: Data, estimates: Estimates) -> FitResults:
        pairs = model_of(state.fit)
        regression, source = pairs.regression, pairs.regression.sources[0]
        recruits, scale, _ = np.exp(regression.search.x)
        per_spawner = {"ricker": math.e / scale, "shepherd": 2 / scale, "hockey_stick": 1 / scale}
        found = {"a": recruits * per_spawner.get(self.curve, 2.0), "b": 1 / scale if self.curve == "ricker" else scale}
        found |= {"c": pairs.curve.gamma} if self._has_shape() else {}
        found["sigma"] = math.sqrt(source.variance)
        rows, observed = regression.row[: source.count], pairs.spawners[: source.count]
        by_year = np.full((2, data.length), np.nan)
        by_year[:, rows] = observed, np.exp(regression.fitted[: source.count])
        grid = np.linspace(0, 1.1 * observed.max(), 101)
        curve = [recruits * relative_recruits(pairs.curve, each / scale) for each in grid]
        fit_results = FitResults(
            estimates=found,
            series={"ssb": by_year[0], "expected_recruitment": by_year[1]},
            tables={"recruitment_curve": (("spawners",), np.array(curve))},
            axes={"spawners": grid},
            borrowed={"ssb": "data"},
            own_variance={"sigma": closed_form_variances(source)[1]},
        )
        if not pairs.tables:
            return fit_results
        by_age = (self.source or Xsa())._fit_results(state.source.settings, data, estimates)
        ssb0 = pairs.stock.ssb0
        r0, at_fifth = (relative_recruits(pairs.curve, share * ssb0 / scale) for share in (1.0, 0.2))
        return fit_results.extended(
            estimates={
                "steepness": at_fifth / r0,
                "r0": r0 * pairs.stock.anchor_recruits,
                **by_age.estimates,
                "ssb0": ssb0,
            },
            series={**by_age.series, "depletion": by_age.series["ssb"] / ssb0},
            tables=by_age.tables,
            borrowed=dict.fromkeys(
                ("ssb", "biomass", "fishing_mortality", "recruitment", "mean_recruitment", REPLACEMENT_YIELD), "source"
            ),
            axes=by_age.axes,
            choices=by_age.choices,
        )
