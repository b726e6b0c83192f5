"""One species' yearly decision: data, assessment, harvest control rule, limits, and the fallback if any fails."""

import math
from typing import Annotated

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Array3, Integers1, Struct
from mse.interfaces.advice import Advice, Estimates, Management, clear_estimates, has_estimates
from mse.interfaces.data import Data
from mse.interfaces.regulations import add_standing, are_valid, clear_regulations, enforce
from mse.interfaces.truth import Truth
from mse.numerics.random import subkey
from mse.simulation.archive import AvailableData, last_catch, publish

DECIDE = takes(Truth, Management, int)
STATUS = takes(Truth, int, int, Estimates)
ASSESS = takes(Data, Estimates)
ADVISE = takes(Data, Estimates, Advice)
ADJUST = takes(Data, Advice)


class Decisions(Struct):
    """The record of a procedure's decisions, as [year, species, ...]. The results describe each field."""

    tac: Array2
    effort_limit: Array2
    estimated_depletion: Array2
    estimated_biomass: Array2
    decided: Array2
    assessment_failed: Array2
    advice_failed: Array2
    advice_limited: Array2
    fleet_effort_limit: Array3
    region_closed: Array3


class Strategy(Struct):
    """A procedure as it applies to one species. An absent part is a hook that does nothing."""

    species: int
    species_code: int
    interval: int
    lag: int
    initial_tac: float
    """NaN if it is last year's catch."""
    lowest_tac: float
    highest_tac: float
    reads_truth: bool
    required_estimates: Integers1
    """Positions in ESTIMATES."""
    available: AvailableData
    data: Data
    estimates: Estimates
    advice: Advice
    is_regulated: bool
    """Whether any procedure of the study regulates this species."""
    standing: Advice
    """The regulations that hold whatever the rule says."""
    decisions: Decisions
    status: Annotated[Hook, STATUS]
    assess: Annotated[Hook, ASSESS]
    advise: Annotated[Hook, ADVISE]
    adjust: Annotated[Hook, ADJUST]
    previous_tac: float = 0.0
    next_decision: int = 0


@builtin_kernel
def no_assessment(nothing: Struct, data: Data, estimates: Estimates) -> None:
    """The assessment of a procedure that has none."""


@builtin_kernel
def no_limits(nothing: Struct, data: Data, advice: Advice) -> None:
    """The limits of a procedure that has none."""


@builtin_kernel
def lift_advice(management: Management) -> None:
    """Remove all limits, as in history."""
    for species in range(len(management.tac)):
        management.tac[species] = management.effort[species] = management.fishing_mortality[species] = math.inf


@builtin_kernel
def _open(strategy: Strategy, truth: Truth, management: Management, year: int) -> bool:
    """If a decision is due, show the procedure its data and clear its last answers."""
    data, advice, species = strategy.data, strategy.advice, strategy.species
    is_first = year == truth.history_years
    if is_first:
        strategy.available.settled = 0
    elif year < strategy.next_decision:
        _record_advice(strategy, management, year)
        return False
    strategy.next_decision = year + strategy.interval
    data.year = truth.first_year + year
    data.length = year - strategy.lag + 1
    publish(strategy.available, data.length, year)

    if is_first:
        data.key = subkey(truth.key, strategy.species_code)
        advice.memory[:] = math.nan
        strategy.estimates.memory[:] = math.nan
        # Managers know what they allowed last year, however late the data for an assessment are.
        data.has_previous_tac = not math.isnan(strategy.initial_tac)
        tac = strategy.initial_tac if data.has_previous_tac else last_catch(strategy.available.archive, year)
        # This is the advice that a failure at the first decision falls back on.
        strategy.previous_tac = 0.0 if math.isnan(tac) else tac
        management.tac[species] = min(max(strategy.previous_tac, strategy.lowest_tac), strategy.highest_tac)
        management.effort[species] = management.fishing_mortality[species] = math.inf
        if strategy.is_regulated:
            enforce(strategy.standing, management, species)
    elif truth.catch_given[year - 1, species]:
        # Last year's advice was never carried out.
        strategy.previous_tac, data.has_previous_tac = 0.0, not math.isnan(strategy.initial_tac)
        for fleet in range(truth.landings.shape[2]):
            strategy.previous_tac += truth.landings[year - 1, species, fleet]
    data.previous_tac = strategy.previous_tac
    clear_estimates(strategy.estimates)
    advice.tac = advice.effort = advice.fishing_mortality = math.inf
    if strategy.is_regulated:
        clear_regulations(advice)
    strategy.decisions.decided[year, species] = 1.0
    return True


