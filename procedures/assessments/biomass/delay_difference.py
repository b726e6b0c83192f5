"""Delay-difference models: survival, growth and delayed recruitment of one pool of adults.

With escapement S = B − C, natural survival l and total survival s = l S / B, Deriso and Schnute's model is

    B(y+1) = (1 + ρ) l S(y) − ρ s(y) (l S(y−1) + J R(y)) + R(y+1)

and Allen and Clark's is ρ = 0. Biomass is relative to unfished. Derivatives are by the complex step, which is
exact to rounding.
"""

import cmath
import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Struct
from mse.errors import SettingError
from mse.estimation.least_squares import (
    Regression,
    Source,
    add_observation,
    clear_observations,
    close_block,
    new_regression,
    penalties,
)
from mse.estimation.objective import set_range
from mse.estimation.rescue import rescued_least_squares
from mse.estimation.search import Fit, model_of, new_fit
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from mse.numerics.roots import refine_root, start_root
from mse.settings import Count, NonNegative
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD, replacement_yield
from procedures.assessments.biomass.production import Production
from procedures.inputs.assumed_biology import HIGHEST_M, adult_traits
from procedures.inputs.biomass_indices import (
    Abundance,
    IndexFitted,
    biomass_series,
    index_estimates,
    list_indices,
    load_abundance,
    predict_indices,
    report_abundance,
)

_UNFISHED, _COMPENSATION = 0, 1
_STEP = 1e-30
_ALL_BUT_NONE = 1.0 - 1e-9
_Below1 = Annotated[float, Field(ge=0, lt=1)]


class _Adults(Struct):
    """The parameters are ln B0 and ln(κ − 1), with κ the most recruits per spawner relative to unfished."""

    regression: Regression
    stock: Abundance
    curve: str
    survival: float
    rho: float
    weight_ratio: float
    delay: int
    initial_exploitation: float
    prior_mean: float
    prior_sigma: float
    escapement: Array2
    """[year, real or imaginary part]"""


@builtin_kernel
def _recruits(model: _Adults, kappa: complex, spawners: complex) -> complex:
    """Relative to unfished."""
    if model.curve == "ricker":
        return spawners * cmath.exp((1.0 - spawners) * cmath.log(kappa))
    if model.curve == "logistic":
        per_spawner = kappa - (kappa - 1.0) * spawners
        return spawners * per_spawner if per_spawner.real > 0.0 else 0j
    return kappa * spawners / (1.0 + (kappa - 1.0) * spawners)


@builtin_kernel
def _per_recruit(model: _Adults, exploitation: complex) -> complex:
    survival = model.survival * (1.0 - exploitation)
    return (1.0 - model.rho * survival * model.weight_ratio) / ((1.0 - survival) * (1.0 - model.rho * survival))


@builtin_kernel
def _steady_biomass(model: _Adults, kappa: complex, exploitation: complex) -> complex:
    """It is negative where the stock cannot replace itself."""
    ratio = (1.0 - exploitation) * _per_recruit(model, exploitation) / _per_recruit(model, 0j)
    if model.curve == "ricker":
        spawners = 1.0 + cmath.log(ratio) / cmath.log(kappa)
    else:
        spawners = (kappa - 1.0 / ratio if model.curve == "logistic" else kappa * ratio - 1.0) / (kappa - 1.0)
    return spawners / (1.0 - exploitation)


@builtin_kernel
def _project(model: _Adults, parameter: int) -> bool:
    """Follow the catches, with the derivatives in one parameter. Returns False if they cannot be taken."""
    stock, x, past = model.stock, model.regression.search.x, model.escapement
    per_tonne = math.exp(-x[_UNFISHED]) * complex(1.0, -_STEP * (parameter == _UNFISHED))
    kappa = 1.0 + math.exp(x[_COMPENSATION]) * complex(1.0, _STEP * (parameter == _COMPENSATION))
    unfished_recruits = 1.0 / _per_recruit(model, 0j).real
    biomass = _steady_biomass(model, kappa, complex(model.initial_exploitation))
    before = steady = biomass * (1.0 - model.initial_exploitation)
    recruits = unfished_recruits * _recruits(model, kappa, steady)
    for row in range(stock.first, stock.end + 1):
        stock.depletion[row], stock.jacobian[parameter, row] = biomass.real, biomass.imag / _STEP
        if row < stock.end:
            left = biomass - stock.catch[row] * per_tonne
            if not left.real > 0.0:
                return False
            past[row, 0], past[row, 1], parents = left.real, left.imag, row + 1 - model.delay
            spawners = complex(past[parents, 0], past[parents, 1]) if parents >= stock.first else steady
            former = left / biomass * (model.survival * before + model.weight_ratio * recruits)
            recruits, before = unfished_recruits * _recruits(model, kappa, spawners), left
            biomass = model.survival * ((1.0 + model.rho) * left - model.rho * former) + recruits
    return True


