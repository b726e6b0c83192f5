"""Estimates and advice: from the assessment to the control law, and on to the operating model."""

import math
from collections.abc import Sequence

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct

STATUS = ("depletion", "biomass", "msy", "f_msy", "depletion_msy", "overfishing_limit")
ESTIMATES = (*STATUS, "fishing_mortality", "f_at_depletion", "depletion_history")
TRUE_STATE = "true_state"
MEMORY_SIZE = 16
_NONE = np.zeros(0)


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
    depletion_history: Array1 = _NONE
    """By year of data. It has no rows unless someone reads it."""
    memory: Array1
    """Numbers kept from one assessment to the next. They are NaN when a projection begins."""


class Advice(Struct):
    """A control law's decision for one species. What it leaves at infinity is not limited."""

    tac: float = math.inf
    """Tonnes landed."""
    effort: float = math.inf
    """Relative to the fishery's reference effort."""
    fishing_mortality: float = math.inf
    """An F that the operating model turns into a TAC with perfect knowledge, for idealised baselines."""
    memory: Array1
    """Numbers kept from one decision to the next. They are NaN when a projection begins."""


class Management(Struct):
    """The advice in force, by species. Infinity means no limit."""

    tac: Array1
    effort: Array1
    fishing_mortality: Array1


def new_estimates(targets: Sequence[float], history_rows: int) -> Estimates:
    """Blank estimates, with room for an F at each of these depletions and for this many years of history."""
    return Estimates(
        depletion_targets=np.array(targets, float),
        f_at_depletion=np.full(len(targets), np.nan),
        depletion_history=np.full(history_rows, np.nan),
        memory=np.full(MEMORY_SIZE, np.nan),
    )


def new_management(species: int) -> Management:
    """No limits on this many species."""
    tac, effort, fishing_mortality = np.full((3, species), np.inf)
    return Management(tac=tac, effort=effort, fishing_mortality=fishing_mortality)


@builtin_kernel
def estimate_values(estimates: Estimates) -> tuple[float, ...]:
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
    )


@builtin_kernel
def clear_estimates(estimates: Estimates) -> None:
    """Forget all but the memory."""
    estimates.converged = True
    estimates.depletion = estimates.biomass = estimates.msy = math.nan
    estimates.f_msy = estimates.depletion_msy = estimates.overfishing_limit = estimates.fishing_mortality = math.nan
    estimates.f_at_depletion[:] = math.nan
    estimates.depletion_history[:] = math.nan


@builtin_kernel
def is_first_assessment(estimates: Estimates) -> bool:
    """Whether a projection has just begun, so that a working space holds nothing of use. It answers so once."""
    is_first = math.isnan(estimates.memory[0])
    estimates.memory[0] = 0.0
    return is_first


@builtin_kernel
def catch_at(estimates: Estimates, fishing_mortality: float) -> float:
    """The landings that the assessment expects at a fishing mortality, in its own meaning of F."""
    if math.isnan(estimates.overfishing_limit):
        return fishing_mortality * estimates.biomass
    if estimates.overfishing_limit == 0.0:
        return 0.0 * fishing_mortality
    return estimates.overfishing_limit * math.expm1(-fishing_mortality) / math.expm1(-estimates.f_msy)
