"""Movement among regions, by size and with yearly noise (equations 1 and 3)."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array3, Floats, Integers1, Integers2, Struct
from mse.errors import SettingError
from mse.numerics.random import normal, process
from mse.settings import NonNegative, Settings, Share, by_form, is_list
from operating_models.biology.curves import Curve
from operating_models.biology.regions import check_weights, shares

_COUNTERS_PER_YEAR = 10_000
_Matrix = tuple[tuple[Share, ...], ...]


def _matrix_form(value: Any) -> Any:
    by_age = is_list(value) and len(value) and is_list(value[0]) and len(value[0]) and is_list(value[0][0])
    return tuple[_Matrix, ...] if by_age else _Matrix


class Movement(Settings):
    """A given matrix, or residence and attraction."""

    matrix: Annotated[Any, by_form(_matrix_form)] = None
    residence: Share = 0.0
    attraction: dict[str, NonNegative] | None = None
    large_attraction: dict[str, NonNegative] | None = None
    switch: Curve | None = None
    sigma: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.matrix is not None and (self.residence or self.attraction or self.large_attraction):
            raise SettingError("matrix", "replaces residence and attraction. Give one or the other.")
        if (self.large_attraction is None) != (self.switch is None):
            raise ValueError("large_attraction and switch go together. Give both or neither.")
        return self

    def check_against(self, key: str, regions: Sequence[str], max_age: int) -> None:
        """Refuse settings that do not fit the fishery's regions or the species' ages."""
        check_weights(f"{key}.attraction", self.attraction, regions)
        check_weights(f"{key}.large_attraction", self.large_attraction, regions)
        if self.matrix is not None:
            count = len(regions)
            if np.array(self.matrix, dtype=object).shape not in ((count, count), (max_age + 1, count, count)):
                raise SettingError(f"{key}.matrix", f"must be {count} rows of {count}, or {max_age + 1} such matrices.")
            if not np.allclose(np.sum(self.matrix, axis=-1), 1.0, rtol=0, atol=1e-3):
                raise SettingError(f"{key}.matrix", "each row must sum to 1, so that no fish are lost.")

    def matrices(self, regions: Sequence[str], ages: Sequence[int], switched: Floats) -> Floats:
        """[class, from, to], given each class's age and its mean of the `switch` curve."""
        count = len(regions)
        if self.matrix is not None:
            given = np.broadcast_to(self.matrix, (max(ages) + 1, count, count))[list(ages)]
            return np.asarray(given / given.sum(axis=-1, keepdims=True))
        small, large = shares(self.attraction, regions), shares(self.large_attraction, regions)
        destination = small + switched[:, None, None] * (large - small)
        return np.asarray(self.residence * np.eye(count) + (1 - self.residence) * destination)


class Mover(Struct):
    """A species' movement. Matrices are [class, from, to]."""

    moves: bool
    average: Array3
    current: Array3
    sigma: float
    size_classes: Integers1
    processes: Integers2


def new_mover(
    average: Floats, sigma: float, size_classes: Sequence[int], species: str, regions: Sequence[str]
) -> Mover:
    """The mover of a species with these average matrices."""
    return Mover(
        moves=not np.all(average == np.eye(len(regions))),
        average=average,
        current=average.copy(),
        sigma=sigma,
        size_classes=np.array(size_classes),
        processes=np.array([[process("movement", species, a, b) for b in regions] for a in regions]),
    )


@builtin_kernel
def draw_movement(mover: Mover, key: int, calendar_year: int, varies: bool) -> None:
    """Set this year's matrices: drawn, or else the average ones."""
    average, current, sizes = mover.average, mover.current, mover.size_classes
    regions = average.shape[1]
    for c in range(len(average)):
        counter = _COUNTERS_PER_YEAR * calendar_year + sizes[c]
        for origin in range(regions):
            total = 0.0
            for to in range(regions):
                noise = math.exp(mover.sigma * varies * normal(key, mover.processes[origin, to], counter))
                current[c, origin, to] = average[c, origin, to] * noise
                total += current[c, origin, to]
            for to in range(regions):
                current[c, origin, to] /= total


@builtin_kernel
def move(matrices: Floats, c: int, before: Floats, after: Floats) -> None:
    """Move the fish of class `c`. Both arrays are [region, class]."""
    for to in range(len(before)):
        arrived = 0.0
        for origin in range(len(before)):
            arrived += before[origin, c] * matrices[c, origin, to]
        after[to, c] = arrived
