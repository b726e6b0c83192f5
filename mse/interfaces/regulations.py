"""Advice beyond a species' TAC and effort: by fleet, by region and by size."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.advice import Advice, Management

REGULATIONS = ("allocation", "fleet_effort", "minimum_size", "closed", "carry_over")
"""The fields of `Advice` that an operating model follows only if its outline says so."""


@builtin_kernel
def clear_regulations(advice: Advice) -> None:
    """Regulate nothing."""
    advice.allocation[:] = 0.0
    advice.fleet_effort[:] = math.inf
    advice.closed[:] = 0.0
    advice.minimum_size = advice.carry_over = 0.0


@builtin_kernel
def are_valid(advice: Advice) -> bool:
    """Whether the regulations hold nothing negative or NaN, and no share above 1."""
    valid = 0.0 <= advice.minimum_size < math.inf and 0.0 <= advice.carry_over <= 1.0
    for fleet in range(len(advice.allocation)):
        valid = valid and advice.allocation[fleet] >= 0.0 and advice.fleet_effort[fleet] >= 0.0
    for region in range(len(advice.closed)):
        valid = valid and (advice.closed[region] == 0.0 or advice.closed[region] == 1.0)
    return valid


@builtin_kernel
def add_standing(standing: Advice, advice: Advice) -> None:
    """Join the regulations that always hold to a rule's. The stricter binds, and a standing allocation prevails."""
    is_allocated = False
    for fleet in range(len(advice.allocation)):
        is_allocated |= 0.0 < standing.allocation[fleet] < math.inf
    for fleet in range(len(advice.allocation)):
        advice.fleet_effort[fleet] = min(advice.fleet_effort[fleet], standing.fleet_effort[fleet])
        if is_allocated or standing.allocation[fleet] == math.inf:
            advice.allocation[fleet] = standing.allocation[fleet]
    for region in range(len(advice.closed)):
        advice.closed[region] = max(advice.closed[region], standing.closed[region])
    advice.minimum_size = max(advice.minimum_size, standing.minimum_size)
    if standing.carry_over > 0.0:
        advice.carry_over = standing.carry_over


@builtin_kernel
def enforce(advice: Advice, management: Management, species: int) -> None:
    """Put a species' regulations in force."""
    for fleet in range(len(advice.allocation)):
        management.allocation[species, fleet] = advice.allocation[fleet]
        management.fleet_effort[species, fleet] = advice.fleet_effort[fleet]
    for region in range(len(advice.closed)):
        management.closed[species, region] = advice.closed[region]
    management.minimum_size[species], management.carry_over[species] = advice.minimum_size, advice.carry_over
