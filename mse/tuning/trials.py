"""Trying settings of one procedure, all on the same random numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.metrics.measures import Measure
from mse.metrics.monte_carlo_error import REPLICATE, Estimate
from mse.results.breakdowns import Breakdowns, breakdowns_of
from mse.results.comparisons.evidence import breakdown_reasons, left_out, left_out_reason
from mse.results.comparisons.monitoring import GAINS
from mse.results.comparisons.verdicts import cases_of, excess, judged_models, worst_case
from mse.results.precision import cautious_error
from mse.results.scores import Scores, measures_with, require_existing
from mse.running.preparing import in_memory, simulators_of
from mse.running.workers import Workers
from mse.settings import dotted
from mse.study.grids import level_text
from mse.study.objectives import Standard, measure_and_period
from mse.study.overrides import split_key, value_at
from mse.study.procedure import Procedure
from mse.study.study import Study

Point = tuple[float, ...]
_BATCH = 32
"""Settings that share a simulation, and so each replicate's history."""
_CHUNK_BYTES = 2**27
_DIGITS = 4


def total_column(measure: str, species: Sequence[str] = ()) -> str:
    """The column of a measure's sum over species."""
    return f"total {measure}" + (f" ({', '.join(species)})" if species else "")


def bound_column(bound: Standard) -> str:
    """The column of a measure's value in the worst case that a bound covers."""
    return f"{'highest' if bound.sign > 0 else 'lowest'} {bound.measure}{bound.scope}"


def error_column(column: str) -> str:
    """The column of another's standard errors."""
    return f"{column} error"


def is_judged(trials: Any) -> Any:
    """Whether a trial, or each in a table, gave advice and kept all its replicates. No other can meet a goal."""
    return np.asarray(trials["judged"] == 1)


class Aims(NamedTuple):
    """A study's goal of tuning, with its defaults filled in."""

    measures: Mapping[str, Measure]
    target: Standard | None
    """As the bound that keeps to its safe side."""
    bounds: tuple[Standard, ...]
    """The target first, and then what else is required."""
    maximise: str
    species: tuple[str, ...]

    @classmethod
    def of(cls, study: Study) -> "Aims":
        """Those of a study."""
        goal, measures, target = study.tuning, measures_with(study.performance.custom), None
        if aim := goal._aim():
            side = "at_most" if measures[measure_and_period(aim[0])[0]].less_is_better else "at_least"
            target = Standard.model_validate({"measure": aim[0], side: aim[1], "species": goal.species})
        bounds = tuple(dict.fromkeys([*filter(None, [target]), *study.performance.standards, *goal.require]))
        return cls(measures, target, bounds, goal.maximise, goal.species)

    def measure(self, text: str) -> Measure:
        """The measure in a text such as "prob3:long"."""
        return self.measures[measure_and_period(text)[0]]

    @property
    def objective(self) -> str:
        """The column of what is made best."""
        return total_column(self.maximise, self.species)

    def merit(self, table: pd.DataFrame) -> Floats:
        """The objective, signed so that more is better. Where it does not exist, it is the worst."""
        values = table[self.objective].to_numpy(float) * (-1 if self.measure(self.maximise).less_is_better else 1)
        return np.where(np.isnan(values), -np.inf, values)

    def shortfall(self, table: pd.DataFrame, bounds: Sequence[Standard] | None = None) -> Floats:
        """By how much each trial misses the bounds, relative to their levels. It is 0 if it meets them all."""
        total = np.where(is_judged(table), 0.0, np.inf)
        for bound in self.bounds if bounds is None else bounds:
            total += np.maximum(0.0, excess(bound, table[bound_column(bound)].to_numpy(float))) / (
                abs(bound.level) or 1
            )
        return total


