"""`advise`: a procedure's decision on real data, by the kernels that it runs in the loop."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.fits import place_of_setting, stock_of
from mse.assessment.inputs import ALL, RealStock
from mse.assessment.real_run import RealAssessmentRun
from mse.assessment.unused import Reader, add_caution, left_over
from mse.compiled.kernels import on_first_compilation
from mse.errors import (
    PLUGIN_ERRORS,
    AssessmentWarning,
    InputError,
    SettingError,
    SimulationError,
    error_text,
    within,
    without_exits,
)
from mse.interfaces.advice import ESTIMATES, has_estimates, new_advice, new_estimates, positions_of
from mse.interfaces.data import DATA_NAMES
from mse.interfaces.procedure_parts import ControlLaw, Usage
from mse.interfaces.regulations import add_standing, clear_regulations
from mse.plugins import registry
from mse.running.preparing import announce_compilation
from mse.settings import validated_as
from mse.simulation.decision import ADJUST, ADVISE, is_usable
from mse.study.procedure import Procedure

_ADVICE = ("tac", "effort", "fishing_mortality")


class _Decision:
    """A procedure, bound to one species' data."""

    def __init__(
        self,
        procedure: Procedure,
        stock: RealStock,
        first_year: int | None,
        last_year: int | None,
        reference_year: int | None,
    ) -> None:
        control, limits, assessment = procedure.control, procedure.limits, procedure.assessment
        if control is None:
            raise SettingError("control", "missing. Name a rule.")
        self.control, self.name = control, registry.name_of(type(control))
        stock.follow(procedure.index)
        needs = control._optional_estimates(assessment).union(
            *(part._requirements_in(stock.context(range(1))) for part in (control, limits) if part)
        )
        self.required = positions_of(needs)
        with within("control"):
            procedure._require_estimates(needs)
        self.needs = needs & {*DATA_NAMES} | ({"catch"} if stock.layout.by_kind["catch"] else set())
        stock.require(self.needs or {"catch"}, self.name)
        self.years = stock.years({"catch"} & self.needs or self.needs, first_year, last_year)
        self.reference_year = self.years[-1] if reference_year is None else reference_year
        if self.reference_year not in self.years:
            raise SettingError("reference_year", f"must be within the data: {self.years[0]} to {self.years[-1]}.")
        context = stock.context(self.years)
        fleets, regions = limits._places() if limits else ((), ())
        # The data need not hold all fleets, but a fleet that still has catches must get its share.
        catching = stock.active_fleets(self.years)
        context = replace(
            context,
            has_assessment=assessment is not None,
            fleets=tuple(dict.fromkeys([*catching, *fleets])),
            regions=tuple(dict.fromkeys([*stock.regions(), *regions])),
            active_fleets=tuple(catching or dict.fromkeys(fleets)),
        )
        self.fleets, self.regions = context.fleets, context.regions
        first_use = replace(context, last_year=self.reference_year, first_data_end=self.reference_year)
        with within("limits"):
            self.standing = procedure._standing(first_use)
        self.index, self.initial_tac = context.index, procedure.initial_tac
        self.data = stock.data(context, self.needs, None)
        self.data.reference_year = self.reference_year
        self.assessment_run = assessment and RealAssessmentRun(assessment, stock, first_year, self.years[-1], False)
        rate = self.assessment_run.harvest_rate() if self.assessment_run else None
        self.estimates = new_estimates(control._targets(), context.rows, rate)
        if self.assessment_run:
            self.assessment_run.estimates = self.estimates
        self.rule = control._hook("advise", control.prepare(first_use), ADVISE)
        self.limits = limits and limits._hook("adjust", limits.prepare(first_use), ADJUST)
        self.advice = new_advice(len(self.fleets), len(self.regions))
        usages = [Usage(context.collected["catch"]), *(part._usage(first_use) for part in (control, limits) if part)]
        readers = [Reader(usage, self.years, first_use.has_read_biology) for usage in usages]
        readers += [self.assessment_run.reader] if self.assessment_run else []
        self.cautions = left_over(stock, readers, first_year, last_year)
        self._leave_out_strangers(stock.active_fleets(self.years, len(self.years)))

    def _leave_out_strangers(self, ever_catching: list[str]) -> None:
        """As in a study, a TAC is shared among the fleets that catch the species, including any that have stopped."""
        for position, fleet in enumerate(self.fleets):
            if ever_catching and fleet not in ever_catching and 0 < self.standing.allocation[position] < math.inf:
                self.standing.allocation[position] = 0.0
                self.warn(
                    "allocation", f"'{fleet}' has no catch of this species in the data, so it gets none of the TAC."
                )

    def run_rule(self, last_year: int) -> bool:
        """Assess the data to a year, and apply the rule. False if the assessment failed."""
        self.data.length, self.data.year = last_year - self.years[0] + 1, last_year + 1
        self.advice.tac = self.advice.effort = self.advice.fishing_mortality = math.inf
        clear_regulations(self.advice)
        if self.assessment_run and not self.assessment_run.run(last_year):
            return False
        if not has_estimates(self.estimates, self.required):
            return False
        try:
            self.rule.run(self.data, self.estimates, self.advice)
        except PLUGIN_ERRORS as error:
            raise SimulationError(f"{type(error).__name__} in the rule {self.name}: {error_text(error)}") from error
        return True

    def failure(self) -> str:
        """Why the last assessment was of no use to the rule."""
        lacking = [ESTIMATES[i] for i in self.required if not has_estimates(self.estimates, np.array([i]))]
        if not (self.estimates.converged and lacking):
            return "the assessment failed."
        return f"the rule needs {' and '.join(lacking)}, which the assessment could not give from these data."

    def warn(self, name: str, text: str) -> None:
        """Add a caution, beside any other of that name."""
        add_caution(self.cautions, name, text)

    def latest(self) -> dict[str, float]:
        """The last value of each series that the rule or the limits read, with a caution if it is old."""
        found, old = {}, []
        for name in sorted(self.needs & {"catch", "discards", "index", "mean_length", "lengths"}):
            values = getattr(self.data, name)
            if name == "mean_length" and (values <= 0).any():
                raise SettingError(name, f"it is 0 in {self.years[int(np.argmax(values <= 0))]}. Leave a gap blank.")
            if name == "lengths":
                name, values = "fish measured", np.nansum(values, axis=(1, 2))
                values = np.where(values > 0, values, np.nan)
            elif name == "index" and self.index and self.index.name != ALL:
                name = f"index {self.index.name}"
            for row in np.flatnonzero(np.isfinite(values))[-1:]:
                found[f"{name} in {self.years[row]}"] = float(values[row])
                old += [f"{name} in {self.years[row]}"] * bool(self.years[row] < self.years[-1] - 1)
        if old:
            self.warn("stale_data", f"the data end in {self.years[-1]}, and the last are: {', '.join(old)}.")
        return found

    def first_use(self, previous_tac: float) -> None:
        """What a rule fixes at its first use, it fixes from the data that there were then."""
        then = self.data.catch[self.years.index(self.reference_year)] if "catch" in self.needs else previous_tac
        self.data.previous_tac = then if self.initial_tac is None else self.initial_tac
        self.data.has_previous_tac = self.initial_tac is not None
        if not (self.run_rule(self.reference_year) and is_usable(self.advice, True)):
            self.cautions["first_use_failed"] = (
                f"there was no advice from the data to {self.reference_year}, so the rule may start afresh."
            )


