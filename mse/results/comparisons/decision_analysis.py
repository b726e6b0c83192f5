"""Choosing among actions when it is not known which hypothesis is true."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError, known, suggestion
from mse.metrics.monte_carlo_error import Estimate
from mse.results.breakdowns import breakdowns_of
from mse.results.comparisons.evidence import breakdown_reasons
from mse.results.scores import Scores, cells_of, require_existing
from mse.results.storage import Results
from mse.study.grids import level_text, short_name

_Hypotheses = dict[str, Floats]
"""The weight that each gives to every [operating model, replicate]."""


def _by_draw(scores: Scores, parameter: str, bins: int | Sequence[float]) -> _Hypotheses:
    """Ranges of a drawn parameter. The draws are a sample of its prior or posterior."""
    drawn = scores.results["drawn_value"].sel(parameter=parameter).transpose("operating_model", "replicate").values
    weights = np.broadcast_to(scores.weights[:, None], drawn.shape)
    if np.isnan(sample := drawn[weights > 0]).any():
        raise InputError(f"not every reference model draws {parameter}. Select those that do, with results.sel.")
    if isinstance(bins, int | np.integer):
        bins = np.unique(np.quantile(sample, np.arange(1, bins) / bins, method="higher")).tolist() if bins > 1 else []
    if not len(bins) or not (np.diff(bins) > 0).all():
        raise InputError("`bins` must be a number from 2 up, or a list of the rising values between them.")
    edges = [f"{edge:.4g}" for edge in bins]
    edges = edges if len({*edges}) == len(edges) else [repr(float(edge)) for edge in bins]
    names = [f"under {edges[0]}", *map(" to ".join, itertools.pairwise(edges)), f"{edges[-1]} or more"]
    return {name: weights * (np.digitize(drawn, bins) == position) for position, name in enumerate(names)}


def _hypotheses(scores: Scores, by: str, bins: int | Sequence[float]) -> _Hypotheses:
    """The reference set, divided by a factor of a grid or by a drawn parameter."""
    cells = list(cells_of(scores.results, "operating_model").values())
    factors = list(dict.fromkeys(key for cell in cells for key in cell["levels"]))
    keys = [*factors, *(scores.results["parameter"].values.tolist() if "parameter" in scores.results.dims else [])]
    names = {short_name(key, keys): key for key in keys}
    key = by if by in keys else names[known(by, names, "factor of a grid or drawn parameter")]
    if key not in factors:
        return _by_draw(scores, key, bins)
    levels = [level_text(cell["levels"][key]) if key in cell["levels"] else cell["entry"] for cell in cells]
    every = np.ones(scores.results.sizes["replicate"])
    members = {level: np.equal(levels, level) for level in levels}
    # A robustness level has no weight, but `probabilities` may give it some. Its models then count equally,
    # and are marked by a negative sign.
    weights = {
        level: scores.weights * own if scores.weights[own].any() else -1.0 * own for level, own in members.items()
    }
    return {level: np.outer(each, every) for level, each in weights.items()}


def _outcomes(
    scores: Scores, measure: str, species: str | None, period: str, hypotheses: _Hypotheses | None
) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[float]"]:
    """The values and their errors by procedure and hypothesis, and the hypotheses' weights."""
    if species is None and len(scores.species) > 1:
        raise InputError(f"the results hold several species. Give one of {', '.join(scores.species)} as `species`.")
    parts, names, chances = scores.parts(measure, period), scores.models[1:], scores.weights
    if hypotheses is not None:
        names, weights = list(hypotheses), np.array(list(hypotheses.values()))
        top, bottom = (np.einsum("hmr,mpr...->hpr...", abs(weights), part) for part in parts)
        parts, chances = (top, bottom), weights.clip(0).sum(axis=(1, 2))
    found = require_existing(Estimate.of(parts), measure)[
        :, :, scores.position("species", species or scores.species[0])
    ]
    values, errors = (pd.DataFrame(each.T, scores.procedures, names) for each in (found.value, found.error))
    return values, errors, pd.Series(chances, names)


def _is_judged(scores: Scores, species: str | None, models: Sequence[str]) -> list[bool]:
    """Whether each procedure gave advice and kept all its replicates, in these operating models."""
    position, replicates = scores.position("species", species or scores.species[0]), scores.results.sizes["replicate"]
    return [
        not each for each in breakdown_reasons(scores, breakdowns_of(scores.results), replicates, models, [position])
    ]


