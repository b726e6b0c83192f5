"""The one root finder for compiled code: Chandrupatla's (1997) bracketing method.

The caller keeps the loop, because a kernel that is handed a function cannot be cached:

    search = start_root(low, f(low), high, f(high))
    while not search.done:
        search = refine_root(search, f(search.x))
"""

import math
from typing import NamedTuple

from mse.compiled.kernels import builtin_kernel


class RootSearch(NamedTuple):
    """The state of a search. `x` is the next point to try, or the root once `done`, or NaN if there is none."""

    x: float
    done: bool
    newest: float
    newest_value: float
    opposite: float
    opposite_value: float
    tolerance: float


@builtin_kernel
def start_root(low: float, low_value: float, high: float, high_value: float, tolerance: float = 1e-14) -> RootSearch:
    """Begin a search between two points whose values differ in sign. `tolerance` is relative, on x."""
    done = True
    if low_value == 0.0 or high_value == 0.0:
        x = low if low_value == 0.0 else high
    elif low_value < 0.0 < high_value or high_value < 0.0 < low_value:
        x, done = 0.5 * (low + high), False
    else:
        x = math.nan
    return RootSearch(x, done, low, low_value, high, high_value, tolerance)


@builtin_kernel
def refine_root(search: RootSearch, value: float) -> RootSearch:
    """Narrow the bracket, given the function's value at `search.x`."""
    x = search.x
    if (value > 0.0) == (search.newest_value > 0.0):
        opposite, opposite_value = search.opposite, search.opposite_value
        dropped, dropped_value = search.newest, search.newest_value
    else:
        opposite, opposite_value = search.newest, search.newest_value
        dropped, dropped_value = search.opposite, search.opposite_value
    best = x if abs(value) < abs(opposite_value) else opposite
    least_step = (search.tolerance * abs(best) + 1e-300) / abs(opposite - x)
    if math.isnan(value) or value == 0.0 or least_step > 0.5:
        root = math.nan if math.isnan(value) else best
        return RootSearch(root, True, x, value, opposite, opposite_value, search.tolerance)

    # Inverse quadratic interpolation where the three points show it to be safe, else bisection.
    position = (x - opposite) / (dropped - opposite)
    level = (value - opposite_value) / (dropped_value - opposite_value)
    step = 0.5
    if level * level < position and (1.0 - level) * (1.0 - level) < 1.0 - position:
        near = value / (opposite_value - value) * dropped_value / (opposite_value - dropped_value)
        far = value / (dropped_value - value) * opposite_value / (dropped_value - opposite_value)
        step = near + far * (dropped - x) / (opposite - x)
    step = min(max(step, least_step), 1.0 - least_step)
    return RootSearch(x + step * (opposite - x), False, x, value, opposite, opposite_value, search.tolerance)
