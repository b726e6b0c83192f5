"""The measures of one run, by name and period."""

import functools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError, known
from mse.metrics.measures import MEASURES, Measure, Parts, Period
from mse.metrics.monte_carlo_error import REPLICATE, Estimate, in_years, worst_years
from mse.metrics.tiles import Tile, tile_places
from mse.metrics.variables import POOLED
from mse.results.custom_measures import as_measure, function_values
from mse.results.storage import Results, open_results
from mse.settings import validated_as
from mse.study.objectives import PERIODS, CustomMeasure, measure_and_period, stored_name, years_of

Key = tuple[str, str]
"""A measure and a period."""
Tiled = tuple[Key, slice, slice, Parts]
"""With the places of its parts among the models, of which the pooled one is first, and among the replicates."""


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


def _validated(custom: Mapping[str, Any]) -> dict[str, CustomMeasure]:
    def read(name: str) -> CustomMeasure:
        if name in MEASURES:
            raise InputError(f"'{name}' is a built-in measure. Give yours another name.")
        return validated_as(CustomMeasure, custom[name], Path(), lambda key: f"custom.{name}.{key}".rstrip("."))

    return {name: read(name) for name in custom}


def measures_with(custom: Mapping[str, Any]) -> dict[str, Measure]:
    """The built-in measures, and these of the user's."""
    return MEASURES | {name: as_measure(name, each) for name, each in _validated(custom).items()}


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
                raise InputError(
                    f"the {name} must be a depletion above 0 and at most 1, not {level:,.10g}. "
                    "It is a share of the unfished level, such as 0.2, and neither tonnes nor a percentage."
                )
        self.results = open_results(results)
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
        customs = _validated(tables | dict(custom or {}))
        # A function sees the whole results, and not a tile.
        for name, each in customs.items():
            if each.function:
                self.results = self.results.assign({stored_name(name): function_values(self.results, name, each)})
                customs[name] = each.model_copy(update={"function": None, "variable": stored_name(name)})
        self.custom, self.measures = customs, measures_with(customs)
        self._estimates: dict[Key, Estimate] = {}

    @functools.cached_property
    def _has_costs(self) -> bool:
        return "monitoring_cost" in self.results and bool(self.results["monitoring_cost"].values.any())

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

    def _years_in(self, period: str) -> range:
        (first, last), years = self.span(period), self.years
        if not years[0] <= first <= last <= years[-1]:
            raise InputError(f"the period '{period}' must lie within {years[0]} to {years[-1]}, not {first} to {last}.")
        return range(first, last + 1)

    def period(self, name: str, tile: Tile | None = None) -> Period:
        """The results in a period, or a tile of them."""
        return Period(tile or Tile(self.results), self._years_in(name), self.objectives, self._has_costs)

    def _in_tiles(self, keys: Sequence[Key]) -> Iterator[Tiled]:
        """Each tile is read once, whatever the measures. The pooled model's parts follow those of the last model."""
        by_model, by_replicate = tile_places(self.results)
        for replicates in by_replicate:
            pooled: dict[Key, Any] = dict.fromkeys(keys, (0.0, 0.0))
            for models in by_model:
                tile, name = Tile(self.results, models, replicates), None
                for key in keys:
                    if key[1] != name:
                        name, period = key[1], self.period(key[1], tile)
                    with np.errstate(divide="ignore", invalid="ignore"):
                        parts = self.measures[key[0]].parts(period)
                    weighted = (np.einsum("m,m...->...", self.weights[models], part)[None] for part in parts)
                    pooled[key] = tuple(map(np.add, pooled[key], weighted))
                    yield key, slice(models.start + 1, models.stop + 1), replicates, parts
            yield from ((key, slice(0, 1), replicates, parts) for key, parts in pooled.items())

    def by_tile(self, keys: Sequence[Key]) -> Iterator[Tiled]:
        """The parts of these measures, a tile at a time. A worst year is found first, in a pass of its own."""
        sums: dict[Key, Floats] = {}
        if yearly := [key for key in keys if self.measures[key[0]].is_of_worst_year]:
            for key, models, _, parts in self._in_tiles(yearly):
                own = np.sum(parts, REPLICATE + 1, keepdims=True)
                sums.setdefault(key, np.zeros((2, len(self.models), *own.shape[2:])))[:, models] += own
        worst = {key: worst_years((top, bottom)) for key, (top, bottom) in sums.items()}
        for key, models, replicates, parts in self._in_tiles(keys):
            yield key, models, replicates, in_years(parts, worst[key][models]) if key in worst else parts

    def _joined(self, tiled: Iterator[Tiled]) -> dict[Key, Parts]:
        whole: dict[Key, Floats] = {}
        for key, models, replicates, parts in tiled:
            if key not in whole:
                sizes = len(self.models), len(self.procedures), self.results.sizes["replicate"]
                whole[key] = np.empty((2, *sizes, *parts[0].shape[REPLICATE + 1 :]))
            whole[key][0, models, :, replicates], whole[key][1, models, :, replicates] = parts
        return {key: (top, bottom) for key, (top, bottom) in whole.items()}

    def _key(self, text: str, period: str | None) -> Key:
        return known(measure_and_period(text)[0], self.measures, "measure"), self.period_name(text, period)

    def measure(self, text: str) -> Measure:
        """The measure in a text such as "prob3" or "prob3:long"."""
        return self.measures[self._key(text, None)[0]]

    def parts(self, text: str, period: str | None = None) -> Parts:
        """Its parts, in the run's own operating models. A period in the text comes before `period`."""
        top, bottom = self.parts_with_pooled(text, period)
        return top[1:], bottom[1:]

    def parts_with_pooled(self, text: str, period: str | None = None) -> Parts:
        """With the weighted models first. They are pooled within each replicate, because they share its draws."""
        key = self._key(text, period)
        return self._joined(self._in_tiles([key]))[key]

    def period_name(self, text: str, period: str | None = None) -> str:
        """The period that `parts` uses."""
        return measure_and_period(text)[1] if ":" in text or period is None else period

    def estimate(self, text: str, period: str | None = None) -> Estimate:
        """Its values, by [operating model, procedure, species]."""
        return self.estimates([text], period)[0]

    def estimates(self, texts: Sequence[str], period: str | None = None) -> list[Estimate]:
        """Several, from one reading of the results. Each is kept for later calls."""
        keys = [self._key(text, period) for text in texts]
        if new := [key for key in dict.fromkeys(keys) if key not in self._estimates]:
            self._estimates |= {key: Estimate.of(parts) for key, parts in self._joined(self.by_tile(new)).items()}
        return [self._estimates[key] for key in keys]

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
