"""One species' real data, as the series and biology that a procedure reads in the loop."""

import collections
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.compiled.structs import Floats
from mse.components.decision_makers import Context
from mse.errors import InputError, require_known
from mse.exchange.biology import TRAITS, Biology
from mse.exchange.data import Data, Series, source_of
from mse.exchange.horizon import Horizon
from mse.simulation.archive import Layout, disclose, new_archive, new_disclosure
from mse.tables.columns import KEYS, STEPS
from mse.tables.limits import MOST_BINS, MOST_YEARS
from mse.tables.records import Record, Records

ALL = "all"
_ADDITIVE = ("catch", "total_catch", "effort", "discards", "catch_numbers", "ages", "lengths")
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


def by_bin(rows: Iterable[Record], edges: Sequence[float], blank: float) -> dict[int, Floats]:
    """Values by year in bins with these lower edges. Those below the first are dropped, and the last is open."""
    tables: dict[int, Floats] = collections.defaultdict(lambda: np.full(len(edges), blank, float))
    for row in rows:
        if (position := int(np.searchsorted(edges, (row.bin or 0.0) + 1e-9)) - 1) >= 0:
            tables[row.year][position] = np.nan_to_num(tables[row.year][position]) + row.value
    return dict(tables)


def _by_step(rows: Sequence[Record], ages: Sequence[float]) -> tuple[dict[int, Floats], ...]:
    steps = range(1, STEPS[rows[0].part.column] + 1) if rows[0].part else ()
    return tuple(by_bin((row for row in rows if row.part and row.part.value == step), ages, 0) for step in steps)


