"""A series of observations to fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.compiled.structs import Floats
from mse.interfaces.data import Series

_MOST_LENGTH_BINS = 40
_LABELS = {"indices": "index", "survey_ages": "ages"}


class KeyClass(NamedTuple):
    """A length class of an age-length key, cm. The first reaches down to 0, and the last has no end."""

    start: float
    low: float
    high: float

    def shares(self, edges: Floats) -> Floats:
        """The part of each of the model's length classes that lies in it."""
        return np.asarray(np.diff(np.clip(edges, self.low, self.high)) / np.diff(edges))


@dataclass(frozen=True, kw_only=True)
class Input:
    """A series to fit. Its values come from a column of `Data`, or else are those that it has recorded."""

    series: Series
    gear: str
    column: int = -1
    region: str | None = None
    key_class: KeyClass | None = None
    """If it holds the ages of only the fish in one class of length."""

    @property
    def begins_source(self) -> bool:
        """A key's later classes share the source of its first."""
        return self.key_class is None or self.key_class.low == 0

    @property
    def name(self) -> str:
        """What its residuals are listed under."""
        what = "age-length key" if self.key_class else _LABELS.get(self.series.kind, self.series.kind).replace("_", " ")
        return " ".join(filter(None, (self.gear, self.region, what)))


def pooled_lengths(edges: Sequence[float]) -> tuple[Floats, Any]:
    """Where the classes that are fitted begin, and which of them each given one falls in."""
    pooling = np.arange(len(edges)) // math.ceil(len(edges) / _MOST_LENGTH_BINS)
    return np.array(edges)[np.unique(pooling, return_index=True)[1]], pooling
