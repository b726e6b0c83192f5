"""The performance measures.

Each gives a numerator and a denominator for every replicate, as [operating model, procedure, replicate,
species]. Its value is the ratio of their sums over replicates. A plain mean has denominator 1, or 0 where
the replicate does not define it. A measure of the worst year keeps the year's axis.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse.compiled.structs import Floats
from mse.metrics.tiles import Tile
from mse.metrics.variables import AXES

if TYPE_CHECKING:
    import xarray as xr  # Loading a study reads the measures' names, and should not wait for it.

Parts = tuple[Floats, Floats]
YEAR = 3
"""The year's axis, in [operating model, procedure, replicate, year, species]."""


class Period:
    """A tile of the results over some years, as arrays that share their axes."""

    def __init__(self, tile: Tile, years: range, objectives: dict[str, Any], has_costs: bool) -> None:
        """`has_costs` is whether any monitoring has one, in any tile."""
        self.tile, self.objectives, self.has_costs = tile, objectives, has_costs
        self.years = np.array(years)
        self._values: dict[tuple[str, int, bool], Floats] = {}

    def values(self, name: str, years_back: int = 0, by_fleet: bool = False) -> Floats:
        """A variable, `aligned`."""
        if (key := (name, years_back, by_fleet)) not in self._values:
            self._values[key] = self.aligned(self.tile[name], years_back, by_fleet)
        return self._values[key]

    def aligned(self, variable: "xr.DataArray | xr.Variable", years_back: int = 0, by_fleet: bool = False) -> Floats:
        """A variable's values in these years, on the shared axes, and summed over fleets unless `by_fleet`."""
        values = variable.values.transpose([variable.dims.index(axis) for axis in AXES if axis in variable.dims])
        values = values[tuple(slice(None) if axis in variable.dims else None for axis in AXES)]
        if "year" in variable.dims:
            span = np.searchsorted(self.tile["year"].values, self.years[[0, -1]] + [0, 1] - years_back)
            values = np.ascontiguousarray(values[:, :, :, slice(*span)])
        if "fleet" not in variable.dims:
            return values[..., 0]
        # A fleet that an operating model lacks is NaN there. It catches and costs nothing.
        lacking = np.isnan(self.tile["effort_cost"].values)[:, None, :, None, None, :]
        values = np.where(lacking, 0.0, values) if lacking.any() else values
        return values if by_fleet else values[..., 0] if values.shape[-1] == 1 else np.asarray(values.sum(axis=-1))

    @functools.cached_property
    def tac(self) -> Floats:
        """The TAC, or NaN where there was none or a real catch overrode it."""
        return np.where(self.values("catch_given") == 1, np.nan, self.values("tac"))

    def quota_left(self) -> Parts:
        """The tonnes of quota that were not landed, and all of it. Fleets outside the TAC do not count."""
        if "quota" not in self.tile.whole:
            return _ratio(np.maximum(0.0, self.tac - self.values("landings")), self.tac)
        quota = self.values("quota", by_fleet=True)
        landed = np.where(np.isnan(quota), 0.0, self.values("landings", by_fleet=True)).sum(axis=-1)
        # Operating models and monitoring designs under which nothing is regulated record no quota.
        recorded = np.nansum(quota, axis=-1) > 0
        total = np.where(recorded, np.nansum(quota, axis=-1), self.tac)
        return _ratio(np.maximum(0.0, total - np.where(recorded, landed, self.values("landings"))), total)

    @functools.cached_property
    def below_limit(self) -> Floats:
        """1 or 0 in each year."""
        return _where_known(self.values("depletion") < self.objectives["limit"], self.values("depletion"))


def _where_known(condition: Any, *inputs: Floats) -> Floats:
    return np.where(np.isnan(sum(inputs[1:], inputs[0])), np.nan, condition)


def _given(name: str, parts: Callable[[Period], Parts]) -> Callable[[Period], Parts]:
    """A measure that exists only where a variable does. Many studies have no prices, or no estimates."""

    def where_given(period: Period) -> Parts:
        if period.tile.has_values(name):
            return parts(period)
        nothing = np.zeros_like(period.values("depletion")[:, :, :, 0])
        return nothing, nothing

    return where_given


def mean_of(values: Floats) -> Parts:
    """The parts of a plain mean over replicates."""
    known = np.isfinite(values)
    return np.where(known, values, 0.0), known.astype(float)


