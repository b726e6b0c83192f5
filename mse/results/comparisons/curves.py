"""A measure as replicates are added, and as a procedure's setting changes."""

from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, known
from mse.metrics.monte_carlo_error import Estimate
from mse.metrics.variables import POOLED
from mse.results.comparisons.evidence import not_judged_by_model
from mse.results.scores import Scores, cells_of, require_existing
from mse.results.storage import Results
from mse.study.designs import SEPARATOR
from mse.study.grids import level_text, short_name

_POINTS = 60


def _table(estimate: Estimate, **labels: list[Any]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(
        {"value": estimate.value.ravel(), "standard_error": estimate.error.ravel()}, index
    ).reset_index()


def convergence(
    results: Results,
    measure: str = "prob1",
    *,
    period: str = "all",
    operating_model: str = POOLED,
    baseline: str | None = None,
) -> pd.DataFrame:
    """Follow a measure as replicates are added.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    measure
        The name of a performance measure.
    period
        The name of a period of projected years.
    operating_model
        The name of one, or by default the weighted reference set.
    baseline
        A procedure. Each value is then a paired difference from that one's.

    Returns
    -------
    pandas.DataFrame
        The value and its standard error from the first so many `replicates`, by procedure and species.
    """
    scores = Scores(results)
    model, total = scores.position("operating model", operating_model), scores.results.sizes["replicate"]
    top, bottom = (part[[model]] for part in scores.parts_with_pooled(measure, period))
    require_existing(Estimate.of((top, bottom)), measure)
    tables = []
    for count in np.unique(np.ceil(total * np.arange(1, _POINTS + 1) / _POINTS)).astype(int):
        estimate = Estimate.of((top[:, :, :count], bottom[:, :, :count]))[0]
        if baseline is not None:
            estimate = estimate - estimate[[scores.position("procedure", baseline)]]
        tables.append(_table(estimate, replicates=[count], procedure=scores.procedures, species=scores.species))
    table = pd.concat(tables, ignore_index=True)
    label, style = scores.label(measure, period), scores.measure(measure).style
    table.attrs = {"label": label if baseline is None else f"{label}, less that of {baseline}", "style": style}
    table.attrs |= {"not_judged": not_judged_by_model(scores), "operating_model": operating_model}
    return table


def numeric_factors(scores: Scores) -> list[str]:
    """The settings that the procedures' grids give numbers to."""
    levels = [pair for cell in cells_of(scores.results, "procedure").values() for pair in cell["levels"].items()]
    return list(dict.fromkeys(key for key, level in levels if type(level) in (int, float)))


def risk_curves(
    results: Results, measure: str = "prob2", *, setting: str | None = None, period: str = "all"
) -> pd.DataFrame:
    """Follow a measure along a setting in the procedures' grids.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    measure
        The name of a performance measure.
    setting
        By default, the first in each grid that has numbers.
    period
        The name of a period of projected years.

    Returns
    -------
    pandas.DataFrame
        The measure at each `level`, by operating model and species. Procedures of one `family` differ in that setting
        alone.
    """
    scores = Scores(results)
    if not (keys := numeric_factors(scores)):
        raise InputError('no procedure has a grid of numbers. Add one, as in grid = { "control.step" = [500, 1000] }.')
    names = {short_name(key, keys): key for key in keys}
    wanted = keys if setting is None else [setting if setting in keys else names[known(setting, names, "setting")]]
    places = {}
    for name, cell in cells_of(scores.results, "procedure").items():
        levels = cell["levels"]
        if key := next((key for key in levels if key in wanted and type(levels[key]) in (int, float)), None):
            others = [f"{short_name(other, [*levels])}={level_text(levels[other])}" for other in levels if other != key]
            family = ": ".join(filter(None, [cell["entry"], ", ".join(others)]))
            places[name] = SEPARATOR.join(filter(None, [family, cell["monitoring"]])), key, levels[key]
    estimate = scores.existing(measure, period)
    table = _table(estimate, operating_model=scores.models, procedure=scores.procedures, species=scores.species)
    table = (
        pd.DataFrame.from_dict(places, "index", columns=["family", "setting", "level"])
        .rename_axis("procedure")
        .reset_index()
        .merge(table)
    )
    tests = [name for name, role in scores.roles.items() if role == "robustness"]
    table.attrs = {"label": scores.label(measure, period), "style": scores.measure(measure).style, "robustness": tests}
    table.attrs["not_judged"] = not_judged_by_model(scores)
    return table
