"""One species' real data, as the series and biology that a procedure reads in the loop."""

import collections
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.assessment.totals import ALL, gaps, without_totals, years_text
from mse.compiled.structs import Floats
from mse.data.columns import INDEX_CV, KEYS, STEPS
from mse.data.limits import MOST_BINS, MOST_YEARS
from mse.data.rebinning import by_bin, class_edges, last_class, mixed_classes
from mse.data.record import Record
from mse.data.records import Records
from mse.errors import InputError, require_known
from mse.interfaces.biology import TRAITS, Biology
from mse.interfaces.data import Data, Series, source_of
from mse.interfaces.horizon import Horizon
from mse.interfaces.procedure_parts import Context
from mse.simulation.archive import Layout, new_archive, new_available_data, publish

_SUMMED = ("catch", "total_catch", "effort", "discards", "catch_numbers")
_ADDITIVE = (*_SUMMED, "ages", "lengths")
_TABLE_OF = {"indices": "index", "catch_by_fleet": "catch", "indices_at_age": "index_at_age", "survey_ages": "ages"}


def _by_name(rows: Iterable[Record]) -> dict[str, list[Record]]:
    """Rows by fleet or survey. Regions are summed, or if they cannot be, they are series of their own."""
    groups, rows = collections.defaultdict(list), list(rows)
    # A fleet named "all" repeats the rows that name none.
    unnamed = {row.year for row in rows if row.fleet is None}
    for row in rows:
        parts = (row.fleet,) if row.quantity in _ADDITIVE else (row.fleet, row.region)
        if row.fleet != ALL or row.year not in unnamed:
            groups[" ".join(filter(None, parts)) or ALL].append(row)
    return dict(groups)


def _whole(groups: dict[str, list[Record]]) -> dict[str, list[Record]]:
    """Rows that name no fleet are the total, if they cover the fleets' years."""
    years = {row.year for row in groups.get(ALL, [])}
    is_total = all(row.year in years for rows in groups.values() for row in rows)
    return {ALL: groups[ALL]} if ALL in groups and is_total else groups


def by_year(rows: Iterable[Record]) -> dict[int, float]:
    """The sum of the values in each year."""
    values: dict[int, float] = collections.defaultdict(float)
    for row in rows:
        values[row.year] += row.value
    return dict(values)


def _by_step(rows: Sequence[Record], ages: Sequence[float]) -> tuple[dict[int, Floats], ...]:
    steps = range(1, STEPS[rows[0].part.column] + 1) if rows[0].part else ()
    return tuple(by_bin((row for row in rows if row.part and row.part.value == step), ages, 0) for step in steps)


def _ends(rows: Iterable[Record]) -> dict[tuple[int, float], float]:
    """Where a survey's classes of several ages end."""
    return {(row.year, row.bin or 0.0): row.upper for row in rows if row.upper and row.upper > (row.bin or 0.0) + 1}


class Note(NamedTuple):
    """What was made of some rows. It is a caution if any of them is used."""

    name: str
    text: str
    rows: Sequence[Record]