def _updated(prior: "pd.Series[float]", likelihoods: Mapping[str, float]) -> "pd.Series[float]":
    """Bayes' theorem over a list of hypotheses."""
    prior, evidence = prior[prior > 0], pd.Series(dict(likelihoods), dtype=float)
    if left := [str(name) for name in prior.index if name not in evidence]:
        raise InputError(f"the `likelihoods` leave out {', '.join(left)}. Give each one, even if it is 0.")
    evidence = evidence.loc[prior.index]
    if not (np.isfinite(evidence).all() and (evidence >= 0).all() and evidence.max() > 0):
        raise InputError("the `likelihoods` are not logs. Each is 0 or more, and one at least must be above 0.")
    joint = prior * (evidence / evidence.max())
    return joint / joint.sum()


def decision_analysis(
    outcomes: Results | pd.DataFrame,
    measure: str = "mean_landings",
    *,
    species: str | None = None,
    period: str = "all",
    probabilities: Mapping[str, float] | None = None,
    likelihoods: Mapping[str, float] | None = None,
    minimise: bool | None = None,
    by: str | None = None,
    bins: int | Sequence[float] = 4,
) -> xr.Dataset:
    """Weigh procedures when it is not known which operating model is true.

    Parameters
    ----------
    outcomes
        A run's results, or a table with a row for each action and a column for each hypothesis.
    measure
        The name of a performance measure.
    species
        The one whose measure is taken.
    period
        The name of a period of projected years.
    probabilities
        By hypothesis, in place of the study's weights. They are scaled to sum to 1.
    likelihoods
        Of some new evidence under each hypothesis. They update the probabilities by Bayes' theorem.
    minimise
        Whether less is better. By default, it follows the measure.
    by
        A factor of the grid or a drawn parameter, whose levels or ranges are then the hypotheses.
    bins
        The number of equally likely ranges of that parameter, or the values between which they lie.

    Returns
    -------
    xarray.Dataset
        Each procedure's expected outcome and regret, and the value of knowing which is true, in the measure's unit. One
        that lost replicates, or failed at most decisions, has no regret and is never the best.
    """
    if isinstance(outcomes, pd.DataFrame):
        table, errors, weights = outcomes, None, None
        if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
            raise InputError("the outcomes must all be numbers. Make the actions' names the index, with set_index.")
    else:
        scores = Scores(outcomes)
        hypotheses = _hypotheses(scores, by, bins) if by else None
        table, errors, weights = _outcomes(scores, measure, species, period, hypotheses)
        minimise = scores.measure(measure).less_is_better if minimise is None else minimise
    for name in [name for given in (probabilities, likelihoods) if given is not None for name in dict(given)]:
        if name not in table.columns:
            raise InputError(f"there is no hypothesis '{name}'. {suggestion(str(name), map(str, table.columns))}")
    chances = weights if probabilities is None else pd.Series(dict(probabilities), dtype=float)
    if chances is None or not (np.isfinite(chances).all() and (chances >= 0).all() and chances.sum() > 0):
        raise InputError("give `probabilities` by hypothesis. Each is 0 or more, and one at least is above 0.")
    if left := [str(name) for name in table.columns if name not in chances]:
        raise InputError(f"the `probabilities` leave out {', '.join(left)}. Give each one, even if it is 0.")
    if likelihoods is not None:
        chances = _updated(chances, likelihoods)
    table = table[[name for name in table.columns if chances.get(name, 0) > 0]]
    is_judged = [True] * len(table)
    if not isinstance(outcomes, pd.DataFrame):
        models = list(table.columns)
        if hypotheses:
            models = np.array(scores.models[1:])[np.any([hypotheses[name] for name in models], axis=(0, 2))].tolist()
        is_judged = _is_judged(scores, species, models)
    if lacking := [str(name) for name in table.index[table.isna().any(axis=1) & np.array(is_judged)]]:
        raise InputError(f"{', '.join(lacking)} lack an outcome under some hypothesis. Use another measure or period.")
    axes = {"procedure": list(table.index), "operating_model": list(table.columns)}
    outcome = xr.DataArray(table.to_numpy(float), axes, list(axes))
    probability = xr.DataArray(chances[table.columns].to_numpy() / chances.sum(), dims="operating_model")
    eligible = outcome.where(xr.DataArray(is_judged, dims="procedure"))
    regret = abs(eligible - (eligible.min("procedure") if minimise else eligible.max("procedure")))
    expected_regret = (regret * probability).sum("operating_model", skipna=False)
    return xr.Dataset(
        {
            "outcome": outcome,
            "standard_error": outcome * np.nan if errors is None else outcome.copy(data=errors[table.columns]),
            "probability": probability,
            "expectation": (outcome * probability).sum("operating_model", skipna=False),
            "regret": regret,
            "expected_regret": expected_regret,
            "worst_regret": regret.max("operating_model"),
            "best": expected_regret.idxmin("procedure"),
            "value_of_perfect_information": expected_regret.min(),
        }
    )
