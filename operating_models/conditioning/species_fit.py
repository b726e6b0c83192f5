"""Conditioning one species: its fit, its reweighting, and its sets of parameters."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from scipy.special import expit

from mse.assessment import posterior
from mse.assessment.diagnostics import Diagnosis
from mse.assessment.inputs import RealStock
from mse.assessment.run import AssessmentRun
from mse.compiled.structs import Floats
from mse.data.records import Records
from mse.errors import first_few
from mse.estimation.search import Fit, model_of
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.study.overrides import Key
from operating_models.conditioning.building import ModelBuilder
from operating_models.conditioning.fittable import single_species_deterministic
from operating_models.conditioning.likelihood_components import ADDED_SHARE, LikelihoodComponent
from operating_models.conditioning.real_inputs import counted_twice, real_inputs, regrouped, unread
from operating_models.conditioning.stock_fit import StockFit, bound_model, components_by_name, sampled
from operating_models.conditioning.transforms import LINEAR, LOGIT
from operating_models.fishery import Fishery

UncertaintyMethod = Literal["hessian", "bootstrap", "mcmc"]
_TOLERANCE, _MOST_EVALUATIONS = 1e-12, 3000
_FRANCIS_ROUNDS, _FRANCIS_SETTLED, _FRANCIS_FEWEST = 10, 0.02, 4
_MOST_WEIGHT = 10.0
"""Recruits can follow one sample's mean age exactly, and its weight would then grow without end."""
_UNREACHED = 0.1
"""The share of a series' fish that may lie where the model has none."""
_MOST_NAMED = 3
_UNINFORMED = 2.0
"""A standard error on the search's scale."""


class _Conditioning(StockFit):
    """Its estimates are for the last year of history, as a study's results have it."""

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        found = super()._fit_results(state, data, estimates)
        found = found.extended(estimates={name: found.series[name][-1] for name in ("depletion", "ssb", "biomass")})
        return found.without("overfishing_limit")


def francis_factor(components: Sequence[LikelihoodComponent]) -> float:
    """Francis's (2011) TA1.8: the factor on sample sizes at which the mean age or length varies as it should."""
    shares, expected, size = (sampled(components, field) for field in ("shares", "expected", "size"))
    if len(size) < _FRANCIS_FEWEST or components[0].is_lognormal:
        return 1.0
    labels = components[0].labels
    variance = expected @ labels**2 - (expected @ labels) ** 2
    return float(1 / np.var((shares @ labels - expected @ labels) / np.sqrt(variance / size), ddof=1))


