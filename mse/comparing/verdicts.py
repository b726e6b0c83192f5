"""Which procedures meet the standards, and which are beaten on every count."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.components.settings import validated_as
from mse.errors import InputError, SettingError
from mse.results.decision_table import written
from mse.results.estimates import Estimate
from mse.results.precision import cautious_error
from mse.results.scores import Scores
from mse.results.storage import Results
from mse.results.variables import POOLED
from mse.studies.objectives import Standard, require_level

Standards = Sequence[str | Mapping[str, Any]]
TRADE_OFF = ("mean_landings", "prob1", "aav", "mean_monitoring_cost")
NOISE = 2.0
"""A difference within this many standard errors may be chance."""
_ROUNDING = 1e-12


def _cases_of(standard: Standard, scores: Scores) -> list[tuple[int, int]]:
    """The positions of the operating models and species in which a standard must hold."""
    if not (models := standard.named_models(scores.roles)):
        raise InputError(f"the standard {standard} is for models that these results do not hold. Name others.")
    return list(
        itertools.product(
            [scores.position("operating model", name) for name in models],
            [scores.position("species", name) for name in standard.species or scores.species],
        )
    )


def excess(standard: Standard, values: Any) -> Any:
    """How far values are on the wrong side of a standard. Those that meet it give 0 or less, and NaN gives infinity."""
    beyond = standard.sign * (values - standard.level) - _ROUNDING * max(1.0, abs(standard.level))
    return np.where(np.isnan(beyond), np.inf, beyond)


def worst_places(standard: Standard, estimate: Estimate, scores: Scores) -> tuple[Any, Any, Any]:
    """Each procedure's [operating model, procedure, species] at which it fares worst against a standard."""
    models, species = np.array(_cases_of(standard, scores)).T
    worst = excess(standard, estimate.value[models, :, species]).argmax(axis=0)
    return models[worst], np.arange(len(worst)), species[worst]


def worst_case(standard: Standard, estimate: Estimate, scores: Scores) -> Estimate:
    """Each procedure's measure there."""
    return estimate[worst_places(standard, estimate, scores)]


def standards_of(scores: Scores, given: Standards | None = None) -> list[Standard]:
    """Those that are given, or else the study's."""
    tables = scores.objectives.get("standards", ()) if given is None else [given] if isinstance(given, str) else given
    read = [validated_as(Standard, table, Path(), lambda key: f"standards: {key}".rstrip(": ")) for table in tables]
    try:
        for standard in read:
            require_level("standards", standard.measure, standard.level)
    except SettingError as error:
        raise InputError(str(error)) from None
    return read


def _checks(scores: Scores, given: Standards | None) -> pd.DataFrame:
    rows = []
    standards = standards_of(scores, given)
    for standard, estimate in zip(standards, scores.estimates([each.measure for each in standards]), strict=True):
        style = scores.measure(standard.measure).style
        errors, beyond = estimate.error, excess(standard, estimate.value)
        is_close = abs(beyond) <= NOISE * cautious_error(estimate, style)
        for (position, procedure), (model, species) in itertools.product(
            enumerate(scores.procedures), _cases_of(standard, scores)
        ):
            at = model, position, species
            labels = procedure, str(standard), scores.models[model], scores.species[species]
            shown = written(estimate.value[at], errors[at], style)
            rows.append([*labels, estimate.value[at], errors[at], beyond[at] <= 0, is_close[at], shown])
    columns = ["procedure", "standard", "operating_model", "species", "value", "standard_error", "met", "close", "text"]
    return pd.DataFrame(rows, columns=columns).astype({"met": bool, "close": bool})


def check_standards(results: Results, standards: Standards | None = None) -> pd.DataFrame:
    """A row for each procedure, standard, operating model and species: its value, and whether it is `met`.

    `close` marks a value within two standard errors of the bound. `standards` replace the study's.
    """
    return _checks(Scores(results), standards).drop(columns="text")


