"""Why a run is no evidence on a procedure. Replicates seldom drop out at random, so the rest cannot stand for them."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.metrics.monte_carlo_error import Estimate
from mse.metrics.variables import POOLED
from mse.results.breakdowns import Breakdowns, breakdowns_of
from mse.results.scores import Scores

_MOST_FAILED = 0.5
"""Beyond this share of failed decisions, results are more those of the TAC that stands than of the rule."""


def _own_models(scores: Scores, models: Iterable[str]) -> list[int]:
    """Their positions among the run's own operating models, with the reference set in place of the pooled one."""
    names = {*models}
    return [
        position
        for position, (name, role) in enumerate(scores.roles.items())
        if name in names or (role == "reference" and POOLED in names)
    ]


def _place(scores: Scores, model: int, species: int) -> str:
    of_species = f" for {scores.species[species]}" * (len(scores.species) > 1)
    return of_species + f" in {scores.models[model + 1]!r}" * (len(scores.roles) > 1)


def breakdown_reasons(
    scores: Scores, breakdowns: Breakdowns, replicates: int, models: Iterable[str], species: Sequence[int]
) -> list[str]:
    """For each procedure, a clause on its worst breakdown in these models and species, or "" if it has none."""
    is_judged = np.zeros((len(scores.roles), len(scores.species)), bool)
    is_judged[np.ix_(_own_models(scores, models), species)] = True
    reasons = []
    for position in range(len(scores.procedures)):
        lost = breakdowns.lost[:, position] * is_judged
        never_advised = breakdowns.never_advised[:, position] & is_judged
        failed = breakdowns.failed_decisions[:, position] / np.maximum(1, breakdowns.decisions[:, position]) * is_judged
        if lost.any():
            where = _place(scores, *np.argwhere(lost == lost.max())[0])
            reasons.append(
                f"the stock or catch is not a number in {lost.max():,.0f} of {replicates:,} replicates{where}"
            )
        elif never_advised.any():
            reasons.append(f"it failed at every decision{_place(scores, *np.argwhere(never_advised)[0])}")
        elif failed.max() > _MOST_FAILED:
            where = _place(scores, *np.argwhere(failed == failed.max())[0])
            reasons.append(f"it failed at {math.floor(100 * failed.max())}% of its decisions{where}")
        else:
            reasons.append("")
    return reasons


def not_judged_by_model(scores: Scores) -> dict[str, list[str]]:
    """The procedures that broke down in the reference set, or in each robustness model. Tables keep it in `attrs`."""
    counts, species = breakdowns_of(scores.results), range(len(scores.species))
    found = {}
    for model in (POOLED, *(name for name, role in scores.roles.items() if role == "robustness")):
        reasons = breakdown_reasons(scores, counts, scores.results.sizes["replicate"], [model], species)
        if any(reasons):
            found[model] = [name for name, reason in zip(scores.procedures, reasons, strict=True) if reason]
    return found


def not_judged_in(table: pd.DataFrame, model: str | None = None) -> set[str]:
    """The procedures that a table must not rank in an operating model, which by default is that of its rows."""
    found = table.attrs.get("not_judged", {})
    return {*found.get(POOLED, ()), *found.get(model or table["operating_model"].iloc[0], ())}


def with_verdicts(table: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """A table that also leaves unranked the procedures on which the standards give no verdict."""
    table, names = table.copy(deep=False), verdicts.index[verdicts["not_judged"] != ""]
    table.attrs["not_judged"] = table.attrs.get("not_judged", {}) | {POOLED: [*not_judged_in(table, POOLED), *names]}
    return table


def marked(names: Iterable[str], not_judged: Collection[str]) -> list[str]:
    """Procedures' names as tables and figures show them."""
    return [name + " (not judged)" * (name in not_judged) for name in names]


def left_out(scores: Scores, measure: str, estimate: Estimate) -> Any:
    """How many replicates each value leaves out, as `aav` does those that land nothing, or 0 if there is no value.

    A pooled value counts those of its worst model. A ratio of totals leaves none out: a replicate may just add nothing.
    """
    missing = (~estimate.exists).sum(-1)
    missing[0] = missing[1:][scores.weights > 0].max(axis=0, initial=0)
    return missing * (estimate.exists.any(-1) & (not scores.measure(measure).is_ratio_of_totals))


def left_out_reason(measure: str, count: int, replicates: int) -> str:
    """A clause on a count from `left_out`, or "" if it is 0."""
    return f"{measure} has no value in {count:,} of {replicates:,} replicates" if count else ""
