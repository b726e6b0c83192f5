"""Which procedures meet the standards, and which are beaten on every count."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, SettingError
from mse.metrics.intervals import NOISE, interval
from mse.metrics.monte_carlo_error import Estimate
from mse.metrics.variables import POOLED
from mse.results.breakdowns import breakdowns_of
from mse.results.comparisons.evidence import breakdown_reasons, left_out, left_out_reason
from mse.results.decision_table import written
from mse.results.scores import Scores
from mse.results.storage import Results
from mse.settings import validated_as
from mse.study.objectives import Standard, require_level

Standards = Sequence[str | Mapping[str, Any]]
TRADE_OFF = ("mean_landings", "prob1", "aav", "mean_monitoring_cost")
_ROUNDING = 1e-12


def cases_of(standard: Standard, scores: Scores) -> list[tuple[int, int]]:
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
    models, species = np.array(cases_of(standard, scores)).T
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
            require_level("standards", standard.measure, standard.level, scores.custom)
    except SettingError as error:
        raise InputError(str(error)) from None
    return read


def judged_models(scores: Scores, standards: Sequence[Standard]) -> list[str]:
    """Those that a verdict rests on: the pooled one, and any that the standards name."""
    return [POOLED, *(name for standard in standards for name in standard.named_models(scores.roles))]


def _breakdowns(scores: Scores, standards: Sequence[Standard], species: Sequence[int]) -> list[str]:
    models, replicates = judged_models(scores, standards), scores.results.sizes["replicate"]
    return breakdown_reasons(scores, breakdowns_of(scores.results), replicates, models, species)


def _checks(scores: Scores, standards: Sequence[Standard], breakdowns: Sequence[str]) -> pd.DataFrame:
    """`could_be` is the end of a value's interval that lies towards the standard's level, or beyond it."""
    rows = []
    for standard, estimate in zip(standards, scores.estimates([each.measure for each in standards]), strict=True):
        measure, missing = scores.measure(standard.measure), left_out(scores, standard.measure, estimate)
        errors, beyond = estimate.error, excess(standard, estimate.value)
        lowest, highest = interval(estimate, measure.is_proportion)
        is_close = np.isfinite(estimate.value) & ~((standard.level < lowest) | (highest < standard.level))
        could_be = np.where((beyond <= 0) == (standard.sign > 0), highest, lowest)
        for (position, procedure), (model, species) in itertools.product(
            enumerate(scores.procedures), cases_of(standard, scores)
        ):
            at = model, position, species
            labels = procedure, str(standard), scores.models[model], scores.species[species]
            reason = breakdowns[position] or left_out_reason(standard.measure, missing[at], estimate.exists.shape[-1])
            shown = written(estimate.value[at], errors[at], measure.style)
            if reason:
                shown = "not judged"
            elif is_close[at] and measure.is_proportion:
                side = "high" if could_be[at] > estimate.value[at] else "low"
                shown = f"{estimate.value[at]:.1%} (could be as {side} as {could_be[at]:.1%})"
            outcome = beyond[at] <= 0 and not reason, is_close[at] and not reason, reason
            rows.append([*labels, estimate.value[at], errors[at], *outcome, could_be[at], shown])
    columns = ["procedure", "standard", "operating_model", "species", "value", "standard_error"]
    table = pd.DataFrame(rows, columns=[*columns, "met", "close", "not_judged", "could_be", "text"])
    return table.astype({"met": bool, "close": bool, "not_judged": str})


def checks_of(scores: Scores, given: Standards | None = None) -> pd.DataFrame:
    """As `check_standards`, with each value as `text`."""
    standards = standards_of(scores, given)
    return _checks(scores, standards, _breakdowns(scores, standards, range(len(scores.species))))


def check_standards(results: Results, standards: Standards | None = None) -> pd.DataFrame:
    """Test each procedure against each standard.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    standards
        Bounds such as "prob3 <= 0.05", in place of the study's.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure, standard, operating model and species, with its value and whether it is `met`. `close`
        marks a value whose 95% interval holds the bound, and `could_be` is that end of the interval. Where the run is
        no evidence, `not_judged` says why, and the standard is not met.
    """
    return checks_of(Scores(results), standards).drop(columns="text")


def _in_words(checks: pd.DataFrame) -> str:
    """Each standard, with the cases in these rows."""
    sentences = []
    for standard, rows in checks.groupby("standard", sort=False):
        cases: dict[str, list[str]] = {}
        for model, species, text in rows[["operating_model", "species", "text"]].to_numpy():
            cases.setdefault(text, []).append(species + f" in {model!r}" * (model != POOLED))
        sentences.append(
            f"{standard}: "
            + ", ".join(f"{', '.join(names)} {'each ' * (len(names) > 1)}{text}" for text, names in cases.items())
        )
    return "; ".join(sentences)


def _why_not_judged(checks: pd.DataFrame) -> str:
    """A procedure that misses one standard fails, even if another cannot be judged."""
    reasons = checks["not_judged"][~checks["met"]]
    return "" if reasons.empty or (reasons == "").any() else str(reasons.iloc[0])


def _dominance(scores: Scores, measures: Sequence[str], species: list[int]) -> Any:
    """[a, b] is whether a is no worse than b in any measure or species, and better in one by more than noise."""
    count = len(scores.procedures)
    no_worse, better = np.ones((count, count), bool), np.zeros((count, count), bool)
    for name, estimate in zip(measures, scores.estimates(measures), strict=True):
        gains = estimate[0][:, species] * (-1.0 if scores.measure(name).less_is_better else 1.0)
        absent, rounding = np.isnan(gains.value), _ROUNDING * np.maximum(1.0, abs(gains.value))
        is_whole = ~left_out(scores, name, estimate)[0][:, species].any(axis=1)
        no_worse &= np.outer(is_whole, is_whole)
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
    """Judge each procedure against the standards, and against the others.

    One dominates another if it is no worse in any `trade_off` measure for any species, and better in one by two paired
    standard errors. One that fails never dominates one that passes. One that lost replicates, or failed at most
    decisions, is not judged: it neither passes nor takes part in dominance.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    standards
        Bounds such as "prob3 <= 0.05", in place of the study's.
    trade_off
        The measures that decide dominance, in place of the study's.
    species
        One to judge by alone.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure: whether it `passes`, the standards that it `missed` or came `close` to, the procedures
        that it is `dominated_by`, any reason that it is `not_judged`, and whether it is `unsettled`, so that more
        replicates could change whether it passes.
    """
    scores = Scores(results)
    read, names = standards_of(scores, standards), np.array(scores.procedures, dtype=object)
    positions = list(range(len(scores.species))) if species is None else [scores.position("species", species)]
    breakdowns = _breakdowns(scores, read, positions)
    checks = _checks(scores, read, breakdowns)
    checks = checks if species is None else checks[checks["species"] == species]
    own = [checks[checks["procedure"] == name] for name in names]
    not_judged = [reason or _why_not_judged(rows) for reason, rows in zip(breakdowns, own, strict=True)]
    is_judged = np.equal(not_judged, "")
    passes = is_judged & [rows["met"].all() for rows in own]
    measures = [trade_off] if isinstance(trade_off, str) else list(trade_off or trade_off_of(scores))
    dominates = _dominance(scores, measures, positions) & (passes[:, None] | ~passes) & np.outer(is_judged, is_judged)
    columns = {
        "passes": passes,
        "missed": [_in_words(rows[~rows["met"]]) for rows in own],
        "close": [_in_words(rows[rows["close"]]) for rows in own],
        "dominated_by": [tuple(names[column]) for column in dominates.T],
        "not_judged": not_judged,
        "unsettled": is_judged & [rows["close"].any() and (rows["met"] | rows["close"]).all() for rows in own],
    }
    table = pd.DataFrame(columns, pd.Index(names, name="procedure"))
    table.attrs = {"standards": list(checks["standard"].unique()), "trade_off": measures}
    return table


def verdict_texts(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Each procedure's verdict in a word or two, and its reasons."""
    texts = {}
    for name, row in table.iterrows():
        if row["not_judged"]:
            texts[str(name)] = "NOT JUDGED", f"No verdict, as {row['not_judged']}."
            continue
        words = ["passes" if row["passes"] else "FAILS"] * bool(table.attrs["standards"])
        reasons = [f"Misses {row['missed']}."] * bool(row["missed"])
        if row["unsettled"]:
            reasons.append(f"More replicates are needed to settle {'that' if row['missed'] else row['close']}.")
        if rivals := row["dominated_by"]:
            more = f" and {len(rivals) - 3} more" * (len(rivals) > 3)
            words.append("dominated")
            reasons.append(f"Dominated by {', '.join(map(repr, rivals[:3]))}{more}.")
        texts[str(name)] = ", ".join(words) or "not dominated", " ".join(reasons)
    return texts
