"""An age-based assessment from tables or Lowestoft files of its results, or from a fit of our own."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.assessment.diagnostics import FIT_FORMAT_VERSION
from mse.assessment.fits import stock_of
from mse.assessment.inputs import ALL, RealStock, by_year
from mse.compiled.structs import Floats
from mse.data.columns import AT_AGE
from mse.errors import InputError
from mse.interfaces.biology import TRAITS
from mse.results.netcdf_files import load_netcdf
from operating_models.importing.assessed import Assessed, AssessedFleet

_Tables = dict[tuple[str, str | None], pd.DataFrame]
"""By quantity and fleet, as [year, age]."""
_RESULTS = {"stock_numbers": "numbers", "fishing_mortality": "f_at_age"}
_SHARES = ("maturity", "landed_share", "f_before_spawning", "m_before_spawning")
_FLEET = "fishery"
_LARGEST = 1e20


def _tables_in(stock: RealStock) -> _Tables:
    rows = pd.DataFrame([row for name in AT_AGE if name != "index_at_age" for row in stock.rows(name)])
    if rows.empty:
        return {}
    for row in rows[rows["region"].notna()].head(1).itertuples():
        raise InputError(f"{row.place}: an import is of one region. Sum the regions, and remove that column.")
    for row in (
        rows[(rows["bin"] % 1 != 0) | rows.duplicated(["quantity", "fleet", "year", "bin", "part"])]
        .head(1)
        .itertuples()
    ):
        raise InputError(f"{row.place}: the age is not whole, or is given twice. Correct it.")
    for row in rows[rows["quantity"].isin(_SHARES) & (rows["value"] > 1)].head(1).itertuples():
        raise InputError(f"{row.place}: {row.quantity} is above 1. Give it as a share, not a percentage.")
    for row in rows[rows["value"] > _LARGEST].head(1).itertuples():
        raise InputError(f"{row.place}: {row.quantity} is {row.value:g}, which no stock has. Correct it.")
    groups = rows.astype({"bin": int}).fillna({"fleet": ""}).groupby(["quantity", "fleet"], sort=False)
    return {
        (str(quantity), str(fleet) or None): own.pivot_table("value", "year", "bin", aggfunc="sum")
        for (quantity, fleet), own in groups
    }


def load_fit(path: Path) -> xr.Dataset:
    """A fit that `mse assess` wrote."""
    try:
        fit = load_netcdf(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as netCDF ({error}). Run `mse assess` again.") from None
    if (version := fit.attrs.get("fit_format_version", 0)) > FIT_FORMAT_VERSION:
        raise InputError(f"{path}: its format is version {version}, which is newer. Upgrade fishery-mse.")
    return fit


def from_fit(fit: xr.Dataset, name: str, data: Any, species: str | None) -> Assessed:
    """The fit's own biology comes before that of the data."""
    if "fit_format_version" not in fit.attrs or not {*_RESULTS.values()} <= {*fit} or "age" not in fit["numbers"].dims:
        raise InputError(f"{name}: this is not a fit by age. Run `mse assess` with vpa, cohort, xsa or catch_at_age.")
    if not fit["converged"]:
        raise InputError(f"{name}: the fit did not converge. Correct it before you build on it.")
    fitted = None if fit.attrs["species"] == ALL else fit.attrs["species"]
    stock = None if data is None else stock_of(data, fitted or species)
    tables = {key: each for key, each in (_tables_in(stock) if stock else {}).items() if key[0] not in _RESULTS}
    for quantity, variable in (_RESULTS | dict(zip(TRAITS, TRAITS, strict=True))).items():
        if variable in fit and fit[variable].notnull().any():
            tables[quantity, None] = pd.DataFrame(fit[variable].to_pandas())
    choices = json.loads(fit.attrs["choices"])
    reading = _Reading(name, tables, stock, choices["plus_age"] is not None)
    doubts = fit["message"].to_series().drop(["unused_data", "unused_index"], errors="ignore")
    reading.notes += [f"A warning of the fit: {text}" for text in doubts]
    if step := choices.get("step"):
        reading.notes.append(
            f"Its fishing by {step}. F is spread evenly over the year, so the same F lands other tonnes."
        )
    if stock is None:
        reading.notes.append("Any discards: all that the fit counts as caught is landed. Give its data with --data.")
    ssb, depletion = (fit[each].to_series().to_dict() if each in fit else {} for each in ("ssb", "depletion"))
    return reading.assessed(species or fitted, ssb, depletion, {"f_ages": choices["f_ages"]})


