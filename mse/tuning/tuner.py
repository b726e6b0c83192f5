"""Tuning a study's procedures, and checking them on fresh replicates."""

import json
import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError, StudyWarning, known
from mse.interfaces.procedure_parts import Limits
from mse.metrics.intervals import NOISE
from mse.plugins import registry
from mse.results.comparisons.monitoring import GAINS
from mse.results.comparisons.verdicts import Standards, excess
from mse.results.decision_table import written
from mse.results.scores import Scores
from mse.running.preparing import as_study, ready_to_run
from mse.running.runner import run
from mse.running.workers import Workers
from mse.settings import resolved
from mse.study.grids import level_text
from mse.study.objectives import Standard
from mse.study.procedure import Procedure, procedure_key
from mse.study.study import Study
from mse.tuning.search import Found, binds, frontier, maximise, slope, solve
from mse.tuning.trials import Aims, Trials, bound_column, error_column, is_judged, total_column


@dataclass(frozen=True)
class Tuning:
    """What `mse.tune` found."""

    settings: dict[str, dict[str, float]]
    """The tuned values, by procedure and key. Where the goal was not reached, they are the nearest."""
    reached: dict[str, bool]
    summary: pd.DataFrame
    """Each part of the goal, on the replicates that were tuned to and on fresh ones."""
    trials: pd.DataFrame
    """Every setting that was tried."""
    frontier: pd.DataFrame
    """The trials that no other beats on every count, measured again on the fresh replicates."""
    study: Study
    """The study with the tuned values, and the fresh seed."""
    results: xr.Dataset
    """Its run."""
    notes: list[str]


def _key_in(procedure: Procedure, key: str) -> str:
    """As `procedure_key`, but a key that only the limits have is theirs."""
    limits = type(procedure.limits) if procedure.limits else registry.installed(Limits.kind, registry.DEFAULT)
    is_ruled = procedure.control is not None and key in type(procedure.control).model_fields
    return f"limits.{key}" if key in limits.model_fields and not is_ruled else procedure_key(key)


def _with_ranges(study: Study, names: Sequence[str] | None, vary: Mapping[str, Any] | None) -> Study:
    """The study with only the procedures that are named, and `vary` as the ranges of each."""
    entries = {name: each.cell.entry if each.cell else name for name, each in study.procedures.items()}
    names = [names] if isinstance(names, str) else names
    for name in names or ():
        known(name, dict.fromkeys([*entries.values(), *entries]), "procedure")
    if vary and not names and len(listed := list(dict.fromkeys(entries.values()))) > 1:
        raise InputError(f"say which procedure to vary, with --procedure or `procedures`: {', '.join(listed)}.")
    chosen: dict[str, Any] = {
        name: each for name, each in study.procedures.items() if not names or {name, entries[name]} & {*names}
    }
    for name, each in chosen.items() if vary else ():
        chosen[name] = each._given() | {"tune": {_key_in(each, key): ends for key, ends in (vary or {}).items()}}
    study = as_study(study, procedures=chosen)
    for name, each in study.procedures.items():
        if each.cell and (both := sorted(each.tune.keys() & each.cell.levels.keys())):
            raise InputError(f"{both[0]} of '{entries[name]}' is both tuned and in its grid. Remove it from one.")
    if not any(each.tune for each in study.procedures.values()):
        raise InputError(
            f"{study.source or 'the study'}: no procedure has a setting to tune. Give one "
            'tune = { "control.multiplier" = [0.2, 2] }, or use --vary control.multiplier=0.2:2.'
        )
    return study


def _is_solved(trials: Trials) -> bool:
    """Whether one setting is to give the target. A target of 0 is met by a whole range, whose best is sought."""
    return len(trials.keys) == 1 and trials.aims.target is not None and trials.aims.target.level != 0


def _goal_text(bound: Standard, trials: Trials) -> str:
    is_equal = _is_solved(trials) and bound is trials.aims.target
    return f"{bound.measure} = {bound.level:g}{bound.scope}" if is_equal else str(bound)


def _summary(trials: Trials, found: Found, fresh: "pd.Series[float]") -> Iterator[dict[str, Any]]:
    """`met` is of the tuning replicates. `holds` is of the fresh ones, to within the noise of both."""
    aims, can_meet, can_hold = trials.aims, bool(is_judged(found.trial)), bool(is_judged(fresh))

    def row(goal: str, column: str, measure: str) -> dict[str, Any]:
        numbers = {
            key: trial[name]
            for sample, trial in {"tuned": found.trial, "fresh": fresh}.items()
            for key, name in {sample: column, f"{sample}_error": error_column(column)}.items()
        }
        return {
            "procedure": trials.name,
            "goal": goal,
            "column": column,
            "style": aims.measure(measure).style,
        } | numbers

    for bound in aims.bounds:
        each = row(_goal_text(bound, trials), bound_column(bound), bound.measure)
        is_equal = _is_solved(trials) and bound is aims.target
        noise = np.fmax(
            NOISE * math.hypot(each["tuned_error"], each["fresh_error"]), 1e-3 * abs(bound.level) * is_equal
        )
        beyond = abs(each["fresh"] - bound.level) if is_equal else excess(bound, each["fresh"])
        met = found.reached if is_equal else bool(excess(bound, each["tuned"]) <= 0)
        yield each | {"level": bound.level, "met": can_meet and met, "holds": can_hold and bool(beyond <= noise)}
    side = "least" if aims.measure(aims.maximise).less_is_better else "most"
    goal = aims.objective if _is_solved(trials) else f"{side} {aims.objective}"
    yield row(goal, aims.objective, aims.maximise) | {"level": math.nan, "met": can_meet, "holds": can_hold}


