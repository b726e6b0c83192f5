"""The series in a fishery's own data that a species can be fitted to."""

import collections
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.assessment.inputs import by_year
from mse.assessment.totals import years_text
from mse.data.age_length_keys import length_of
from mse.data.columns import INDEX_CV, KEYS, SAMPLES, bin_of
from mse.data.rebinning import by_bin, class_edges, mixed_classes
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError
from mse.interfaces.data import HIGHEST_CV, Series
from operating_models.conditioning.inputs import Input, KeyClass, pooled_lengths
from operating_models.fishery import Fishery
from operating_models.settings.catch_history import fleet_of

_ROUNDING = 0.05
_NOT_FITTED = ("catch", INDEX_CV)
"""They are used all the same."""


def _grouped(fishery: Fishery, species: str, quantity: str) -> dict[tuple[str, str | None], list[Record]]:
    """A quantity's rows in the years of history, by gear and region."""
    fleets, surveys = list(fishery._fishing(species)), list(fishery.species[species].fit.surveys)
    may_be_survey = quantity in ("index", INDEX_CV, "ages", KEYS)
    remedy = f" If it is a survey, add the table [species.{species}.fit.surveys.NAME]." * may_be_survey
    groups = collections.defaultdict(list)
    for row in (fishery.data or Records([])).of(quantity, species):
        if row.year in fishery._history_of(species):
            gears = [*fleets, *surveys] if may_be_survey and row.fleet else fleets
            groups[fleet_of(row, gears, species, remedy), row.region].append(row)
    return dict(groups)


def _indices(fishery: Fishery, species: str) -> Iterator[Input]:
    cvs, surveys = _grouped(fishery, species, INDEX_CV), fishery.species[species].fit.surveys
    for row in (row for rows in cvs.values() for row in rows if not 0 < row.value <= HIGHEST_CV):
        raise InputError(
            f"{row.place}: the cv must be above 0 and at most {HIGHEST_CV}. Give a share, not a percentage."
        )
    for (gear, region), rows in _grouped(fishery, species, "index").items():
        series = Series(kind="indices", recorded=by_year(rows), timing=surveys[gear].timing if gear in surveys else 0.0)
        yield Input(series=replace(series, cv=by_year(cvs.get((gear, region), []))), gear=gear, region=region)


def _discard_rates(fishery: Fishery, species: str) -> Iterator[Input]:
    """As given, or else from the tonnes discarded and landed."""
    rates = {unit: by_year(rows) for unit, rows in _grouped(fishery, species, "discard_rate").items()}
    catches = _grouped(fishery, species, "catch")
    for (gear, region), rows in _grouped(fishery, species, "discards").items():
        landed = by_year(
            row for unit, own in catches.items() if unit[0] == gear and region in (None, unit[1]) for row in own
        )
        implied = {year: each / (each + landed[year]) for year, each in by_year(rows).items() if landed.get(year)}
        rates[gear, region] = implied | rates.get((gear, region), {})
    for (gear, region), values in rates.items():
        yield Input(series=Series(kind="discard_rate", recorded=values), gear=gear, region=region)


def _bins(fishery: Fishery, species: str, rows: list[Record]) -> list[float]:
    edges = class_edges(rows)
    if bin_of(rows[0].quantity) == "length":
        return edges
    return (
        list(map(float, range(int(edges[0]), int(min(edges[-1], fishery.species[species].max_age)) + 1))) or edges[:1]
    )


def _sample(fishery: Fishery, species: str, kind: str, gear: str, rows: list[Record], bins: list[float]) -> Series:
    series = Series(kind=kind, bins=tuple(bins), edges=tuple(bins), recorded=by_bin(rows, bins, 0))
    survey = fishery.species[species].fit.surveys.get(gear)
    return replace(series, kind="survey_ages", timing=survey.timing) if survey else series


def _samples(fishery: Fishery, species: str) -> Iterator[Input]:
    for kind in SAMPLES:
        for (gear, region), rows in _grouped(fishery, species, kind).items():
            series = _sample(fishery, species, kind, gear, rows, _bins(fishery, species, rows))
            is_multinomial = fishery.species[species].fit.compositions == "multinomial"
            if is_multinomial and all(abs(np.sum(each) - 1) < _ROUNDING for each in series.recorded.values()):
                raise InputError(
                    f"{rows[0].place}: these {kind} are proportions. Add each sample's effective size as n."
                )
            yield Input(series=series, gear=gear, region=region)


def _keys(fishery: Fishery, species: str) -> Iterator[Input]:
    """Each length class is a sample of ages by itself."""
    for (gear, region), rows in _grouped(fishery, species, KEYS).items():
        lengths, ages = sorted({*map(length_of, rows)}), _bins(fishery, species, rows)
        starts, pooling = pooled_lengths(lengths)
        pool_of, pools = dict(zip(lengths, pooling, strict=True)), collections.defaultdict(list)
        classes = collections.defaultdict(list)
        for row in rows:
            pools[pool_of[length_of(row)]].append(row)
            classes[row.year, length_of(row)].append(row.value)
        sums = np.array([*filter(None, map(sum, classes.values()))])
        is_whole = any(np.allclose(sums, whole, _ROUNDING) for whole in (1, 100))
        if is_whole and any(row.value % 1 for row in rows):
            raise InputError(f"{rows[0].place}: this key is of proportions. Add the fish aged in each class as n.")
        for i, (low, high) in enumerate(itertools.pairwise([0.0, *starts[1:], math.inf])):
            series = _sample(fishery, species, "ages", gear, pools[i], ages)
            yield Input(series=series, gear=gear, region=region, key_class=KeyClass(starts[i], low, high))


def real_inputs(fishery: Fishery, species: str) -> list[Input]:
    """Indices, discard rates, samples of ages and lengths, and age-length keys."""
    return [each for read in (_indices, _discard_rates, _samples, _keys) for each in read(fishery, species)]


def counted_twice(fishery: Fishery, species: str) -> list[str]:
    """The gears that have both ages and a key in some year."""
    ages, keys = (
        {(gear, row.year) for (gear, _), rows in _grouped(fishery, species, kind).items() for row in rows}
        for kind in ("ages", KEYS)
    )
    return sorted({gear for gear, _ in ages & keys})


def regrouped(fishery: Fishery, species: str) -> str:
    """What is made of samples whose classes differ, or "" if none do."""
    groups = [rows for kind in SAMPLES for rows in _grouped(fishery, species, kind).values()]
    return " Also, ".join(filter(None, (mixed_classes(rows, _bins(fishery, species, rows)) for rows in groups)))


def unread(fishery: Fishery, species: str) -> list[str]:
    """The species' observations that `real_inputs` leaves out: those of other kinds, or outside its history."""
    records, history, outside = fishery.data or Records([]), fishery._history_of(species), []
    fitted = ("index", "discards", "discard_rate", *SAMPLES, KEYS)
    for kind in fitted:
        years = {row.year for row in records.of(kind, species)}
        if years and max(years) < history[0]:
            outside.append(f"{kind} (all before {history[0]})")
        elif left := [*years - {*history}]:
            outside.append(f"{kind} in {years_text(left)} (history is {history[0]} to {history[-1]})")
    by_age = ("catch_numbers", "index_at_age")
    other = {row.quantity for row in records.all() if row.species in (species, None)} - {*fitted, *by_age, *_NOT_FITTED}
    return [*outside, *(f"{kind} (give them as ages)" for kind in by_age if records.of(kind, species)), *sorted(other)]