@builtin_kernel
def _predict(model: _Adults) -> None:
    regression, stock = model.regression, model.stock
    stock.capacity = math.exp(regression.search.x[_UNFISHED])
    if not (_project(model, _UNFISHED) and _project(model, _COMPENSATION)):
        regression.fitted[0] = math.nan
        return
    predict_indices(stock, regression)
    if model.prior_sigma > 0.0:
        last = regression.count - 1
        regression.fitted[last] = regression.search.x[_COMPENSATION]
        regression.jacobian[_UNFISHED, last], regression.jacobian[_COMPENSATION, last] = 0.0, 1.0


@builtin_kernel
def _load(model: _Adults, data: Data, estimates: Estimates) -> None:
    regression, stock = model.regression, model.stock
    objective = regression.objective
    clear_observations(regression)
    has_catch = load_abundance(stock, data)
    objective.ready = list_indices(stock, regression, 0) and has_catch
    if objective.ready:
        level, room = math.log(stock.mean_catch), 10.0 * (model.prior_sigma > 0.0)
        set_range(objective, _UNFISHED, level, 0.0, level + math.log(1e4))
        set_range(objective, _COMPENSATION, model.prior_mean - room, model.prior_mean, model.prior_mean + room)
        for start in range(len(objective.starts)):
            objective.starts[start, _UNFISHED] = level + math.log(5.0) + start * math.log(4.0)
        if model.prior_sigma > 0.0:
            add_observation(regression, model.prior_mean, 1.0 / model.prior_sigma, 0, 0)
            close_block(regression, len(stock.columns), 1)


@builtin_kernel
def _gap(model: _Adults, exploitation: float, target: float) -> float:
    """Steady depletion less a target, or with a target of NaN, the derivative of the yield."""
    rate = complex(exploitation, _STEP)
    biomass = _steady_biomass(model, complex(1.0 + math.exp(model.regression.search.x[_COMPENSATION])), rate)
    return (rate * biomass).imag / _STEP if math.isnan(target) else biomass.real - target


@builtin_kernel
def _exploitation_at(model: _Adults, target: float) -> float:
    search = start_root(0.0, _gap(model, 0.0, target), _ALL_BUT_NONE, _gap(model, _ALL_BUT_NONE, target))
    while not search.done:
        search = refine_root(search, _gap(model, search.x, target))
    return search.x


@builtin_kernel
def _conclude(model: _Adults, data: Data, estimates: Estimates) -> None:
    report_abundance(model.stock, estimates)
    estimates.f_msy = _exploitation_at(model, math.nan)
    estimates.depletion_msy = _gap(model, estimates.f_msy, 0.0)
    estimates.msy = estimates.f_msy * estimates.depletion_msy * model.stock.capacity
    for i in range(len(estimates.depletion_targets)):
        estimates.f_at_depletion[i] = _exploitation_at(model, estimates.depletion_targets[i])


def _replacement_yield(model: _Adults) -> float:
    """The model is run a year past the data, and then left as it was."""
    stock, row = model.stock, model.stock.end
    biomass = stock.depletion[row] * stock.capacity

    def outcome(exploitation: float) -> tuple[float, float]:
        stock.catch[row], stock.end = exploitation * biomass, row + 1
        is_possible, stock.end = _project(model, _UNFISHED), row
        return exploitation * biomass, stock.depletion[row + 1] * stock.capacity - biomass if is_possible else math.nan

    return replacement_yield(outcome, _ALL_BUT_NONE)


