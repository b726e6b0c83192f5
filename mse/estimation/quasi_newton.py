"""A curvature for an objective that gives only its value and gradient.

A restart takes the Hessian from differences of the gradient. Each step then updates it by the BFGS formula, with
Powell's damping to keep it positive definite. A warm start keeps the matrix of the fit before.
"""

import math

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Struct
from mse.estimation.objective import EVALUATE, Evaluate, Objective
from mse.numerics.linear import solve_symmetric
from mse.numerics.sums import add_scaled, copy_into, dot

_DIFFERENCE = 1e-5
_LEAST_CURVATURE = 1e-8
_LEAST_KEPT = 0.2
"""An update keeps at least this share of the curvature along its step."""


class QuasiNewton(Struct):
    """An objective's kernel, and the matrix that stands for its Hessian."""

    objective: Objective
    evaluate: Evaluate
    matrix: Array2
    step: Array1
    expected: Array1
    """The change in the gradient that the matrix predicts over the step."""
    change: Array1


def quasi_newton_hooks(objective: Objective, evaluate: Hook) -> tuple[Hook, Hook]:
    """`evaluate` with a Hessian: for any point, and for the points of a search, from which it learns."""
    size = len(objective.search.x)
    step, expected, change = np.zeros((3, size))
    state = QuasiNewton(
        objective=objective, evaluate=evaluate, matrix=np.eye(size), step=step, expected=expected, change=change
    )
    return Hook(_evaluate, state, EVALUATE), Hook(_try_point, state, EVALUATE)


@builtin_kernel
def _copy_matrix(source: Array2, target: Array2) -> None:
    for i in range(len(source)):
        copy_into(source[i], target[i])


@builtin_kernel
def _evaluate(state: QuasiNewton) -> None:
    state.evaluate.run()
    _copy_matrix(state.matrix, state.objective.search.hessian)


@builtin_kernel
def _difference_gradient(state: QuasiNewton) -> None:
    """Set the matrix by forward differences within the bounds. The model is left evaluated at the search's point."""
    search, matrix, step = state.objective.search, state.matrix, state.step
    for i in range(len(step)):
        centre = search.x[i]
        step[i] = _DIFFERENCE if centre + _DIFFERENCE <= search.upper[i] else -_DIFFERENCE
        search.x[i] += step[i]
        is_possible = search.x[i] >= search.lower[i]
        if is_possible:
            state.evaluate.run()
            is_possible = state.objective.value < math.inf
            copy_into(search.gradient, matrix[i])
        if not is_possible:
            step[i] = math.nan
        search.x[i] = centre
    state.evaluate.run()
    for i in range(len(step)):
        for j in range(i + 1):
            both = (matrix[i, j] - search.gradient[j]) / step[i] + (matrix[j, i] - search.gradient[i]) / step[j]
            matrix[i, j] = matrix[j, i] = 0.5 * both if math.isfinite(both) else 1.0 * (i == j)


@builtin_kernel
def _make_positive_definite(state: QuasiNewton) -> None:
    """Add a ridge. Adding the gradient's size first keeps a step far from the optimum to a length of about 1."""
    search, matrix, ridge = state.objective.search, state.matrix, 1e-6
    for i in range(len(matrix)):
        matrix[i, i] = max(abs(matrix[i, i]), _LEAST_CURVATURE)
        if search.lower[i] < search.x[i] < search.upper[i] and math.isfinite(search.gradient[i]):
            matrix[i, i] += abs(search.gradient[i])
    _copy_matrix(matrix, search.system)
    while ridge < math.inf and not solve_symmetric(search.system, state.change, len(matrix)):
        for i in range(len(matrix)):
            matrix[i, i] *= 1.0 + ridge
        ridge *= 4.0
        _copy_matrix(matrix, search.system)


@builtin_kernel
def _learn_from_step(state: QuasiNewton) -> None:
    search, value = state.objective.search, state.objective.value
    # A failed step changes only the search's copy, or a run of them could make the next point look like a minimum.
    matrix = state.matrix if value < search.value else search.best_hessian
    step, expected, change = state.step, state.expected, state.change
    for i in range(len(step)):
        step[i] = search.x[i] - search.best_x[i]
        change[i] = search.gradient[i] - search.best_gradient[i]
    for i in range(len(step)):
        expected[i] = dot(matrix[i], step)
    curvature = dot(expected, step)
    if not curvature > 0.0:
        return
    if value < search.value:
        found = dot(change, step)
        share = 1.0 if found >= _LEAST_KEPT * curvature else (1.0 - _LEAST_KEPT) * curvature / (curvature - found)
        for i in range(len(step)):
            change[i] = share * change[i] + (1.0 - share) * expected[i]
        found = dot(change, step)
        for i in range(len(step)):
            add_scaled(matrix[i], change[i] / found, change, len(step))
            add_scaled(matrix[i], -expected[i] / curvature, expected, len(step))
    else:
        # Raising the curvature along a failed step shortens it, to the minimum of a parabola through the two values.
        factor = 2.0 * (value - search.value - dot(search.best_gradient, step)) / curvature
        factor = max(factor, 2.0) if factor < 10.0 else 10.0
        for i in range(len(step)):
            add_scaled(matrix[i], (factor - 1.0) * expected[i] / curvature, expected, len(step))


@builtin_kernel
def _try_point(state: QuasiNewton) -> None:
    search = state.objective.search
    if search.evaluations == 0 and state.objective.is_restart:
        _difference_gradient(state)
        _make_positive_definite(state)
    else:
        state.evaluate.run()
    if search.value < math.inf:
        _learn_from_step(state)
    _copy_matrix(state.matrix, search.hessian)
