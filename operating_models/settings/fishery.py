"""The top level of a fishery file, and the checks across its tables."""

import warnings
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, model_validator

from mse.data.limits import MOST_YEARS
from mse.data.reading import read_data
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import SettingError, StudyWarning, require_known
from mse.settings import Fraction, OwnValidator, Positive, Settings, by_form, dotted, folder_of, is_list
from operating_models.settings.catch_history import CatchHistory, catch_history, check_labels
from operating_models.settings.curves import check_by_age
from operating_models.settings.fleet import CatchEquation, Fishing, Fleet, Implementation
from operating_models.settings.known_years import check_years
from operating_models.settings.recruitment import mixing_matrix
from operating_models.settings.regions import check_weights
from operating_models.settings.species import Species
from operating_models.settings.yearly_lists import with_years_placed


def known_years(species: Species, fishing: Collection[Fishing]) -> list[int]:
    """Those that have a table of the species, or of a fleet that catches it."""
    return sorted(map(int, {*species.years, *(year for each in fishing for year in each.years)}))


_DEFAULT_REFERENCE_YEARS = 5


_DEFAULT_FLEET = "fishery"


_Coefficient = Annotated[float, Field(ge=-1, le=1)]


class FisherySettings(Settings):
    """The tables of a fishery file."""

    first_year: int
    last_year: int
    """The last year of history."""
    data: Annotated[
        Records | None,
        OwnValidator(lambda data, info: None if data is None else read_data(data, folder_of(info))),
        PlainSerializer(
            lambda data, info: [*map(Record._asdict, data.all())] if info.mode_is_json() else data,
            when_used="unless-none",
        ),
    ] = None
    """Real catches and observations: a table or a folder of tables."""
    regions: Annotated[tuple[str, ...], Field(min_length=1)] = ("all",)
    catch_equation: CatchEquation = "pope"
    """How fleets that want the same fish share them."""
    max_exploitation: Fraction = 0.95
    """The largest share of a class that fishing may kill in a year."""
    reference_years: tuple[int, int] | None = None
    """The years that fix catchability, quota shares and the effort pattern. By default, the last five."""
    max_effort: Positive = 10.0
    """The most effort that a fleet can deploy, relative to the reference years."""
    implementation: Implementation = Implementation()
    """Bias and noise between advice and what is done."""
    recruitment_correlation: Annotated[
        float | tuple[tuple[float, ...], ...],
        by_form(lambda value: tuple[tuple[_Coefficient, ...], ...] if is_list(value) else _Coefficient),
    ] = 0.0
    """Among species: one number or a matrix."""
    species: Annotated[dict[str, Species], Field(min_length=1)]
    fleets: Annotated[dict[str, Fleet], Field(min_length=1)]

    def _reference_years(self) -> range:
        first, last = self.reference_years or (self.last_year - _DEFAULT_REFERENCE_YEARS + 1, self.last_year)
        return range(max(first, self.first_year), last + 1)

    def _history_of(self, species: str) -> range:
        first_year = self.species[species].first_year
        return range(self.first_year if first_year is None else first_year, self.last_year + 1)

    def _fishing(self, species: str) -> dict[str, Fishing]:
        return {name: fleet.catches[species] for name, fleet in self.fleets.items() if species in fleet.catches}

    def _known_years(self, species: str) -> list[int]:
        return known_years(self.species[species], self._fishing(species).values())

    def _catch_history(self, species: str) -> CatchHistory:
        catching, history = [*self._fishing(species)], self._history_of(species)
        return catch_history(self.data or Records([]), species, catching, [*self.fleets], self.regions, history)

    def _active_fleets(self, species: str) -> tuple[str, ...]:
        """The fleets that will go on catching a species, largest first."""
        fishing, history = self._fishing(species), self._history_of(species)
        if len(fishing) == 1:
            return tuple(fishing)
        catches = self._catch_history(species).tonnes[: len(history)].sum(axis=2)
        recent = np.isin(history, self._reference_years())
        sizes = {}
        for name, each in fishing.items():
            activity = catches[:, [*self.fleets].index(name)] + np.array(each.fishing_mortality or 0.0)
            sizes[name] = (activity[recent].sum(), activity.sum(), bool(each.catchability or each.quota_share))
        which = 0 if any(size[0] for size in sizes.values()) else 1
        active = [name for name, size in sizes.items() if size[which] or size[2]] or list(fishing)
        return tuple(sorted(active, key=lambda name: (-sizes[name][which], name)))

    @model_validator(mode="before")
    @classmethod
    def _add_default_fleet(cls, table: Any) -> Any:
        species = table.get("species") if isinstance(table, Mapping) and "fleets" not in table else None
        if isinstance(species, Mapping) and any(
            each.get("life_history") if isinstance(each, Mapping) else getattr(each, "life_history", None)
            for each in species.values()
        ):
            return {**table, "fleets": {_DEFAULT_FLEET: {name: {} for name in species}}}
        return table

    @model_validator(mode="before")
    @classmethod
    def _place_years(cls, table: Any) -> Any:
        return with_years_placed(table) if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= self.last_year - self.first_year <= MOST_YEARS:
            raise SettingError(
                "last_year", f"must be from first_year ({self.first_year}) to {MOST_YEARS:,} years later."
            )
        if len(set(self.regions)) < len(self.regions):
            raise SettingError("regions", "a name is repeated. Give each region once.")
        self._check_span("reference_years", self.reference_years, self.first_year)
        mixing_matrix(self.recruitment_correlation, len(self.species))
        for name, fleet in self.fleets.items():
            require_known(dotted("fleets", name), fleet.catches, self.species, "species")
            check_weights(dotted("fleets", name, "regions"), fleet.regions, self.regions)
        if self.data:
            check_labels(self.data, [*self.species], self.regions)
        for name in self.species:
            self._check_species(name)
            self._check_fishing(name)
        return self

    def _check_span(self, key: str, span: tuple[int, int] | None, earliest: int) -> None:
        if span and not earliest <= span[0] <= span[1] <= self.last_year:
            raise SettingError(key, f"must be [first, last], within {earliest} to {self.last_year}.")

    def _check_species(self, name: str) -> None:
        species, key, history = self.species[name], dotted("species", name), self._history_of(name)
        if not self.first_year <= history.start <= self.last_year:
            raise SettingError(f"{key}.first_year", f"must be within {self.first_year} to {self.last_year}.")
        if not self._fishing(name):
            raise SettingError(
                key, f"no fleet catches it. Add a table such as [{dotted('fleets', next(iter(self.fleets)), name)}]."
            )
        check_weights(f"{key}.recruitment.regions", species.recruitment.regions, self.regions)
        check_years(key, species.years, history)
        if len(self.regions) > 1 and (counted := [year for year, each in species.years.items() if each.numbers]):
            raise SettingError(f"{key}.years.{counted[0]}.numbers", "need a fishery of one region. Remove them.")
        if species.movement:
            species.movement.check_against(f"{key}.movement", self.regions, species.max_age)
        if species.initial:
            check_weights(f"{key}.initial.shares", species.initial.shares, [*self._fishing(name)], f"{name} fleet")
        if species.history:
            check_weights(f"{key}.history.shares", species.history.shares, [*self._fishing(name)], f"{name} fleet")
            if len(history) < 2:
                raise SettingError(f"{key}.history", "needs two years of history or more. Change first_year.")
            if isinstance(shape := species.history.shape, tuple) and (len(shape) != len(history) or not any(shape)):
                raise SettingError(
                    f"{key}.history.shape",
                    f"has {len(shape)} values. Give {len(history)}, for {history.start} to {history[-1]}, not all 0.",
                )
        if species.market:
            self._check_span(f"{key}.market.years", species.market.years, history.start)
        if len(species.recruitment.multipliers) > len(history):
            warnings.warn(
                f"{key}.recruitment.multipliers run past last_year, so they fix future recruitment too.",
                StudyWarning,
                2,
            )

    def _warn_of_late_returns(self, name: str) -> None:
        latest = {
            row.fleet: row for row in sorted(self.data.of("catch", name) if self.data else [], key=lambda row: row.year)
        }
        for fleet, row in latest.items():
            if row.value > 0 and self._reference_years().start <= row.year < self.last_year:
                warnings.warn(
                    f"{row.place}: this is the last catch of {name} by {fleet}, so it is taken to be 0 from "
                    f"{row.year + 1}, which lowers that fleet's share. If that is right, add a row with 0.",
                    StudyWarning,
                    2,
                )

    def _check_fishing(self, name: str) -> None:
        species, history, fishing = self.species[name], self._history_of(name), self._fishing(name)
        has_catches = self._catch_history(name).known[: len(history)].any()
        self._warn_of_late_returns(name)
        shares = [each.quota_share for each in fishing.values()]
        for fleet, each in fishing.items():
            key = dotted("fleets", fleet, name)
            check_years(key, each.years, history)
            for part, value in each._parts().items():
                check_by_age(f"{key}.{part}", value, species.max_age, species.has_growth, species.groups)
            if each.selectivity is None and species.life_history is None:
                raise SettingError(f"{key}.selectivity", "missing. Add it.")
            given = each.fishing_mortality
            if species.history and (has_catches or given is not None):
                raise SettingError(
                    dotted("species", name, "history"),
                    f"{name} has catches or a fishing_mortality. Give only one of the three.",
                )
            if given is not None and has_catches:
                raise SettingError(
                    f"{key}.fishing_mortality", f"the data hold catches of {name}. Give one or the other."
                )
            if isinstance(given, tuple) and len(given) != len(history):
                raise SettingError(
                    f"{key}.fishing_mortality",
                    f"has {len(given)} values. Give {len(history)}, for {history.start} to {history[-1]}.",
                )
            if any(share is not None for share in shares) and (each.quota_share is None or not any(shares)):
                raise SettingError(
                    f"{key}.quota_share", f"give it for all fleets that catch {name}, not all 0, or for none."
                )
        is_fished = (
            has_catches or species.history or any(each.fishing_mortality is not None for each in fishing.values())
        )
        if self.data and not is_fished and not (self.data.of("ssb", name) and not self.data.of("catch")):
            raise SettingError(
                "data",
                f"holds no catches of {name} in {history.start} to {history[-1]}. "
                "Add them, or give a fleet's fishing_mortality.",
            )
