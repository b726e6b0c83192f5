"""A series to fit, and the channel that predicts it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.interfaces.data import Series
from operating_models.conditioning.gear_tables import spans_of
from operating_models.conditioning.likelihood_components import Channel
from operating_models.conditioning.objective import FIRST_CHANNEL
from operating_models.equations.growth import MID_YEAR
from operating_models.fishery import Fishery
from operating_models.observation.samples import ageing_matrix
from operating_models.processes.schedule import Schedule
from operating_models.settings.curves import check_by_age
from operating_models.settings.regions import check_weights, intensities
from operating_models.settings.species import Species

if TYPE_CHECKING:
    from operating_models.conditioning.building import ModelBuilder

_MOST_LENGTH_BINS = 40
_NO_FISH = 1e-9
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


def _regions(each: Input, fishery: Fishery, species: Species) -> Floats:
    regions, survey = fishery.regions, species.fit.surveys.get(each.gear)
    if each.region:
        return np.array([region == each.region for region in regions], float)
    if survey:
        check_weights(f"fit.surveys.{each.gear}.regions", survey.regions, regions)
        return intensities(survey.regions, regions)
    is_index = each.series.kind == "indices"
    return intensities(fishery.fleets[each.gear].regions if is_index else None, regions)


def pooled_lengths(edges: Sequence[float]) -> tuple[Floats, Any]:
    """Where the classes that are fitted begin, and which of them each given one falls in."""
    pooling = np.arange(len(edges)) // math.ceil(len(edges) / _MOST_LENGTH_BINS)
    return np.array(edges)[np.unique(pooling, return_index=True)[1]], pooling


def _bins(each: Input, schedule: Schedule) -> tuple[Floats, Any, dict[str, Any]]:
    """The age or length of each bin, the bin of each of the series' own, and how fish fall into them."""
    series, species, max_age = each.series, schedule.species, schedule.species.max_age
    none: dict[str, Any] = {"bin_of_length": np.zeros(0, np.int64), "binning": np.ones((max_age + 1, 1))}
    if not series.bins:
        return np.zeros(1), np.zeros(0, np.int64), none
    if not species.has_growth and (each.key_class or not series.kind.endswith("ages")):
        raise SettingError("growth", "missing, and the data hold lengths. Add it, or leave those out.")
    if series.kind.endswith("ages"):
        key, ageing_sd = species.fit.ageing_of(series.kind, each.gear)
        check_by_age(f"fit.{key}", ageing_sd, max_age, False)
        ages = np.minimum(np.array(series.bins, int), max_age)
        labels = np.unique(ages)
        read_as = np.eye(len(labels))[np.maximum(0, np.searchsorted(labels, range(max_age + 1), "right") - 1)]
        binning = ageing_matrix(ageing_sd, max_age) @ read_as
        return labels, np.searchsorted(labels, ages), none | {"binning": np.where(binning > 1e-14, binning, 0.0)}
    edges, pooling = pooled_lengths(series.edges)
    return (
        edges,
        pooling,
        none | {"bin_of_length": np.maximum(0, np.searchsorted(edges, schedule.lengths, "right") - 1)},
    )


def new_channel(builder: "ModelBuilder", position: int, each: Input, size: int) -> Channel:
    """The working space of an input whose source is at a position, in a search of `size` parameters."""
    series, schedule, rows = each.series, builder.schedule, len(builder.years)
    (labels, pooling, sorting), classes = _bins(each, schedule), len(schedule.ages)
    observed = np.full((rows, len(labels)), np.nan)
    for year, value in series.recorded.items() if each.column < 0 else ():
        if year in builder.years:
            observed[year - builder.years[0]] = np.bincount(pooling, np.ravel(value)) if series.bins else value
    is_alive = series.kind in ("indices", "survey_ages")
    distribution = schedule.distribution(series.timing if is_alive else MID_YEAR)
    if each.key_class:
        distribution = distribution * each.key_class.shares(schedule.edges)
        observed[:] = observed if distribution.max() > _NO_FISH else np.nan
    is_lognormal = builder.settings.compositions == "lognormal" and not each.key_class
    by_length = sorting["bin_of_length"]
    held = (
        distribution @ np.eye(len(labels))[by_length] if len(by_length) else sorting["binning"][schedule.ages]
    ).T > 0
    gear, keyed = builder.gears.index(each.gear), len(builder.starts) * (series.kind != "discard_rate")
    return Channel(
        name=each.name,
        kind=series.kind,
        column=each.column,
        gear=gear,
        source=FIRST_CHANNEL + position,
        regions=_regions(each, builder.fishery, builder.species),
        timing=series.timing,
        trend=builder.state.sector.efficiency[:, gear] if each.gear in builder.fishery.fleets else np.ones(rows),
        is_lognormal=is_lognormal,
        length=each.key_class.start if each.key_class else math.nan,
        variance_power=builder.settings.variance_power,
        weighs_by_expected=is_lognormal and builder.settings.variance_from == "expected",
        observed=observed,
        precision=series.precision(builder.years),
        pooling=pooling,
        labels=labels,
        distribution=distribution * schedule.weight if series.kind == "indices" else distribution,
        **sorting,
        reach=spans_of(held & distribution.any(axis=1)),
        keys=np.zeros((2 * keyed, classes * len(labels), 1 + builder.shared)),
        place=np.full(rows, -1),
        size=np.zeros(rows),
        shares=np.zeros_like(observed),
        expected=np.zeros_like(observed),
        slopes=np.zeros((len(labels) + 1, size)),
        weights=np.zeros(classes),
    )