class RealStock:
    """The data on one species. `name` stands for their source in messages."""

    def __init__(self, records: Records, species: str, name: str) -> None:
        self.records, self.species, self.name = records, species, name
        self.notes: list[Note] = []
        self._rows: dict[str, list[Record]] = {}
        self._behind: dict[tuple[str, str], list[Record]] = {}
        self.ages = self._ages()
        self.layout = Layout([*self._catches(), *self._indices(), *self._by_age(), *self._by_length(), *self._plain()])
        for quantity in _SUMMED:
            self._note_gaps(quantity)
        self._followed, self.chose_index = tuple(self.layout.by_kind["indices"]), False

    def follow(self, index: str | None) -> None:
        """Keep to one index, as a procedure does. By default, the first."""
        indices = {each.name: each for each in self.layout.by_kind["indices"]}
        require_known("index", [index] if index else [], indices, "index")
        self.chose_index = index is not None
        self._followed = (indices[index],) if index else self._followed[:1]

    def active_fleets(self, years: range, latest: int = 5) -> list[str]:
        """The named fleets with a catch in the `latest` of these years."""
        recent = [each for each in self.layout.by_kind["catch_by_fleet"] if each.name != ALL]
        return [each.name for each in recent if any(each.recorded.get(year, 0.0) for year in years[-latest:])]

    def regions(self) -> list[str]:
        """Those that the data name."""
        return list(dict.fromkeys(row.region for row in self.records.all() if row.region))

    def rows(self, quantity: str) -> list[Record]:
        """Those of one quantity, less any totals that are given beside their parts."""
        if quantity not in self._rows:
            rows = self.records.seen(quantity, self.species)
            if quantity in _SUMMED:
                rows = without_totals(rows, "region")
                # Numbers of all fleets that name none stand for those of each.
                if quantity != "catch_numbers" or all(row.fleet for row in rows):
                    rows = without_totals(rows, "fleet")
            self._rows[quantity] = rows
        return self._rows[quantity]

    def all_rows(self) -> list[Record]:
        """Everything that was read of the species."""
        return [row for row in self.records.all() if row.species in (self.species, None)]

    def rows_behind(self, series: Series) -> list[Record]:
        """Those that went into a series."""
        return self._behind[series.kind, series.name]

    def _series(self, rows: Iterable[Record], **fields: Any) -> Series:
        series = Series(**fields)
        self._behind[series.kind, series.name] = list(rows)
        return series

    def _surveys(self) -> set[str]:
        return {*_by_name(self.rows("index"))} - {*_by_name(self.rows("catch")), ALL}

    def _ages(self) -> range:
        rows = next(filter(None, map(self.rows, ("catch_numbers", "ages", *TRAITS))), [])
        for row in rows:
            if not float(row.bin or 0).is_integer() or (row.bin or 0) > MOST_BINS:
                raise InputError(f"{row.place}: age {row.bin:g} is not a whole number up to {MOST_BINS}. Correct it.")
        surveys = self._surveys()
        caught = [row for row in rows if row.quantity not in TRAITS and row.fleet not in surveys]
        ages = [row.bin or 0 for row in rows] + [row.upper - 1 for row in rows if row.upper and row.upper < MOST_BINS]
        return range(int(min(ages)), int(min(max(ages), last_class(caught))) + 1) if ages else range(0)

    def _blanks(self, quantity: str) -> list[Record]:
        return [row for row in self.records.blanks if row.quantity == quantity and row.species in (self.species, None)]

    def _unknown_years(self, rows: Sequence[Record], years: Collection[int]) -> set[int]:
        """Those in which a fleet's catch is missing. It catches nothing before its first value and after its last."""
        blanks = self._blanks(rows[0].quantity)
        given = collections.defaultdict(set)
        for row in rows:
            given[row.fleet, row.region].add(row.year)
        unknown = set()
        for own in map(by_year, _by_name(rows).values()):
            unknown |= {year for year in years if year not in own and min(own) < year < max(own)}
        idle = collections.defaultdict(list)
        for row in blanks:
            own_years = given[row.fleet, row.region]
            if row.year not in years:
                continue
            if not (row.fleet or row.region) or (own_years and min(own_years) < row.year < max(own_years)):
                unknown.add(row.year)
            else:
                idle[" ".join(filter(None, (row.fleet, row.region)))].append(row.year)
        if idle:
            listed = "; ".join(f"'{name}' in {years_text(own)}" for name, own in idle.items())
            text = (
                f"blanks before a fleet's first catch or after its last are taken as 0: {listed}. "
                "If those catches are only not known, add them, or leave out those years."
            )
            self.notes.append(Note("blank_catch", text, rows))
        if later := [row.year for row in blanks if row.year > max(years)]:
            text = f"the catch is blank in {years_text(later)}, so the catches end in {max(years)}."
            self.notes.append(Note("blank_catch", text, rows))
        return unknown

    def _note_gaps(self, quantity: str) -> None:
        """Each fleet's effort is a series of its own, and only its regions are summed."""
        groups = _by_name(self.rows(quantity))
        # Blanks have a note of their own.
        blanks = [row._replace(value=0.0) for row in self._blanks(quantity)]
        groups = _whole(groups) if quantity == "catch_numbers" else groups
        for rows in groups.values() if quantity == "effort" else [[row for own in groups.values() for row in own]]:
            if rows and (listed := gaps([*rows, *blanks])):
                text = (
                    f"there is no {quantity} of {listed}, and sums take it as 0. Write 0 if that is right, or add it."
                )
                self.notes.append(Note("missing_part", text, rows))

    def _catches(self) -> Iterator[Series]:
        rows = self.rows("total_catch") or self.rows("catch")
        fleets = _by_name(rows)
        total = by_year(row for own in fleets.values() for row in own) or self._weighed_catch()
        unknown = self._unknown_years(rows, total) if rows else set()
        total = {year: each for year, each in total.items() if year not in unknown}
        if total:
            weights = self.rows("catch_weight") or self.rows("stock_weight")
            yield self._series(rows or [*self.rows("catch_numbers"), *weights], kind="catch", recorded=total)
        for name, own in fleets.items():
            yield self._series(own, kind="catch_by_fleet", name=name, recorded=dict.fromkeys(total, 0.0) | by_year(own))

    def _weighed_catch(self) -> dict[int, float]:
        """Numbers times weights at age, in the years that have them all."""
        fleets = _whole(_by_name(self.rows("catch_numbers"))).values()
        numbers = by_bin([row for rows in fleets for row in rows], self.ages, np.nan)
        if (
            not numbers
            or max(numbers) - min(numbers) > MOST_YEARS
            or ALL not in _by_name(self.rows("catch_weight") or self.rows("stock_weight"))
        ):
            return {}
        years = range(min(numbers), max(numbers) + 1)
        weights = self._trait("catch_weight" if self.rows("catch_weight") else "stock_weight", years)
        products = {year: float(numbers[year] @ weights[years.index(year)]) for year in numbers if weights is not None}
        return {year: value for year, value in products.items() if np.isfinite(value)}

    def _timing(self, rows: list[Record]) -> dict[str, Any]:
        start, end = (
            [row.value for row in self.rows(quantity) if row.fleet == rows[0].fleet]
            for quantity in ("survey_start", "survey_end")
        )
        first, last = np.mean(start or end or 0.0), np.mean(end or start or 0.0)
        if not first <= last <= 1:
            raise InputError(f"{rows[0].place}: survey_start and survey_end must be in order, as shares of the year.")
        return {"timing": float(first + last) / 2, "duration": float(last - first)}

    def _indices(self) -> Iterator[Series]:
        indices, catches, cvs = (_by_name(self.rows(quantity)) for quantity in ("index", "catch", INDEX_CV))
        for name, rows in indices.items():
            series = self._series(rows, kind="indices", name=name, recorded=by_year(rows), **self._timing(rows))
            yield replace(series, cv=by_year(row for row in cvs.get(name, []) if row.year in series.recorded))
        for name, rows in _by_name(self.rows("effort")).items():
            effort, catch = by_year(rows), by_year(catches.get(name, []))
            yield self._series(rows, kind="effort", name=name, recorded=effort)
            if not indices and catch:
                rates = {year: catch[year] / effort[year] for year in catch if effort.get(year)}
                behind = [row for row in (*rows, *catches[name]) if row.year in catch]
                yield self._series(behind, kind="indices", name=name, recorded=rates)

    def _note_classes(self, rows: Sequence[Record], edges: Sequence[float]) -> None:
        if said := mixed_classes(rows, edges):
            self.notes.append(Note("mixed_classes", said, rows))

    def _keyed(self, rows: Sequence[Record]) -> list[Record]:
        """The keys and lengths from which any of these ages were raised."""
        raised = {(row.year, row.fleet) for row in {*rows} - {*self.records.of("ages")}}
        years = {year for year, _ in raised}
        keys = [row for row in self.rows(KEYS) if row.year in years]
        return keys + [row for row in self.rows("lengths") if (row.year, row.fleet) in raised]

    def _survey(self, kind: str, name: str, rows: Sequence[Record], blank: float, **fields: Any) -> Series:
        """A survey's classes of several ages stay whole, in the place of their first age."""
        ages = tuple(map(float, self.ages))
        within = [row for row in rows if (row.bin or 0.0) >= ages[0]]
        recorded, behind = by_bin(within, ages, blank, splits=False), [*within, *self._keyed(within)]
        return self._series(behind, kind=kind, name=name, bins=ages, recorded=recorded, ends=_ends(within), **fields)

    def _by_age(self) -> Iterator[Series]:
        ages, numbers, surveys = tuple(map(float, self.ages)), self.rows("catch_numbers"), self._surveys()
        self._note_classes(numbers, ages)
        for name, rows in _whole(_by_name(numbers)).items():
            recorded = by_bin(rows, ages, np.nan)
            idle = {row.year for row in numbers if not min(recorded) <= row.year <= max(recorded)}
            recorded |= {year: np.zeros(len(ages)) for year in idle}
            steps = _by_step(rows, ages)
            yield self._series(numbers, kind="catch_numbers", name=name, bins=ages, recorded=recorded, steps=steps)
        for name, rows in _by_name(self.rows("index_at_age") if ages else []).items():
            yield self._survey("indices_at_age", name, rows, np.nan, **self._timing(rows))
        samples = _by_name(self.rows("ages"))
        caught = [row for name, rows in samples.items() if name not in surveys for row in rows]
        self._note_classes(caught, ages)
        for name, rows in samples.items():
            if name in surveys:
                yield self._survey("survey_ages", name, rows, 0)
            else:
                behind = [*(row for row in rows if (row.bin or 0.0) >= ages[0]), *self._keyed(rows)]
                yield self._series(behind, kind="ages", name=name, bins=ages, recorded=by_bin(rows, ages, 0))

    def _by_length(self) -> Iterator[Series]:
        edges = tuple(class_edges(self.rows("lengths")))
        widths = [*np.diff(edges), *np.diff(edges)[-1:]] or [0.0] * len(edges)
        middles = tuple(edge + width / 2 for edge, width in zip(edges, widths, strict=True))
        self._note_classes(self.rows("lengths"), edges)
        for name, rows in _by_name(self.rows("lengths")).items():
            recorded = by_bin(rows, edges, 0)
            yield self._series(rows, kind="lengths", name=name, bins=middles, edges=edges, recorded=recorded)

    def _plain(self) -> Iterator[Series]:
        for kind in ("discards", "mean_length", "ssb", "recruitment"):
            if values := self.yearly(kind):
                yield self._series(self.rows(kind), kind=kind, recorded=values)

    def yearly(self, quantity: str) -> dict[int, float]:
        """A quantity of the whole stock, by year."""
        rows = self.rows(quantity)
        return by_year(rows) if quantity in _ADDITIVE or len(_by_name(rows)) == 1 else {}

    def _trait(self, trait: str, years: range) -> Floats | None:
        """As [year, age]. A year with no value at an age takes the one before it, or else the first."""
        groups = _by_name(row for row in self.rows(trait) if row.bin in self.ages or row.upper)
        if len(groups) > 1 and ALL not in groups:
            place = next(iter(groups.values()))[0].place
            raise InputError(f"{place}: {trait} is given by fleet or region. Give it once for the whole stock.")
        if not groups:
            return None
        # A value for a class of several ages holds at each of them.
        rows = [
            row._replace(bin=age, upper=None)
            for row in groups.get(ALL, next(iter(groups.values())))
            for age in self.ages
            if age == row.bin or (row.bin or 0) < age < (row.upper or 0)
        ]
        table = pd.DataFrame(by_bin(rows, self.ages, np.nan)).T
        return table.reindex(sorted({*table.index, *years})).ffill().bfill().loc[list(years)].to_numpy()

    def _biology(self, years: range) -> Biology:
        traits = {trait: self._trait(trait, years) for trait in TRAITS}
        return Biology(ages=self.ages, by_age={trait: each for trait, each in traits.items() if each is not None})

    def context(self, years: range) -> Context:
        """What a component is told of data in these years."""
        collected = self.layout.by_kind
        return Context(
            species=self.species,
            first_year=years[0],
            last_year=years[-1],
            final_year=years[-1] + 1,
            first_data_end=years[-1],
            has_assessment=True,
            index=next(iter(self._followed), None),
            series={kind: tuple(one.name for one in group) for kind, group in collected.items()},
            collected=collected,
            indices=self._followed,
            find_biology=lambda: self._biology(range(years[0], years[-1] + 2)),
        )

    def require(self, needs: Collection[str], method: str) -> None:
        """Refuse data that lack something."""
        for need in sorted(needs):
            if not self.layout.by_kind[source_of(need)]:
                held = ", ".join(filter(self.rows, dict.fromkeys(row.quantity for row in self.records.all())))
                wanted = {
                    "ages": "catch_numbers or ages"
                    + ", or lengths of its keys' years, fleets and regions" * bool(self.rows(KEYS)),
                    "indices": "an index of biomass, or effort",
                    "mean_length": "one mean_length for the whole stock",
                }.get(source_of(need))
                raise InputError(
                    f"{self.name}: {method} needs {wanted or _TABLE_OF.get(need, need)}, and the data hold {held}. "
                    "Add that, or use another method; `mse data` shows what was read."
                )

    def years(self, needs: Collection[str], first_year: int | None, last_year: int | None) -> range:
        """The years to assess: those of the catches, if they are read, and else of whatever is."""
        kinds = {source_of(need) for need in needs}
        leading = [kind for kind in ("catch_numbers", "lengths", "ages", "catch") if kind in kinds][:1] or kinds
        known = sorted({year for kind in leading for one in self.layout.by_kind[kind] for year in one.recorded})
        if leading == ["ages"] and "catch" in kinds:
            known += [year for year in sorted(self.layout.by_kind["catch"][0].recorded) if year > known[-1]]
        known = known or sorted({row.year for row in self.records.all()})
        years = range(max(known[0], first_year or known[0]), min(known[-1], last_year or known[-1]) + 1)
        if not 0 < len(years) <= MOST_YEARS:
            raise InputError(
                f"{self.name}: the data run from {known[0]} to {known[-1]}. "
                + ("That is too long. Check the years." if years else "Ask for a first and last year within those.")
            )
        if leading == ["catch"] and (missing := sorted({*years} - {*known})):
            raise InputError(
                f"{self.name}: the catch is missing in {', '.join(map(str, missing[:5]))}"
                f"{' and later' * (len(missing) > 5)}, and missing is not zero. "
                "Add it, or begin after the gap with --first-year."
            )
        return years

    def data(self, context: Context, needs: Collection[str], reference: tuple[Floats, Floats] | None) -> Data:
        """The data as a kernel reads them, by the way that they take in the loop."""
        horizon = Horizon(first_year=context.first_year, last_year=context.last_year, final_year=context.final_year)
        archive, _ = new_archive(self.layout, needs, horizon, np.zeros((0, 0)))
        available, data = new_available_data(
            archive, self.layout, needs, context.index, 1, horizon, self.species, reference
        )
        data.length, data.year = horizon.history_years, context.final_year
        publish(available, data.length, data.length)
        return data
