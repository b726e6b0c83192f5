"""Where a stock-recruit curve meets a replacement line.

Spawning biomass, recruits and spawners per recruit are all relative to unfished.
"""

import math

from mse.compiled.kernels import builtin_kernel
from mse.numerics.roots import refine_root, start_root
from operating_models.equations.recruitment import RecruitmentCurve, relative_recruits


@builtin_kernel
def tipping_point(curve: RecruitmentCurve) -> float:
    """The depletion at which recruits per spawner are highest, which is 0 unless the curve is depensatory."""
    if curve.form == "depensatory" and curve.gamma > 1.0:
        return math.pow(curve.alpha * (curve.gamma - 1.0) / curve.beta, 1.0 / curve.gamma)
    return 0.0


@builtin_kernel
def lowest_equilibrium(curve: RecruitmentCurve) -> float:
    """The lowest depletion at which steady fishing can hold the stock."""
    return 1.0 / curve.beta if curve.form == "hockey_stick" else tipping_point(curve)


@builtin_kernel
def _surplus(curve: RecruitmentCurve, spawning_ratio: float, depletion: float) -> float:
    return spawning_ratio * relative_recruits(curve, depletion) / depletion - 1.0


@builtin_kernel
def _crossing(curve: RecruitmentCurve, spawning_ratio: float, low: float, high: float) -> float:
    search = start_root(low, _surplus(curve, spawning_ratio, low), high, _surplus(curve, spawning_ratio, high))
    while not search.done:
        search = refine_root(search, _surplus(curve, spawning_ratio, search.x))
    return search.x


@builtin_kernel
def equilibrium_depletion(curve: RecruitmentCurve, spawning_ratio: float) -> float:
    """Where the curve meets the replacement line, at spawners per recruit relative to unfished.

    It is 0 where the stock cannot replace itself. A depensatory curve meets the line twice, and this is
    the upper, stable point.
    """
    alpha, beta, gamma = curve.alpha, curve.beta, curve.gamma
    if spawning_ratio <= 0.0:
        return 0.0
    if curve.form == "ricker":
        return max(0.0, 1.0 + math.log(spawning_ratio) / beta)
    if curve.form == "hockey_stick":
        return spawning_ratio if beta * spawning_ratio >= 1.0 else 0.0
    if curve.form == "shepherd":
        return math.pow(max(0.0, (spawning_ratio * (1.0 + beta) - 1.0) / beta), 1.0 / gamma)
    if gamma == 1.0:
        return max(0.0, (spawning_ratio - alpha) / beta)

    # The two points lie on either side of where recruits per spawner peak.
    low = max(tipping_point(curve), 1e-300)
    if _surplus(curve, spawning_ratio, low) < 0.0:
        return 0.0
    return _crossing(curve, spawning_ratio, low, 2.0 * spawning_ratio / beta)


@builtin_kernel
def threshold_depletion(curve: RecruitmentCurve, spawning_ratio: float) -> float:
    """The lower, unstable point of a depensatory curve, below which the stock dies out. NaN if there is none."""
    high = tipping_point(curve)
    if high == 0.0 or _surplus(curve, spawning_ratio, high) < 0.0:
        return math.nan
    # Without compensation the curve would be x^γ / α, which meets the line lower down.
    low = 0.5 * math.pow(curve.alpha / spawning_ratio, 1.0 / (curve.gamma - 1.0))
    return _crossing(curve, spawning_ratio, low, high) if low > 1e-100 else 0.0


@builtin_kernel
def crash_ratio(curve: RecruitmentCurve) -> float:
    """The spawners per recruit, relative to unfished, below which the stock cannot replace itself."""
    if curve.form == "ricker":
        return math.exp(-curve.beta)
    if curve.form == "hockey_stick":
        return 1.0 / curve.beta
    if curve.form == "shepherd":
        return 1.0 / (1.0 + curve.beta)
    if curve.gamma > 1.0:
        return tipping_point(curve) / relative_recruits(curve, tipping_point(curve))
    return curve.alpha if curve.gamma == 1.0 else 0.0


@builtin_kernel
def ratio_for_depletion(curve: RecruitmentCurve, depletion: float) -> float:
    """The inverse of `equilibrium_depletion`. NaN where no stable equilibrium has this depletion."""
    return (
        depletion / relative_recruits(curve, depletion)
        if depletion >= lowest_equilibrium(curve) * (1.0 - 1e-12)
        else math.nan
    )


@builtin_kernel
def depletion_at_recruitment(curve: RecruitmentCurve, share: float) -> float:
    """The lowest depletion at which recruitment is a share of its highest. NaN if it has no highest."""
    beta, gamma = curve.beta, curve.gamma
    if curve.form == "hockey_stick":
        return share / beta
    if curve.form == "shepherd" and gamma <= 1.0:
        return share / (beta * (1.0 - share)) if gamma == 1.0 else math.nan
    if curve.form != "shepherd" and curve.form != "ricker":
        return math.pow(curve.alpha * share / (beta * (1.0 - share)), 1.0 / gamma)
    peak = 1.0 / beta if curve.form == "ricker" else math.pow(beta * (gamma - 1.0), -1.0 / gamma)
    highest = relative_recruits(curve, peak)
    search = start_root(0.0, -share, peak, 1.0 - share)
    while not search.done:
        search = refine_root(search, relative_recruits(curve, search.x) / highest - share)
    return search.x
