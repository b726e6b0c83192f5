"""How hard the fleets fish in a projected year."""

import numpy as np

from .fishing import ratio
from .penalty import least_penalty
from .solvers import joint_crossing


def fish_exactly(limits):
    """Fish one species apart, until each fleet lands its threshold or reaches its effort limit."""
    max_k = limits.stock.equation.max_k
    fixed, sought = np.zeros_like(limits.catchability), []
    for f, q in enumerate(limits.catchability):
        if limits.steers[f]:
            most = q * min(limits.effort[f], max_k / q.max())
        else:
            most = np.minimum(q * (limits.effort[f] if np.isfinite(limits.effort[f]) else 1), max_k)
        if np.isinf(limits.thresholds[f]) and not limits.steers[f]:
            fixed[f] = most
        elif most.any():
            ceiling = np.zeros_like(fixed)
            ceiling[f] = most
            sought.append((limits.thresholds[f], ceiling))
    return limits.stock.fish(fixed, sought, limits.thresholds)


def choose_effort(behaviour, all_limits, reference_effort, max_effort):
    """Effort by [fleet, region] under `penalty`, `first_quota` or `last_quota`, before closures move it."""
    limit = np.min([limits.effort for limits in all_limits], axis=0)
    steered = np.any([limits.steers for limits in all_limits], axis=0)
    highest = np.minimum(np.where(steered | np.isfinite(limit), limit, 1), max_effort)
    effort = np.where(steered, 0, highest)[:, None] * np.ones_like(reference_effort)
    steering = [limits for limits in all_limits if limits.steers.any()]
    if not any(limits.thresholds[limits.steers].any() for limits in steering):
        return effort
    if behaviour["name"] == "penalty":
        shares = ratio(reference_effort, reference_effort.sum(), 0)
        return least_penalty(behaviour, steering, shares, effort, highest * steered)

    pick = {"first_quota": max, "last_quota": min}[behaviour["name"]]
    choosing = np.flatnonzero(steered)

    def with_levels(levels):
        trial = effort.copy()
        trial[choosing] = levels[:, None]
        return trial

    def gap(i, levels):
        f, trial = choosing[i], with_levels(levels)
        return pick(limits.landings(trial)[f] - limits.thresholds[f] for limits in steering if limits.steers[f])

    return with_levels(joint_crossing(gap, highest[choosing]))
