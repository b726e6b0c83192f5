"""The spans of years in which no fleet's curves or weights change, and what holds in each."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.compiled.structs import Floats
from operating_models.processes.schedule import Schedule
from operating_models.settings.fishery import known_years
from operating_models.settings.fleet import Fishing


class Span(NamedTuple):
    """The usual years from `first_year` on, or with a `known_year`, that year alone."""

    first_year: int
    known_year: int | None = None


class TimeBlocks(NamedTuple):
    """The known years come first, so the last span is that of the latest usual curves."""

    spans: list[Span]
    of_year: NDArray[np.int64]
    usual_of_year: NDArray[np.int64]
    """As if no year had a table of its own."""


def time_blocks(schedule: Schedule, fleets: Collection[Fishing | None], years: Sequence[int]) -> TimeBlocks:
    """Of all the fleets that catch a species."""
    fishing = list(filter(None, fleets))
    changes = {block.first_year for each in fishing for block in each.blocks if block.first_year in years}
    starts = sorted({years[0], *changes})
    known = [year for year in known_years(schedule.species, fishing) if year in years]
    usual = len(known) + np.searchsorted(starts, years, side="right") - 1
    of_year = usual.copy()
    of_year[np.searchsorted(years, known)] = range(len(known))
    return TimeBlocks([*(Span(year, year) for year in known), *map(Span, starts)], of_year, usual)


def schedule_in(schedule: Schedule, fishing: Fishing, span: Span) -> Schedule:
    """With the weights of one fleet's catch."""
    return schedule.in_year(span.known_year).with_traits(fishing.weights(span.known_year))


def curves_in(schedule: Schedule, fishing: Fishing, span: Span) -> tuple[Floats, Floats]:
    """Selectivity, and selectivity × retention, as [class, length]."""
    own, life_history = fishing.years.get(str(span.known_year)), schedule.species.life_history
    curve, retention = (
        fishing.curve_in(name, span.first_year) if getattr(own, name, None) is None else getattr(own, name)
        for name in ("selectivity", "retention")
    )
    selectivity = schedule.of(life_history.selectivity() if curve is None and life_history else curve)
    return selectivity, selectivity * schedule.of(retention)
