"""The curvature that a Gauss-Newton Hessian leaves out, learnt from how the gradient changes along a search.

Where residuals are large, Gauss-Newton steps converge only linearly. Symmetric rank-one updates of the missing
part make them nearly Newton's.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Struct
from mse.numerics.minimiser import Minimiser
from mse.numerics.sums import dot

_NEAR = 1.0
"""A step that gains more than this is too long to learn from."""
_LEAST_COSINE = 1e-3


class Secant(Struct):
    """`correction` may be kept from one search to a like one."""

    correction: Array2
    step: Array1
    secant_residual: Array1
    base: Array2
    """The uncorrected Hessian at the search's best point."""


def new_secant(size: int) -> Secant:
    """No correction yet."""
    return Secant(
        correction=np.zeros((size, size)),
        step=np.zeros(size),
        secant_residual=np.zeros(size),
        base=np.zeros((size, size)),
    )


@builtin_kernel
def correct_hessian(secant: Secant, search: Minimiser, value: float) -> None:
    """Learn from the step to `search.x`, and correct the Hessian there. Call it before `next_point`."""
    step, secant_residual, correction, size = secant.step, secant.secant_residual, secant.correction, len(search.x)
    if math.isnan(search.possible_gain) or (search.evaluations > 0 and not value < search.value):
        # What was learnt has left no minimum, or led to a bad step.
        for i in range(size):
            for j in range(size):
                search.best_hessian[i, j], correction[i, j] = search.best_hessian[i, j] - correction[i, j], 0.0
    if not value < search.value:
        return
    if search.value - value < _NEAR and not math.isnan(search.possible_gain):
        for i in range(size):
            step[i] = search.x[i] - search.best_x[i]
        for i in range(size):
            expected = 0.5 * (dot(search.hessian[i], step) + dot(secant.base[i], step)) + dot(correction[i], step)
            secant_residual[i] = search.gradient[i] - search.best_gradient[i] - expected if step[i] != 0.0 else 0.0
        along = dot(secant_residual, step)
        if abs(along) > _LEAST_COSINE * math.sqrt(dot(secant_residual, secant_residual) * dot(step, step)):
            for i in range(size):
                for j in range(size):
                    correction[i, j] += secant_residual[i] * secant_residual[j] / along
    for i in range(size):
        for j in range(size):
            secant.base[i, j] = search.hessian[i, j]
            search.hessian[i, j] += correction[i, j]
