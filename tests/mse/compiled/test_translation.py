import numpy as np
import pytest

from mse.compiled.kernels import builtin_kernel, kernel, plain


@builtin_kernel
def shuffle(table, counts, row, column):
    table[row, column] = table[-1, 0] + counts[row] + table[1][column]
    counts[-1] = table[0, -2] * 1.5
    table[0, 0] = row > column
    table[np.uint64(1), 1] += 1
    table[2, :] = table.size


@pytest.mark.parametrize("arranged", [np.ascontiguousarray, np.asfortranarray, lambda table: table[::-1, ::2]])
def test_elements_are_read_and_written_as_numpy_does_in_every_layout(arranged):
    for row, column in [(1, 2), (-3, -1)]:
        compiled, expected = [(arranged(np.arange(24.0).reshape(4, 6)), np.arange(4)) for _ in range(2)]
        shuffle(*compiled, row, column)
        plain(shuffle)(*expected, row, column)
        np.testing.assert_equal(compiled, expected)


@builtin_kernel
def doubled(x):
    return 2 * x


@builtin_kernel
def quadrupled(x):
    return doubled(doubled(x))


def test_a_users_kernel_reaches_what_a_built_in_kernel_calls_in_turn():
    assert kernel(lambda x: quadrupled(x) + 1)(3.0) == 13
    assert quadrupled(1.0) == 4