def _ratio(numerators: Floats, denominators: Any) -> Parts:
    """Sums over the years in which both are known."""
    known = np.isfinite(numerators) & np.isfinite(denominators)
    return np.where(known, numerators, 0.0).sum(YEAR), np.where(known, denominators, 0.0).sum(YEAR)


def _yearly_mean(values: Floats) -> Parts:
    return mean_of(values.mean(YEAR))


def _green(period: Period) -> Parts:
    biomass = period.values("ssb") / period.values("ssb_msy")
    pressure = period.values("fishing_mortality") / period.values("f_msy")
    return _yearly_mean(_where_known((biomass >= 1) & (pressure <= 1), biomass, pressure))


def _has_rebuilt(period: Period) -> Floats:
    depletion = period.values("depletion")
    return _where_known(np.maximum.accumulate(depletion, axis=YEAR) >= period.objectives["target"], depletion)


def _profit(period: Period) -> Parts:
    """Each fleet's cost is split among species by the value that it lands, or equally if it lands nothing."""
    value = period.values("landings", by_fleet=True) * period.values("price")[..., None]
    priced = np.isfinite(period.values("price"))[..., None]
    total = np.nansum(value, axis=4, keepdims=True)
    share = np.where(total > 0, value / total, priced / priced.sum(axis=4, keepdims=True))
    unit_cost = period.values("effort_cost", by_fleet=True)
    cost = np.where(unit_cost > 0, period.values("effort", by_fleet=True) * unit_cost, 0.0)
    profit = (value - share * cost).sum(axis=-1) - period.values("monitoring_cost")
    elapsed = period.years - period.tile.whole.attrs["last_historical_year"] - 1
    return mean_of((profit / (1 + period.objectives["discount_rate"]) ** elapsed[:, None]).sum(YEAR))


def _monitoring_cost(period: Period) -> Parts:
    costs = np.broadcast_to(period.values("monitoring_cost"), period.values("depletion").shape)
    return _yearly_mean(costs if period.has_costs else costs * np.nan)


def _catch_rate(period: Period) -> Parts:
    landings, effort = (period.values(name, by_fleet=True).sum(YEAR) for name in ("landings", "effort"))
    rates = np.where(landings == 0, 0.0, landings / effort).sum(axis=-1)
    return mean_of(np.where((effort > 0).any(axis=-1), rates, np.nan))


def _variability(period: Period) -> Parts:
    landings = period.values("landings")
    return mean_of(abs(landings - period.values("landings", 1)).sum(YEAR) / landings.sum(YEAR))


def _largest_cut(period: Period) -> Parts:
    before = period.values("landings", 1)
    return mean_of(np.maximum(0.0, np.where(before == 0, 0.0, 1 - period.values("landings") / before)).max(YEAR))


def _closed(period: Period) -> Parts:
    return _yearly_mean(((period.tac == 0) | (period.values("landings") == 0)).astype(float))


def _estimation(name: str, size: Callable[[Floats], Floats]) -> Callable[[Period], Parts]:
    estimate = f"estimated_{name}"
    return _given(estimate, lambda period: _ratio(size(period.values(estimate) / period.values(name) - 1), 1.0))


def _alarms(truly_below: int) -> Callable[[Period], Parts]:
    def parts(period: Period) -> Parts:
        estimate, relevant = period.values("estimated_depletion"), period.below_limit == truly_below
        return _ratio(_where_known(estimate < period.objectives["limit"], estimate) * relevant, relevant)

    return _given("estimated_depletion", parts)


class Measure(NamedTuple):
    """`style` is how tables show it: a "percent", a "ratio" or an "amount"."""

    label: str
    style: str
    parts: Callable[[Period], Parts]
    less_is_better: bool = False
    is_of_worst_year: bool = False
    is_proportion: bool = False
    """Whether it is the share of replicates, years or decisions in which something happens."""
    is_ratio_of_totals: bool = False
    """Whether it divides one sum over replicates by another, and is not a mean of the replicates' own values."""


