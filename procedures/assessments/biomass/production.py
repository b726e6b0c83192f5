"""Surplus production models: their settings, and what they show of a fit."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mse.errors import SettingError
from mse.estimation.fitted import Prior
from mse.estimation.least_squares import Source, new_regression, penalties
from mse.estimation.rescue import rescued_least_squares
from mse.estimation.search import Fit, model_of, new_fit
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from mse.numerics.random import log_sigma
from mse.settings import Count, Positive, by_form, checked_depletion
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD
from procedures.assessments.biomass.surplus import (
    MSY,
    PRIORS,
    Surplus,
    conclude_surplus,
    curve_step,
    load_surplus,
    predict_surplus,
    surplus_at,
)
from procedures.inputs.biomass_indices import IndexFitted, biomass_series, index_estimates

ESTIMATE = "estimate"
_SHAPES = {"schaefer": 2.0, "fox": 1.0}
_ASSUMED_R = 0.5
_NEED_SCALE = ("r", "k", "f_msy", "f_crash", "biomass", "biomass_msy", "fishing_mortality", "ssb")


class Production(IndexFitted):
    """A surplus production model, fitted to catch and indices of biomass. F is catch / biomass."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "index")
    gives: ClassVar[tuple[str, ...]] = (
        "depletion",
        "biomass",
        "msy",
        "f_msy",
        "depletion_msy",
        "fishing_mortality",
        "f_at_depletion",
        "depletion_history",
    )

    curve: Literal["schaefer", "fox", "pella_tomlinson"] = "schaefer"
    fit: Literal["observation", "process", "walters_hilborn", "equilibrium"] = "observation"
    """Where the error is. "walters_hilborn" is process error, without logs. "equilibrium" overestimates yield."""
    effort_years: Count = 1
    """The equilibrium fit averages effort over this many years, with most weight on the latest."""
    initial_depletion: Annotated[
        float | str,
        by_form(lambda value: Literal["estimate"] if isinstance(value, str) else Annotated[float, Field(gt=0, le=1)]),
    ] = 1.0
    """Biomass relative to K in the first year of catch, or "estimate"."""
    shape: Positive | None = None
    """Pella and Tomlinson's m: 2 is Schaefer's curve and 1 is Fox's. By default, estimated."""
    r_prior: Prior | None = None
    """A lognormal prior on the growth rate, as { median = 0.3, cv = 0.5 }."""
    k_prior: Prior | None = None
    msy_prior: Prior | None = None
    initial_depletion_prior: Prior | None = None
    shape_prior: Prior | None = None
    depletion_prior: Prior | None = None
    """On depletion after the last year of data. In a study, it holds at every assessment."""

    @field_validator("initial_depletion_prior", "depletion_prior")
    @classmethod
    def _is_depletion(cls, prior: Prior | None) -> Prior | None:
        checked_depletion(prior and prior.median)
        return prior

    @model_validator(mode="after")
    def _check(self) -> Self:
        follows_path, remedy = self.fit == "observation", 'fit = "observation"'
        idle = {
            "shape": (self.curve != "pella_tomlinson", 'curve = "pella_tomlinson"'),
            "shape_prior": (not self._estimates_shape(), 'curve = "pella_tomlinson" with no shape'),
            "initial_depletion_prior": (self.initial_depletion != ESTIMATE, 'initial_depletion = "estimate"'),
            "initial_depletion": (not follows_path, remedy),
            "depletion_prior": (not follows_path, remedy),
            "effort_years": (self.fit != "equilibrium", 'fit = "equilibrium"'),
            "k_prior": (self.fit == "equilibrium", remedy),
        }
        for key, (is_idle, needed) in idle.items():
            if is_idle and getattr(self, key) != type(self).model_fields[key].default:
                raise SettingError(key, f"has no effect without {needed}. Set that, or remove this.")
        return self

    def _estimates_shape(self) -> bool:
        return self.curve == "pella_tomlinson" and self.shape is None

    def _searched(self) -> list[str]:
        optional = {"initial_depletion": self.initial_depletion == ESTIMATE, "shape": self._estimates_shape()}
        return ["r", "msy", *(name for name, is_searched in optional.items() if is_searched)]

    def prepare(self, context: Context) -> Fit:
        names, searched = [series.name for series in self._chosen(context)], self._searched()
        has_offset = self.fit == "observation"
        size = len(searched) + (0 if has_offset else len(names))
        is_log = self.curve == "fox" if self.fit == "equilibrium" else self.fit != "walters_hilborn"
        sources = [*(Source(name=name, has_offset=has_offset, is_log=is_log) for name in names), penalties()]
        starts = 1 if self.fit == "equilibrium" else 3 if len(searched) == 2 else 6
        priors = [getattr(self, f"{name}_prior") for name in PRIORS]
        model = Surplus(
            regression=new_regression(size, sources, len(names) * context.rows + len(PRIORS), len(sources), starts),
            stock=self._abundance(context, size),
            method="process" if self.fit == "walters_hilborn" else self.fit,
            initial_at=searched.index("initial_depletion") if "initial_depletion" in searched else size,
            shape_at=searched.index("shape") if "shape" in searched else size,
            levels_at=len(searched),
            assumed_r=self.r_prior.median if self.r_prior else _ASSUMED_R,
            effort_years=self.effort_years,
            prior_mean=np.array([math.log(prior.median) if prior else 0.0 for prior in priors]),
            prior_weight=np.array([1 / log_sigma(prior.cv) if prior else 0.0 for prior in priors]),
            years_seen=np.zeros(context.rows + 1),
            trial=np.zeros(size),
            initial_depletion=1.0 if isinstance(self.initial_depletion, str) else self.initial_depletion,
            shape=self.shape or _SHAPES.get(self.curve, 2.0),
        )
        solver = rescued_least_squares(model, predict_surplus, MSY, curve_step if self.fit == "observation" else None)
        return new_fit(model, solver, load_surplus, conclude_surplus)

    def _parameter_names(self, model: Surplus, data: Data) -> list[str]:
        levels = [f"the unfished level of '{source.name}'" for source in model.regression.sources[:-1]]
        return self._searched() + levels * (self.fit != "observation")

    def _data_cautions(self, model: Any, data: Data) -> dict[str, str]:
        cautions = super()._data_cautions(model, data)
        if self.fit == "equilibrium":
            cautions["equilibrium_method"] = (
                "it takes the catch of a falling stock for its production, and so overestimates sustainable yield. "
                'Use fit = "observation" for advice.'
            )
        return cautions

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        model = model_of(state)
        stock, regression = model.stock, model.regression
        levels = None if self.fit == "observation" else regression.search.x[model.levels_at :]
        scales, variances = index_estimates(stock, regression, levels)
        found = {"r": model.r, "k": stock.capacity, **scales}
        found |= {name: getattr(model, name) for name in self._searched()[2:]}
        found |= super()._fit_results(state, data, estimates).estimates
        found["biomass_msy"] = estimates.depletion_msy * stock.capacity
        found["effort_msy"] = estimates.f_msy / scales.get("q", math.nan)
        found["f_crash"] = model.r / (model.shape - 1) if model.shape > 1 else math.nan
        found[REPLACEMENT_YIELD] = surplus_at(model, estimates.depletion)
        series = biomass_series(stock)
        if self.fit == "equilibrium" and self.r_prior is None:
            # The regression finds only qK and q/r.
            found |= {name: math.nan for name in found if name in _NEED_SCALE or name.partition("_")[0] == "q"}
            series = {name: each * math.nan if name in _NEED_SCALE else each for name, each in series.items()}
        return FitResults(estimates=found, series=series, own_variance=variances)
