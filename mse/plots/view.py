"""One species of a run, in one operating model or in the weighted reference set."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import known
from mse.metrics.variables import POOLED
from mse.results.comparisons.evidence import marked, not_judged_by_model
from mse.results.scores import Scores, objectives_of, projected_years
from mse.results.storage import Results, open_results

BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)


class View:
    """What the figures draw. Its arrays are [procedure, future, ...], with a future for each model and replicate."""

    def __init__(self, results: Results, species: str | None = None, operating_model: str = POOLED) -> None:
        loaded = open_results(results)
        models, every_species = (loaded[axis].values.tolist() for axis in ("operating_model", "species"))
        known(operating_model, [POOLED, *models], "operating model")
        self.species = known(species or every_species[0], every_species, "species")
        self.procedures: list[str] = loaded["procedure"].values.tolist()
        self.title = self.species + ("" if operating_model == POOLED else f", in {operating_model}")
        self.last_year, self.objectives = projected_years(loaded).start - 1, objectives_of(loaded)
        weights = loaded["weight"].values if operating_model == POOLED else np.equal(models, operating_model) * 1.0
        used = np.flatnonzero(weights)
        self.whole, self._model = loaded, operating_model
        self._chosen: dict[str, Any] = {"operating_model": used, "species": [every_species.index(self.species)]}
        self.weights = np.repeat(weights[used] / weights.sum(), loaded.sizes["replicate"]) / loaded.sizes["replicate"]

    @functools.cached_property
    def not_judged(self) -> set[str]:
        """The procedures that must not be ranked. A part of a run is told them, as it may lack the evidence."""
        if "not_judged" in self.whole.attrs:
            return {*self.whole.attrs["not_judged"]}
        found = not_judged_by_model(Scores(self.whole))
        return {*found.get(POOLED, ()), *found.get(self._model, ())}

    @property
    def labels(self) -> list[str]:
        """The procedures' names, with those marked."""
        return marked(self.procedures, self.not_judged)

    @functools.cached_property
    def lost(self) -> Floats:
        """[procedure, projected year]: the share of futures whose stock or catch has stopped being a number."""
        catch = (self.variable("landings") + self.variable("discards")).sum("fleet", skipna=False)
        is_lost = ~np.isfinite(self.futures(self.variable("depletion") + catch))
        return self.mean(np.logical_or.accumulate(is_lost, axis=-1))

    def variable(self, name: str, first_year: int | None = None) -> xr.DataArray:
        """From a year on, or else in the projection. It has no axis of species."""
        whole = (
            self.whole[name].sel(year=slice(first_year or self.last_year + 1, None))
            if "year" in self.whole[name].dims
            else self.whole[name]
        )
        own = whole.isel(self._chosen, missing_dims="ignore")
        return own.squeeze("species", drop=True) if "species" in own.dims else own

    @staticmethod
    def futures(variable: xr.DataArray) -> Floats:
        """A variable's values, with the models and replicates on one axis."""
        values = variable.transpose("procedure", "operating_model", "replicate", ...).values
        return values.reshape(len(values), -1, *values.shape[3:])

    def of_parts(self, part: Floats) -> Floats:
        """The same for a part of a measure."""
        own = part[self._chosen["operating_model"]][..., self._chosen["species"][0]]
        return np.moveaxis(own, 1, 0).reshape(own.shape[1], -1, *own.shape[3:])

    def quantiles(self, values: Floats, levels: Sequence[float] = BANDS) -> Floats:
        """[procedure, level, ...], over the weighted futures in which there is a value. NaN if there are none."""
        ordered = np.moveaxis(values, 1, -1)
        order = np.argsort(ordered, axis=-1)
        ordered = np.take_along_axis(ordered, order, -1)
        totals = np.cumsum(self.weights[order] * np.isfinite(ordered), axis=-1)
        found = [(totals < (level - 1e-12) * totals[..., -1:]).sum(axis=-1, keepdims=True) for level in levels]
        points = np.moveaxis(np.take_along_axis(ordered, np.concatenate(found, -1), -1), -1, 1)
        return np.where(np.isfinite(points), points, np.nan)

    def sample(self, count: int, ranks: Floats | None = None) -> Any:
        """The positions of some futures, spread evenly by weight, in their own order or in that of `ranks`."""
        order = np.arange(len(self.weights)) if ranks is None else np.argsort(ranks)
        return order[
            np.unique(np.searchsorted(np.cumsum(self.weights[order]), (np.arange(count) + 0.5) / max(count, 1)))
        ]

    def mean(self, values: Any) -> Floats:
        """[procedure, ...], over the weighted futures."""
        return np.tensordot(self.weights, values, (0, 1))
