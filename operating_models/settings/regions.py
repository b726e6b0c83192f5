"""Weights by region."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import SettingError, require_known


def check_weights(key: str, weights: Mapping[str, float] | None, names: Sequence[str], what: str = "region") -> None:
    """Refuse weights that name something unknown, or that are all 0."""
    if weights is not None:
        require_known(key, weights, names, what)
        if not any(weights.values()):
            raise SettingError(key, f"give at least one {what} a weight above 0.")


def shares(weights: Mapping[str, float] | None, names: Sequence[str]) -> Floats:
    """Weights in the order of `names`, scaled to sum to 1. They are equal if none are given."""
    values = np.array([1.0 if weights is None else weights.get(name, 0.0) for name in names])
    return np.asarray(values / values.sum())


def intensities(weights: Mapping[str, float] | None, names: Sequence[str]) -> Floats:
    """As `shares`, but scaled so that the largest is 1."""
    values = shares(weights, names)
    return np.asarray(values / values.max())
