"""The one optimiser for compiled code: damped Newton steps (Levenberg-Marquardt) within bounds.

The caller keeps the loop. It sets `x`, `lower` and `upper`, and supplies the value, `gradient` and
`hessian` (exact, or Gauss-Newton) at each `x`:

    start_minimiser(search)
    while next_point(search, objective(search)):
        pass

An infinite or NaN value marks a point as impossible.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Struct
from mse.numerics.linear import solve_symmetric

_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e12
# Rounding can hide a gain this many times the tolerance, so a search that stalls within it has converged.
_ROUNDING_ALLOWANCE = 1e4


class Minimiser(Struct):
    """A search. When it ends, `x` and `value` are the best found and `converged` says if they are a minimum.

    It has converged when a full Newton step would gain less than the absolute plus the relative tolerance.
    """

    x: Array1
    lower: Array1
    upper: Array1
    gradient: Array1
    hessian: Array2
    absolute_tolerance: float
    relative_tolerance: float
    most_evaluations: int
    best_x: Array1
    best_gradient: Array1
    best_hessian: Array2
    free: Integers1
    step: Array1
    system: Array2
    value: float = math.inf
    converged: bool = False
    evaluations: int = 0
    damping: float = 0.0
    halving_damping: float = 0.0
    """The damping that would halve the last step. In a narrow valley it is tiny, and more would stall the search."""
    expected_gain: float = 0.0
    possible_gain: float = 0.0


def new_minimiser(
    size: int, absolute_tolerance: float, relative_tolerance: float, most_evaluations: int = 300
) -> Minimiser:
    """A search over `size` unbounded variables."""
    return Minimiser(
        x=np.zeros(size),
        lower=np.full(size, -np.inf),
        upper=np.full(size, np.inf),
        gradient=np.zeros(size),
        hessian=np.zeros((size, size)),
        absolute_tolerance=absolute_tolerance,
        relative_tolerance=relative_tolerance,
        most_evaluations=most_evaluations,
        best_x=np.zeros(size),
        best_gradient=np.zeros(size),
        best_hessian=np.zeros((size, size)),
        free=np.zeros(size, np.int64),
        step=np.zeros(size),
        system=np.zeros((size, size)),
    )


@builtin_kernel
def start_minimiser(search: Minimiser) -> None:
    """Begin from `search.x`, moved inside the bounds."""
    for i in range(len(search.x)):
        search.x[i] = search.best_x[i] = min(max(search.x[i], search.lower[i]), search.upper[i])
    search.value = math.inf
    search.converged = False
    search.evaluations = 0
    search.damping = _LEAST_DAMPING
    search.possible_gain = math.inf


@builtin_kernel
def _propose(search: Minimiser, damping: float) -> float:
    """Put the damped step from the best point in `x`. Returns its gain before clipping, or NaN."""
    best, gradient, hessian, free = search.best_x, search.best_gradient, search.best_hessian, search.free
    count = 0
    for i in range(len(best)):
        search.x[i] = best[i]
        held_low = best[i] <= search.lower[i] and gradient[i] >= 0.0
        held_high = best[i] >= search.upper[i] and gradient[i] <= 0.0
        if not (held_low or held_high or (gradient[i] == 0.0 and hessian[i, i] == 0.0)):
            free[count] = i
            count += 1
    for row in range(count):
        for column in range(count):
            search.system[row, column] = hessian[free[row], free[column]]
        search.system[row, row] += damping * max(abs(search.system[row, row]), 1e-300)
        search.step[row] = -gradient[free[row]]
    if not solve_symmetric(search.system, search.step, count):
        return math.nan
    gain = size = 0.0
    for row in range(count):
        i = free[row]
        size += abs(hessian[i, i]) * search.step[row] ** 2
        search.x[i] = min(max(best[i] + search.step[row], search.lower[i]), search.upper[i])
        gain -= 0.5 * gradient[i] * search.step[row]
    search.halving_damping = min(2.0 * gain / size, 1e-4) if size > 0.0 else 1e-4
    return gain


@builtin_kernel
def _accept(search: Minimiser, value: float) -> None:
    if search.evaluations > 1:
        agreement = (search.value - value) / search.expected_gain
        if agreement > 0.75:
            search.damping = max(0.2 * search.damping, _LEAST_DAMPING)
        elif agreement < 0.25:
            search.damping = max(3.0 * search.damping, search.halving_damping)
    search.value = value
    for i in range(len(search.x)):
        search.best_x[i] = search.x[i]
        search.best_gradient[i] = search.gradient[i]
        for j in range(len(search.x)):
            search.best_hessian[i, j] = search.hessian[i, j]


@builtin_kernel
def next_point(search: Minimiser, value: float) -> bool:
    """Take the value at `x` and move `x` on. Returns False when the search has ended."""
    search.evaluations += 1
    improved = value < search.value
    if improved:
        _accept(search, value)
        search.possible_gain = _propose(search, _LEAST_DAMPING)
    else:
        search.damping = max(5.0 * search.damping, search.halving_damping)
    tolerance = search.absolute_tolerance + search.relative_tolerance * abs(search.value)

    if search.possible_gain > tolerance or math.isnan(search.possible_gain):
        proposed = improved and search.damping == _LEAST_DAMPING
        while search.damping < _MOST_DAMPING and search.evaluations < search.most_evaluations:
            search.expected_gain = search.possible_gain if proposed else _propose(search, search.damping)
            if search.expected_gain > 1e-3 * tolerance:
                return True
            if not math.isnan(search.expected_gain):
                break
            search.damping = max(10.0 * search.damping, search.halving_damping, 1e-10)
            proposed = False
    search.converged = math.isfinite(search.value) and search.possible_gain <= _ROUNDING_ALLOWANCE * tolerance
    for i in range(len(search.x)):
        search.x[i] = search.best_x[i]
    return False