class Trials:
    """The settings that have been tried for one procedure, and what each gave."""

    def __init__(self, study: Study, name: str, workers: Workers, told: Callable[[str, int], None] | None) -> None:
        self.name, self.aims, self.procedure = name, Aims.of(study), study.procedures[name]
        self._workers, self._told = workers, told
        self._study = study._narrowed(self.aims.bounds)
        self.keys = list(self.procedure.tune)
        self.lowest, self.highest = np.array(list(self.procedure.tune.values())).T
        self.is_whole = [self._is_whole(key) for key in self.keys]
        self._rows: dict[Point, dict[str, float]] = {}
        self.refused: dict[Point, InputError] = {}
        """Settings that the procedure does not allow, such as a trigger below the limit."""
        self.not_judged: dict[Point, str] = {}
        """Settings whose simulation is no evidence, and why."""

    def with_settings(self, settings: Mapping[str, float]) -> Procedure:
        """The procedure with these values."""
        file, key = self._study.source, dotted("procedures", self.name, "tune")
        place = f"{file or 'the study'}: {key}"
        return self.procedure._changed(
            settings, Path(file or "").parent, lambda inner: f"{place}: {inner}".rstrip(": ")
        )

    def _is_whole(self, key: str) -> bool:
        """Whether a setting takes only whole numbers. It refuses a key that neither end of the range suits."""
        ends, errors = self.procedure.tune[key], []
        for value in (*ends, sum(ends) / 2):
            try:
                is_whole = isinstance(value_at(self.with_settings({key: value}), split_key(key)), int)
            except InputError as error:
                errors.append(error)
                continue
            if is_whole and not all(end.is_integer() for end in ends):
                raise InputError(f"{key} of '{self.name}' takes whole numbers. Give its range in them.")
            return is_whole
        raise errors[0]

    def settings(self, point: Any) -> dict[str, float]:
        """The values by key, rounded to about a ten-thousandth of their ranges."""
        values = {}
        for key, value, is_whole in zip(self.keys, point, self.is_whole, strict=True):
            low, high = self.procedure.tune[key]
            digits = _DIGITS - math.floor(math.log10(high - low))
            values[key] = round(value) if is_whole else min(max(round(float(value), digits), low), high)
        return values

    def at(self, points: Any) -> pd.DataFrame:
        """A row for each point, which is simulated if it is new. One that is refused has NaN for every measure."""
        wanted = [tuple(self.settings(point).values()) for point in points]
        new: dict[Point, Procedure] = {}
        for point in dict.fromkeys(wanted):
            if point not in self._rows and point not in self.refused:
                try:
                    new[point] = self.with_settings(self.settings(point))
                except InputError as error:
                    self.refused[point] = error
        for first in range(0, len(new), _BATCH):
            batch = list(new)[first : first + _BATCH]
            procedures = {f"{self.name} at {level_text(self.settings(point))}": new[point] for point in batch}
            measured, reasons = self._measured(procedures)
            self._rows |= zip(batch, measured, strict=True)
            self.not_judged |= {point: reason for point, reason in zip(batch, reasons, strict=True) if reason}
            if self._told:
                self._told(self.name, len(self._rows))
        if not self._rows:
            raise next(iter(self.refused.values()))
        rows = [self.settings(point) | self._rows.get(point, {}) for point in wanted]
        return pd.DataFrame(rows, columns=[*self.keys, *next(iter(self._rows.values()))])

    @property
    def table(self) -> pd.DataFrame:
        """All that were simulated, in order of their settings."""
        return self.at(sorted(self._rows))

    def _estimates(
        self, procedures: dict[str, Procedure], names: list[str]
    ) -> tuple[Scores, dict[str, Estimate], Breakdowns]:
        """Replicates are simulated a few at a time, and only the parts of these measures are kept."""
        study = self._study.model_copy(update={"procedures": procedures})
        simulators = simulators_of(study)
        size = max(1, _CHUNK_BYTES // (8 * len(procedures) * sum(each.layout.size for each in simulators)))
        chunks, counts = [], []
        for first in range(0, study.replicates, size):
            scores = Scores(in_memory(study, simulators, range(study.replicates)[first : first + size], self._workers))
            chunks.append({name: scores.parts_with_pooled(name) for name in names})
            counts.append(breakdowns_of(scores.results))

        def joined(name: str, part: int) -> Floats:
            return np.concatenate([chunk[name][part] for chunk in chunks], REPLICATE)

        estimates = {name: Estimate.of((joined(name, 0), joined(name, 1))) for name in names}
        return scores, estimates, Breakdowns(*np.sum(counts, axis=0))

    def _why_not_judged(self, scores: Scores, estimates: dict[str, Estimate], breakdowns: Breakdowns) -> list[str]:
        aims, replicates = self.aims, self._study.replicates
        models = judged_models(scores, aims.bounds)
        reasons = breakdown_reasons(scores, breakdowns, replicates, models, range(len(scores.species)))
        for goal in (*aims.bounds, Standard(measure=aims.maximise, at_least=0, species=aims.species)):
            places, species = np.array(cases_of(goal, scores)).T
            missing = left_out(scores, goal.measure, estimates[goal.measure])[places, :, species].max(axis=0)
            reasons = [
                reason or left_out_reason(goal.measure, count, replicates)
                for reason, count in zip(reasons, missing, strict=True)
            ]
        return reasons

    def _measured(self, procedures: dict[str, Procedure]) -> tuple[list[dict[str, float]], list[str]]:
        """Each one's row of the table, and any reason that it is not judged."""
        aims, columns = self.aims, {}
        names = dict.fromkeys([aims.maximise, *(bound.measure for bound in aims.bounds), *GAINS, "failed_fits"])
        scores, estimates, breakdowns = self._estimates(procedures, list(names))
        reasons = self._why_not_judged(scores, estimates, breakdowns)
        if not self._rows and len(procedures) > 1 and not all(reasons):
            for name in (aims.maximise, *(bound.measure for bound in aims.bounds)):
                require_existing(estimates[name], name)
            has_none = ~estimates[aims.maximise].exists[0].any(axis=(0, 2))
            if lacking := [name for name in np.array(scores.species)[has_none] if name in (aims.species or [name])]:
                raise InputError(
                    f"{lacking[0]} has no {aims.maximise}. Give it a price, or leave it out with --species."
                )

        def add(column: str, estimate: Estimate, style: str) -> None:
            columns[column], columns[error_column(column)] = estimate.value, cautious_error(estimate, style)

        for name, species in [(aims.maximise, aims.species), *((name, ()) for name in GAINS)]:
            positions = [scores.species.index(each) for each in species or scores.species]
            add(total_column(name, species), estimates[name][0][:, positions].total(), "amount")
        for bound in aims.bounds:
            worst = worst_case(bound, estimates[bound.measure], scores)
            add(bound_column(bound), worst, aims.measure(bound.measure).style)
        columns["failed_fits"] = estimates["failed_fits"].value[0].mean(axis=-1)
        columns["judged"] = np.equal(reasons, "").astype(float)
        return [{column: values[row] for column, values in columns.items()} for row in range(len(procedures))], reasons
