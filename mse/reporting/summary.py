"""The answer in plain words."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.metrics.intervals import NOISE
from mse.metrics.monte_carlo_error import Estimate
from mse.metrics.variables import POOLED
from mse.results.comparisons.verdicts import checks_of, excess, standards_of, worst_places
from mse.results.decision_table import written
from mse.results.scores import Scores
from mse.study.objectives import Standard

_MOST_NAMED = 6


class Summary(NamedTuple):
    """Sentences. Those of procedures are by position in the study, in the order to read them."""

    headline: str
    basis: str
    standards: list[str]
    contenders: dict[int, list[str]]
    failures: dict[int, list[str]]
    noise: list[str]
    not_judged: dict[int, list[str]]


class _Count(NamedTuple):
    """One thing that managers weigh. `sign` is 1 if more is better."""

    name: str
    estimate: Estimate
    style: str
    sign: int
    phrases: list[str]
    """For each procedure, with {} for the value."""
    best: str


def listed(items: Sequence[str], last: str = " and ") -> str:
    """As "a, b and c", and with a count in place of the last of many."""
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1} more"]
    return last.join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _number(value: float, style: str) -> str:
    return written(float(value), np.nan, style)


def _quoted(name: str) -> str:
    return f"“{name}”"


def _measure_in_words(scores: Scores, text: str) -> str:
    return _quoted(scores.label(text))


def _level(scores: Scores, standard: Standard) -> str:
    return (
        f"{100 * standard.level:g}%" if scores.measure(standard.measure).style == "percent" else f"{standard.level:,g}"
    )


def _standard_in_words(scores: Scores, standard: Standard) -> str:
    side = "at most" if standard.sign > 0 else "at least"
    whose = f" for {listed(standard.species) or 'each species'}" * (len(scores.species) > 1)
    models = [
        "the weighted reference models" if name == POOLED else _quoted(name)
        for name in standard.named_models(scores.roles)
    ]
    where = "" if standard.operating_models == (POOLED,) else f" in {'each of ' * (len(models) > 1)}{listed(models)}"
    return f"{_measure_in_words(scores, standard.measure)} must be {side} {_level(scores, standard)}{whose}{where}."


def standards_in_words(scores: Scores) -> list[str]:
    """A sentence for each of the study's."""
    return [_standard_in_words(scores, standard) for standard in standards_of(scores)]


def _against_standard(scores: Scores, standard: Standard, check: "pd.Series[Any]") -> str:
    """A sentence on a row of `checks_of`, or "" if the standard is clearly met."""
    measure, label = scores.measure(standard.measure), _measure_in_words(scores, standard.measure)
    where = f" for {check['species']}" * (len(scores.species) > 1)
    where += f" in {_quoted(check['operating_model'])}" * (check["operating_model"] != POOLED)
    if np.isnan(check["value"]):
        return f"{label} does not exist{where}, so that standard is not met."
    if check["met"] and not check["close"]:
        return ""
    start = (
        f"{label} is {_number(check['value'], measure.style)}{where}, against a standard of {_level(scores, standard)}"
    )
    if not check["close"]:
        return f"{start}."
    if not measure.is_proportion:
        return f"{start}, which is too close to be sure of."
    futures, side = scores.results.sizes["replicate"], "high" if check["could_be"] > check["value"] else "low"
    return (
        f"{start}, but with {futures:,} future{'s' * (futures > 1)} it could be as {side} as {check['could_be']:.1%}."
    )


def against_standards(scores: Scores, verdicts: pd.DataFrame) -> list[list[str]]:
    """For each procedure, why it is not judged, and a sentence on each standard that it misses or may miss."""
    checks, sentences = checks_of(scores), []
    for name, reason in verdicts["not_judged"].items():
        own = [f"It cannot be judged, as {reason}."] * bool(reason)
        judged = checks[(checks["procedure"] == name) & (checks["not_judged"] == "")]
        if not (reason or verdicts["passes"][str(name)]):
            judged = judged[~judged["met"]]  # It fails, whatever those turn out to be.
        for standard in standards_of(scores):
            if len(rows := judged[judged["standard"] == str(standard)]):
                worst = np.lexsort((-excess(standard, rows["value"]), ~(rows["close"] & bool(rows["met"].all()))))[0]
                own.append(_against_standard(scores, standard, rows.iloc[worst]))
        sentences.append(list(filter(None, own)))
    return sentences