class DelayDifference(IndexFitted):
    """A delay-difference model, fitted to catch and indices of biomass. F is catch / biomass."""

    needs: ClassVar[tuple[str, ...]] = Production.needs
    gives: ClassVar[tuple[str, ...]] = Production.gives

    form: Literal["deriso_schnute", "allen_clark"] = "deriso_schnute"
    """Allen and Clark's has no growth, so it suits catches in numbers."""
    curve: Literal["beverton_holt", "ricker", "logistic"] = "beverton_holt"
    """Of recruits against escapement."""
    natural_mortality: Annotated[float, Field(gt=0, le=HIGHEST_M)] | None = None
    """Of adults. This and the next three follow by default from the biology by age."""
    recruitment_age: Count | None = None
    """At which fish mature and are first caught."""
    rho: NonNegative | None = None
    """The slope of next year's weight on this year's."""
    weight_ratio: _Below1 | None = None
    """Weight a year before recruitment over weight at recruitment. Without weights by age, 0."""
    steepness: Annotated[float, Field(gt=0.2)] = 0.75
    """The median of its prior."""
    steepness_sigma: NonNegative = 1.0
    """The prior's standard deviation of ln(κ − 1), with κ the compensation ratio. 0 fixes steepness."""
    initial_exploitation: _Below1 = 0.0
    """The share of the biomass that was caught each year before the data."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.curve == "beverton_holt" and self.steepness >= 1:
            raise SettingError("steepness", f"must be below 1 for beverton_holt, not {self.steepness}.")
        for key in ("rho", "weight_ratio"):
            if self.form == "allen_clark" and getattr(self, key) is not None:
                raise SettingError(key, 'has no effect without growth. Remove it, or set form = "deriso_schnute".')
        return self

    def _compensation(self) -> float:
        h = self.steepness
        if self.curve == "beverton_holt":
            return 4 * h / (1 - h)
        return float((5 * h) ** 1.25) if self.curve == "ricker" else (5 * h - 0.2) / 0.8

    def _steepness_at(self, kappa: float) -> float:
        forms = {"beverton_holt": kappa / (4 + kappa), "ricker": 0.2 * kappa**0.8, "logistic": 0.16 * kappa + 0.04}
        return float(forms[self.curve])

    def _traits(self, context: Context) -> dict[str, Any]:
        keys = ("natural_mortality", "recruitment_age", "rho", "weight_ratio")
        traits: dict[str, Any] = {"weight_ratio": 0.0} | adult_traits(context.biology, self.recruitment_age)
        traits |= {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        traits |= {"rho": 0.0} if self.form == "allen_clark" else {}
        if missing := [key for key in keys if key not in traits]:
            raise SettingError(missing[0], f"missing, and there is no biology by age. Give {', '.join(missing)}.")
        if traits["rho"] >= math.exp(traits["natural_mortality"]):
            raise SettingError("rho", f"at {traits['rho']:.3g}, fish grow faster than they die. Give a lower one.")
        return traits

    def prepare(self, context: Context) -> Fit:
        traits, chosen = self._traits(context), self._chosen(context)
        sources = [*(Source(name=series.name, has_offset=True) for series in chosen), penalties()]
        model = _Adults(
            regression=new_regression(2, sources, len(chosen) * context.rows + 1, len(sources), 3),
            stock=self._abundance(context, 2),
            curve=self.curve,
            survival=math.exp(-traits["natural_mortality"]),
            rho=traits["rho"],
            weight_ratio=traits["weight_ratio"],
            delay=traits["recruitment_age"],
            initial_exploitation=self.initial_exploitation,
            prior_mean=math.log(self._compensation() - 1),
            prior_sigma=self.steepness_sigma,
            escapement=np.zeros((context.rows, 2)),
        )
        if self.initial_exploitation and (
            _steady_biomass(model, complex(self._compensation()), complex(self.initial_exploitation)).real <= 0
        ):
            raise SettingError("initial_exploitation", "a stock of this steepness cannot sustain it. Lower it.")
        return new_fit(model, rescued_least_squares(model, _predict, _UNFISHED), _load, _conclude)

    def _parameter_names(self, model: _Adults, data: Data) -> list[str]:
        return ["b0", "steepness"]

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        model = model_of(state)
        scales, variances = index_estimates(model.stock, model.regression)
        b0, kappa = model.stock.capacity, 1 + math.exp(model.regression.search.x[_COMPENSATION])
        found = {"k": b0, "b0": b0, "steepness": self._steepness_at(kappa), "compensation": kappa, **scales}
        found |= super()._fit_results(state, data, estimates).estimates
        found["biomass_msy"] = estimates.depletion_msy * b0
        found["escapement_msy"] = found["biomass_msy"] - estimates.msy
        found[REPLACEMENT_YIELD] = _replacement_yield(model)
        series = biomass_series(model.stock)
        series["ssb"] = series["biomass"] - model.stock.catch[: data.length]
        choices = {"natural_mortality": -math.log(model.survival), "recruitment_age": model.delay}
        choices |= {"rho": model.rho, "weight_ratio": model.weight_ratio} if self.form != "allen_clark" else {}
        return FitResults(
            estimates=found, series=series, own_variance=variances, choices=choices, signed=(REPLACEMENT_YIELD,)
        )