class RealStock:
    """The data on one species. `name` stands for their source in messages."""

    def __init__(self, records: Records, species: str, name: str) -> None:
        self.records, self.species, self.name = records, species, name
        self.ages = self._ages()
        self.layout = Layout([*self._catches(), *self._indices(), *self._compositions(), *self._plain()])
        self._followed = tuple(self.layout.by_kind["indices"])

    def follow(self, index: str | None) -> None:
        """Keep to one index, as a procedure does. By default, the first."""
        indices = {each.name: each for each in self.layout.by_kind["indices"]}
        require_known("index", [index] if index else [], indices, "index")
        self._followed = (indices[index],) if index else self._followed[:1]

    def active_fleets(self, years: range) -> list[str]:
        """The named fleets with a catch in the last five of these years."""
        recent = [each for each in self.layout.by_kind["catch_by_fleet"] if each.name != ALL]
        return [each.name for each in recent if any(each.recorded.get(year, 0.0) for year in years[-5:])]

    def regions(self) -> list[str]:
        """Those that the data name."""
        return list(dict.fromkeys(row.region for row in self.records.all() if row.region))

    def _rows(self, quantity: str) -> list[Record]:
        return self.records.seen(quantity, self.species)

    def _ages(self) -> range:
        rows = next(filter(None, map(self._rows, ("catch_numbers", "ages", *TRAITS))), [])
        for row in rows:
            if not float(row.bin or 0).is_integer() or (row.bin or 0) > MOST_BINS:
                raise InputError(f"{row.place}: age {row.bin:g} is not a whole number up to {MOST_BINS}. Correct it.")
        ages = [int(row.bin or 0) for row in rows]
        return range(min(ages), max(ages) + 1) if ages else range(0)

    def _catches(self) -> Iterator[Series]:
        fleets = _by_name(self._rows("total_catch") or self._rows("catch"))
        by_fleet = {name: by_year(rows) for name, rows in fleets.items()}
        total = by_year(row for rows in fleets.values() for row in rows) or self._weighed_catch()
        for values in by_fleet.values():
            # A fleet catches nothing before its first row and after its last. A gap between them is not known.
            total = {
                year: each for year, each in total.items() if year in values or not min(values) < year < max(values)
            }
        for blank in self.records.blanks:
            if blank.species in (self.species, None):
                total.pop(blank.year, None)
        if total:
            yield Series(kind="catch", recorded=total)
        for name, values in by_fleet.items():
            yield Series(kind="catch_by_fleet", name=name, recorded=dict.fromkeys(total, 0.0) | values)

    def _weighed_catch(self) -> dict[int, float]:
        """Numbers times weights at age, in the years that have them all."""
        fleets = _whole(_by_name(self._rows("catch_numbers"))).values()
        numbers = by_bin([row for rows in fleets for row in rows], self.ages, np.nan)
        if (
            not numbers
            or max(numbers) - min(numbers) > MOST_YEARS
            or ALL not in _by_name(self._rows("catch_weight") or self._rows("stock_weight"))
        ):
            return {}
        years = range(min(numbers), max(numbers) + 1)
        weights = self._trait("catch_weight" if self._rows("catch_weight") else "stock_weight", years)
        products = {year: float(numbers[year] @ weights[years.index(year)]) for year in numbers if weights is not None}
        return {year: value for year, value in products.items() if np.isfinite(value)}

    def _timing(self, rows: list[Record]) -> dict[str, Any]:
        start, end = (
            [row.value for row in self._rows(quantity) if row.fleet == rows[0].fleet]
            for quantity in ("survey_start", "survey_end")
        )
        first, last = np.mean(start or end or 0.0), np.mean(end or start or 0.0)
        if not first <= last <= 1:
            raise InputError(f"{rows[0].place}: survey_start and survey_end must be in order, as shares of the year.")
        return {"timing": float(first + last) / 2, "duration": float(last - first)}

    def _indices(self) -> Iterator[Series]:
        indices, catches = _by_name(self._rows("index")), _by_name(self._rows("catch"))
        for name, rows in indices.items():
            yield Series(kind="indices", name=name, recorded=by_year(rows), **self._timing(rows))
        for name, rows in _by_name(self._rows("effort")).items():
            effort, catch = by_year(rows), by_year(catches.get(name, []))
            yield Series(kind="effort", name=name, recorded=effort)
            if not indices and catch:
                rates = {year: catch[year] / effort[year] for year in catch if effort.get(year)}
                yield Series(kind="indices", name=name, recorded=rates)

    def _compositions(self) -> Iterator[Series]:
        ages, catching = tuple(map(float, self.ages)), {*_by_name(self._rows("catch")), ALL}
        for name, rows in _whole(_by_name(self._rows("catch_numbers"))).items():
            recorded = by_bin(rows, ages, np.nan)
            idle = {row.year for row in self._rows("catch_numbers") if not min(recorded) <= row.year <= max(recorded)}
            recorded |= {year: np.zeros(len(ages)) for year in idle}
            yield Series(kind="catch_numbers", name=name, bins=ages, recorded=recorded, steps=_by_step(rows, ages))
        for name, rows in _by_name(self._rows("index_at_age") if ages else []).items():
            recorded = by_bin(rows, ages, np.nan)
            yield Series(kind="indices_at_age", name=name, bins=ages, recorded=recorded, **self._timing(rows))
        for name, rows in _by_name(self._rows("ages")).items():
            is_survey = name not in catching and name in _by_name(self._rows("index"))
            yield Series(
                kind="survey_ages" if is_survey else "ages", name=name, bins=ages, recorded=by_bin(rows, ages, 0)
            )
        edges = sorted({row.bin or 0.0 for row in self._rows("lengths")})
        widths = [*np.diff(edges), *np.diff(edges)[-1:]] or [0.0] * len(edges)
        middles = tuple(edge + width / 2 for edge, width in zip(edges, widths, strict=True))
        for name, rows in _by_name(self._rows("lengths")).items():
            yield Series(kind="lengths", name=name, bins=middles, edges=tuple(edges), recorded=by_bin(rows, edges, 0))

    def _plain(self) -> Iterator[Series]:
        for kind in ("discards", "mean_length", "ssb", "recruitment"):
            if values := self.yearly(kind):
                yield Series(kind=kind, recorded=values)

    def yearly(self, quantity: str) -> dict[int, float]:
        """A quantity of the whole stock, by year."""
        rows = self._rows(quantity)
        return by_year(rows) if quantity in _ADDITIVE or len(_by_name(rows)) == 1 else {}

    def _trait(self, trait: str, years: range) -> Floats | None:
        """As [year, age]. A year with no value at an age takes the one before it, or else the first."""
        groups = _by_name(row for row in self._rows(trait) if row.bin in self.ages)
        if len(groups) > 1 and ALL not in groups:
            place = next(iter(groups.values()))[0].place
            raise InputError(f"{place}: {trait} is given by fleet or region. Give it once for the whole stock.")
        if not groups:
            return None
        table = pd.DataFrame(by_bin(groups.get(ALL, next(iter(groups.values()))), self.ages, np.nan)).T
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
                held = ", ".join(filter(self._rows, dict.fromkeys(row.quantity for row in self.records.all())))
                wanted = {
                    "ages": "catch_numbers or ages"
                    + ", or lengths of its keys' years, fleets and regions" * bool(self._rows(KEYS)),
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
        if leading == ["catch"] and (gaps := sorted({*years} - {*known})):
            raise InputError(
                f"{self.name}: the catch is missing in {', '.join(map(str, gaps[:5]))}"
                f"{' and later' * (len(gaps) > 5)}, and missing is not zero. "
                "Add it, or begin after the gap with --first-year."
            )
        return years

    def unused(self, needs: Collection[str], years: range) -> dict[str, str]:
        """A caution, if indices run past these years."""
        kinds = sorted({source_of(need) for need in needs} & {"indices", "indices_at_age"})
        later = [
            one.name for kind in kinds for one in self.layout.by_kind[kind] if max(one.recorded, default=0) > years[-1]
        ]
        which = "the index" if later == [ALL] else ", ".join(later)
        return (
            {"unused_data": f"the catches end in {years[-1]}, so later values of {which} are not used."}
            if later
            else {}
        )

    def data(self, context: Context, needs: Collection[str], reference: tuple[Floats, Floats] | None) -> Data:
        """The data as a kernel reads them, by the way that they take in the loop."""
        horizon = Horizon(first_year=context.first_year, last_year=context.last_year, final_year=context.final_year)
        archive, _ = new_archive(self.layout, needs, horizon, np.zeros((0, 0)))
        disclosure, data = new_disclosure(
            archive, self.layout, needs, context.index, 1, horizon, self.species, reference
        )
        data.length, data.year = horizon.history_years, context.final_year
        disclose(disclosure, data.length, data.length)
        return data
