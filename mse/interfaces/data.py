"""Observed data: as the observation model writes them, and as a procedure reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.compiled.structs import (
    Constants,
    Floats,
    IntegerWindow,
    Struct,
    View1,
    View2,
    View3,
    Window1,
    Window2,
    Window3,
)
from mse.errors import SettingError
from mse.numerics.random import log_sigma

HIGHEST_CV = 3
"""It catches a percentage."""

# The axes of each kind of data, after the year.
DATA_AXES: dict[str, tuple[str, ...]] = {
    "catch": (),
    "discards": (),
    "mean_length": (),
    "indices": ("series",),
    "catch_by_fleet": ("fleet",),
    "discard_rate": ("fleet",),
    "effort": ("fleet",),
    "ages": ("fleet", "age"),
    "discard_ages": ("fleet", "age"),
    "lengths": ("fleet", "length"),
    "discard_lengths": ("fleet", "length"),
    "survey_ages": ("series", "age"),
    # These come only with real data.
    "catch_numbers": ("fleet", "age"),
    "indices_at_age": ("series", "age"),
    "ssb": (),
    "recruitment": (),
}
DATA_NAMES = ("index", *DATA_AXES)
_NO_SERIES, _NO_TABLES = np.zeros(0), np.zeros((0, 0, 0))


def source_of(name: str) -> str:
    """The kind of data behind a name. `index` is one column of `indices`."""
    return "indices" if name == "index" else name


@dataclass(frozen=True, kw_only=True)
class Series:
    """One series that an observation model collects for a species."""

    kind: str
    """A key of DATA_AXES."""
    name: str = "all"
    """The fleet or survey."""
    bins: tuple[float, ...] = ()
    """For a composition: its ages, or the midpoints of its length classes."""
    edges: tuple[float, ...] = ()
    """For a composition by length: where each class begins."""
    lag: int = 1
    """Data of year y can first set the advice for year y + lag."""
    timing: float = 0.0
    """For an index: when it is taken, as a fraction of the year."""
    duration: float = 0.0
    """For an index: how long it takes, as a fraction of the year. `timing` is its middle."""
    years: frozenset[int] | None = None
    """The calendar years in which it is collected, if not all."""
    cost: float = 0.0
    """Money for each year in which it is collected."""
    recorded: Mapping[int, float | Floats] = field(default_factory=dict)
    """Real observations by year. They replace simulated ones, and gaps in a real history stay gaps."""
    steps: tuple[Mapping[int, Floats], ...] = ()
    """For real catches in numbers that are given by month, quarter or half-year: `recorded` in each."""
    cv: Mapping[int, float] = field(default_factory=dict)
    """For an index whose real values have them: its CV by year."""
    ends: Mapping[tuple[int, float], float] = field(default_factory=dict)
    """For a survey's real values that hold several ages, by year and first age: the next age, or infinity."""
    source: str = ""
    """In a study, its table under [observation]."""
    is_asked_for: bool = False
    """Whether the study or its real data ask for it, so that it should be used. Some are collected by default."""

    def precision(self, years: range) -> Floats:
        """The weight of each year's log value: the mean standard deviation over its own, and 1 without a CV."""
        for year, cv in self.cv.items():
            if not 0 < cv <= HIGHEST_CV:
                raise SettingError(
                    "",
                    f"the cv of the index '{self.name}' is {cv:g} in {year}, and must be above 0 and at most "
                    f"{HIGHEST_CV}. Give a share, not a percentage, or leave it blank.",
                )
        sigmas = {year: log_sigma(cv) for year, cv in self.cv.items()}
        mean = np.mean([*sigmas.values()] or 1.0)
        return np.asarray(mean / np.array([sigmas.get(year, mean) for year in years]))


class Observed(Struct):
    """One species' observations, with a row for every year. The fields are those of `Data`."""

    catch: View1
    discards: View1
    mean_length: View1
    index: View1
    indices: View2
    catch_by_fleet: View2
    discard_rate: View2
    effort: View2
    ages: View3
    discard_ages: View3
    lengths: View3
    discard_lengths: View3
    survey_ages: View3
    catch_numbers: View3
    indices_at_age: View3
    ssb: View1
    recruitment: View1


class Observations(Struct):
    """The observations of each species, in the operating model's order."""

    species: tuple[Observed, ...]


class Data(Struct):
    """What a procedure knows of one species. Arrays end at the last year that it may see; gaps are NaN."""

    length: int = 0
    """The number of years of data."""
    species: str
    """Compiled kernels can only compare it with a literal."""
    year: int = 0
    """The calendar year that the advice is for."""
    reference_year: int
    """The last year of history."""
    previous_tac: float = 0.0
    """The TAC in force; before the first one, last year's catch."""
    has_previous_tac: bool = True
    """False while a catch stands for it."""
    key: int = 0
    """For random draws; it differs by replicate and species."""

    years: IntegerWindow
    catch: Window1
    """Landings of all fleets, t."""
    discards: Window1
    """Discards of all fleets, t."""
    mean_length: Window1
    """Of the landed fish, cm."""
    index: Window1
    """The procedure's index of abundance."""
    indices: Window2
    """[year, series]: every survey and catch rate."""
    catch_by_fleet: Window2
    """[year, fleet], t."""
    discard_rate: Window2
    """[year, fleet]: discards / (landings + discards)."""
    effort: Window2
    """[year, fleet]"""
    ages: Window3
    """[year, fleet, age]: fish sampled from the landings."""
    discard_ages: Window3
    lengths: Window3
    """[year, fleet, length class]: fish sampled from the landings."""
    discard_lengths: Window3
    survey_ages: Window3 = _NO_TABLES
    """[year, survey, age]: fish sampled by a survey."""
    catch_numbers: Window3 = _NO_TABLES
    """[year, fleet, age], thousands."""
    indices_at_age: Window3 = _NO_TABLES
    """[year, series, age]: indices of numbers."""
    ssb: Window1 = _NO_SERIES
    recruitment: Window1 = _NO_SERIES
    """The recruits that the year's `ssb` gave."""
    reference_catch: Window1 = _NO_SERIES
    """Of the species that the assessment borrows from, if it does."""
    reference_depletion: Window1 = _NO_SERIES

    length_classes: Constants
    """Midpoints, cm."""
    catch_lag: int
    """`catch` is known up to the year `year - catch_lag`."""
    index_lag: int
    index_timing: float
    """When `index` is taken, as a fraction of the year."""