def _in_words(checks: pd.DataFrame) -> str:
    """Each standard, with the cases in these rows."""
    sentences = []
    for standard, rows in checks.groupby("standard", sort=False):
        cases = [
            f"{species}{'' if model == POOLED else f' in {model!r}'} {text}"
            for model, species, text in rows[["operating_model", "species", "text"]].to_numpy()
        ]
        sentences.append(f"{standard}: {', '.join(cases)}")
    return "; ".join(sentences)


def _dominance(scores: Scores, measures: Sequence[str], species: list[int]) -> Any:
    """[a, b] is whether a is no worse than b in any measure or species, and better in one by more than noise."""
    count = len(scores.procedures)
    no_worse, better = np.ones((count, count), bool), np.zeros((count, count), bool)
    for name, estimate in zip(measures, scores.estimates(measures), strict=True):
        gains = estimate[0][:, species] * (-1.0 if scores.measure(name).less_is_better else 1.0)
        absent, rounding = np.isnan(gains.value), _ROUNDING * np.maximum(1.0, abs(gains.value))
        for position in range(count):
            lead = gains[[position]] - gains
            no_worse[position] &= ((lead.value >= -rounding) | absent).all(axis=1)
            better[position] |= (lead.value > NOISE * lead.error + rounding).any(axis=1)
    return no_worse & better


def trade_off_of(scores: Scores) -> list[str]:
    """The study's measures of dominance, or the usual ones that exist in it."""
    if own := scores.objectives.get("trade_off"):
        return list(own)
    return [name for name, each in zip(TRADE_OFF, scores.estimates(TRADE_OFF), strict=True) if each.exists.any()]


def verdicts(
    results: Results,
    *,
    standards: Standards | None = None,
    trade_off: Sequence[str] | None = None,
    species: str | None = None,
) -> pd.DataFrame:
    """A row for each procedure: whether it `passes`, the standards that it `missed` or came `close` to, and the
    procedures that it is `dominated_by`.

    One dominates another if it is no worse in any `trade_off` measure for any species, and better in one by two
    paired standard errors. One that fails never dominates one that passes. `species` judges by that one alone.
    """
    scores = Scores(results)
    checks, names = _checks(scores, standards), np.array(scores.procedures, dtype=object)
    positions = list(range(len(scores.species))) if species is None else [scores.position("species", species)]
    checks = checks if species is None else checks[checks["species"] == species]
    own = [checks[checks["procedure"] == name] for name in names]
    passes = np.array([rows["met"].all() for rows in own])
    measures = [trade_off] if isinstance(trade_off, str) else list(trade_off or trade_off_of(scores))
    dominates = _dominance(scores, measures, positions) & (passes[:, None] | ~passes)
    columns = {
        "passes": passes,
        "missed": [_in_words(rows[~rows["met"]]) for rows in own],
        "close": [_in_words(rows[rows["close"]]) for rows in own],
        "dominated_by": [tuple(names[column]) for column in dominates.T],
    }
    table = pd.DataFrame(columns, pd.Index(names, name="procedure"))
    table.attrs = {"standards": list(checks["standard"].unique()), "trade_off": measures}
    return table


def verdict_texts(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Each procedure's verdict in a word or two, and its reasons."""
    texts = {}
    for name, row in table.iterrows():
        words = ["passes" if row["passes"] else "FAILS"] * bool(table.attrs["standards"])
        reasons = [f"Misses {row['missed']}."] * bool(row["missed"])
        reasons += [
            "That is within noise." if row["close"] == row["missed"] else f"Within noise of {row['close']}."
        ] * bool(row["close"])
        if rivals := row["dominated_by"]:
            more = f" and {len(rivals) - 3} more" * (len(rivals) > 3)
            words.append("dominated")
            reasons.append(f"Dominated by {', '.join(map(repr, rivals[:3]))}{more}.")
        texts[str(name)] = ", ".join(words) or "not dominated", " ".join(reasons)
    return texts