def _procedure_of(given: str | ControlLaw | Procedure | Mapping[str, Any]) -> Procedure:
    table = given if isinstance(given, Mapping | Procedure) else {"control": given}
    return validated_as(Procedure, table, Path(), place_of_setting)


def _decide(decision: _Decision, previous_tac: float | None) -> tuple[dict[str, dict[str, float]], bool]:
    """The numbers of each stage, and whether they end in advice."""
    data, advice, assessment_run = decision.data, decision.advice, decision.assessment_run
    stages = {"data": decision.latest()}
    catches = [value for name, value in stages["data"].items() if name.startswith("catch")]
    if previous_tac is None and not catches:
        raise SettingError("previous_tac", "missing, and there is no catch to stand for it. Give it.")
    previous = stages["data"]["previous TAC"] = catches[0] if previous_tac is None else previous_tac
    if decision.reference_year < decision.years[-1]:
        decision.first_use(previous)
    data.previous_tac = previous
    data.has_previous_tac = previous_tac is not None or decision.reference_year < decision.years[-1]
    assessed = decision.run_rule(decision.years[-1])
    if assessment_run:
        for name, text in assessment_run.cautions().items():
            decision.warn(name, text)
        if assessment_run.years[-1] < decision.years[-1]:
            decision.warn("stale_data", f"the assessment's data end in {assessment_run.years[-1]}.")
    if not assessed:
        decision.cautions["no_advice"] = f"{decision.failure()} In a study, the previous TAC would stand."
        return stages, False
    estimates = {name: getattr(decision.estimates, name) for name in ESTIMATES}
    stages["assessment"] = {name: value for name, value in estimates.items() if isinstance(value, float)}
    if assessment_run:
        fitted = assessment_run.fit_results().estimates
        stages["assessment"] |= {name: fitted[name] for name in ("ssb", "ssb0") if name in fitted}
    stages["rule"] = dict(zip(decision.control._steps, advice.memory.tolist(), strict=False))
    stages["rule"] |= {name: getattr(advice, name) for name in _ADVICE}
    if not is_usable(advice, True):
        decision.cautions["no_advice"] = (
            "the rule gave no usable number: check its steps, and the data for gaps. "
            "In a study, the previous TAC would stand."
        )
        return stages, False
    if decision.limits:
        decision.limits.run(data, advice)
        stages["limits"] = {"tac": advice.tac}
    if not is_usable(advice, True):
        return stages, False
    add_standing(decision.standing, advice)
    return stages, True


