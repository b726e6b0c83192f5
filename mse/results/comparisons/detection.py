"""How well indicators tell a stock that is truly below its limit from one that is not."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError, known
from mse.metrics.monte_carlo_error import Estimate
from mse.metrics.variables import POOLED
from mse.results.scores import Scores
from mse.results.storage import Results
from mse.settings import checked_depletion

_FIRST_YEARS = 5


class Sample(NamedTuple):
    """An indicator of one species under one procedure. The arrays are [operating model, replicate, year]."""

    procedure: str
    species: str
    indicator: str
    signal: Floats
    below: Floats
    """The weight of each year in which the stock is below the limit, and otherwise 0."""
    above: Floats

    def share_under(self, weights: Floats, levels: Any, side: Any = "left") -> Floats:
        """The share of the weight whose signal is under each level, or with "right" at most it."""
        order = np.argsort(self.signal, axis=None)
        totals = np.concatenate([[0.0], np.cumsum(weights.ravel()[order])])
        return np.asarray(totals[np.searchsorted(self.signal.ravel()[order], levels, side)] / (totals[-1] or np.nan))


def _latest(variable: xr.DataArray) -> xr.DataArray:
    """In each year, the last value that is known."""
    ordered = variable.transpose(..., "year")
    rows = np.where(np.isnan(ordered.values), 0, np.arange(ordered.sizes["year"]))
    return ordered.copy(data=np.take_along_axis(ordered.values, np.maximum.accumulate(rows, axis=-1), axis=-1))


def _relative(observed: xr.DataArray, reference_years: tuple[int, int] | None) -> xr.DataArray:
    """The latest observation before each year, as a share of its reference level."""
    if reference_years is None:
        reference = observed.where(observed.notnull().cumsum("year") <= _FIRST_YEARS)
    else:
        reference = observed.sel(year=slice(*reference_years))
    # An observation is of no use until its reference is whole.
    end = reference["year"].where(reference.notnull()).fillna(-np.inf).max("year") if reference.size else np.inf
    level = reference.sum("year") / reference.count("year")
    return (_latest(observed) / level).where(observed["year"] >= end).shift(year=1)


def _signals(results: xr.Dataset, reference_years: tuple[int, int] | None) -> Iterator[tuple[str, xr.DataArray]]:
    if "observed_indices" in results:
        for name in results["series"].values:
            yield f"index: {name}", _relative(results["observed_indices"].sel(series=name), reference_years)
    if "observed_mean_length" in results:
        yield "mean_length", _relative(results["observed_mean_length"], reference_years)
    yield "estimated_depletion", _latest(results["estimated_depletion"])


def samples_of(
    results: Results, period: str, operating_model: str, reference_years: tuple[int, int] | None, limit: float | None
) -> list[Sample]:
    """Each indicator that there is, for each procedure and species."""
    scores = Scores(results, levels=None if limit is None else {"limit": limit})
    model, years = scores.position("operating model", operating_model), scores.period(period)
    weights = (np.eye(len(scores.weights))[model - 1] if model else scores.weights)[:, None, None]
    truth, samples = years.below_limit, []
    for indicator, variable in _signals(scores.results, reference_years):
        values = years.aligned(variable)
        for procedure, species in np.ndindex(len(scores.procedures), len(scores.species)):
            signal, is_below = values[:, procedure, :, :, species], truth[:, procedure, :, :, species]
            below, above = (weights * (np.isfinite(signal) & (is_below == state)) for state in (1, 0))
            if below.any() or above.any():
                names = scores.procedures[procedure], scores.species[species], indicator
                samples.append(Sample(*names, np.nan_to_num(signal), below, above))
    if not samples:
        raise InputError(
            'these results hold no indicator. Add keep = ["data"] to the study, or an assessment, '
            "and check that any reference years have data."
        )
    return sorted(
        samples, key=lambda each: (scores.procedures.index(each.procedure), scores.species.index(each.species))
    )


def _mean(values: Any, weights: Floats) -> Estimate:
    """A weighted mean over years and models. Years of one replicate are not independent, so they count as one."""
    top, bottom = (part.sum(axis=(0, 2))[None, None, :, None] for part in (np.nan_to_num(values) * weights, weights))
    return Estimate.of((top, bottom))[0, 0, 0]


def _skill(sample: Sample) -> tuple[float, float]:
    """The area under the ROC curve and its standard error, by DeLong's placement values."""

    def rank(weights: Floats) -> Floats:
        return (sample.share_under(weights, sample.signal) + sample.share_under(weights, sample.signal, "right")) / 2

    area = _mean(1 - rank(sample.above), sample.below)
    both = area + _mean(rank(sample.below), sample.above)
    return float(area.value) if sample.above.any() else np.nan, float(both.error)


def detection(
    results: Results,
    *,
    false_alarms: float = 0.1,
    thresholds: Mapping[str, float] | None = None,
    reference_years: tuple[int, int] | None = None,
    limit: float | None = None,
    period: str = "all",
    operating_model: str = POOLED,
) -> pd.DataFrame:
    """Measure how well indicators tell a stock below its limit from one above. One fires when under its threshold.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    false_alarms
        The highest share of false alarms, which sets each threshold.
    thresholds
        By indicator, in place of those.
    reference_years
        The first and last year of the mean that indices and mean length are relative to. By default, their first five.
    limit
        A depletion, in place of the study's limit.
    period
        The name of a period of projected years.
    operating_model
        The name of one, or by default the weighted reference set.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure, species and indicator, with how often it fires below the limit and above. `auc` is the
        chance that it is lower in a year below the limit than in one above it.
    """
    if not 0 <= false_alarms < 1:
        raise InputError(f"false_alarms must be a share from 0 to under 1, not {false_alarms}.")
    samples, rows = samples_of(results, period, operating_model, reference_years, limit), []
    for name in (thresholds := thresholds or {}):
        known(name, dict.fromkeys(sample.indicator for sample in samples), "indicator")
    try:
        checked_depletion(thresholds.get("estimated_depletion"))
    except ValueError as error:
        raise InputError(f"the threshold of estimated_depletion {error}") from None
    for sample in samples:
        levels = np.unique(sample.signal[sample.above > 0])
        allowed = levels[sample.share_under(sample.above, levels) <= false_alarms + 1e-12]
        threshold = thresholds.get(sample.indicator, allowed[-1] if len(allowed) else np.nan)
        row: dict[str, Any] = {"procedure": sample.procedure, "species": sample.species, "indicator": sample.indicator}
        row["share_below"] = sample.below.sum() / (sample.below + sample.above).sum()
        row["auc"], row["auc_error"] = _skill(sample)
        row["threshold"] = threshold
        for name, weights in {"true_alarms": sample.below, "false_alarms": sample.above}.items():
            rate = _mean(sample.signal < threshold, weights * np.isfinite(threshold))
            row[name], row[f"{name}_error"] = float(rate.value), float(rate.error)
        rows.append(row)
    return pd.DataFrame(rows)