def from_tables(data: Any, species: str | None, plus_group: bool) -> Assessed:
    """From data that hold stock_numbers and fishing_mortality."""
    stock = stock_of(data, species)
    reading = _Reading(stock.name, _tables_in(stock), stock, plus_group)
    named = None if stock.species == ALL else stock.species
    return reading.assessed(named, stock.yearly("ssb"), stock.yearly("depletion"), {})


class _Reading:
    def __init__(self, name: str, tables: _Tables, stock: RealStock | None, plus_group: bool) -> None:
        self.name, self.tables, self.stock, self.plus_group = name, tables, stock, plus_group
        self.notes: list[str] = []
        self.fleets = [fleet for quantity, fleet in tables if quantity == "fishing_mortality"]
        self.fleets = [*filter(None, self.fleets)] or self.fleets
        if ("stock_numbers", None) not in tables or not self.fleets:
            raise InputError(
                f"{name}: it needs an assessment's results by year and age, as stock_numbers and fishing_mortality. "
                "Add them, or fit one with `mse assess -o DIR` and import DIR."
            )
        numbers = tables["stock_numbers", None].dropna(how="all")
        self.ages = range(int(numbers.columns.min()), int(numbers.columns.max()) + 1)
        fished = {year for fleet in self.fleets for year in tables["fishing_mortality", fleet].dropna(how="all").index}
        both = sorted(fished & {*numbers.index})
        if len(both) < 3 or len(self.ages) < 2:
            raise InputError(f"{name}: it needs numbers and F for the same three years or more, and two ages or more.")
        self.years = range(both[0], both[-1] + 1)
        if left := sorted((fished | {*numbers.index}) - {*self.years}):
            self.notes.append(f"Years that have numbers or F but not both: {', '.join(map(str, left))}.")

    def _whole(self, quantity: str, fleet: str | None, table: pd.DataFrame) -> Floats:
        values = table.reindex(index=self.years, columns=self.ages).to_numpy(float)
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f"{self.name}: {quantity}{f' of {fleet}' if fleet else ''} is missing at age {self.ages[column]} in "
                f"{self.years[row]}. Add it."
            )
        return values[:, None]

    def _fishing(self, fleet: str | None) -> Floats:
        """A fleet catches nothing before its first row and after its last."""
        table = self.tables["fishing_mortality", fleet].dropna(how="all")
        idle = [year for year in self.years if not table.index.min() <= year <= table.index.max()]
        return self._whole("fishing_mortality", fleet, pd.concat([table, pd.DataFrame(0.0, idle, table.columns)]))

    def _pooled(self, table: pd.DataFrame, is_count: bool) -> pd.DataFrame:
        """Older fish join the plus group: summed, or averaged by the numbers caught."""
        oldest, caught = self.ages[-1], self.tables.get(("catch_numbers", None))
        older, table = table.loc[:, oldest:], table.copy()
        if self.plus_group and older.shape[1] > 1 and is_count:
            table[oldest] = older.sum(axis=1, min_count=1)
        elif self.plus_group and older.shape[1] > 1 and caught is not None:
            weights = caught.reindex_like(older).where(older.notna())
            table[oldest] = ((older * weights).sum(axis=1) / weights.sum(axis=1)).fillna(older.iloc[:, 0])
        return table

    def _given(self, *quantities: str, fleet: str | None = None) -> Floats | None:
        """The first of these that there is. A year that lacks a value takes the one before it, or else the first."""
        for key in ((quantity, owner) for quantity in quantities for owner in (fleet, None)):
            if key in self.tables:
                table = self._pooled(self.tables[key], key[0].endswith("numbers"))
                return self._whole(*key, table.reindex(sorted({*table.index, *self.years})).ffill().bfill())
        return None

    def _needed(self, *quantities: str, fleet: str | None = None) -> Floats:
        if (values := self._given(*quantities, fleet=fleet)) is None:
            raise InputError(f"{self.name}: it has no {quantities[0]}. Add that table; for a fit, give it with --data.")
        return values

    def _landed_share(self, owner: str | None) -> Floats | None:
        """From the tables of one fleet alone, or from those of all together."""
        share, caught, landed, discarded = (
            self._given(quantity, fleet=owner) if (quantity, owner) in self.tables else None
            for quantity in ("landed_share", "catch_numbers", "landed_numbers", "discard_numbers")
        )
        if share is not None or (landed is None and discarded is None):
            return share
        if landed is not None and discarded is not None:
            caught = landed + discarded
        elif caught is None:
            self.notes += [f"The discards{f' of {owner}' if owner else ''}, without catch_numbers."] * (landed is None)
            return None
        elif discarded is not None:
            if np.any(discarded > caught * 1.001):
                raise InputError(
                    f"{self.name}: some discard_numbers exceed the catch_numbers, which must include them."
                )
            landed = np.maximum(0.0, caught - discarded)
        assert landed is not None
        return np.minimum(1.0, np.divide(landed, caught, out=np.ones_like(caught), where=caught > 0))

    def _retention(self, fleet: str | None) -> Floats | None:
        shares = (self._landed_share(owner) for owner in dict.fromkeys((fleet, None)))
        share = next((each for each in shares if each is not None), None)
        return None if share is None or np.all(share == 1) else share

    def _fleet(self, fleet: str | None) -> AssessedFleet:
        weights, retention = ("catch_weight", "stock_weight"), self._retention(fleet)
        if retention is None:
            return AssessedFleet(fishing=self._fishing(fleet), catch_weight=self._needed(*weights, fleet=fleet))
        return AssessedFleet(
            fishing=self._fishing(fleet),
            retention=retention,
            catch_weight=self._needed("landed_weight", *weights, fleet=fleet),
            discard_weight=self._needed("discard_weight", *weights, fleet=fleet),
        )

    def _series(self, ssb: dict[Any, float], has_discards: bool) -> dict[str, Floats]:
        found = {"ssb": ssb}
        if self.stock:
            landings, total, discards = (
                by_year(self.stock.rows(each)) for each in ("catch", "total_catch", "discards")
            )
            found |= {"landings": landings, "discards": discards} if has_discards else {"landings": total or landings}
            if discards and not has_discards:
                self.notes.append("Discards, which the data give in tonnes but not by age. All that F kills is landed.")
            if any(map(self.stock.rows, ("index", "index_at_age"))):
                self.notes.append("The real surveys. Procedures see indices that are simulated from this history.")
        return {name: np.array([each.get(year, np.nan) for year in self.years]) for name, each in found.items() if each}

    def assessed(
        self, species: str | None, ssb: dict[Any, float], depletion: dict[Any, float], settings: dict[str, Any]
    ) -> Assessed:
        numbers = self._whole("stock_numbers", None, self.tables["stock_numbers", None])
        fleets = {fleet or _FLEET: self._fleet(fleet) for fleet in self.fleets}
        mortality, maturity = self._needed("natural_mortality"), self._needed("maturity")
        weight = self._needed("stock_weight", "catch_weight")
        f_share, m_share = (self._given(f"{kind}_before_spawning") for kind in "fm")
        f_share, m_share = (np.zeros_like(weight) if each is None else each for each in (f_share, m_share))
        fishing = sum(each.fishing for each in fleets.values())
        spawners, before = numbers * weight * maturity, f_share * fishing + m_share * mortality
        if not spawners.any():
            raise InputError(f"{self.name}: no fish spawn. Check its maturity and weights.")
        time = min(float(np.sum(spawners * before) / max(np.sum(spawners * (fishing + mortality)), 1e-300)), 0.999)
        if np.ptp([f_share, m_share]) > 1e-9:
            self.notes.append(f"The separate shares of F and M before spawning. Fish spawn at {time:.3g} of the year.")
        if self.ages[0] == 0 and maturity[..., 0].any():
            self.notes.append("Spawning at age 0.")
        own = dict(zip(self.years, np.sum(spawners * np.exp(-before), axis=(1, 2)), strict=True))
        return Assessed(
            source=self.name,
            species=species,
            years=self.years,
            first_age=self.ages[0],
            plus_group=self.plus_group,
            numbers=numbers,
            traits={"natural_mortality": mortality, "weight": weight, "maturity": maturity},
            settings=settings | {"spawning_time": round(time, 6)},
            fleets=fleets,
            ssb0=(ssb or own).get(self.years[-1], np.nan) / (depletion.get(self.years[-1]) or np.nan),
            series=self._series(ssb or own, any(each.retention is not None for each in fleets.values())),
            not_carried=[*dict.fromkeys(self.notes)],
        )
