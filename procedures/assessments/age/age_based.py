"""The settings and results that the methods which follow cohorts share."""

import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mse.compiled.hooks import Hook
from mse.errors import SettingError
from mse.interfaces.advice import ESTIMATES, HARVEST_RATE, Estimates
from mse.interfaces.biology import TRAITS
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from mse.settings import Fraction
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.equilibrium.replacement_yield import REPLACEMENT_YIELD, biomass_gain, replacement_yield
from procedures.assessments.age.age_table import AgeTable, next_harvest_rate
from procedures.inputs.assumed_biology import CATCH_WEIGHT, MORTALITY, STOCK_WEIGHT, KnowsBiology
from procedures.inputs.catch_at_age import catch_needs, is_sampled, new_numbers_caught
from procedures.reference_points import HIGHEST_F, new_per_recruit, totals

_ODD_RATIO, _MISMATCH = 10, 1.2
Age = Annotated[int, Field(ge=0)]


def column_of(key: str, age: int | None, ages: range) -> int:
    """The column of the data that holds an age, or -1 for none."""
    if age is not None and age not in ages:
        raise SettingError(key, f"must be within the data's ages, {ages[0]} to {ages[-1]}, not {age}.")
    return -1 if age is None else ages.index(age)


def ages_of(table: AgeTable) -> range:
    """The ages in use."""
    return range(table.first_age + table.youngest, table.first_age + table.youngest + table.ages)


def _replacement_yield(table: AgeTable) -> float:
    """Under the recent biology and selectivity. Recruits are the same in both years, so they cancel."""
    stock, numbers = table.stock, table.numbers[table.end]
    traits, selectivity = stock.traits[:, : table.ages], stock.selectivity[: table.ages]

    def outcome(f: float) -> tuple[float, float]:
        survival = np.exp(-f * selectivity - traits[MORTALITY])
        gain = biomass_gain(numbers[: table.ages], survival, traits[STOCK_WEIGHT], table.plus_group)
        return totals(stock, numbers, f)[2], gain

    return replacement_yield(outcome, HIGHEST_F)


class AgeBased(KnowsBiology):
    """An assessment that reconstructs numbers and F by year and age."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "ages")
    gives: ClassVar[tuple[str, ...]] = ESTIMATES

    first_age: Age | None = None
    """By default the youngest, or with samples the youngest that is 3% of them."""
    plus_age: Age | None = None
    """Older fish are pooled with it. By default, the age from which the data are patchy, or the oldest."""
    plus_group: bool | None = None
    """Whether the data's oldest age holds all older fish. By default it does, unless the operating model's does not."""
    f_ages: tuple[Age, Age] | None = None
    """F is the mean over these. By default, from the age with most of the catch's weight to the last true age."""
    spr: Fraction = 0.4
    """The spawners per recruit, relative to unfished, whose F stands for Fmsy."""

    def _requirements_in(self, context: Context) -> set[str]:
        return catch_needs(context) | ({"catch"} if is_sampled(context) else set())

    def _table_of(self, state: Any) -> AgeTable:
        table: AgeTable = state.table
        return table

    def _harvest_rate(self, state: Any, true_rate: Callable[[], Hook | None]) -> Hook | None:
        return Hook(next_harvest_rate, self._table_of(state), HARVEST_RATE)

    def _new_table(self, context: Context, steps: int = 1) -> AgeTable:
        ages, rows = context.biology.ages, context.rows
        has_plus_group = context.biology.plus_group if self.plus_group is None else self.plus_group
        traits = self._traits(context, ["natural_mortality", *["catch_weight"] * is_sampled(context)])
        youngest, oldest = column_of("first_age", self.first_age, ages), column_of("plus_age", self.plus_age, ages)
        lowest, highest = max(youngest, 0), len(ages) - 1 if oldest < 0 else oldest
        if highest - lowest < 1 + (has_plus_group or highest < len(ages) - 1):
            key = "plus_age" if oldest >= 0 else "first_age" if youngest >= 0 else ""
            raise SettingError(key, "it needs two ages or more besides a plus group. Give more ages.")
        f_first, f_last = (column_of("f_ages", age, ages[lowest : highest + 1]) for age in self.f_ages or (None, None))
        if f_first > f_last:
            raise SettingError("f_ages", "must be [youngest, oldest].")
        ssb, biomass, mean_f = np.full((3, rows + 1), np.nan)
        return AgeTable(
            caught=new_numbers_caught(context, traits),
            first_age=ages[0],
            data_plus_group=has_plus_group,
            given_youngest=youngest,
            given_oldest=oldest,
            given_f_first=f_first + lowest * (f_first >= 0),
            given_f_last=f_last + lowest * (f_last >= 0),
            catch=np.zeros((rows, len(ages))),
            traits=np.zeros((rows, len(traits), len(ages))),
            numbers=np.zeros((rows + 1, len(ages))),
            fishing=np.zeros((rows, len(ages))),
            f_shares=np.full((rows, steps, len(ages)), 1 / steps),
            ssb=ssb,
            biomass=biomass,
            mean_f=mean_f,
            stock=new_per_recruit(
                len(ages), RecruitmentCurve(form="beverton_holt", beta=1.0), self.spr, np.ones((steps, len(ages)))
            ),
        )

    def _fit_results(self, state: Any, data: Data, estimates: Estimates) -> FitResults:
        table = self._table_of(state)
        ages, unused = ages_of(table), np.arange(table.end) < table.first

        def by_year(values: Any) -> Any:
            return np.where(unused, np.nan, values[: table.end].T).T

        numbers, fishing = by_year(table.numbers[:, : table.ages]), by_year(table.fishing[:, : table.ages])
        found = {"ssb": table.ssb[table.end], "ssb0": table.stock.ssb0, "mean_recruitment": table.stock.anchor_recruits}
        found |= super()._fit_results(state, data, estimates).estimates
        return FitResults(
            estimates=found | {REPLACEMENT_YIELD: _replacement_yield(table)},
            signed=(REPLACEMENT_YIELD,),
            series={
                "biomass": by_year(table.biomass),
                "ssb": by_year(table.ssb),
                "depletion": by_year(table.ssb) / table.stock.ssb0,
                "fishing_mortality": by_year(table.mean_f),
                "recruitment": numbers[:, 0],
            },
            tables={
                "numbers": (("year", "age"), numbers),
                "f_at_age": (("year", "age"), fishing),
                "survivors": (("age",), np.array([math.nan, *table.numbers[table.end, 1 : table.ages]])),
                **{name: (("year", "age"), by_year(table.traits[:, i, : table.ages])) for i, name in enumerate(TRAITS)},
            },
            axes={"age": list(ages)},
            choices={
                "first_age": ages[0],
                "plus_age": ages[-1] if table.plus_group else None,
                "f_ages": [ages[table.f_first], ages[table.f_last]],
            },
        )