@builtin_kernel
def _accept_estimates(strategy: Strategy, year: int) -> bool:
    """Record the estimates under the year that they describe, unless the assessment failed."""
    estimates, decisions = strategy.estimates, strategy.decisions
    usable = has_estimates(estimates, strategy.required_estimates)
    if usable:
        decisions.estimated_depletion[year - strategy.lag + 1, strategy.species] = estimates.depletion
        decisions.estimated_biomass[year - strategy.lag + 1, strategy.species] = estimates.biomass
    else:
        estimates.depletion_history[:] = math.nan  # No other species may borrow it.
    return usable


@builtin_kernel
def is_usable(advice: Advice, is_regulated: bool) -> bool:
    """Whether advice limits the catch or some effort, and holds nothing negative or NaN."""
    is_valid = advice.tac >= 0.0 and advice.effort >= 0.0 and advice.fishing_mortality >= 0.0
    lowest = min(advice.tac, advice.effort, advice.fishing_mortality)
    if is_regulated:
        is_valid = is_valid and are_valid(advice)
        for fleet in range(len(advice.fleet_effort)):
            lowest = min(lowest, advice.fleet_effort[fleet])
    return is_valid and lowest < math.inf


@builtin_kernel
def _record_regulations(decisions: Decisions, management: Management, species: int, year: int) -> None:
    if len(decisions.fleet_effort_limit):
        for fleet in range(management.fleet_effort.shape[1]):
            if management.fleet_effort[species, fleet] < math.inf:
                decisions.fleet_effort_limit[year, species, fleet] = management.fleet_effort[species, fleet]
    if len(decisions.region_closed):
        for region in range(management.closed.shape[1]):
            decisions.region_closed[year, species, region] = management.closed[species, region]


@builtin_kernel
def _record_advice(strategy: Strategy, management: Management, year: int) -> None:
    tac, effort = management.tac[strategy.species], management.effort[strategy.species]
    if tac < math.inf:
        strategy.decisions.tac[year, strategy.species] = strategy.previous_tac = tac
    if effort < math.inf:
        strategy.decisions.effort_limit[year, strategy.species] = effort
    if strategy.is_regulated:
        _record_regulations(strategy.decisions, management, strategy.species, year)


@builtin_kernel
def _close(strategy: Strategy, management: Management, year: int, assessed: bool, unlimited_tac: float) -> None:
    """Put the advice in force. If there is none, the advice before it stands, and the failure is counted."""
    advice, decisions, species = strategy.advice, strategy.decisions, strategy.species
    if assessed and is_usable(advice, strategy.is_regulated):
        management.tac[species], strategy.data.has_previous_tac = advice.tac, True
        management.effort[species] = advice.effort
        management.fishing_mortality[species] = advice.fishing_mortality
        if strategy.is_regulated:
            add_standing(strategy.standing, advice)
            enforce(advice, management, species)
        decisions.advice_limited[year, species] = advice.tac != unlimited_tac
    else:
        decisions.assessment_failed[year, species] = 1.0
        decisions.advice_failed[year, species] = assessed
    _record_advice(strategy, management, year)


@builtin_kernel
def decide(strategy: Strategy, truth: Truth, management: Management, year: int) -> None:
    """Set the advice that is in force for a species in row `year`."""
    if not _open(strategy, truth, management, year):
        return
    data, estimates, advice = strategy.data, strategy.estimates, strategy.advice
    if strategy.reads_truth:
        strategy.status.run(truth, strategy.species, year - strategy.lag + 1, estimates)
        for row in range(min(data.length, len(estimates.depletion_history))):
            estimates.depletion_history[row] = truth.ssb[row, strategy.species] / truth.ssb0[strategy.species]
    strategy.assess.run(data, estimates)
    assessed = _accept_estimates(strategy, year)
    if assessed:
        strategy.advise.run(data, estimates, advice)
    unlimited_tac = advice.tac
    if is_usable(advice, strategy.is_regulated):
        strategy.adjust.run(data, advice)
    _close(strategy, management, year, assessed, unlimited_tac)
