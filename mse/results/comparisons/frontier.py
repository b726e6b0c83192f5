"""The choices that no other beats on every count."""

import numpy as np

from mse.compiled.structs import Floats


def undominated(gains: Floats) -> list[int]:
    """The rows that no other equals or beats in every column, by falling first column. Of equal rows, one is kept."""
    order = np.lexsort(-gains.T[::-1])
    return [row for i, row in enumerate(order) if not (gains[order[:i]] >= gains[row]).all(axis=1).any()]
