"""Performance measures with their Monte Carlo standard errors."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError, suggestion
from mse.results.measures import MEASURES, YEAR, Parts, Period, mean_of
from mse.results.storage import Results, load_results
from mse.results.variables import POOLED

_REPLICATE = 2
_KEYS = ["operating_model", "procedure", "species", "period", "measure"]


def objectives_of(results: xr.Dataset) -> dict[str, Any]:
    """The study's [performance] table."""
    return dict(json.loads(results.attrs["study"])["performance"])


def projected_years(results: xr.Dataset) -> range:
    """The calendar years after history."""
    return range(int(results.attrs["last_historical_year"]) + 1, int(results["year"].values[-1]) + 1)


def periods_of(results: xr.Dataset) -> dict[str, tuple[int, int]]:
    """The whole projection, its thirds, and the study's own periods."""
    years = projected_years(results)
    spans = zip(("all", "short", "medium", "long"), [np.array(years), *np.array_split(years, 3)], strict=True)
    periods = {name: (int(span[0]), int(span[-1])) for name, span in spans if len(span)}
    return periods | {name: (first, last) for name, (first, last) in objectives_of(results)["periods"].items()}


def performance(
    results: Results,
    *,
    periods: Mapping[str, tuple[int, int]] | None = None,
    limit: float | None = None,
    target: float | None = None,
    baseline: str | None = None,
) -> pd.DataFrame:
    """A row for each operating model, procedure, species, period and measure.

    The operating model "pooled" is the weighted reference set. `replicates` counts those in which the measure
    exists; a measure that exists nowhere, such as revenue without prices, is left out. `periods`, `limit` and
    `target` replace the study's own. With a `baseline` procedure, each value is a paired difference from its.
    """
    loaded = load_results(results)
    objectives = objectives_of(loaded)
    for name, level in {"limit": limit, "target": target}.items():
        if level is not None and not 0 < level <= 1:
            raise InputError(f"the {name} must be a depletion above 0 and at most 1, not {level}.")
        objectives[name] = level or objectives[name]
    years, weights = projected_years(loaded), loaded["weight"].values
    spans = periods or periods_of(loaded)
    if years.start - 1 not in loaded["year"]:
        raise InputError(
            f"the results must run from {years.start - 1} or earlier. To measure some years only, give `periods`."
        )
    names = list(loaded["procedure"].values)
    if baseline is not None and baseline not in names:
        raise InputError(f"there is no procedure '{baseline}'. {suggestion(baseline, names)}")
    summaries, base = [], None if baseline is None else names.index(baseline)
    for name, (first, last) in spans.items():
        if not years[0] <= first <= last <= years[-1]:
            raise InputError(f"the period '{name}' must lie within {years[0]} to {years[-1]}, not {first} to {last}.")
        period = Period(loaded, first, last, objectives)
        with np.errstate(divide="ignore", invalid="ignore"):
            summaries.append([_summary(_parts(period, measure, weights), base) for measure in MEASURES])

    models = [POOLED, *loaded["operating_model"].values]
    labels: list[Any] = [models, loaded["procedure"].values, loaded["species"].values, list(spans), list(MEASURES)]
    values = np.array(summaries).transpose(3, 4, 5, 0, 1, 2).reshape(-1, 3)
    index: Any = pd.MultiIndex.from_product(labels, names=_KEYS)
    table = pd.DataFrame(values, index, ["value", "standard_error", "replicates"]).reset_index()
    exists = table.groupby("measure")["replicates"].transform("max") > 0
    table = table[exists].astype({"replicates": int}).reset_index(drop=True)
    table.attrs["measures"] = objectives.get("measures")
    table.attrs["baseline"] = baseline
    return table


def _with_pooled(parts: Parts, weights: Floats) -> Parts:
    """Put the weighted models first. They are pooled within each replicate, because they share its draws."""
    numerators, denominators = (np.concatenate([np.tensordot(weights, part, 1)[None], part]) for part in parts)
    return numerators, denominators


def _parts(period: Period, name: str, weights: Floats) -> Parts:
    if (parts := MEASURES[name].parts) is not None:
        return _with_pooled(parts(period), weights)
    below, known = _with_pooled(mean_of(period.below_limit()), weights)
    risk = below.sum(_REPLICATE, keepdims=True) / known.sum(_REPLICATE, keepdims=True)
    worst = np.nan_to_num(risk).argmax(YEAR, keepdims=True)
    return np.take_along_axis(below, worst, YEAR).squeeze(YEAR), np.take_along_axis(known, worst, YEAR).squeeze(YEAR)


def _summary(parts: Parts, base: int | None) -> Floats:
    """The ratio of sums, less that of any base procedure; its standard error by linearisation; and its replicates."""
    numerators, denominators = parts
    total, exists = denominators.sum(_REPLICATE, keepdims=True), denominators > 0
    value, count = numerators.sum(_REPLICATE, keepdims=True) / total, exists.sum(_REPLICATE)
    influence, behind = (numerators - value * denominators) / total, count
    if base is not None:
        # Procedures share each replicate's draws, so much of their noise cancels.
        value, influence = value - value[:, [base]], influence - influence[:, [base]]
        count, behind = (exists | exists[:, [base]]).sum(_REPLICATE), np.minimum(count, count[:, [base]])
    error = np.sqrt((influence**2).sum(_REPLICATE) * count / (count - 1))
    return np.array([value.squeeze(_REPLICATE), np.where(behind > 1, error, np.nan), behind])
