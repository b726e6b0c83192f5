"""Choosing among actions when it is not known which hypothesis is true."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError, suggestion
from mse.results.decision_table import pick
from mse.results.performance import performance
from mse.results.storage import Results, load_results

_LESS_IS_BETTER = {
    *("prob1", "prob2", "prob3", "f_over_f_msy", "years_to_rebuild", "mean_discards", "discard_rate", "tac_uncaught"),
    *("aav", "largest_cut", "years_closed", "catch_capped", "depletion_error", "biomass_error", "failed_fits"),
    "false_alarms",
}


def _outcomes(results: xr.Dataset, measure: str, species: str | None, period: str) -> pd.DataFrame:
    names = list(results["species"].values)
    if species is None and len(names) > 1:
        raise InputError(f"the results hold several species. Give one of {', '.join(names)} as `species`.")
    rows = pick(performance(results), measure=measure, species=species or names[0], period=period)
    table = rows.pivot(index="procedure", columns="operating_model", values="value")
    return table.loc[list(results["procedure"].values), list(results["operating_model"].values)]


def decision_analysis(
    outcomes: Results | pd.DataFrame,
    measure: str = "mean_landings",
    *,
    species: str | None = None,
    period: str = "all",
    probabilities: Mapping[str, float] | None = None,
    minimise: bool | None = None,
) -> xr.Dataset:
    """Each procedure's expected outcome and regret over operating models, and the value of knowing which is true.

    `outcomes` is a run's results, or a table with a row for each action and a column for each hypothesis.
    `probabilities` replace the study's weights, and are scaled to sum to 1. `minimise` says if less is better;
    by default it follows the measure.
    """
    if isinstance(outcomes, pd.DataFrame):
        table, weights = outcomes, None
        if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
            raise InputError("the outcomes must all be numbers. Make the actions' names the index, with set_index.")
    else:
        results = load_results(outcomes)
        table, weights = _outcomes(results, measure, species, period), results["weight"].to_series()
        minimise = measure in _LESS_IS_BETTER if minimise is None else minimise
    for name in () if probabilities is None else dict(probabilities):
        if name not in table.columns:
            raise InputError(f"there is no hypothesis '{name}'. {suggestion(str(name), map(str, table.columns))}")
    chances = weights if probabilities is None else pd.Series(dict(probabilities), dtype=float)
    if chances is None or not (np.isfinite(chances).all() and (chances >= 0).all() and chances.sum() > 0):
        raise InputError("give `probabilities` by hypothesis. Each is 0 or more, and one at least is above 0.")
    if left := [str(name) for name in table.columns if name not in chances]:
        raise InputError(f"the `probabilities` leave out {', '.join(left)}. Give each one, even if it is 0.")
    table = table[[name for name in table.columns if chances.get(name, 0) > 0]]
    if lacking := [str(name) for name in table.index[table.isna().any(axis=1)]]:
        raise InputError(f"{', '.join(lacking)} lack an outcome under some hypothesis. Use another measure or period.")
    axes = {"procedure": list(table.index), "operating_model": list(table.columns)}
    outcome = xr.DataArray(table.to_numpy(float), axes, list(axes))
    probability = xr.DataArray(chances[table.columns].to_numpy() / chances.sum(), dims="operating_model")
    regret = abs(outcome - (outcome.min("procedure") if minimise else outcome.max("procedure")))
    expected_regret = (regret * probability).sum("operating_model")
    return xr.Dataset(
        {
            "outcome": outcome,
            "probability": probability,
            "expectation": (outcome * probability).sum("operating_model"),
            "regret": regret,
            "expected_regret": expected_regret,
            "worst_regret": regret.max("operating_model"),
            "best": expected_regret.idxmin("procedure"),
            "value_of_perfect_information": expected_regret.min(),
        }
    )