def _fix(trials: Trials, settings: dict[str, float], row: dict[str, Any]) -> str:
    """What to do about a part of the goal that no setting reaches."""
    values = trials.table[row["column"]]
    if _is_solved(trials) and values.min() < row["level"] < values.max():
        return "It jumps past the target there"
    if _is_solved(trials) and excess(trials.aims.bounds[0], values).max() <= 0:
        start = "Every setting is on the safe side of the target. "
    elif (values == row["tuned"]).mean() > 0.5:
        return "Most settings give just that, as when it is fixed before a rule can act. Try a later period"
    else:
        start = ""
    ends = [
        f"{key} {'below' if settings[key] == low else 'above'} {settings[key]:g}"
        for key, (low, high) in trials.procedure.tune.items()
        if settings[key] in (low, high)
    ]
    return start + (f"Try {' or '.join(ends)}" if ends else "Widen the range, or change the goal")


def _notes(trials: Trials, found: Found, summary: list[dict[str, Any]], check: Trials) -> Iterator[str]:
    """`check` holds the trials on fresh replicates."""
    settings = trials.settings(found.trial[trials.keys])
    at = ", ".join(f"{key} = {value:g}" for key, value in settings.items())
    if trials.not_judged:
        point, reason = min(trials.not_judged.items())
        yield (
            f"'{trials.name}' cannot be judged at {len(trials.not_judged)} of the {len(trials.table)} settings tried, "
            f"so they do not meet the goal. At {level_text(trials.settings(point))}, {reason}."
        )
    if not is_judged(found.trial):
        return
    if fresh_reason := check.not_judged.get(tuple(settings.values())):
        yield f"On fresh replicates, '{trials.name}' cannot be judged at {at}, as {fresh_reason}."
    for position, row in enumerate(summary):
        tuned, fresh = (written(row[key], row[f"{key}_error"], row["style"]) for key in ("tuned", "fresh"))
        if not row["met"] and _is_solved(trials) and position:
            yield f"'{trials.name}' misses {row['goal']} at its target: it gives {tuned}."
        elif not row["met"]:
            fix = _fix(trials, settings, row)
            others = " within the other bounds" if len(summary) > 2 and not _is_solved(trials) else ""
            nearest = f"The nearest is {tuned}, at {at}."
            yield f"No setting of '{trials.name}' reaches {row['goal']}{others}. {nearest} {fix}."
        elif not row["holds"] and not fresh_reason:
            yield f"On fresh replicates, '{trials.name}' gives {fresh} for {row['goal']}. Tune on more replicates."
    if found.reached and not _is_solved(trials):
        for key, (low, high) in trials.procedure.tune.items():
            if min(settings[key] - low, high - settings[key]) <= 0.01 * (high - low):
                yield f"The best {key} of '{trials.name}' is at the edge of its range. A wider one may do better."
    if trials.refused:
        first = next(iter(trials.refused.values()))
        yield f"'{trials.name}' does not allow {len(trials.refused)} of the settings tried, as in: {first}"


