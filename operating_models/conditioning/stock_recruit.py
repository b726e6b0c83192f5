"""The fit of a stock-recruit curve to pairs of spawning biomass and recruits, with lognormal error.

A curve is anchored at a spawning biomass b. The parameters are the logs of the median recruits there, of b, and of
the curve's shape γ.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.estimation.least_squares import Regression, Source, add_observation, close_block, new_regression, penalties
from mse.estimation.objective import set_range
from operating_models.equations.recruitment import RecruitmentCurve, elasticity, relative_recruits

RECRUITS, SCALE, SHAPE = range(3)
FEWEST_PAIRS = 5
_RANGE = math.log(1e3)
"""ln b is sought within this of the mean ln SSB."""


class Pairs(Struct):
    """The observations, and the curve that is fitted to them."""

    regression: Regression
    curve: RecruitmentCurve
    spawners: Array1
    """By observation."""
    shape: float
    """NaN if it is estimated."""
    scale_sigma: float
    """The standard deviation of a prior on ln b, or 0 for none."""
    is_per_spawner: bool = False
    """Whether the first parameter is the log of recruits / b, so that fixing it fixes the steepness."""


def anchored_curve(form: str) -> RecruitmentCurve:
    """Recruits relative to those at b, against spawning biomass relative to b."""
    is_saturating = form in ("beverton_holt", "depensatory")
    return RecruitmentCurve(form=form, alpha=0.5 * is_saturating, beta=0.5 if is_saturating else 1.0)


def new_pairs(curve: RecruitmentCurve, count: int, shape: float = 1.0, scale_sigma: float = 0.0) -> Pairs:
    """Working space for at most `count` pairs."""
    regression = new_regression(3, [Source(name="recruitment"), penalties()], count + 1, 2, 3)
    return Pairs(regression=regression, curve=curve, spawners=np.zeros(count), shape=shape, scale_sigma=scale_sigma)


@builtin_kernel
def add_pair(pairs: Pairs, spawners: float, recruits: float, row: int) -> None:
    """Add a year's pair, if both are positive."""
    if spawners > 0.0 and recruits > 0.0:
        pairs.spawners[pairs.regression.count] = spawners
        add_observation(pairs.regression, math.log(recruits), 1.0, row, 0)


@builtin_kernel
def close_pairs(pairs: Pairs) -> None:
    """End the list of pairs. If there are enough, set the bounds and starts."""
    regression, objective, level, scale = pairs.regression, pairs.regression.objective, 0.0, 0.0
    objective.ready = close_block(regression, 0, FEWEST_PAIRS)
    if not objective.ready:
        return
    for i in range(regression.count):
        level += regression.observed[i]
        scale += math.log(pairs.spawners[i])
    level, scale = level / regression.count, scale / regression.count
    set_range(objective, RECRUITS, level - 30.0, level, level + 30.0)
    set_range(objective, SCALE, scale - _RANGE, scale, scale + _RANGE)
    if math.isnan(pairs.shape):
        set_range(objective, SHAPE, math.log(0.1), math.log(2.0), math.log(20.0))
    else:
        set_range(objective, SHAPE, math.log(pairs.shape), math.log(pairs.shape), math.log(pairs.shape))
    for start in range(len(objective.starts)):
        objective.starts[start, SCALE] += start - 1.0
    if pairs.scale_sigma > 0.0:
        add_observation(regression, scale, 1.0 / pairs.scale_sigma, 0, 0)
        close_block(regression, 1, 1)


@builtin_kernel
def predict_recruits(pairs: Pairs) -> None:
    """The fitted values and the Jacobian."""
    regression, curve, x, jacobian = pairs.regression, pairs.curve, pairs.regression.search.x, pairs.regression.jacobian
    curve.gamma = math.exp(x[SHAPE]) if math.isnan(pairs.shape) else pairs.shape
    level = x[RECRUITS] + x[SCALE] if pairs.is_per_spawner else x[RECRUITS]
    for i in range(regression.block_start[1]):
        spawners = pairs.spawners[i] * math.exp(-x[SCALE])
        in_spawners = elasticity(curve, spawners)
        regression.fitted[i] = level + math.log(relative_recruits(curve, spawners))
        jacobian[RECRUITS, i], jacobian[SCALE, i], jacobian[SHAPE, i] = 1.0, pairs.is_per_spawner - in_spawners, 0.0
        if math.isnan(pairs.shape):
            jacobian[SHAPE, i] = (in_spawners - (curve.form == "shepherd")) * math.log(spawners)
    for i in range(regression.block_start[1], regression.count):
        regression.fitted[i], jacobian[:, i] = x[SCALE], 0.0
        jacobian[SCALE, i] = 1.0


@builtin_kernel
def hockey_stick_at(pairs: Pairs, log_breakpoint: float) -> tuple[float, float]:
    """The least sum of squares of a hockey stick with this ln b, and the log of its median recruits above b."""
    regression, count, mean, squares = pairs.regression, pairs.regression.block_start[1], 0.0, 0.0
    for i in range(count):
        regression.residual[i] = regression.observed[i] - min(0.0, math.log(pairs.spawners[i]) - log_breakpoint)
        mean += regression.residual[i] / count
    for i in range(count):
        squares += (regression.residual[i] - mean) ** 2
    return squares, mean


@builtin_kernel
def _best_breakpoint_above(pairs: Pairs, low: float) -> float:
    """The best ln b between one ln SSB and the next."""
    regression, count = pairs.regression, pairs.regression.block_start[1]
    high, below, rising, level = math.inf, 0, 0.0, 0.0
    for i in range(count):
        log_spawners = math.log(pairs.spawners[i])
        if log_spawners <= low:
            below, rising = below + 1, rising + regression.observed[i] - log_spawners
        else:
            high, level = min(high, log_spawners), level + regression.observed[i]
    return min(max(level / (count - below) - rising / below, low), high) if below < count else low


@builtin_kernel
def solve_hockey_stick(pairs: Pairs) -> bool:
    """A hockey stick's sum of squares has a corner at every SSB, so each stretch between two is solved exactly.

    Returns False if recruits rise all through the data. If they are level, the breakpoint is the lowest SSB.
    """
    x, least, highest = pairs.regression.search.x, math.inf, -math.inf
    for i in range(pairs.regression.block_start[1]):
        log_breakpoint = _best_breakpoint_above(pairs, math.log(pairs.spawners[i]))
        squares, mean = hockey_stick_at(pairs, log_breakpoint)
        highest = max(highest, math.log(pairs.spawners[i]))
        if squares < least:
            least, x[SCALE], x[RECRUITS], x[SHAPE] = squares, log_breakpoint, mean, 0.0
    pairs.regression.search.value = math.inf
    return bool(x[SCALE] < highest)
