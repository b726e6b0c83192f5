"""The measures of one run, by name and period."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.components.settings import validated_as
from mse.errors import InputError, known
from mse.results.custom_measures import as_measure
from mse.results.estimates import Estimate, with_pooled
from mse.results.measures import MEASURES, Measure, Parts, Period
from mse.results.storage import Results, load_results
from mse.results.variables import POOLED
from mse.studies.objectives import PERIODS, CustomMeasure, measure_and_period, stored_name, years_of


def study_of(results: xr.Dataset) -> dict[str, Any]:
    """The study, as plain tables."""
    return dict(json.loads(results.attrs["study"]))


def objectives_of(results: xr.Dataset) -> dict[str, Any]:
    """The study's [performance] table."""
    return dict(study_of(results)["performance"])


def cells_of(results: xr.Dataset, axis: str) -> dict[str, dict[str, Any]]:
    """The entry, grid levels and monitoring design of each procedure or operating model."""
    entries = study_of(results)[f"{axis}s"]
    return {
        name: {"entry": name, "levels": {}, "monitoring": None} | entries.get(name, {}).get("cell", {})
        for name in results[axis].values.tolist()
    }


def projected_years(results: xr.Dataset) -> range:
    """The calendar years after history."""
    return range(int(results.attrs["last_historical_year"]) + 1, int(results["year"].values[-1]) + 1)


def periods_of(results: xr.Dataset) -> dict[str, tuple[int, int]]:
    """The whole projection, its thirds, and the study's own periods."""
    years = projected_years(results)
    spans = zip(PERIODS, [np.array(years), *np.array_split(years, 3)], strict=True)
    periods = {name: (int(span[0]), int(span[-1])) for name, span in spans if len(span)}
    return periods | {name: (first, last) for name, (first, last) in objectives_of(results)["periods"].items()}


def _stored(name: str, table: dict[str, Any]) -> dict[str, Any]:
    """A measure from a results file. Its function is never run, because the results hold what it returned."""
    return table | {"function": None, "variable": stored_name(name)} if "function" in table else table


def measures_with(custom: Mapping[str, Any]) -> dict[str, Measure]:
    """The built-in measures, and these of the user's."""

    def read(name: str) -> Measure:
        if name in MEASURES:
            raise InputError(f"'{name}' is a built-in measure. Give yours another name.")
        return as_measure(
            name, validated_as(CustomMeasure, custom[name], Path(), lambda key: f"custom.{name}.{key}".rstrip("."))
        )

    return MEASURES | {name: read(name) for name in custom}


class Scores:
    """Works out measures. Its operating models are the pooled one, and then the run's own."""

    def __init__(
        self,
        results: Results,
        periods: Mapping[str, tuple[int, int]] | None = None,
        levels: Mapping[str, float] | None = None,
        custom: Mapping[str, Any] | None = None,
    ) -> None:
        for name, level in (levels or {}).items():
            if not 0 < level <= 1:
                raise InputError(f"the {name} must be a depletion above 0 and at most 1, not {level}.")
        self.results = load_results(results)
        self.objectives: dict[str, Any] = objectives_of(self.results) | dict(levels or {})
        self.periods = dict(periods or periods_of(self.results))
        self.years, self.weights = projected_years(self.results), self.results["weight"].values
        self.weights = self.weights / (self.weights.sum() or 1.0)  # A selection of the models has less.
        self.procedures, self.species = (self.results[axis].values.tolist() for axis in ("procedure", "species"))
        self.models = [POOLED, *self.results["operating_model"].values.tolist()]
        if self.years.start - 1 not in self.results["year"]:
            raise InputError(
                f"the results must run from {self.years.start - 1} or earlier. "
                "To measure some years only, give `periods`."
            )
        tables = {name: _stored(name, table) for name, table in self.objectives.get("custom", {}).items()}
        self.measures = measures_with(tables | dict(custom or {}))
        self._period: tuple[str, Period] | None = None

    @property
    def roles(self) -> dict[str, str]:
        """That of each of the run's own operating models."""
        return dict(zip(self.models[1:], np.where(self.weights > 0, "reference", "robustness").tolist(), strict=True))

    def span(self, name: str) -> tuple[int, int]:
        """The first and last years of a period, which is given by name or as "2030-2040"."""
        return self.periods.get(name) or years_of(name) or self.periods[known(name, self.periods, "period")]

    def label(self, text: str, period: str | None = None) -> str:
        """A measure's label, with its years unless they are all of them."""
        first, last = self.span(name := self.period_name(text, period))
        return self.measure(text).label + ("" if name == "all" else f", {first} to {last}")

    def period(self, name: str) -> Period:
        """The results in a period. Only the latest is kept, because it holds copies."""
        if self._period is None or self._period[0] != name:
            (first, last), years = self.span(name), self.years
            if not years[0] <= first <= last <= years[-1]:
                raise InputError(
                    f"the period '{name}' must lie within {years[0]} to {years[-1]}, not {first} to {last}."
                )
            self._period = name, Period(self.results, first, last, self.objectives)
        return self._period[1]

    def measure(self, text: str) -> Measure:
        """The measure in a text such as "prob3" or "prob3:long"."""
        return self.measures[known(measure_and_period(text)[0], self.measures, "measure")]

    def parts(self, text: str, period: str | None = None) -> Parts:
        """Its parts, in the run's own operating models. A period in the text comes before `period`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.measure(text).parts(self.period(self.period_name(text, period)))

    def period_name(self, text: str, period: str | None = None) -> str:
        """The period that `parts` uses."""
        return measure_and_period(text)[1] if ":" in text or period is None else period

    def estimate(self, text: str, period: str | None = None) -> Estimate:
        """Its values, by [operating model, procedure, species]."""
        return Estimate.of(with_pooled(self.parts(text, period), self.weights))

    def existing(self, text: str, period: str | None = None) -> Estimate:
        """As `estimate`, but a measure that exists nowhere is refused."""
        return require_existing(self.estimate(text, period), text)

    def position(self, what: str, name: str) -> int:
        """Where a "procedure", "species" or "operating model" is on its axis."""
        names = {"procedure": self.procedures, "species": self.species, "operating model": self.models}[what]
        return int(names.index(known(name, names, what)))


def require_existing(estimate: Estimate, text: str) -> Estimate:
    """The estimate, unless no replicate defines it."""
    if not estimate.exists.any():
        raise InputError(
            f"the measure '{text}' exists nowhere in this study, as revenue does not without prices. Use another."
        )
    return estimate
