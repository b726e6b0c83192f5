"""Estimates and advice: from the assessment to the control law, and on to the operating model."""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct

ESTIMATES = ("depletion", "biomass", "msy", "f_msy", "depletion_msy", "overfishing_limit")
TRUE_STATE = "true_state"
MEMORY_SIZE = 16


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


def new_management(species: int) -> Management:
    """No limits on this many species."""
    tac, effort, fishing_mortality = np.full((3, species), np.inf)
    return Management(tac=tac, effort=effort, fishing_mortality=fishing_mortality)


@builtin_kernel
def estimate_values(estimates: Estimates) -> tuple[float, ...]:
    """The estimates, in the order of ESTIMATES."""
    return (
        estimates.depletion,
        estimates.biomass,
        estimates.msy,
        estimates.f_msy,
        estimates.depletion_msy,
        estimates.overfishing_limit,
    )


@builtin_kernel
def clear_estimates(estimates: Estimates) -> None:
    """Forget all but the memory."""
    estimates.converged = True
    estimates.depletion = estimates.biomass = estimates.msy = math.nan
    estimates.f_msy = estimates.depletion_msy = estimates.overfishing_limit = math.nan


@builtin_kernel
def catch_at(estimates: Estimates, fishing_mortality: float) -> float:
    """The landings that the assessment expects at a fishing mortality, in its own meaning of F."""
    if math.isnan(estimates.overfishing_limit):
        return fishing_mortality * estimates.biomass
    if estimates.overfishing_limit == 0.0:
        return 0.0 * fishing_mortality
    return estimates.overfishing_limit * math.expm1(-fishing_mortality) / math.expm1(-estimates.f_msy)