def _regulations(decision: _Decision, advised: bool) -> xr.Dataset:
    """The advice by fleet, region and size. A fleet's TAC is NaN if the procedure leaves its share as usual."""
    advice = decision.advice if advised else decision.standing
    weights = np.where(advice.allocation < math.inf, advice.allocation, math.nan)
    total = np.nansum(weights) or math.nan
    tac = advice.tac if advised and advice.tac < math.inf else math.nan
    return xr.Dataset(
        {
            "fleet_tac": ("fleet", tac * weights / total),
            "fleet_effort": ("fleet", np.where(advice.fleet_effort < math.inf, advice.fleet_effort, math.nan)),
            "outside_tac": ("fleet", advice.allocation == math.inf),
            "closed": ("region", advice.closed > 0),
            "minimum_size": advice.minimum_size or math.nan,
            "carry_over": advice.carry_over or math.nan,
        },
        {"fleet": np.array(decision.fleets, str), "region": np.array(decision.regions, str)},
    )


@without_exits()
def advise(
    data: Any,
    procedure: str | ControlLaw | Procedure | Mapping[str, Any],
    *,
    species: str | None = None,
    previous_tac: float | None = None,
    reference_year: int | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
) -> xr.Dataset:
    """Give catch advice from real data, by a harvest control rule or a whole management procedure.

    Parameters
    ----------
    data
        A file, a folder, a data file, or tables in memory.
    procedure
        A rule or its name, or a procedure or its table.
    species
        The one to take, if the data hold several.
    previous_tac
        The TAC in force, t. By default the latest catch, or at the first use the procedure's `initial_tac`.
    reference_year
        The last year of data at the rule's first use. By default, the last of the data.
    first_year, last_year
        They cut the data to these calendar years.

    Returns
    -------
    xarray.Dataset
        The `tac` in tonnes, or the `effort` or `fishing_mortality`, with each step and warning. What is not advised is
        NaN.
    """
    stock = stock_of(data, species)
    shared = _procedure_of(procedure)
    if shared.species and stock.species == ALL:
        raise InputError(f"{stock.name}: the procedure differs by species. Say which this is, with --species.")
    for name, year in {"reference_year": reference_year, "first_year": first_year, "last_year": last_year}.items():
        if not isinstance(year, int | np.integer | None):
            raise InputError(f"{name} must be a whole number, not {year!r}.")
    own = shared.for_species(stock.species)
    for name in {*shared.species} - {stock.species}:
        if name.strip().casefold() == stock.species.casefold():
            raise InputError(f"{stock.name}: the procedure has '{name}', and the data '{stock.species}'. Correct one.")
    if previous_tac is not None and not (
        isinstance(previous_tac, int | float | np.number) and 0 <= previous_tac < math.inf
    ):
        raise InputError(f"previous_tac must be a number of tonnes, 0 or more, not {previous_tac!r}.")
    try:
        with on_first_compilation(announce_compilation):
            decision = _Decision(own, stock, first_year, last_year, reference_year)
            if previous_tac is not None and reference_year is None and decision.control._remembers():
                decision.cautions["first_use"] = (
                    f"this is taken as the first use of {decision.name}, so its references are fixed from the present "
                    "data. If it was used before, set reference_year."
                )
            if previous_tac is None and decision.reference_year == decision.years[-1]:
                previous_tac = own.initial_tac
            stages, advised = _decide(decision, previous_tac)
    except SettingError as error:
        raise InputError(f"{stock.name}: {error}") from None
    for name, text in decision.cautions.items():
        warnings.warn(f"{name}: {text}", AssessmentWarning, stacklevel=2)
    steps = {
        f"{stage}: {name}": float(value)
        for stage, values in stages.items()
        for name, value in values.items()
        if math.isfinite(value)
    }
    given = {name: getattr(decision.advice, name) for name in _ADVICE}
    return xr.Dataset(
        {
            "advised": advised,
            **{name: value if advised and value < math.inf else math.nan for name, value in given.items()},
            "value": ("step", [*steps.values()]),
            "message": ("warning", np.array([*decision.cautions.values()], str)),
        },
        {"year": decision.years[-1] + own.lag, "step": [*steps], "warning": np.array([*decision.cautions], str)},
        {"species": stock.species, "rule": decision.name},
    ).merge(_regulations(decision, advised))
