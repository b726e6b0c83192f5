"""Stock-recruit curves fitted with lognormal error, to given pairs or to those of an assessment by age.

beverton_holt  a S / (b + S)        ricker  a S e^(−b S)       shepherd  a S / (1 + (S/b)^c)
depensatory    a S^c / (b^c + S^c)  hockey_stick  a min(S, b)
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import field_validator, model_validator

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.errors import SettingError
from mse.estimation.fitted import RegressionFitted, closed_form_variances
from mse.estimation.least_squares import Regression, clear_observations, least_squares
from mse.estimation.search import Fit, load_fit, new_fit, solve_and_conclude
from mse.interfaces.advice import ESTIMATES, Estimates, clear_estimates
from mse.interfaces.component import by_name
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults, Likelihood
from mse.interfaces.procedure_parts import Assessment, Context, Usage
from mse.settings import Positive
from mse.simulation.decision import ASSESS, no_assessment
from operating_models.conditioning.stock_recruit import (
    FEWEST_PAIRS,
    RECRUITS,
    SCALE,
    Pairs,
    add_pair,
    anchored_curve,
    close_pairs,
    new_pairs,
    predict_recruits,
    solve_hockey_stick,
)
from operating_models.equations.recruitment import relative_recruits
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD
from procedures.assessments.age.age_based import AgeBased
from procedures.assessments.age.age_table import AgeTable, report_status
from procedures.assessments.age.xsa import Xsa
from procedures.reference_points import PerRecruit, new_per_recruit

_ROUNDING = 1e-12


class _Model(Struct):
    regression: Regression
    pairs: Pairs
    tables: tuple[AgeTable, ...]
    """That of the assessment which gives the pairs, if one does."""
    stock: PerRecruit


class _State(Struct):
    fit: Fit
    model: _Model
    source: Annotated[Hook, ASSESS]
    source_converged: bool = True


@builtin_kernel
def _load(model: _Model, data: Data, estimates: Estimates) -> None:
    clear_observations(model.regression)
    for row in range(data.length):
        spawners, recruits = data.ssb[row], data.recruitment[row]
        if len(model.tables):
            table = model.tables[0]
            # The last year's recruits rest on one observation, and are left out.
            born = row + table.first_age + table.youngest
            is_known = row >= table.first and born < table.end - 1
            spawners, recruits = (table.ssb[row], table.numbers[born, 0]) if is_known else (0.0, 0.0)
        add_pair(model.pairs, spawners, recruits, row)
    close_pairs(model.pairs)


@builtin_kernel
def _conclude(model: _Model, data: Data, estimates: Estimates) -> None:
    if not len(model.tables):
        return
    table, stock, regression = model.tables[0], model.stock, model.regression
    stock.ages, stock.plus_group = table.ages, table.plus_group
    for age in range(table.ages):
        stock.selectivity[age] = table.stock.selectivity[age]
        for trait in range(len(stock.traits)):
            stock.traits[trait, age] = table.stock.traits[trait, age]
    # The curve is of median recruitment, and yield follows the mean.
    stock.anchor_recruits = math.exp(regression.search.x[RECRUITS] + 0.5 * regression.sources[0].variance)
    stock.anchor_ssb = math.exp(regression.search.x[SCALE])
    report_status(table, stock, estimates)


@builtin_kernel
def _assess(state: _State, data: Data, estimates: Estimates) -> None:
    fit, model, controls = state.fit, state.model, state.model.regression.objective.controls
    controls.warm = controls.warm and not math.isnan(estimates.memory[0])
    if controls.reloads and len(model.tables):
        state.source.run(data, estimates)
        state.source_converged = estimates.converged
    clear_estimates(estimates)
    if not state.source_converged:
        model.regression.objective.ready = controls.warm = estimates.converged = False
    elif load_fit(fit, data, estimates):
        is_exact = controls.searches and model.pairs.curve.form == "hockey_stick"
        if is_exact:
            estimates.converged = solve_hockey_stick(model.pairs)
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
                "scale_sigma", "has no effect on a hockey stick, whose breakpoint is within the data. Remove it."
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
        pairs = new_pairs(
            curve, context.rows, self.shape or (math.nan if self._has_shape() else 1.0), self.scale_sigma or 0.0
        )
        stock = new_per_recruit(len(context.biology.ages), curve, f_shares=tables[0].stock.f_shares if tables else None)
        model = _Model(regression=pairs.regression, pairs=pairs, tables=tables, stock=stock)
        solver = least_squares(pairs, predict_recruits)
        return _State(fit=new_fit(model, solver, _load, _conclude), model=model, source=hook)

    def _fit_of(self, state: _State) -> Fit:
        return state.fit

    def _harvest_rate(self, state: _State, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return (self.source or Xsa())._harvest_rate(state.source.settings, true_rate) if state.model.tables else None

    def _likelihood(self, state: _State) -> Likelihood:
        return replace(super()._likelihood(state), is_smooth=self.curve != "hockey_stick")

    def _parameter_names(self, model: _Model, data: Data) -> list[str]:
        return ["a", "b", "c"]

    def _data_cautions(self, model: _Model, data: Data) -> dict[str, str]:
        regression = model.regression
        if not regression.objective.ready:
            return {"too_few_years": f"it needs {FEWEST_PAIRS} pairs of spawning biomass and recruits, or more."}
        spawners, b = model.pairs.spawners[: regression.block_start[1]], math.exp(regression.search.x[SCALE])
        if self.curve == "hockey_stick" and b > spawners.max() * (1 - _ROUNDING):
            return {"on_bound": "b is at the highest spawning biomass seen, so the data do not show where it is."}
        if self.curve == "hockey_stick" and b < spawners.min() * (1 + _ROUNDING):
            return {"no_breakpoint": "recruits do not fall, so b is the lowest spawning biomass seen. It may be lower."}
        return {}

    def _cautions(self, state: _State, data: Data, estimates: Estimates) -> dict[str, str]:
        own = super()._cautions(state, data, estimates)
        if not state.model.tables:
            return own
        outcome = Estimates(converged=state.source_converged, memory=estimates.memory)
        inherited = (self.source or Xsa())._cautions(state.source.settings, data, outcome)
        if state.source_converged:
            return inherited | own
        return inherited | {
            "source_failed": "the assessment that gives the pairs did not converge. Its settings go under source."
        }

    def _fit_results(self, state: _State, data: Data, estimates: Estimates) -> FitResults:
        model, pairs = state.model, state.model.pairs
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
        if not model.tables:
            return fit_results
        by_age = (self.source or Xsa())._fit_results(state.source.settings, data, estimates)
        ssb0 = model.stock.ssb0
        r0, at_fifth = (relative_recruits(pairs.curve, share * ssb0 / scale) for share in (1.0, 0.2))
        return fit_results.extended(
            estimates={
                "steepness": at_fifth / r0,
                "r0": r0 * model.stock.anchor_recruits,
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
