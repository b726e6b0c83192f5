"""Estimates and advice: from the assessment to the harvest control rule, and on to the operating model."""

import math
from collections.abc import Collection
from typing import Annotated, NamedTuple

import numpy as np

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Struct

STATUS = ("depletion", "biomass", "msy", "f_msy", "depletion_msy", "overfishing_limit")
PER_RECRUIT = ("f_at_spr", "f_at_slope")
ESTIMATES = (*STATUS, "fishing_mortality", "f_at_depletion", "depletion_history", *PER_RECRUIT)
TRUE_STATE = "true_state"
MEMORY_SIZE = 16
_NONE, _NO_TABLE = np.zeros(0), np.zeros((0, 0))
HARVEST_RATE = takes(float, Array1)


class HarvestRate(Struct):
    """How a stock by age turns an F into landings per tonne of biomass, in the year after the data."""

    find: Annotated[Hook, HARVEST_RATE]
    """Given an F, it puts that rate in the first place of an array."""
    found: Array1


class Estimates(Struct):
    """An assessment's view of a stock at the start of the year after its last data. Unset ones are NaN."""

    converged: bool = True
    depletion: float = math.nan
    """Spawning biomass relative to unfished."""
    biomass: float = math.nan
    msy: float = math.nan
    f_msy: float = math.nan
    depletion_msy: float = math.nan
    overfishing_limit: float = math.nan
    """The year's landings at Fmsy. Give it if F is an instantaneous rate; leave it if F is catch / biomass."""
    fishing_mortality: float = math.nan
    """In the last year of data."""
    depletion_targets: Array1 = _NONE
    """The depletions that the rule asks about."""
    f_at_depletion: Array1 = _NONE
    """The steady F that leads to each of `depletion_targets`."""
    spr_target: float = math.nan
    """The spawners per recruit, relative to unfished, that the rule asks about, if it does."""
    f_at_spr: float = math.nan
    slope_target: float = math.nan
    """The slope of yield per recruit, relative to that at F = 0, that the rule asks about: 0.1 for F0.1."""
    f_at_slope: float = math.nan
    depletion_history: Array1 = _NONE
    """By year of data. It has no rows unless someone reads it."""
    memory: Array1
    """Numbers kept from one assessment to the next. They are NaN when a projection begins."""
    harvest_rates: tuple[HarvestRate, ...] = ()
    """One if the assessment knows the numbers at age, and else none. `catch_at` reads it."""


class Advice(Struct):
    """A harvest control rule's decision for one species. What it leaves at infinity is not limited."""

    tac: float = math.inf
    """Tonnes landed."""
    effort: float = math.inf
    """Relative to the fishery's reference effort."""
    fishing_mortality: float = math.inf
    """An F that the operating model turns into a TAC with perfect knowledge, for idealised baselines."""
    allocation: Array1 = _NONE
    """By fleet, its weight in the TAC. All 0 means the usual shares, and infinity puts a fleet outside the TAC."""
    fleet_effort: Array1 = _NONE
    """By fleet, as `effort`. The lower of the two binds."""
    minimum_size: float = 0.0
    """The shortest fish that may be landed, cm."""
    closed: Array1 = _NONE
    """By region, 1 where the species may not be fished."""
    carry_over: float = 0.0
    """The share of its quota that a fleet may land next year, if it leaves it uncaught."""
    memory: Array1
    """Numbers kept from one decision to the next. They are NaN when a projection begins."""


class Management(Struct):
    """The advice in force: the fields of `Advice`, with the species as their first axis."""

    tac: Array1
    effort: Array1
    fishing_mortality: Array1
    allocation: Array2 = _NO_TABLE
    fleet_effort: Array2 = _NO_TABLE
    minimum_size: Array1 = _NONE
    closed: Array2 = _NO_TABLE
    carry_over: Array1 = _NONE


class Targets(NamedTuple):
    """The states of a stock for which a rule wants to know the steady F."""

    depletions: tuple[float, ...] = ()
    spr: float = math.nan
    slope: float = math.nan


def new_estimates(targets: Targets, history_rows: int, harvest_rate: Hook | None = None) -> Estimates:
    """Blank estimates, with room for an F at each target and for this many years of history."""
    return Estimates(
        depletion_targets=np.array(targets.depletions, float),
        f_at_depletion=np.full(len(targets.depletions), np.nan),
        spr_target=targets.spr,
        slope_target=targets.slope,
        depletion_history=np.full(history_rows, np.nan),
        harvest_rates=(HarvestRate(find=harvest_rate, found=np.zeros(1)),) if harvest_rate else (),
        memory=np.full(MEMORY_SIZE, np.nan),
    )


