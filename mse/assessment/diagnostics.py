"""The diagnostics of a fit, and the dataset that holds them."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment import posterior, uncertainty
from mse.assessment.profiles import interval_of, profile as profile_of
from mse.assessment.retrospective import mohns_rho, peeled_series
from mse.assessment.run import AssessmentRun
from mse.assessment.variables import described
from mse.compiled.structs import Floats
from mse.errors import InputError, suggestion
from mse.interfaces.fit_results import FitResults
from mse.settings import resolved

FIT_FORMAT_VERSION = 1
_VAGUE_CV = 0.5
_KEY_ESTIMATES = ("msy", "biomass", "depletion", "z", "b")
_EXPLAINS_FAILURE = {"on_bound", "reference_failed", "not_converged"}
_USUAL_RHO = (-0.15, 0.2)
"""Hurtado-Ferro et al. (2015), for long-lived species."""
_ALWAYS = ("biomass", "ssb")
_MIXED, _UNMIXED, _FEWEST_EFFECTIVE = 1.05, 1.2, 100


def _no_jacobian(point: Floats) -> tuple[float, Floats]:
    return 0.0, np.zeros(len(point))


class Diagnosis:
    """The diagnostics of an assessment's last run, gathered into a dataset."""

    def __init__(self, assessment_run: AssessmentRun) -> None:
        self.assessment_run, self.converged = assessment_run, assessment_run.estimates.converged
        self.has_answer = assessment_run.has_answer()
        self.found = assessment_run.fit_results() if self.has_answer else FitResults(estimates={})
        self.cautions = assessment_run.cautions()
        self.comparisons = assessment_run.comparisons() if self.has_answer else []
        self.likelihood = assessment_run.likelihood()
        self.spreads: dict[str, uncertainty.Uncertainty] = {}
        self.variables: dict[str, Any] = {}
        self.coordinates: dict[str, Any] = {}
        self.surface = (
            uncertainty.LikelihoodSurface(assessment_run, self.likelihood)
            if self.likelihood and self.has_answer
            else None
        )
        self.covariance: Floats | None = None
        if self.surface:
            self._add_hessian(self.surface)
        if not self.converged and self.has_answer and not _EXPLAINS_FAILURE & {*self.cautions}:
            self.cautions["not_converged"] = "the search ended short of an optimum, so these are not its estimates."

    def check_requests(self, bootstrap: int, profiles: list[str], peels: int, mcmc: int = 0) -> None:
        """Refuse diagnostics that this method or these data cannot give."""
        method, years = self.assessment_run.method, len(self.assessment_run.years)
        if bootstrap and self.assessment_run.controls is None:
            raise InputError(f"{method} has no residuals to bootstrap. Leave that out, and vary what it assumes.")
        if profiles and self.likelihood is None:
            raise InputError(f"{method} has no likelihood to profile. Leave that out.")
        if mcmc and self.likelihood is None:
            raise InputError(f"{method} has no likelihood, and so no posterior. Leave out mcmc.")
        if mcmc and bootstrap:
            raise InputError("a fit holds one set of draws. Ask for the bootstrap or for mcmc, not both.")
        if peels >= years:
            raise InputError(f"the data have {years} years, so at most {years - 1} can be peeled, not {peels}.")
        closed = self.found.own_variance
        known = [name for name, value in self.found.estimates.items() if value > 0 and not closed.get(name)]
        for name in profiles if self.has_answer else []:
            if self.found.estimates.get(name, 1) <= 0:
                raise InputError(f"only an estimate above 0 can be profiled, and {name} is not. Use the bootstrap.")
            if name not in known:
                raise InputError(f"there is no estimate '{name}' to profile. {suggestion(name, known)}")

    def _relative_errors(self) -> dict[str, float]:
        errors = self.spreads["hessian"].standard_error if "hessian" in self.spreads else np.zeros(0)
        return {
            name: error / value
            for (name, value), error in zip(self.found.estimates.items(), errors, strict=False)
            if value > 0
        }

    def _add_hessian(self, surface: uncertainty.LikelihoodSurface) -> None:
        self.variables |= {"objective": surface.lowest, "max_gradient": surface.largest_gradient}
        self.covariance, flat = surface.curvature()
        self.variables["positive_definite"] = self.covariance is not None
        if self.covariance is None and "not_converged" not in self.cautions:
            names = [self.assessment_run.parameter_names()[each] for each in flat]
            which = (
                f"tell apart {', '.join(names)}"
                if len(names) > 1
                else f"determine {''.join(names) or 'the parameters'}"
            )
            self.cautions["singular_hessian"] = (
                f"the data do not {which}, so there are no standard errors, and other estimates fit as well. "
                "Give a parameter a value or a prior."
            )
        if self.covariance is None or not self.converged:
            surface.findings_at(surface.best)
            return
        self.spreads["hessian"] = uncertainty.from_hessian(surface, self.covariance)
        surface.findings_at(surface.best)
        errors = self._relative_errors()
        if vague := [f"{errors[name]:.0%} of {name}" for name in _KEY_ESTIMATES if errors.get(name, 0) > _VAGUE_CV]:
            self.cautions["imprecise"] = f"the standard error is {' and '.join(vague)}. The data say little about it."

    def add_profiles(self, names: list[str]) -> None:
        """Profile these estimates."""
        surface, errors = self.surface, self._relative_errors()
        if not (surface and names):
            return
        values, rises, unsolved = zip(
            *(profile_of(surface, name, errors.get(name, math.nan)) for name in names), strict=True
        )
        surface.findings_at(surface.best)
        self.coordinates["profiled"] = names
        self.variables |= {
            "profile_value": (("profiled", "point"), np.array(values)),
            "profile": (("profiled", "point"), np.array(rises)),
        }
        self.variables["profile_interval"] = ("profiled", "end"), list(map(interval_of, values, rises))
        if sum(unsolved):
            self.cautions["rough_profile"] = (
                f"{sum(unsolved)} points of the profiles did not converge, and may be too high."
            )

    def add_draws(self, kind: str, draws: Floats) -> None:
        """Keep draws of the flattened findings, and their spread."""
        self.spreads[kind] = uncertainty.from_draws(draws)
        self.variables[kind] = ("draw", "quantity"), draws[:, : len(self.found.estimates)]

    def add_bootstrap(self, count: int, seed: int) -> Floats:
        """Refit to this many sets of drawn data. Returns the point of each search that converged."""
        if not count:
            return np.zeros(0)
        draws, points = uncertainty.bootstrap_draws(self.assessment_run, self.found, count, seed)
        self.add_draws("bootstrap", draws)
        if failed := int(np.isnan(draws).all(axis=1).sum()):
            self.cautions["failed_refits"] = (
                f"{failed:,} of {count:,} bootstrap fits did not converge. They are left out, "
                "so the intervals are too narrow."
            )
        return points

    def add_mcmc(
        self, count: int, seed: int, log_jacobian: Callable[[Floats], tuple[float, Floats]] = _no_jacobian
    ) -> Floats:
        """Draw from the posterior, if there is a Hessian. Returns the points, or none if the chains disagree."""
        surface = self.surface
        if not count or surface is None or self.covariance is None:
            return np.zeros(0)
        chains = posterior.posterior_points(surface, self.covariance, count, seed, log_jacobian)
        self.add_draws(
            "mcmc",
            np.array([uncertainty.flattened(surface.findings_at(each), surface.found) for each in chains.points]),
        )
        surface.findings_at(surface.best)
        self.coordinates["parameter"] = np.array(self.assessment_run.parameter_names())[surface.free]
        self.variables |= {name: ("parameter", getattr(chains, name)) for name in ("r_hat", "effective_sample_size")}
        r_hat, effective = chains.r_hat.max(), chains.effective_sample_size.min()
        if not r_hat < _MIXED or effective < _FEWEST_EFFECTIVE or chains.divergent:
            self.cautions["poor_mixing"] = (
                f"R-hat is up to {r_hat:.2f}, the effective sample size down to {effective:.0f}, and "
                f"{chains.divergent:,} steps diverged. Take more draws, add priors, or estimate less."
            )
        return chains.points if r_hat < _UNMIXED else chains.points[:0]

    def add_retrospective(self, peels: int) -> None:
        """Refit without the latest years. It comes last, since it replaces the observations."""
        if not peels:
            return
        series, converged = peeled_series(self.assessment_run, self.found, peels)
        self.coordinates |= {"peel": np.arange(1, peels + 1), "series": [*series]}
        stacked = np.reshape([*series.values()], (len(series), peels, len(self.assessment_run.years)))
        self.variables |= {
            "retrospective": (("series", "peel", "year"), stacked),
            "mohns_rho": ("series", [mohns_rho(self.found.series[name], each) for name, each in series.items()]),
        }
        name = "ssb" if "ssb" in series else "biomass"
        rho = mohns_rho(self.found.series[name], series[name]) if name in series else 0.0
        if rho < _USUAL_RHO[0] or rho > _USUAL_RHO[1]:
            self.cautions["retrospective_pattern"] = (
                f"Mohn's rho for {name} is {rho:+.2f}, so its last value may be too {'high' if rho > 0 else 'low'}."
            )
        if not all(converged):
            self.cautions["failed_peels"] = (
                f"{converged.count(False)} of {peels} retrospective fits did not converge, and are left out."
            )

    def _residuals(self) -> dict[str, Any]:
        columns: dict[str, list[Any]] = {
            name: [] for name in ("source", "observed_year", "observed_age", "observed", "fitted", "residual")
        }
        for each in self.comparisons:
            observed, fitted = (np.exp(values) if each.is_log else values for values in (each.observed, each.fitted))
            residual = (each.observed - each.fitted) * each.weights
            parts = ([each.source] * len(observed), each.years, each.bins.astype(float), observed, fitted, residual)
            for column, values in zip(columns.values(), parts, strict=True):
                column.extend(values)
        lengths = [one for each in self.comparisons for one in np.broadcast_to(each.lengths, len(each.observed))]
        columns["observed_length"] = lengths if np.isfinite(lengths).any() else []
        return {name: ("observation", values) for name, values in columns.items() if values}

    def dataset(self) -> xr.Dataset:
        """All that was found."""
        assessment_run, found, years = self.assessment_run, self.found, self.assessment_run.years
        count, blank = len(found.estimates), np.full(len(years), np.nan)
        # Each is [standard error, lower or upper; kind of uncertainty; value].
        spread = np.reshape(
            [*self.spreads.values()], (len(self.spreads), 3, count + len(years) * len(found.series))
        ).swapaxes(0, 1)
        sizes = [1] * count + [len(years)] * len(found.series)
        spread[
            ..., np.repeat([name in found.borrowed for name in (*found.estimates, *found.series)], sizes).astype(bool)
        ] = np.nan
        variables: dict[str, Any] = {
            "converged": self.converged,
            "estimate": ("quantity", np.array([*found.estimates.values()], float)),
        }
        variables |= {
            name: (("uncertainty", "quantity"), each[:, :count])
            for name, each in zip(uncertainty.Uncertainty._fields, spread, strict=True)
        }
        variables |= dict.fromkeys(_ALWAYS, ("year", blank))
        for position, (name, values) in enumerate(found.series.items()):
            own = slice(count + position * len(years), count + (position + 1) * len(years))
            variables[name] = "year", values
            variables |= {
                f"{name}_{end}": (("uncertainty", "year"), spread[i, :, own]) for i, end in ((1, "lower"), (2, "upper"))
            }
        variables |= {
            **found.tables,
            **self._residuals(),
            **self.variables,
            "message": ("warning", np.array([*self.cautions.values()], str)),
        }
        labels = {"quantity": found.estimates, "uncertainty": self.spreads, "warning": self.cautions}
        coordinates = {"year": years, **{axis: np.array([*names], str) for axis, names in labels.items()}}
        fit = xr.Dataset(variables, coordinates | dict(found.axes) | self.coordinates)
        for name in map(str, fit.data_vars):
            fit[name].attrs = described(name)
        fit.attrs = {
            "method": assessment_run.method,
            "species": assessment_run.data.species,
            "fit_format_version": np.int32(FIT_FORMAT_VERSION),
            "settings": json.dumps(resolved(assessment_run.assessment), ensure_ascii=False, default=str),
            "choices": json.dumps(found.choices),
        }
        return fit