def _worst(scores: Scores, measure: str, models: Any = (POOLED,)) -> tuple[Estimate, list[str], list[str]]:
    """A measure of which less is better, where it is highest: its values, and those species and models."""
    estimate = scores.estimate(measure)
    places = worst_places(Standard(measure=measure, at_most=0, operating_models=models), estimate, scores)
    return estimate[places], [scores.species[i] for i in places[2]], [scores.models[i] for i in places[0]]


def _counts(scores: Scores) -> Iterator[_Count]:
    size, is_mixed = len(scores.procedures), len(scores.species) > 1
    landed = "It lands {} t a year" + " in all" * is_mixed
    yield _Count("landings", scores.estimate("mean_landings")[0].total(), "amount", 1, [landed] * size, "most")
    risk, species, _ = _worst(scores, "prob1")
    stocks = [f"The stock most at risk, {name}," if is_mixed else "The stock" for name in species]
    phrases = [f"{stock} is below the limit in {{}} of years" for stock in stocks]
    yield _Count("risk", risk, "percent", -1, phrases, "lowest")
    change, species, _ = _worst(scores, "aav")
    phrases = [f"Landings{f' of {name}, the least steady,' * is_mixed} change by {{}} a year" for name in species]
    yield _Count("steadiness", change, "percent", -1, phrases, "least")
    if np.isfinite((profit := scores.estimate("discounted_profit")[0].total()).value).any():
        yield _Count("profit", profit, "amount", 1, ["Its discounted profit is {}"] * size, "most")


def _is_noise(count: _Count, one: int, other: int) -> bool:
    """With one replicate there is no standard error, and every difference may be noise."""
    gap = count.estimate[one] - count.estimate[other]
    return bool(np.isfinite(gap.value) and not abs(gap.value) > NOISE * gap.error + 1e-12)


def _weighed(count: _Count, position: int, rivals: list[int], names: list[str]) -> str:
    """A procedure's value, and what it gives up against the best of its rivals."""
    values = count.estimate.value
    if np.isnan(values[position]):
        return ""
    best = max(rivals, key=lambda rival: np.nan_to_num(count.sign * values[rival], nan=-np.inf))
    before, _, after = count.phrases[position].rpartition("{}")
    start = f"{before}{_number(values[position], count.style)}{after}"
    others = [rival for rival in rivals if rival != position and np.isfinite(values[rival])]
    top = _number(values[best], count.style)
    if not others:
        return f"{start}."
    if _number(values[position], count.style) == top:
        is_shared = any(_number(values[rival], count.style) == top for rival in others)
        return f"{start}, the {'equal ' * is_shared}{count.best} of these."
    if count.name == "landings" and not _is_noise(count, position, best):
        return f"{start}, {1 - values[position] / values[best]:.1%} less than {_quoted(names[best])}."
    doubt = ", though the gap may be chance" * _is_noise(count, position, best)
    return f"{start}, against {top} under {_quoted(names[best])}{doubt}."


def _headline(names: list[str], passing: list[int], not_judged: list[int], has_standards: bool) -> str:
    if not_judged:
        start = f"{listed([_quoted(names[position]) for position in not_judged])} cannot be judged."
        if len(not_judged) == len(names):
            return start
        if not has_standards:
            return f"{start} The study sets no standards, so no other procedure is ruled out."
        named = listed([_quoted(names[position]) for position in passing]) or "No other procedure"
        return f"{start} {named} {'meet' if len(passing) > 1 else 'meets'} the standards."
    if not has_standards:
        return "The study sets no standards, so no procedure is ruled out."
    if len(names) == 1:
        return f"{_quoted(names[0])} {'meets' if passing else 'does not meet'} the standards."
    if len(names) == 2 and len(passing) != 1:
        return "Both procedures meet the standards." if passing else "Neither procedure meets the standards."
    if len(passing) in (0, len(names)):
        return (
            f"{'All' if passing else 'None'} of the {len(names)} procedures meet{'' if passing else 's'} the standards."
        )
    verb = "meets" if len(passing) == 1 else "meet"
    named = listed([_quoted(names[position]) for position in passing])
    return f"{len(passing)} of the {len(names)} procedures {verb} the standards: {named}."


