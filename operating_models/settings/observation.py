"""The tables under [observation]: one for each source of data."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from mse.interfaces.data import HIGHEST_CV
from mse.interfaces.horizon import Horizon
from mse.settings import Correlation, Count, NonNegative, NumberOrList, Positive, Settings, by_form
from operating_models.settings.curves import GroupCurve

Cv = Annotated[float, Field(ge=0, le=HIGHEST_CV)]
CvByFleet = Annotated[
    float | dict[str, float], by_form(lambda value: dict[str, Cv] if isinstance(value, Mapping) else Cv)
]


def _switched(value: Any) -> Any:
    return {} if value is True else None if value is False else value


class Source(Settings):
    """When a source is collected, how soon it can be used, and what it costs."""

    first_year: int | None = None
    last_year: int | None = None
    every: Count = 1
    lag: Count = 1
    cost: NonNegative = 0.0

    def years(self, horizon: Horizon) -> frozenset[int]:
        """The years of collection. Without a `first_year`, the last year of history is one of them."""
        anchor = horizon.last_year if self.first_year is None else self.first_year
        first = horizon.first_year if self.first_year is None else self.first_year
        last = horizon.final_year if self.last_year is None else self.last_year
        return frozenset(year for year in horizon.years if first <= year <= last and (year - anchor) % self.every == 0)


class Measured(Source):
    """A number each year, with lognormal error."""

    cv: CvByFleet = 0.2
    autocorrelation: Correlation = 0.0
    bias: Positive = 1.0
    drift: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The yearly change in the log of the bias, after history."""

    def cv_of(self, name: str) -> float:
        """That of one fleet or survey."""
        usual: float = type(self).model_fields["cv"].default
        return self.cv.get(name, usual) if isinstance(self.cv, dict) else self.cv


class Catch(Measured):
    """Reported landings, or effort, of every fleet."""

    cv: CvByFleet = 0.05


class MeanLength(Measured):
    """The mean length of the landings of all fleets."""

    cv: Cv = 0.02


class Discards(Measured):
    """Discard rates by fleet, and the total weight of discards."""

    cv: Cv = 0.25


class Index(Measured):
    """q B0 (B / B0)^hyperstability, where B0 is the biomass in the first year."""

    catchability: Positive = 1.0
    hyperstability: Positive = 1.0
    creep: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The yearly change in log catchability, from the first year, beyond the fleet's own efficiency creep."""
    timing: Annotated[float, Field(ge=0, le=1)] = 0.0


class CatchRate(Index):
    """One index for each fleet, following the biomass that it selects."""

    fleets: tuple[str, ...] | None = None
    needs_fishing: bool = False


SampleSize = Annotated[int, Field(ge=1, le=1_000_000)]


class SurveyAges(Settings):
    """A sample of ages from each of a survey's catches."""

    n: SampleSize = 100
    ageing_sd: NumberOrList = 0.0


class Survey(Index):
    """An index with its own selectivity and regions."""

    cv: Cv = 0.2
    selectivity: GroupCurve = 1.0
    regions: dict[str, NonNegative] | None = None
    ages: Annotated[SurveyAges | None, BeforeValidator(_switched)] = None


class Sample(Source):
    """A multinomial sample from each fleet's catch."""

    n: SampleSize = 100
    """The effective sample size."""
    fleets: tuple[str, ...] | None = None


class AgeSample(Sample):
    """A sample of ages, read with normal error."""

    ageing_sd: NumberOrList = 0.0


class Sources(Settings):
    """The sources of data on a species. `true` collects one with its defaults, and `false` does not."""

    catch: Catch | None = Catch()
    """Reported landings."""
    index: CatchRate | None = CatchRate()
    """Each fleet's catch rate."""
    surveys: dict[str, Survey] = {}
    """Surveys, by name."""
    effort: Catch | None = None
    discards: Discards | None = None
    """Discard rates and total discards."""
    mean_length: MeanLength | None = None
    ages: AgeSample | None = None
    """Age samples of the landings."""
    lengths: Sample | None = None
    discard_ages: AgeSample | None = None
    discard_lengths: Sample | None = None

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        return {key: _switched(value) for key, value in table.items()}

    def _table(self) -> dict[str, Any]:
        return super()._table() | {name: False for name, value in self if value is None}
