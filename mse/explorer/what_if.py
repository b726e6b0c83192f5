"""A study as a meeting changes it, and its results. Only what has changed is simulated again."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from mse.errors import StudyWarning
from mse.explorer.controls import Control, controls_of
from mse.interfaces.procedure_parts import Limits
from mse.plugins import registry
from mse.results.comparisons.evidence import not_judged_by_model, with_verdicts
from mse.results.comparisons.verdicts import verdicts
from mse.results.notices import notices
from mse.results.performance import performance
from mse.results.scores import Scores, periods_of
from mse.running.runner import as_study, run
from mse.settings import dotted, resolved, validated_as
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import split_key
from mse.study.procedure import Procedure
from mse.study.study import Study

_KEPT = 24
"""Runs of single procedures that are remembered."""
_KEPT_BYTES = 2**30


class Outcome(NamedTuple):
    """`study` is the whole of what was asked, and `results` are of the operating models on show."""

    study: Study
    results: xr.Dataset
    performance: pd.DataFrame
    verdicts: pd.DataFrame | None
    notices: list[str]


def procedure_controls(procedure: Procedure) -> list[Control]:
    """Its own, its rule's first. One without limits gets those of the usual limits."""
    limits = procedure.limits or registry.installed(Limits.kind, registry.DEFAULT)()
    shared = list(controls_of(procedure.model_copy(update={"limits": limits, "species": {}})))
    values = {control.key: control.value for control in shared}
    written = procedure._own_keys()
    own = [
        control._replace(key=key)
        for name, part in procedure.species.items()
        for control in controls_of(part)
        if (key := f"{dotted('species', name)}.{control.key}") in written
        or (
            control.value is not None
            and split_key(control.key)[0] in part.model_fields_set
            and values.get(control.key, ...) != control.value
        )
    ]
    return sorted([*shared, *own], key=lambda control: split_key(control.key)[0] != "control")


def changed_procedure(procedure: Procedure, changes: Mapping[str, Any], folder: Path = Path()) -> Procedure:
    """It, with values set by dotted key."""
    return procedure._changed(changes, folder, lambda key: key or "the procedure")


def _assuming(entry: Hypothesis, name: str, assumptions: Mapping[str, Any]) -> Hypothesis:
    table = entry._given() | {"set": assumptions, "source": None, "cell": None}
    changed = validated_as(Hypothesis, table, Path(), lambda _: name)
    return changed.model_copy(update={"cell": entry.cell})


class WhatIf:
    """The runs of one page."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._models: tuple[dict[str, Any], dict[str, Hypothesis]] = {}, dict(study.operating_models)
        self._runs: dict[str, tuple[xr.Dataset, pd.DataFrame, list[str]]] = {}

    def assumptions(self) -> list[Control]:
        """The decimals, switches and choices that all operating models share. Those that they differ in are theirs."""
        entries = list(self.study.operating_models.values())
        values = [{control.key: control.value for control in controls_of(entry.model)} for entry in entries]
        drawn = {key for entry in entries for key in entry.draws}
        return [
            control
            for control in controls_of(entries[0].model)
            if control.kind is not int
            and control.value is not None
            and control.key not in drawn
            and all(own.get(control.key, ...) == control.value for own in values)
        ]

    def _with(self, assumptions: Mapping[str, Any]) -> dict[str, Hypothesis]:
        if self._models[0] != assumptions:
            models = {name: _assuming(entry, name, assumptions) for name, entry in self.study.operating_models.items()}
            self._models = dict(assumptions), models
        return self._models[1]

    def _run(
        self, study: Study, name: str, assumptions: Mapping[str, Any]
    ) -> tuple[xr.Dataset, pd.DataFrame, list[str]]:
        procedure = study.procedures[name]
        key = json.dumps(
            [name, resolved(procedure), assumptions, list(study.operating_models), study.replicates], default=str
        )
        if key not in self._runs:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", StudyWarning)  # The page shows them as notices.
                results = run(study.model_copy(update={"procedures": {name: procedure}}))
            whole = {"all": periods_of(results)["all"]}
            self._runs[key] = results, performance(results, periods=whole), notices(results)
        found = self._runs[key] = self._runs.pop(key)
        while len(self._runs) > _KEPT or (
            len(self._runs) > 1 and sum(each[0].nbytes for each in self._runs.values()) > _KEPT_BYTES
        ):
            del self._runs[next(iter(self._runs))]
        return found

    def outcome(
        self,
        procedures: Mapping[str, Procedure],
        assumptions: Mapping[str, Any],
        replicates: int,
        model: str | None = None,
    ) -> Outcome:
        """The results in one operating model, or else in the reference set and any that the standards name."""
        study = as_study(
            self.study,
            operating_models=self._with(assumptions),
            procedures=dict(procedures),
            replicates=replicates,
            precision={},
        )
        shown = study._narrowed(study.performance.standards)
        if model is not None:
            alone = study.operating_models[model].model_copy(update={"role": "reference"})
            shown = shown.model_copy(update={"operating_models": {model: alone}})
        runs, tables, notes = zip(*(self._run(shown, name, assumptions) for name in study.procedures), strict=True)
        shared = [name for name in runs[0].data_vars if all(name in each for each in runs)]
        results = xr.concat(
            [each[shared] for each in runs],
            "procedure",
            data_vars="minimal",
            coords="minimal",
            compat="override",
            join="outer",
        )
        table = _joined(tables)
        table.attrs["not_judged"] = not_judged_by_model(Scores(results))
        judged = verdicts(results) if model is None and study.performance.standards else None
        table = table if judged is None else with_verdicts(table, judged)
        return Outcome(study, results, table, judged, list(dict.fromkeys(note for each in notes for note in each)))


def _joined(tables: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    """One table, in which a measure that exists for only some procedures is NaN for the rest."""
    whole, keys = pd.concat(tables), ["operating_model", "procedure", "species", "period", "measure"]
    every = pd.MultiIndex.from_product([whole[key].unique() for key in keys], names=keys)
    table = whole.set_index(keys).reindex(every).fillna({"replicates": 0}).astype({"replicates": int}).reset_index()
    table.attrs = tables[0].attrs
    return table