_MEASURES = {
    "final_depletion": Measure("Final depletion", "ratio", lambda p: mean_of(p.values("depletion")[:, :, :, -1])),
    "mean_depletion": Measure("Mean depletion", "ratio", lambda p: _yearly_mean(p.values("depletion"))),
    "lowest_depletion": Measure("Lowest depletion", "ratio", lambda p: mean_of(p.values("depletion").min(YEAR))),
    "ssb_over_ssb_msy": Measure("SSB / SSBmsy", "ratio", lambda p: _yearly_mean(p.values("ssb") / p.values("ssb_msy"))),
    "f_over_f_msy": Measure(
        "F / Fmsy", "ratio", lambda p: _yearly_mean(p.values("fishing_mortality") / p.values("f_msy"))
    ),
    "kobe_green": Measure("Years in the green", "percent", _green),
    "years_to_rebuild": Measure("Years to rebuild", "amount", lambda p: mean_of((1 - _has_rebuilt(p)).sum(YEAR))),
    "rebuilt": Measure("Rebuilt", "percent", lambda p: mean_of(_has_rebuilt(p).max(YEAR))),
    "prob1": Measure("Years below limit", "percent", lambda p: _yearly_mean(p.below_limit)),
    "prob2": Measure("Ever below limit", "percent", lambda p: mean_of(p.below_limit.max(YEAR))),
    # The worst year depends on how operating models are pooled, so it is picked after that.
    "prob3": Measure("Worst year's risk", "percent", lambda p: mean_of(p.below_limit), is_of_worst_year=True),
    "mean_landings": Measure("Landings (t)", "amount", lambda p: _yearly_mean(p.values("landings"))),
    "mean_discards": Measure("Discards (t)", "amount", lambda p: _yearly_mean(p.values("discards"))),
    "discard_rate": Measure(
        "Discard rate", "percent", lambda p: _ratio(p.values("discards"), p.values("discards") + p.values("landings"))
    ),
    "mean_revenue": Measure(
        "Revenue", "amount", _given("price", lambda p: _yearly_mean(p.values("landings") * p.values("price")))
    ),
    "discounted_profit": Measure("Discounted profit", "amount", _given("price", _profit)),
    "mean_monitoring_cost": Measure("Monitoring cost", "amount", _monitoring_cost),
    "catch_rate": Measure("Catch rate (t)", "amount", _catch_rate),
    "tac_uncaught": Measure("TAC uncaught", "percent", Period.quota_left),
    "aav": Measure("Yearly change", "percent", _variability),
    "largest_cut": Measure("Largest cut", "percent", _largest_cut),
    "years_closed": Measure("Years closed", "percent", _closed),
    "catch_capped": Measure("Years capped", "percent", lambda p: _yearly_mean(p.values("catch_capped"))),
    "depletion_bias": Measure("Depletion bias", "percent", _estimation("depletion", np.positive)),
    "depletion_error": Measure("Depletion error", "percent", _estimation("depletion", np.abs)),
    "biomass_bias": Measure("Biomass bias", "percent", _estimation("biomass", np.positive)),
    "biomass_error": Measure("Biomass error", "percent", _estimation("biomass", np.abs)),
    "failed_fits": Measure(
        "Failed advice", "percent", lambda p: _ratio(p.values("assessment_failed"), p.values("decided"))
    ),
    "true_alarms": Measure("True alarms", "percent", _alarms(1)),
    "false_alarms": Measure("False alarms", "percent", _alarms(0)),
}
_LESS_IS_BETTER = {
    *("prob1", "prob2", "prob3", "f_over_f_msy", "years_to_rebuild", "mean_discards", "discard_rate", "tac_uncaught"),
    *("aav", "largest_cut", "years_closed", "catch_capped", "depletion_error", "biomass_error", "failed_fits"),
    *("false_alarms", "mean_monitoring_cost"),
}
_PROPORTIONS = {
    *("prob1", "prob2", "prob3", "kobe_green", "rebuilt", "years_closed", "catch_capped", "failed_fits"),
    *("true_alarms", "false_alarms"),
}
_RATIOS_OF_TOTALS = {
    *("discard_rate", "tac_uncaught", "depletion_bias", "depletion_error", "biomass_bias", "biomass_error"),
    *("failed_fits", "true_alarms", "false_alarms"),
}
MEASURES = {
    name: each._replace(
        less_is_better=name in _LESS_IS_BETTER,
        is_proportion=name in _PROPORTIONS,
        is_ratio_of_totals=name in _RATIOS_OF_TOTALS,
    )
    for name, each in _MEASURES.items()
}
SHARES = {*_PROPORTIONS, "discard_rate", "tac_uncaught", "largest_cut"}
"""Those that lie between 0 and 1."""
