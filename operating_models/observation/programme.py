"""One species' monitoring programme: which series are collected, and their real values."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.data.columns import SAMPLES
from mse.errors import SettingError, require_known
from mse.interfaces.data import Series
from mse.interfaces.horizon import Horizon
from mse.interfaces.operating_model import OperatingModel
from mse.settings import dotted
from operating_models.fishery import Fishery
from operating_models.observation.real_data import RealData
from operating_models.processes.schedule import Schedule
from operating_models.settings.observation import AgeSample, CatchRate, Index, Sample, Source, Sources

OWN_UNIT = ("indices", "effort")


class Entry(NamedTuple):
    """A series, and the settings that it is collected by."""

    series: Series
    source: Any
    key: str
    """Its table under [observation]."""


class Programme:
    """With `exact`, real data and efficiency creep are left out, and samples are exact proportions."""

    def __init__(
        self,
        sources: Sources,
        model: OperatingModel,
        species: str,
        horizon: Horizon,
        exact: bool,
        inherited: Collection[str] = (),
    ) -> None:
        """`inherited` are the surveys that come with the fishery, and that the study does not name."""
        self._inherited = inherited
        self.sources, self.species, self.horizon, self.exact = sources, species, horizon, exact
        self.outline = outline = model.outline()
        self._fishery = model if isinstance(model, Fishery) else None
        self.catching = [*self._fishery._fishing(species)] if self._fishery else [*outline.fleets]
        self._real = RealData(None if exact else outline.records, species, self.catching, [*sources.surveys])
        self.entries = [*self._catches(), *self._indices(), *self._discards(), *self._samples()]

    def _entry(self, key: str, source: Source, kind: str, name: str, recorded: Mapping[int, Any], **more: Any) -> Entry:
        years = source.years(self.horizon)
        if not years:
            raise SettingError(
                key,
                f"it is collected in no year from {self.horizon.first_year} to {self.horizon.final_year}. "
                "Check its years.",
            )
        if isinstance(getattr(source, "cv", None), dict) and name != "all":
            require_known(f"{key}.cv", source.cv, self.outline.fleets, "fleet")  # type: ignore[attr-defined]
        if kind in OWN_UNIT and recorded and min(recorded) > self.horizon.last_year:
            raise SettingError(
                key,
                f"the real values of '{name}' all come after last_year, so simulated ones cannot take their scale. "
                "Move last_year on, or remove them.",
            )
        settings: dict[str, Any] = {"lag": source.lag, "years": years, "cost": source.cost, "recorded": recorded} | more
        is_asked_for = not self.exact and name not in self._inherited and (key != "index" or bool(recorded))
        return Entry(Series(kind=kind, name=name, source=key, is_asked_for=is_asked_for, **settings), source, key)

    def _fleets(self, key: str, source: CatchRate | Sample) -> Sequence[str]:
        """The fleets that a source covers: those that it names, or else those that still fish or have real data."""
        if source.fleets is None:
            active = self.outline.active_fleets.get(self.species, self.outline.fleets)
            return [*dict.fromkeys([*active, *(fleet for fleet in self.catching if fleet in self._real.names(key))])]
        require_known(f"{key}.fleets", source.fleets, self.outline.fleets, "fleet")
        return [fleet for fleet in dict.fromkeys(source.fleets) if fleet in self.catching]

    def _catches(self) -> Iterator[Entry]:
        if catch := self.sources.catch:
            total = self._real.numbers("catch")
            yield self._entry("catch", catch, "catch", "all", total)
            for fleet in self.catching:
                recorded = dict.fromkeys(total, 0.0) | self._real.numbers("catch", fleet)
                yield self._entry("catch", catch, "catch_by_fleet", fleet, recorded, cost=0.0)
        if effort := self.sources.effort:
            for fleet in self.catching:
                yield self._entry("effort", effort, "effort", fleet, self._real.numbers("effort", fleet))

    def _indices(self) -> list[Entry]:
        surveys, rates = self.sources.surveys, self.sources.index
        if shared := surveys.keys() & {*self.outline.fleets}:
            raise SettingError(dotted("surveys", min(shared)), "a fleet has that name. Pick another.")
        sources: list[tuple[str, Index, str]] = [
            (dotted("surveys", name), each, name) for name, each in surveys.items()
        ]
        if rates:
            sources += [("index", rates, fleet) for fleet in self._fleets("index", rates)]
        real = self._real.indices([name for _, _, name in sources], bool(rates))
        entries = [
            self._entry(key, source, "indices", name, real[name].values, timing=source.timing)
            for key, source, name in sources
        ]
        entries = [self._with_cvs(entry, real[entry.series.name].cvs) for entry in entries]
        return sorted(entries, key=lambda entry: not entry.series.recorded)

    def _with_cvs(self, entry: Entry, real: Mapping[int, float]) -> Entry:
        """Beside real values that have CVs, simulated ones have that of their error."""
        cv, series = entry.source.cv_of(entry.series.name), entry.series
        years = [year for year in self.horizon.years[self.horizon.history_years :] if year not in series.recorded]
        return entry._replace(series=replace(series, cv=dict.fromkeys(years if real and cv else (), cv) | {**real}))

    def _discards(self) -> Iterator[Entry]:
        if discards := self.sources.discards:
            yield self._entry("discards", discards, "discards", "all", self._real.numbers("discards"))
            for fleet in self.catching:
                rates = self._real.numbers("discard_rate", fleet)
                yield self._entry("discards", discards, "discard_rate", fleet, rates, cost=0.0)

    def _samples(self) -> Iterator[Entry]:
        if mean_length := self.sources.mean_length:
            self.schedule_for("mean_length", lengths=True)
            yield self._entry("mean_length", mean_length, "mean_length", "all", self._real.numbers("mean_length"))
        for kind in SAMPLES:
            if source := getattr(self.sources, kind):
                schedule = self.schedule_for(kind, lengths=kind.endswith("lengths"))
                ages = np.arange(schedule.species.max_age + 1.0)
                bins, edges = (ages, ages) if isinstance(source, AgeSample) else (schedule.lengths, schedule.edges[:-1])
                for fleet in self._fleets(kind, source):
                    recorded = self._real.samples(kind, fleet, edges)
                    shape = {"bins": tuple(bins.tolist()), "edges": tuple(edges.tolist())}
                    yield self._entry(kind, source, kind, fleet, recorded, **shape)
        for name, survey in self.sources.surveys.items():
            if survey.ages:
                key = dotted("surveys", name)
                ages = np.arange(self.schedule_for(f"{key}.ages").species.max_age + 1.0)
                recorded = self._real.samples("ages", name, ages)
                more = {"bins": tuple(ages.tolist()), "cost": 0.0}
                yield self._entry(f"{key}.ages", survey, "survey_ages", name, recorded, **more)._replace(key=key)

    @functools.cached_property
    def structured(self) -> tuple[Fishery, Schedule]:
        """The built-in operating model, and the species' classes in it."""
        assert self._fishery is not None
        return self._fishery, Schedule(self._fishery.species[self.species])

    def schedule_for(self, key: str, lengths: bool = False) -> Schedule:
        """The species' classes, or a refusal of the setting that needs them."""
        if self._fishery is None:
            raise SettingError(
                key,
                "this needs the built-in operating model's ages and sizes. Remove it, or write an observation model.",
            )
        if lengths and not self._fishery.species[self.species].has_growth:
            raise SettingError(key, f"{self.species} has no lengths. Give it a `growth` table, or remove this.")
        return self.structured[1]
