"""Performance measures with their Monte Carlo standard errors."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.metrics.measures import MEASURES
from mse.metrics.monte_carlo_error import RunningEstimate
from mse.results.comparisons.evidence import not_judged_by_model
from mse.results.scores import Scores
from mse.results.storage import Results

_KEYS = ["operating_model", "procedure", "species", "period", "measure"]


def performance(
    results: Results,
    *,
    periods: Mapping[str, tuple[int, int]] | None = None,
    limit: float | None = None,
    target: float | None = None,
    baseline: str | None = None,
    custom: Mapping[str, Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    """Work out the performance measures, with their Monte Carlo standard errors.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    periods
        The first and last calendar year of each, by name, in place of the study's.
    limit, target
        Depletions, in place of the study's.
    baseline
        A procedure. Each value is then a paired difference from that one's.
    custom
        More measures, as in a study's [performance.custom].

    Returns
    -------
    pandas.DataFrame
        A row for each operating model, procedure, species, period and measure. Catches are in tonnes, and risks are
        shares. The operating model "pooled" is the weighted reference set. `replicates` counts those in which the
        measure exists; one that exists nowhere, such as revenue without prices, is left out.
    """
    levels = {name: level for name, level in {"limit": limit, "target": target}.items() if level is not None}
    scores = Scores(results, periods, levels, custom)
    base = None if baseline is None else scores.position("procedure", baseline)

    keys = [(name, period) for period in scores.periods for name in scores.measures]
    running = RunningEstimate((len(scores.models), len(scores.procedures), len(scores.species), len(keys)), base)
    for (models, _), tile in itertools.groupby(scores.by_tile(keys), lambda each: each[1:3]):
        top, bottom = (
            np.stack([part.swapaxes(-2, -1) for part in own], -2)
            for own in zip(*(each[3] for each in tile), strict=True)
        )
        running.add(models, top, bottom)
    labels: list[Any] = [scores.models, scores.procedures, scores.species, list(scores.periods), list(scores.measures)]
    values = np.stack(running.summary(), -1).reshape(-1, 3)
    index: Any = pd.MultiIndex.from_product(labels, names=_KEYS)
    table = pd.DataFrame(values, index, ["value", "standard_error", "replicates"]).reset_index()
    exists = table.groupby("measure")["replicates"].transform("max") > 0
    table = table[exists].astype({"replicates": int}).reset_index(drop=True)
    table.attrs["measures"] = scores.objectives.get("measures")
    table.attrs["custom"] = {
        name: (*each[:2], each.less_is_better) for name, each in scores.measures.items() if name not in MEASURES
    }
    table.attrs["baseline"] = baseline
    table.attrs["not_judged"] = not_judged_by_model(scores)
    return table
