"""A fit of the operating model to one species' data, and what it shows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from mse.compiled.hooks import Hook
from mse.estimation.fitted import RegressionFitted, closed_form_variances, normal_resampler
from mse.estimation.least_squares import least_squares
from mse.estimation.rescue import rescued_least_squares
from mse.estimation.search import Fit, model_of, new_fit
from mse.interfaces.advice import ESTIMATES, HARVEST_RATE, Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults, Residuals
from operating_models.conditioning.building import ModelBuilder
from operating_models.conditioning.likelihood_components import ADDED_SHARE, LikelihoodComponent
from operating_models.conditioning.next_year import stock_replacement_yield
from operating_models.conditioning.objective import (
    RATES,
    SOFT_RATE,
    StockModel,
    conclude_stock,
    load_stock,
    predict_stock,
    solver_failures,
)
from operating_models.conditioning.transforms import INITIAL_F, SCALE
from operating_models.dynamics.year import true_harvest_rate
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD


def bound_model(builder: ModelBuilder, catch_columns: list[int], starts: int) -> Fit:
    """The model's kernels, bound to its working space. `builder_of` gives the builder back."""
    model = builder.build(catch_columns, starts)
    vars(model)["_builder"] = builder
    scale = builder.position[SCALE]
    solver = rescued_least_squares(model, predict_stock, scale) if scale >= 0 else least_squares(model, predict_stock)
    return new_fit(model, solver, load_stock, conclude_stock)


def builder_of(model: StockModel) -> ModelBuilder:
    """What built a model, and knows the names of its parts."""
    builder: ModelBuilder = vars(model)["_builder"]
    return builder


def _label_of(component: LikelihoodComponent) -> str:
    """Its name in a message."""
    return component.name if math.isnan(component.length) else f"{component.name} at {component.length:g} cm"


def sampled_rows(component: LikelihoodComponent) -> Any:
    """The years of a composition that are fitted."""
    return np.flatnonzero(component.place >= 0) if len(component.pooling) else np.zeros(0, int)


def sampled(components: Sequence[LikelihoodComponent], field: str) -> Any:
    """One of their arrays by year, with a row for each sample that is fitted."""
    return np.concatenate([getattr(each, field)[sampled_rows(each)] for each in components])


def components_by_name(model: StockModel) -> dict[str, list[LikelihoodComponent]]:
    """Only an age-length key has more than one."""
    names = dict.fromkeys(each.name for each in model.components)
    return {name: [each for each in model.components if each.name == name] for name in names}