class SpeciesFit:
    """Making it checks the settings and the data. `run` fits."""

    def __init__(self, fishery: Fishery, name: str) -> None:
        years = range(fishery.first_year, fishery.last_year + 1)
        inputs, estimate = real_inputs(fishery, name), fishery.species[name].estimate
        self.first_year, self._unread = fishery.species[name].first_year, unread(fishery, name)
        self._counted_twice, self._regrouped = counted_twice(fishery, name), regrouped(fishery, name)
        self.builder = ModelBuilder(
            single_species_deterministic(fishery, name), range(years[0], years[-1] + 2), inputs, estimate, True
        )
        fit = bound_model(self.builder, [], starts=2)
        fit.solver.objective.search.absolute_tolerance = _TOLERANCE
        fit.solver.objective.search.most_evaluations = _MOST_EVALUATIONS
        # The model holds its own observations, so its `Data` only count the years.
        nothing = RealStock(Records([]), name, name)
        self.model = model_of(fit)
        self.assessment_run = AssessmentRun(
            _Conditioning(), "conditioning", fit, nothing.data(nothing.context(years), (), None), years
        )

    def run(self) -> Diagnosis:
        """Fit from the default starts, and reweight if asked."""
        last, cautions = self.assessment_run.years[-1], {}
        self.assessment_run.run(last)
        for rounds_left in range(_FRANCIS_ROUNDS, -1, -1) if self.builder.settings.francis else ():
            # A fit that has settled on a bound may leave it under the new weights.
            sources = components_by_name(self.model) if self.model.regression.search.converged else {}
            factors = {
                name: min(francis_factor(each), _MOST_WEIGHT / each[0].sample_weight) for name, each in sources.items()
            }
            if np.abs(np.log([*factors.values()])).max(initial=0) < _FRANCIS_SETTLED:
                break
            if not rounds_left:
                cautions["unsettled_weights"] = f"Francis's weights still change after {_FRANCIS_ROUNDS} rounds."
                break
            for component in self.model.components:
                component.sample_weight *= factors[component.name]
            self.assessment_run.run(last, warm=True)
        diagnosis = self.diagnosis = Diagnosis(self.assessment_run)
        weights = {each.name: each.sample_weight for each in self.model.components if each.sample_weight != 1}
        diagnosis.found = diagnosis.found.extended(choices={"sample_weights": weights} if weights else {})
        diagnosis.cautions |= cautions | self._uninformed() | self._unused()
        self._clip_intervals()
        return diagnosis

    def estimated(self) -> list[str]:
        """The names of the parameters, but for recruitment residuals."""
        return [each.name for each in self.builder.parameters.values if each.is_estimated]

    def _clip_intervals(self) -> None:
        bounded = {each.name: each for each in self.builder.parameters.values if each.transform == LOGIT}
        for spread in self.diagnosis.spreads.values():
            for i, name in enumerate(self.diagnosis.found.estimates):
                for end in (spread.lower, spread.upper) if name in bounded else ():
                    end[i] = np.clip(end[i], bounded[name].low, bounded[name].high)

    def _unused(self) -> dict[str, str]:
        cautions, empty = {}, []
        for name, components in components_by_name(self.model).items():
            idle = [each for each in components if (each.place < 0).all()]
            if len(idle) == len(components):
                empty.append(f"{name} (too few values, or no catch)")
            elif beyond := [f"{each.length:g} cm" for each in idle if np.isnan(each.observed).all()]:
                listed = ", ".join(first_few(beyond, _MOST_NAMED))
                empty.append(f"{name} at {listed} (the model has no such fish: check the unit, and growth)")
        if left := self._unread + empty:
            cautions["unused_data"] = f"these are not fitted: {', '.join(left)}."
        if self._regrouped:
            cautions["mixed_classes"] = self._regrouped
        if self._counted_twice:
            cautions["counted_twice"] = (
                f"{', '.join(self._counted_twice)} has both ages and an age-length key in some years, and both are "
                "fitted. If they come from the same fish, remove those ages."
            )
        for name, components in components_by_name(self.model).items() if self.diagnosis.has_answer else ():
            shares = sampled(components, "shares")
            if shares[sampled(components, "expected") < 1.1 * ADDED_SHARE].sum() > _UNREACHED * len(shares):
                cautions["unreached"] = (
                    f"many of the {name} lie where the model has no fish. Check the unit, growth and curves."
                )
        return cautions

    def _uninformed(self) -> dict[str, str]:
        surface, covariance, names = (
            self.diagnosis.surface,
            self.diagnosis.covariance,
            self.assessment_run.parameter_names(),
        )
        if surface is None or covariance is None:
            return {}
        errors = dict(zip(surface.free, np.sqrt(covariance.diagonal()), strict=True))
        vague = [names[p] for p, error in errors.items() if p < self.builder.shared and error > _UNINFORMED]
        text = f"the data say almost nothing of {', '.join(vague)}. Give each a value or a prior."
        return {"uninformed": text} if vague else {}

    def changes_at(self, point: Floats) -> dict[Key, Any]:
        """What to set in the fishery file, so that its history is the fit's at a point of the search."""
        assert self.diagnosis.surface is not None
        self.diagnosis.surface.findings_at(point)
        deviations, rows = self.model.stock.biology.deviations, slice(self.model.stock.start.row, self.model.end)
        regimes = deviations.regimes[rows]
        multipliers = np.divide(
            deviations.factors[rows, 0], regimes, out=np.ones(len(regimes)), where=regimes > 0
        ).tolist()
        multipliers += self.builder.species.recruitment.multipliers[len(multipliers) :]
        recruitment: Key = ("species", self.builder.name, "recruitment", "multipliers")
        return self.builder.parameters.changes(self.model.values.value) | {recruitment: multipliers}

    def _log_jacobian(self, point: Floats) -> tuple[float, Floats]:
        """A stated prior is a density of the value, or of its log. A bounded value with none is uniform."""
        total, gradient, priors = 0.0, np.zeros(len(point)), self.builder.settings.priors
        for each, p in zip(self.builder.parameters.values, self.builder.position, strict=True):
            prior = priors.get(each.name)
            if not each.is_estimated or not (prior or (each.transform == LOGIT and not each.is_shape)):
                continue
            if each.transform == LOGIT:
                share = expit(point[p])
                total, gradient[p] = total + math.log(share * (1 - share)), gradient[p] + 1 - 2 * share
            elif each.transform != LINEAR:
                total, gradient[p] = total + point[p], gradient[p] + 1
            if prior and prior.is_log:
                i, values = self.builder.parameters.values.index(each), self.model.values
                total -= math.log(values.value[i])
                gradient[: self.builder.shared] -= values.jacobian[i] / values.value[i]
        return total, gradient

    def draw(self, kind: UncertaintyMethod, count: int, seed: int) -> Floats:
        """Points of the search that stand for its uncertainty. Those that fail are counted, and left out."""
        diagnosis, surface, covariance = self.diagnosis, self.diagnosis.surface, self.diagnosis.covariance
        assert surface is not None and covariance is not None
        if kind == "bootstrap":
            return diagnosis.add_bootstrap(count, seed)
        if kind == "hessian":
            points, dropped = posterior.normal_points(surface, covariance, count, seed)
            if dropped:
                diagnosis.cautions["impossible_draws"] = (
                    f"{dropped:,} draws could not give the catches, and {len(points):,} could. Only those are kept, "
                    "so they lean to a larger stock. MCMC allows for that."
                )
            return points
        return diagnosis.add_mcmc(count, seed, self._log_jacobian)
