"""Movement among regions, by size and with yearly noise (equations 1 and 3)."""

import math
from collections.abc import Sequence

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Floats
from mse.interfaces.truth import Truth
from mse.numerics.random import normal, process
from operating_models.equations.movement import move
from operating_models.state import Mover

_COUNTERS_PER_YEAR = 10_000


def new_mover(
    average: Floats, sigma: float, first_varied: int, size_classes: Sequence[int], species: str, regions: Sequence[str]
) -> Mover:
    """The mover of a species with these average matrices."""
    return Mover(
        moves=not np.all(average == np.eye(len(regions))),
        aged=np.zeros((len(regions), len(average))),
        first_varied=first_varied,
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
def move_survivors(mover: Mover, truth: Truth, species: int, year: int) -> None:
    """A `Process`: move the year's `aged` fish into the next year's numbers."""
    if mover.moves:
        if mover.sigma > 0.0:
            draw_movement(mover, truth.key, truth.first_year + year, year >= mover.first_varied)
        for c in range(len(mover.current)):
            move(mover.current, c, mover.aged, truth.populations[species].numbers[year + 1])