def table_cautions(table: AgeTable, data: Data) -> dict[str, str]:
    """What the catches at age lack."""
    cautions, catch = {}, table.catch[: table.end, : table.ages]
    known = np.flatnonzero(np.isfinite(catch).any(axis=1))
    gaps = [
        str(data.years[row]) for row in np.flatnonzero(np.isnan(catch).any(axis=1)) if len(known) and row >= known[0]
    ]
    if gaps:
        dropped = f" The years before {data.years[0] + table.first} are left out." * bool(table.first > known[0])
        listed = ", ".join(gaps) if len(gaps) <= 6 else f"{len(gaps)} years from {gaps[0]} to {gaps[-1]}"
        cautions["catch_gap"] = f"catches at age are missing in {listed}, and missing is not zero.{dropped}"
    if len(catch) and not catch[-1].any():
        cautions["zero_catch"] = (
            f"nothing was caught in {data.years[table.end - 1]}. If that row is only a blank, leave it out."
        )
    weights = table.traits[table.first : table.end, [STOCK_WEIGHT, CATCH_WEIGHT], : table.ages].sum(axis=(0, 2))
    if weights.max() > _ODD_RATIO * weights.min():
        cautions["odd_weights"] = (
            "the weights in the stock and in the catch seem to be in different units. Give both in kg."
        )
    if not table.caught.is_sampled and table.caught.has_tonnes:
        weighed = (table.caught.numbers * table.caught.traits[CATCH_WEIGHT])[: table.end].sum(axis=1)
        is_known = (weighed > 0) & (data.catch[: table.end] > 0)
        ratio = np.median(data.catch[: table.end][is_known] / weighed[is_known]) if is_known.any() else 1.0
        if not 1 / _MISMATCH < ratio < _MISMATCH:
            cautions["catch_mismatch"] = (
                f"the catch in tonnes is {ratio:.3g} times the numbers caught times their weights, and the fit follows "
                "the numbers. Check that they are in thousands and kg, and that both or neither hold discards."
            )
    if table.caught.borrowed:
        cautions["borrowed_ages"] = (
            f"{table.caught.borrowed} years have a catch and no age sample, and take the composition before them."
        )
    if table.end > table.first and np.isnan(table.traits[table.first : table.end, :, : table.ages]).any():
        cautions["no_biology"] = (
            "weight or maturity is missing at some ages, so biomass and reference points may be too. "
            "Give them in the data, or as the settings weight and maturity."
        )
    return cautions