def new_advice(fleets: int, regions: int) -> Advice:
    """Advice that limits nothing."""
    return Advice(
        allocation=np.zeros(fleets),
        fleet_effort=np.full(fleets, np.inf),
        closed=np.zeros(regions),
        memory=np.full(MEMORY_SIZE, np.nan),
    )


def new_management(species: int, fleets: int = 0, regions: int = 0) -> Management:
    """No limits on this many species."""
    tac, effort, fishing_mortality = np.full((3, species), np.inf)
    return Management(
        tac=tac,
        effort=effort,
        fishing_mortality=fishing_mortality,
        allocation=np.zeros((species, fleets)),
        fleet_effort=np.full((species, fleets), np.inf),
        minimum_size=np.zeros(species),
        closed=np.zeros((species, regions)),
        carry_over=np.zeros(species),
    )


def positions_of(estimates: Collection[str]) -> Integers1:
    """Where these are in ESTIMATES, for `has_estimates`."""
    return np.array([i for i, name in enumerate(ESTIMATES) if name in estimates], np.int64)


@builtin_kernel
def _estimate_values(estimates: Estimates) -> tuple[float, ...]:
    """The estimates, in the order of ESTIMATES. One number stands for an array, and is NaN if that is not set."""
    targets = 0.0
    for i in range(len(estimates.f_at_depletion)):
        targets += estimates.f_at_depletion[i]
    history = math.nan
    for i in range(len(estimates.depletion_history)):
        history = estimates.depletion_history[i] if math.isnan(history) else history
    return (
        estimates.depletion,
        estimates.biomass,
        estimates.msy,
        estimates.f_msy,
        estimates.depletion_msy,
        estimates.overfishing_limit,
        estimates.fishing_mortality,
        targets,
        history,
        estimates.f_at_spr,
        estimates.f_at_slope,
    )


@builtin_kernel
def has_estimates(estimates: Estimates, positions: Integers1) -> bool:
    """Whether the assessment converged, and gave a number for each of those at these `positions_of`."""
    values, usable = _estimate_values(estimates), estimates.converged
    for i in range(len(positions)):
        usable = usable and math.isfinite(values[positions[i]])
    return usable


@builtin_kernel
def clear_estimates(estimates: Estimates) -> None:
    """Forget all but the memory."""
    estimates.converged = True
    estimates.depletion = estimates.biomass = estimates.msy = math.nan
    estimates.f_msy = estimates.depletion_msy = estimates.overfishing_limit = estimates.fishing_mortality = math.nan
    estimates.f_at_spr = estimates.f_at_slope = math.nan
    estimates.f_at_depletion[:] = math.nan
    estimates.depletion_history[:] = math.nan


@builtin_kernel
def is_first_assessment(estimates: Estimates) -> bool:
    """Whether a projection has just begun, so that a working space holds nothing of use. It answers so once."""
    is_first = math.isnan(estimates.memory[0])
    estimates.memory[0] = 0.0
    return is_first


@builtin_kernel
def is_instantaneous(estimates: Estimates) -> bool:
    """Whether the assessment's F is an instantaneous rate, and not catch / biomass."""
    return len(estimates.harvest_rates) > 0 or not math.isnan(estimates.overfishing_limit)


@builtin_kernel
def catch_at(estimates: Estimates, fishing_mortality: float) -> float:
    """Find the catch that an assessment expects at a fishing mortality.

    Parameters
    ----------
    estimates
        Those that a rule is given.
    fishing_mortality
        Per year, in the assessment's own meaning of F.

    Returns
    -------
    float
        Tonnes, in the year after the data.
    """
    if not is_instantaneous(estimates):
        return fishing_mortality * estimates.biomass
    if len(estimates.harvest_rates):
        if not (fishing_mortality > 0.0 and estimates.biomass > 0.0):
            return fishing_mortality * estimates.biomass
        rate = estimates.harvest_rates[0]
        rate.find.run(fishing_mortality, rate.found)
        return float(rate.found[0] * estimates.biomass)
    # A user's assessment gives the landings at one F. They are scaled as if all fish were selected and none died.
    if estimates.overfishing_limit == 0.0:
        return 0.0 * fishing_mortality
    return estimates.overfishing_limit * math.expm1(-fishing_mortality) / math.expm1(-estimates.f_msy)
