"""Length classes that are given by their midpoints."""

import collections
import itertools
import math
import warnings

from mse.data.classes import spacing_of
from mse.data.columns import Column, is_midpoint
from mse.data.entries import Entry
from mse.data.grid import Grid
from mse.errors import InputError, StudyWarning


def has_midpoints(grid: Grid, columns: list[Column]) -> bool:
    """Whether the heading of its lengths says so."""
    return any(c.meaning == "length" and is_midpoint(heading) for heading, c in zip(grid.header, columns, strict=True))


def midpoint_width(entries: list[Entry], name: str) -> float:
    """Of classes that are all as wide. Empty ones may be left out."""
    lengths = sorted({entry.values["length"] for entry in entries})
    width = spacing_of(lengths)
    if not any(math.isclose(high - low, width, abs_tol=1e-6) for low, high in itertools.pairwise(lengths)):
        raise InputError(
            f"{name}: its midpoints are too few or too uneven to show the width of their classes. Give `class_width` "
            "in a data file, or write each class under `length`, as in 20-25."
        )
    return width


def move_to_starts(entries: list[Entry], stated: float | None, name: str) -> None:
    """Replace each row's midpoint by its class. Each species, fleet and region has its own width."""
    series = collections.defaultdict(list)
    for entry in entries:
        if "length" in entry.values and ("length", entry.values["length"]) not in entry.ends:
            series[tuple(entry.labels.values())].append(entry)
    for own in series.values():
        width = stated or midpoint_width(own, name)
        warnings.warn(f"{name}: its lengths were read as the midpoints of classes of {width:g} cm.", StudyWarning, 2)
        for entry in own:
            start, end = (max(0.0, round(entry.values["length"] + half, 9)) for half in (-width / 2, width / 2))
            entry.values["length"], entry.ends["length", start] = start, end
