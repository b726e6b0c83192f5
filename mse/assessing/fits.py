"""`assess`: one assessment of real data, with its diagnostics, as a labelled dataset."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from mse.assessing import uncertainty
from mse.assessing.examination import Examination
from mse.assessing.inputs import ALL, RealStock
from mse.assessing.profiles import profile as profile_of
from mse.assessing.retrospective import mohns_rho, peeled_series
from mse.assessing.variables import described
from mse.compiled.kernels import on_first_compilation
from mse.components.component import build
from mse.components.decision_makers import Assessment
from mse.components.settings import explain, resolved
from mse.errors import AssessmentWarning, InputError, SettingError, suggestion
from mse.exchange.findings import Findings
from mse.simulation.runner import announce_compilation
from mse.tables.summary import name_of, records_of

FIT_FORMAT_VERSION = 1
_VAGUE_CV = 0.5
_KEY_ESTIMATES = ("msy", "biomass", "depletion", "z", "b")
_ALWAYS = ("biomass", "ssb")


def assess(
    data: Any,
    method: str | Assessment | Mapping[str, Any],
    *,
    species: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    bootstrap: int = 0,
    profile: str | Sequence[str] = (),
    retrospective: int = 0,
    seed: int = 1,
    **settings: Any,
) -> xr.Dataset:
    """Fit an assessment to real data. `settings` are the method's own.

    `bootstrap` is a number of refits to resampled residuals, `profile` names estimates to profile, and
    `retrospective` is a number of years to peel. Each reason for doubt is an `AssessmentWarning`, and is kept.
    """
    for name, count in {"bootstrap": bootstrap, "retrospective": retrospective, "seed": seed}.items():
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"{name} must be a whole number, 0 or more, not {count!r}.")
    assessment, stock = assessment_of(method, settings), stock_of(data, species)
    with on_first_compilation(announce_compilation):
        examination = Examination(assessment, stock, first_year, last_year)
        converged = examination.run(examination.years[-1])
        report = _Report(examination)
        report.check_requests(bootstrap, names := [profile] if isinstance(profile, str) else [*profile], retrospective)
        if converged:
            report.examine(bootstrap, seed, list(dict.fromkeys(names)), retrospective)
        elif not {"on_bound", "reference_failed", "not_converged"} & {*report.cautions} and report.has_answer:
            report.cautions["not_converged"] = "the search ended short of an optimum, so these are not its estimates."
    for name, text in report.cautions.items():
        warnings.warn(f"{name}: {text}", AssessmentWarning, stacklevel=2)
    return report.dataset(converged)


def assessment_of(method: str | Assessment | Mapping[str, Any], settings: Mapping[str, Any]) -> Assessment:
    """The assessment that a name, a table or an object stands for, with some settings changed."""
    table = (
        method._given()
        if isinstance(method, Assessment)
        else method
        if isinstance(method, Mapping)
        else {"method": method}
    )
    try:
        built: Assessment = build(Assessment, {**table, **settings}, Path())
    except ValidationError as error:
        raise explain(error, lambda key: f"the setting {key}" if key else "the settings") from None
    except SettingError as error:
        raise InputError(str(error)) from None
    return built


def stock_of(data: Any, species: str | None) -> RealStock:
    """One species of the data, which must be named if they hold several."""
    records, name = records_of(data), name_of(data)
    known = list(dict.fromkeys(row.species for row in records.all() if row.species))
    if species is None and len(known) > 1:
        raise InputError(f"{name}: it holds several species. Pick one of {', '.join(known)} with --species.")
    if species is not None and known and species not in known:
        raise InputError(f"{name}: there is no species '{species}'. {suggestion(species, known)}")
    return RealStock(records, species or next(iter(known), ALL), name)


class _Report:
    """The variables of the dataset, as they are found."""

    def __init__(self, examination: Examination) -> None:
        self.examination, self.has_answer = examination, examination.has_answer()
        self.found = examination.findings() if self.has_answer else Findings(estimates={})
        self.cautions = examination.cautions()
        self.comparisons = examination.comparisons() if self.has_answer else []
        self.likelihood = examination.likelihood()
        self.spreads: dict[str, uncertainty.Spread] = {}
        self.variables: dict[str, Any] = {}
        self.coordinates: dict[str, Any] = {}

    def check_requests(self, bootstrap: int, profiles: list[str], peels: int) -> None:
        """Refuse diagnostics that this method or these data cannot give."""
        method, years = self.examination.method, len(self.examination.years)
        if bootstrap and self.examination.controls is None:
            raise InputError(f"{method} has no residuals to bootstrap. Leave that out, and vary what it assumes.")
        if profiles and self.likelihood is None:
            raise InputError(f"{method} has no likelihood to profile. Leave that out.")
        if peels >= years:
            raise InputError(f"the data have {years} years, so at most {years - 1} can be peeled, not {peels}.")
        closed = self.found.own_variance
        known = [name for name, value in self.found.estimates.items() if value > 0 and not closed.get(name)]
        for name in profiles if self.has_answer else []:
            if name not in known:
                raise InputError(f"there is no estimate '{name}' to profile. {suggestion(name, known)}")

    def examine(self, bootstrap: int, seed: int, profiles: list[str], peels: int) -> None:
        """Run the diagnostics of a fit that has converged."""
        if self.likelihood:
            surface = uncertainty.Surface(self.examination, self.likelihood)
            self.variables["objective"] = surface.lowest
            self._add_hessian(surface)
            if profiles:
                self._add_profiles(surface, profiles)
            surface.findings_at(surface.best)
        if bootstrap:
            self._add_bootstrap(bootstrap, seed)
        if peels:
            self._add_retrospective(peels)

    def _relative_errors(self) -> dict[str, float]:
        errors = self.spreads["hessian"].standard_error if "hessian" in self.spreads else np.zeros(0)
        return {
            name: error / value
            for (name, value), error in zip(self.found.estimates.items(), errors, strict=False)
            if value > 0
        }

    def _add_hessian(self, surface: uncertainty.Surface) -> None:
        if (covariance := surface.covariance()) is None:
            self.cautions["singular_hessian"] = (
                "the likelihood is flat in some direction, so there are no standard errors, and other estimates "
                "fit as well. Fix a parameter, or add a prior."
            )
            return
        self.spreads["hessian"] = uncertainty.from_hessian(surface, covariance)
        errors = self._relative_errors()
        if vague := [f"{errors[name]:.0%} of {name}" for name in _KEY_ESTIMATES if errors.get(name, 0) > _VAGUE_CV]:
            self.cautions["imprecise"] = f"the standard error is {' and '.join(vague)}. The data say little about it."

    def _add_profiles(self, surface: uncertainty.Surface, names: list[str]) -> None:
        errors = self._relative_errors()
        values, rises, unsolved = zip(
            *(profile_of(surface, name, errors.get(name, math.nan)) for name in names), strict=True
        )
        self.coordinates["profiled"] = names
        self.variables |= {
            "profile_value": (("profiled", "point"), np.array(values)),
            "profile": (("profiled", "point"), np.array(rises)),
        }
        if sum(unsolved):
            self.cautions["rough_profile"] = (
                f"{sum(unsolved)} points of the profiles did not converge, and may be too high."
            )

    def _add_bootstrap(self, count: int, seed: int) -> None:
        draws = uncertainty.bootstrap_draws(self.examination, self.found, count, seed)
        self.spreads["bootstrap"] = uncertainty.from_draws(draws)
        self.variables["bootstrap"] = ("draw", "quantity"), draws[:, : len(self.found.estimates)]
        if failed := int(np.isnan(draws).all(axis=1).sum()):
            self.cautions["failed_refits"] = (
                f"{failed:,} of {count:,} bootstrap fits did not converge. They are left out, "
                "so the intervals are too narrow."
            )

    def _add_retrospective(self, peels: int) -> None:
        series, converged = peeled_series(self.examination, self.found, peels)
        self.coordinates |= {"peel": np.arange(1, peels + 1), "series": [*series]}
        stacked = np.reshape([*series.values()], (len(series), peels, len(self.examination.years)))
        self.variables |= {
            "retrospective": (("series", "peel", "year"), stacked),
            "mohns_rho": ("series", [mohns_rho(self.found.series[name], each) for name, each in series.items()]),
        }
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
        return {name: ("observation", values) for name, values in columns.items() if values}

    def dataset(self, converged: bool) -> xr.Dataset:
        """All that was found."""
        examination, found, years = self.examination, self.found, self.examination.years
        count, blank = len(found.estimates), np.full(len(years), np.nan)
        # Each is [standard error, lower or upper; kind of uncertainty; value].
        spread = np.reshape(
            [*self.spreads.values()], (len(self.spreads), 3, count + len(years) * len(found.series))
        ).swapaxes(0, 1)
        variables: dict[str, Any] = {
            "converged": converged,
            "estimate": ("quantity", np.array([*found.estimates.values()], float)),
        }
        variables |= {
            name: (("uncertainty", "quantity"), each[:, :count])
            for name, each in zip(uncertainty.Spread._fields, spread, strict=True)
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
            "method": examination.method,
            "species": examination.data.species,
            "fit_format_version": np.int32(FIT_FORMAT_VERSION),
            "settings": json.dumps(resolved(examination.assessment), ensure_ascii=False, default=str),
            "choices": json.dumps(found.choices),
        }
        return fit
