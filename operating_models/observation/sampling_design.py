"""From a monitoring programme to the gauges and samplers that simulate its series."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.interfaces.data import Series
from mse.numerics.random import log_sigma, process
from operating_models.equations.growth import MID_YEAR
from operating_models.fleets.exposure import CATCH_EQUATIONS
from operating_models.fleets.time_blocks import TimeBlocks, curves_in, time_blocks
from operating_models.observation.indices import Gauge
from operating_models.observation.programme import OWN_UNIT, Entry, Programme
from operating_models.observation.samples import Sampler, ageing_matrix
from operating_models.settings.curves import check_by_age
from operating_models.settings.observation import AgeSample, CatchRate, Index, Measured, Survey, SurveyAges
from operating_models.settings.regions import check_weights, intensities


class InstrumentBuilder:
    """Builds the instruments of one species' programme."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.species, self.horizon, self.outline = programme.species, programme.horizon, programme.outline

    def build(self) -> tuple[list[Gauge], list[Sampler]]:
        """The gauges and samplers of the data that some procedure reads."""
        needs = {*self.horizon.needs.get(self.species, ())}
        if needs & {"catch", "catch_by_fleet"}:
            needs = needs - {"catch"} | {"catch_by_fleet"}
        gauges, samplers = [], []
        # Drawn parameters can reorder this replicate's fleets, or change its length classes.
        planned = self.horizon.series[self.species]
        for entry in self.programme.entries:
            kind, name = entry.series.kind, entry.series.name
            for position, series in enumerate(one for one in planned if one.kind == kind and kind in needs):
                if series.name == name and series.bins:
                    samplers.append(self._sampler(entry, position, series.bins))
                elif series.name == name:
                    gauges.append(self._gauge(entry, position))
        return gauges, samplers

    def _identity(self, series: Series, position: int) -> dict[str, Any]:
        fleets = self.outline.fleets
        return {
            "species": self.outline.species.index(self.species),
            "fleet": fleets.index(series.name) if series.name in fleets else -1,
            "position": position,
            "process": process("observation", series.kind, self.species, series.name),
        }

    @functools.cached_property
    def _times(self) -> TimeBlocks:
        fishery, schedule = self.programme.structured
        return time_blocks(schedule, fishery._fishing(self.species).values(), self.horizon.years)

    def _curves_by_block(self, fleet: str) -> tuple[Floats, Floats, Any]:
        """A fleet's selected and retained shares as [block, class, length], and the block of each year."""
        fishery, schedule = self.programme.structured
        fishing, spans = fishery._fishing(self.species)[fleet], self._times.spans
        curves = np.broadcast_arrays(*(each for span in spans for each in curves_in(schedule, fishing, span)))
        return np.array(curves[::2]), np.array(curves[1::2]), self._times.of_year

    def _length_keys(self, fleet: str) -> tuple[Floats, Floats, Any]:
        """The lengths of each class's caught and landed fish, as shares [block, class, length]."""
        *curves, block_of_year = self._curves_by_block(fleet)
        caught, landed = (curve * self.programme.structured[1].distribution(MID_YEAR) for curve in curves)
        return _row_shares(caught), _row_shares(landed), block_of_year

    def _gauge(self, entry: Entry, position: int) -> Gauge:
        series, horizon = entry.series, self.horizon
        source: Measured = entry.source
        years = np.array(horizon.years)
        trend = source.bias * np.exp(source.drift * np.maximum(0, years - horizon.last_year))
        fields: dict[str, Any] = {
            "kind": series.kind,
            "regions": np.zeros(0),
            "per_fish": np.zeros((0, 0, 0)),
            "block_of_year": np.zeros(len(years), np.int64),
        }
        if isinstance(source, Index):
            trend *= source.catchability * np.exp(source.creep * (years - horizon.first_year))
            fields |= self._index_fields(entry, source)
        elif series.kind == "mean_length":
            fields |= self._mean_length_fields()
        has_own_unit = series.kind in OWN_UNIT
        real = np.array([series.recorded.get(year, math.nan) for year in years[: horizon.history_years * has_own_unit]])
        return Gauge(
            **self._identity(series, position),
            **fields,
            trend=np.where([year in (series.years or ()) for year in horizon.years], trend, np.nan),
            sigma=log_sigma(source.cv_of(series.name)),
            autocorrelation=source.autocorrelation,
            factors=np.ones(len(years)),
            real=real / trend[: len(real)],
        )

    def _index_fields(self, entry: Entry, source: Index) -> dict[str, Any]:
        fields: dict[str, Any] = {"exponent": source.hyperstability, "timing": source.timing}
        if isinstance(source, CatchRate):
            fields |= {"follows_efficiency": not self.programme.exact, "needs_fishing": source.needs_fishing}
        is_plain = not isinstance(source, Survey) or (source.selectivity == 1.0 and source.regions is None)
        if is_plain and source.timing == 0:
            return fields
        selected, reach = self._reach(entry, source)
        schedule = self.programme.structured[1]
        by_block = np.array(
            np.broadcast_arrays(*(schedule.in_year(span.known_year).weight for span in self._times.spans))
        )
        weights = schedule.mean(selected * by_block, source.timing)[:, None]
        return fields | reach | {"kind": "selected_biomass", "per_fish": weights, "block_of_year": self._times.of_year}

    def _reach(self, entry: Entry, source: Index) -> tuple[Floats, dict[str, Any]]:
        """The share that an index selects, as [block, class, length], and where and when it does."""
        schedule = self.programme.schedule_for(entry.key)
        fishery, species = self.programme.structured[0], schedule.species
        is_continuous = CATCH_EQUATIONS[fishery.catch_equation].is_continuous
        fields: dict[str, Any] = {"timing": source.timing, "is_continuous": is_continuous}
        if isinstance(source, Survey):
            check_by_age(
                f"{entry.key}.selectivity", source.selectivity, species.max_age, species.has_growth, species.groups
            )
            check_weights(f"{entry.key}.regions", source.regions, fishery.regions)
            selected, regions = schedule.of(source.selectivity)[None], source.regions
        else:
            selected, _, fields["block_of_year"] = self._curves_by_block(entry.series.name)
            regions = fishery.fleets[entry.series.name].regions
        return selected, fields | {"regions": intensities(regions, fishery.regions)}

    def _mean_length_fields(self) -> dict[str, Any]:
        schedule = self.programme.structured[1]
        keys = {fleet: self._length_keys(fleet) for fleet in self.programme.catching}
        _, landed, block_of_year = keys[self.programme.catching[0]]
        shares = np.zeros((len(landed), len(self.outline.fleets), *landed.shape[1:]))
        for fleet, (_, landed, _) in keys.items():
            shares[:, self.outline.fleets.index(fleet)] = landed
        return {
            "per_fish": shares @ schedule.lengths,
            "block_of_year": block_of_year,
            "landed_lengths": shares.reshape(-1, *shares.shape[2:]),
            "length_width": schedule.edges[1],
        }

    def _sampler(self, entry: Entry, position: int, bins: Sequence[float]) -> Sampler:
        series, source, schedule = entry.series, entry.source, self.programme.structured[1]
        fields: dict[str, Any] = {"regions": np.zeros(0), "block_of_year": np.zeros(len(self.horizon.years), np.int64)}
        sample: Any
        sample, key = (source.ages, f"{entry.key}.ages") if isinstance(source, Survey) else (source, entry.key)
        if isinstance(sample, AgeSample | SurveyAges):
            check_by_age(f"{key}.ageing_sd", sample.ageing_sd, schedule.species.max_age, False)
            caught = landed = ageing_matrix(sample.ageing_sd, schedule.species.max_age)[None, schedule.ages]
        else:
            caught, landed, fields["block_of_year"] = self._length_keys(series.name)
            fields["length_width"] = 2 * bins[0]
            if series.bins != bins:
                nearest = np.eye(len(bins))[abs(schedule.lengths[:, None] - bins).argmin(axis=1)]
                caught, landed = caught @ nearest, landed @ nearest
        if isinstance(source, Survey):
            selected, reach = self._reach(entry, source)
            landed, fields = landed * schedule.mean(selected, source.timing)[..., None], fields | reach
        # Discards are all the caught fish, less the landed ones.
        of_discards = series.kind.startswith("discard")
        return Sampler(
            **self._identity(series, position),
            **fields,
            kind=series.kind,
            size=0 if self.programme.exact else sample.n,
            collected=np.array([year in (series.years or ()) for year in self.horizon.years], np.int64),
            from_landed=caught - landed if of_discards else landed,
            from_discarded=caught * of_discards,
            cumulative=np.zeros(len(bins)),
        )


def _row_shares(values: Floats) -> Floats:
    totals = values.sum(axis=-1, keepdims=True)
    return np.divide(values, totals, out=np.zeros_like(values), where=totals > 0)
