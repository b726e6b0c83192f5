"""Small linear systems, for which a call to LAPACK would cost more than the arithmetic."""

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.numerics.sums import add_scaled, dot


@builtin_kernel
def solve_in_place(matrix: Floats, vector: Floats, size: int) -> bool:
    """Solve the leading `size` equations by elimination. `vector` becomes the answer and `matrix` is overwritten.

    There is no pivoting, which is stable for the positive-definite matrices and M-matrices that the models
    give. Returns False if a pivot is not positive, which means that the matrix is neither.
    """
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0.0:
            return False
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            for column in range(pivot + 1, size):
                matrix[row, column] -= factor * matrix[pivot, column]
            vector[row] -= factor * vector[pivot]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]
    return True


@builtin_kernel
def solve_symmetric(matrix: Floats, vector: Floats, size: int) -> bool:
    """As `solve_in_place`, in half the time, from the upper triangle of a symmetric matrix."""
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0.0:
            return False
        for row in range(pivot + 1, size):
            factor = matrix[pivot, row] / matrix[pivot, pivot]
            add_scaled(matrix[row][row:], -factor, matrix[pivot][row:], size - row)
            vector[row] -= factor * vector[pivot]
    for row in range(size - 1, -1, -1):
        vector[row] = (vector[row] - dot(matrix[row][row + 1 : size], vector[row + 1 : size])) / matrix[row, row]
    return True