def tune(
    study: Study | str | os.PathLike[str],
    *,
    procedures: Sequence[str] | None = None,
    vary: Mapping[str, tuple[float, float]] | None = None,
    target: str | None = None,
    require: Standards | None = None,
    maximise: str | None = None,
    species: Sequence[str] | None = None,
    trials: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    check_seed: int | None = None,
    jobs: int | None = None,
    progress: Callable[[str, int], None] | None = None,
) -> Tuning:
    """Find the settings at which each procedure meets a goal, then run the study with them on fresh replicates.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.
    procedures
        The names of those to tune.
    vary
        Ranges by dotted key, in place of the procedures' own `tune`.
    target
        Such as "prob3 = 0.05". With one setting, the value that gives it is found.
    require, maximise
        Otherwise, this measure is maximised within the target, the standards and these further standards.
    species, trials
        The species that count, and the most settings to try. These and the goal replace the study's [tuning].
    replicates, seed
        They replace the study's own.
    check_seed
        That of the fresh replicates. By default, the next.
    jobs
        The most workers. By default, every allowed core.
    progress
        Called with a procedure's name and its trials so far.

    Returns
    -------
    Tuning
        The settings, the trials, and the results on the fresh replicates.
    """
    loaded = as_study(study, replicates=replicates, seed=seed)
    require, species = ([each] if isinstance(each, str) else each for each in (require, species))  # type: ignore[assignment]
    stated = {"target": target, "require": require, "maximise": maximise, "species": species, "trials": trials}
    goal = loaded.tuning._given() | {key: value for key, value in stated.items() if value is not None}
    loaded = _with_ranges(as_study(loaded, tuning=goal, precision={}), procedures, vary)
    if not Aims.of(loaded).bounds and "maximise" not in goal:
        raise InputError(
            'there is no goal. Give --target prob3=0.05, --standard "aav<=0.15" or --maximise mean_landings.'
        )
    if check_seed == loaded.seed:
        raise InputError(f"the check needs fresh replicates. Give it a seed other than {loaded.seed}.")
    fresh = as_study(loaded, seed=(loaded.seed + 1) % 2**63 if check_seed is None else check_seed)
    with Workers(jobs) as workers:
        return _tune(loaded, fresh, workers, progress)


def _tune(study: Study, fresh: Study, workers: Workers, progress: Callable[[str, int], None] | None) -> Tuning:
    searches = [Trials(study, name, workers, progress) for name, each in study.procedures.items() if each.tune]
    # Whatever cannot run is refused before the search, and not after it.
    ready_to_run(study)
    procedures, aims = dict(study.procedures), Aims.of(study)
    record: dict[str, Any] = {}
    summary, notes, tables, fronts = [], list[str](), dict[str, pd.DataFrame](), dict[str, pd.DataFrame]()
    for trials in searches:
        name, is_solved = trials.name, _is_solved(trials)
        found = solve(trials, aims.bounds[0]) if is_solved else maximise(trials, study.tuning.trials, study.seed)
        settings = trials.settings(found.trial[trials.keys])
        procedures[name] = trials.with_settings(settings).model_copy(update={"tune": {}})
        front = frontier(trials)
        check = Trials(fresh, name, workers, None)
        again = check.at([[*settings.values()], *front[trials.keys].to_numpy()])
        rows = list(_summary(trials, found, again.iloc[0]))
        summary += rows
        notes += _notes(trials, found, rows, check)
        found = found._replace(reached=found.reached and bool(is_judged(again.iloc[0])))
        for kept, table, measured in ((tables, trials.table, trials.table), (fronts, front, again.iloc[1:])):
            is_chosen = (table[trials.keys] == pd.Series(settings)).all(axis=1).to_numpy()
            kept[name] = measured.assign(within_bounds=aims.shortfall(measured) == 0, chosen=is_chosen)
        slopes = {
            measure: [slope(trials, found, total_column(measure), bound, is_solved) for bound in aims.bounds]
            for measure in GAINS
        }
        binding = [bool(binds(found, bound)) for bound in aims.bounds]
        record[name] = {"settings": settings, "reached": found.reached, "slopes": slopes, "binds": binding}

    for note in notes:
        warnings.warn(note, StudyWarning, stacklevel=3)
    tuned = as_study(fresh, procedures=procedures)
    results = run(tuned, jobs=workers.jobs)
    how = {"seed": study.seed, "replicates": study.replicates, "bounds": resolved(aims.bounds)}
    results.attrs["tuning"] = json.dumps(how | {"procedures": record, "notes": notes})
    keys = list(dict.fromkeys(key for trials in searches for key in trials.keys))
    table = pd.DataFrame(summary)
    table.attrs["labels"] = _labels(aims, Scores(results))
    return Tuning(
        settings={name: each["settings"] for name, each in record.items()},
        reached={name: each["reached"] for name, each in record.items()},
        summary=table,
        trials=_joined(tables, keys),
        frontier=_joined(fronts, keys),
        study=tuned,
        results=results,
        notes=notes,
    )


def _labels(aims: Aims, scores: Scores) -> dict[str, str]:
    """For the columns of the goal."""
    is_mixed = len(aims.species or scores.species) > 1
    labels = {aims.objective: scores.label(aims.maximise) + ", over species" * is_mixed}
    for bound in aims.bounds:
        worst = ", worst species" * (len(bound.species or scores.species) > 1)
        labels[bound_column(bound)] = scores.label(bound.measure) + worst + bound.scope
    return labels


def _joined(tables: dict[str, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """One table, with the procedure and its settings first, and without measures that do not exist."""
    whole = pd.concat([table.assign(procedure=name) for name, table in tables.items()], ignore_index=True)
    whole["judged"] = is_judged(whole)
    whole = whole[list(dict.fromkeys(["procedure", *keys, *whole.columns]))]
    return whole if whole.empty else whole.dropna(axis=1, how="all")