class StockFit(RegressionFitted):
    """Integrated Analysis: the operating model, fitted to every source of data at once."""

    gives: ClassVar[tuple[str, ...]] = ESTIMATES

    def _harvest_rate(self, state: Fit, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return Hook(true_harvest_rate, model_of(state).stock, HARVEST_RATE)

    def _parameter_names(self, model: StockModel, data: Data) -> list[str]:
        builder = builder_of(model)
        shared = [each.name for each, at in zip(builder.parameters.values, builder.position, strict=True) if at >= 0]
        return shared + [f"recruitment.{year}" for year in builder.years[model.first_residual : model.end_residual]]

    def _data_cautions(self, model: StockModel, data: Data) -> dict[str, str]:
        regression = model.regression
        if not regression.objective.ready:
            return {"no_data": "it needs catches, and an index, a discard rate, a sample or a prior to fit. Add them."}
        if not math.isfinite(regression.search.value):
            for component in model.components:
                for row in np.flatnonzero((component.place >= 0) & np.isnan(regression.fitted[component.place])):
                    year = builder_of(model).years[row]
                    return {
                        "impossible": f"the model has no fish for {_label_of(component)} in {year}. "
                        "Check that fleet's retention, selectivity and regions, or remove those rows."
                    }
            return {
                "impossible": "no starting point lets the stock give its catches. "
                "Check them, r0, the initial state and the selectivity."
            }
        if failures := solver_failures(model):
            return {
                "not_solved": f"{failures} of the iterations and linear solves in its history failed, so this may not "
                "be the best fit. Check for a natural mortality near 0, or very heavy fishing before spawning."
            }
        if regression.sources[RATES].squares > 1e-6:
            return {
                "near_cap": f"some fleet fishes at over {SOFT_RATE:.0%} of the highest allowed rate, where a penalty "
                "holds it back and raises the stock. Check the selectivity and the catches, or raise max_exploitation."
            }
        return {}

    def _age_of(self, model: StockModel, source: int, bins: Any) -> Any:
        component = next(each for each in model.components if each.source == source)
        return component.labels[bins] if len(component.pooling) else super()._age_of(model, source, bins)

    def _comparisons(self, state: Fit, data: Data) -> list[Residuals]:
        """A multinomial's are proportions, with Pearson's residuals."""
        sources, found = components_by_name(model_of(state)), []
        for each in super()._comparisons(state, data):
            components = sources[each.source]
            if len(components[0].pooling) and not components[0].is_lognormal:
                shares, expected, size = (sampled(components, field) for field in ("shares", "expected", "size"))
                weights = np.sqrt(size[:, None] / (expected * (1 - expected)))
                lengths = np.repeat(
                    [one.length for one in components], [one.shares[sampled_rows(one)].size for one in components]
                )
                each = replace(
                    each, observed=shares.ravel(), fitted=expected.ravel(), weights=weights.ravel(), lengths=lengths
                )
            found.append(each)
        return found

    def _resampler(self, state: Fit, data: Data) -> Callable[[np.random.Generator | None], None]:
        """A parametric bootstrap."""
        model = model_of(state)
        redraw, multinomials = (
            normal_resampler(model.regression, True),
            [each for each in model.components if not each.is_lognormal],
        )
        kept = [(each, sampled_rows(each), each.shares.copy(), each.expected.copy()) for each in multinomials]

        def resample(generator: np.random.Generator | None) -> None:
            redraw(generator)
            for component, rows, shares, expected in kept:
                component.shares[:], bins = shares, shares.shape[1]
                for row in rows if generator else ():
                    assert generator is not None
                    fish, chances = (
                        max(1, round(component.size[row])),
                        np.maximum(0, expected[row] * (1 + bins * ADDED_SHARE) - ADDED_SHARE),
                    )
                    drawn = generator.multinomial(fish, chances / chances.sum()) / fish
                    component.shares[row] = (drawn + ADDED_SHARE) / (1 + bins * ADDED_SHARE)

        return resample

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        model = model_of(state)
        stock, regression, listed = model.stock, model.regression, builder_of(model).parameters.values
        found = {
            "r0": stock.biology.r0,
            "ssb0": stock.points.ssb0,
            **super()._fit_results(state, data, estimates).estimates,
        }
        found |= {"ssb": estimates.depletion * stock.points.ssb0, REPLACEMENT_YIELD: stock_replacement_yield(model)}
        found |= {
            each.name: float(value) for each, value in zip(listed, model.values.value, strict=True) if each.is_estimated
        }
        if stock.start.fishing_mortality > 0:
            found |= {
                listed[INITIAL_F].name: stock.start.fishing_mortality,
                "initial_depletion": stock.start.reached_depletion,
            }
        variances, scales = {}, {each.name: each.sigma_scale for each in model.components}
        for block in range(regression.blocks):
            source = regression.sources[regression.block_source[block]]
            q, sigma, (of_q, of_sigma) = f"q_{source.name}", f"sigma_{source.name}", closed_form_variances(source)
            if source.has_offset:
                found[q], variances[q] = math.exp(regression.offset[block]), of_q
            if math.isnan(source.given_sigma):
                found[sigma], variances[sigma] = math.sqrt(source.variance) * scales[source.name], of_sigma
        has_begun = np.arange(model.end) >= stock.start.row
        series = {
            name: np.where(has_begun, getattr(model.truth, name)[: model.end, 0], np.nan)
            for name in ("biomass", "ssb", "fishing_mortality", "recruitment")
        }
        return FitResults(
            estimates=found,
            series=series | {"depletion": series["ssb"] / stock.points.ssb0},
            own_variance=variances,
            signed=(REPLACEMENT_YIELD,),
        )