def _doubt(verdicts: pd.DataFrame, futures: int) -> str:
    """What follows the headline if more futures could change it."""
    names = [_quoted(name) for name in verdicts.index[verdicts["unsettled"]]]
    whose = f" for {listed(names)}" * (len(names) < len(verdicts))
    of_passes = verdicts["unsettled"][verdicts["passes"]]
    doubt = "no pass is settled" if len(of_passes) > 1 and of_passes.all() else f"that is not settled{whose}"
    return f" But with {futures:,} future{'s' * (futures > 1)}, {doubt}." * bool(names)


def _basis(scores: Scores) -> str:
    """Which operating models the answer rests on, where there are several."""
    counted = [name for name, role in scores.roles.items() if role == "reference"]
    if len(scores.roles) == 1:
        return ""
    of = (
        f"for the assumptions {_quoted(counted[0])}"
        if len(counted) == 1
        else f"averages over {len(counted)} sets of assumptions, by weight"
    )
    tests = [_quoted(name) for name in scores.roles if name not in counted]
    subject, verb = ("tests", "do") if len(tests) > 1 else ("test", "does")
    apart = f" The {subject} of robustness, {listed(tests)}, {verb} not count in them."
    what = "the standards and the numbers" if standards_of(scores) else "the numbers"
    return f"Unless they name others, {what} here are {of}.{apart * bool(tests)}"


def summarise(scores: Scores, verdicts: pd.DataFrame) -> Summary:
    """Which procedures meet the standards, what each gives up, and which differences may be chance."""
    names, standards, counts = scores.procedures, standards_of(scores), list(_counts(scores))
    by_landings = np.argsort(-counts[0].estimate.value, kind="stable").tolist()
    passing = [position for position in by_landings if verdicts["passes"].iloc[position]]
    not_judged = [position for position in by_landings if verdicts["not_judged"].iloc[position]]
    judged = [position for position in by_landings if position not in not_judged]
    rivals, against = passing or judged, against_standards(scores, verdicts)
    worst, species, models = _worst(scores, "prob1", "all")

    contenders = {}
    for position in rivals:
        sentences = [*against[position], *(_weighed(count, position, rivals, names) for count in counts)]
        if worst.value[position] > counts[1].estimate.value[position] + 0.01:
            stock = species[position] if len(scores.species) > 1 else "the stock"
            share = _number(worst.value[position], "percent")
            sentences.append(
                f"If {_quoted(models[position])} is the truth, {stock} is below the limit in {share} of years."
            )
        if better := verdicts["dominated_by"].iloc[position]:
            measures = listed([_measure_in_words(scores, name) for name in verdicts.attrs["trade_off"]])
            sentences.append(f"On {measures} taken together, it is beaten by {listed([*map(_quoted, better)])}.")
        contenders[position] = list(filter(None, sentences))

    noise, every_pair = [], list(itertools.combinations(rivals, 2))
    for count in counts:
        pairs = [pair for pair in every_pair if _is_noise(count, *pair)]
        if len(pairs) > 1 and pairs == every_pair:
            noise.append(f"In {count.name}, these procedures cannot be told apart.")
        elif len(pairs) > _MOST_NAMED:
            noise.append(f"In {count.name}, {len(pairs)} of their {len(every_pair)} pairs cannot be told apart.")
        elif pairs:
            named = [f"{_quoted(names[one])} from {_quoted(names[other])}" for one, other in pairs]
            noise.append(f"In {count.name}, the study cannot tell {listed(named, ', or ')}.")
    every = listed(
        [
            count.name
            for count in counts
            if any(
                np.isfinite(count.estimate.value[[*pair]]).all() and not _is_noise(count, *pair) for pair in every_pair
            )
        ]
    )
    if every:
        noise.append(f"Every {'other ' * bool(noise)}difference among these in {every} is larger than the noise.")
    return Summary(
        _headline(names, passing, not_judged, bool(standards)) + _doubt(verdicts, scores.results.sizes["replicate"]),
        _basis(scores),
        standards_in_words(scores),
        contenders,
        {position: against[position] for position in judged if position not in rivals},
        noise,
        {position: against[position] for position in not_judged},
    )
