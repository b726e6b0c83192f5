"""The equilibrium at many rates of fishing, and its labelled form."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Floats, Struct
from operating_models.dynamics.fishing import total_biomass
from operating_models.equations.replacement import threshold_depletion
from operating_models.equilibrium.msy import equilibrium_under_rates
from operating_models.equilibrium.yield_curve import (
    MORTALITY,
    equilibrium_at,
    latest_depletion,
    latest_recruits,
    multiplier_where,
)
from operating_models.fleets.catch_equations import catch_per_rate
from operating_models.state import Stock

MEANINGS = {
    "fishing_mortality": ("1/year", "fishing mortality"),
    "yield_per_recruit": ("kg", "landings per recruit, by all fleets"),
    "discards_per_recruit": ("kg", "discards per recruit, by all fleets"),
    "biomass_per_recruit": ("kg", "biomass per recruit at the start of the year"),
    "ssb_per_recruit": ("kg", "spawning biomass per recruit"),
    "spr": ("1", "spawning biomass per recruit relative to unfished"),
    "replacement_slope": ("thousands/t", "recruits per spawner that replace the stock"),
    "recruitment": ("thousands", "recruits at age 0"),
    "ssb": ("t", "spawning biomass"),
    "depletion": ("1", "spawning biomass relative to unfished"),
    "threshold_ssb": ("t", "spawning biomass below which a depensatory stock dies out"),
    "biomass": ("t", "total biomass at the start of the year"),
    "landings": ("t", "landings"),
    "discards": ("t", "discards, dead or alive"),
    "revenue": ("money/year", "value of the landings; NaN without a price"),
}


class Outcomes(Struct):
    """One species' equilibria, by case and fleet. Weights are kg per recruit."""

    fishing_mortality: Array1
    spr: Array1
    depletion: Array1
    relative_recruits: Array1
    threshold: Array1
    biomass: Array1
    capped: Array1
    landings: Array2
    discards: Array2


def new_outcomes(cases: int, fleets: int) -> Outcomes:
    """Room for this many cases. One that is never filled stays NaN."""
    fields = Outcomes._numba_type_.fields
    return Outcomes(**{name: np.full((cases, fleets)[: field.type.ndim], np.nan) for name, field in fields.items()})


@builtin_kernel
def _record(stock: Stock, out: Outcomes, case: int) -> None:
    """Store the stock's latest equilibrium."""
    harvest, grid, recruits = stock.harvest, stock.yield_grid, stock.biology.r0
    out.fishing_mortality[case] = grid.latest.fishing_mortality
    out.spr[case] = grid.latest.ssb_per_recruit
    out.capped[case] = harvest.capped
    out.depletion[case] = latest_depletion(grid)
    out.relative_recruits[case] = latest_recruits(grid)
    out.threshold[case] = threshold_depletion(grid.curve, grid.latest.ssb_per_recruit)
    out.biomass[case] = total_biomass(stock) / recruits
    out.landings[case] = out.discards[case] = 0.0
    for region in range(len(harvest.numbers)):
        for fleet in harvest.gear.fleets:
            caught = harvest.rates[fleet, region] * catch_per_rate(harvest, harvest.gear.caught_weight, fleet, region)
            out.landings[case, fleet] += harvest.landings[fleet, region] / recruits
            out.discards[case, fleet] += max(0.0, caught - harvest.landings[fleet, region]) / recruits


@builtin_kernel
def at_mortalities(stock: Stock, mortalities: Floats, out: Outcomes, first: int) -> None:
    """After `prepare_searches`, fill the cases from `first` on, at each F that the fleets can reach."""
    for i in range(len(mortalities)):
        f_multiplier = multiplier_where(stock.yield_grid, MORTALITY, mortalities[i])
        if f_multiplier >= 0.0:
            equilibrium_at(stock.yield_grid, f_multiplier)
            _record(stock, out, first + i)


@builtin_kernel
def at_efforts(stock: Stock, unit_rates: Floats, efforts: Floats, out: Outcomes) -> None:
    """Fill a case for each row of `efforts` [case, fleet], given the rates [fleet, region] at an effort of 1."""
    for case in range(len(efforts)):
        for fleet in stock.harvest.gear.fleets:
            for region in range(unit_rates.shape[1]):
                stock.harvest.rates[fleet, region] = unit_rates[fleet, region] * efforts[case, fleet]
        equilibrium_under_rates(stock, True, True, stock.yield_grid.latest)
        _record(stock, out, case)


def quantities(stock: Stock, out: Outcomes, recruits: float | None = None) -> dict[str, Floats]:
    """Everything in MEANINGS, by case and fleet. Recruitment follows the curve, unless it is fixed at `recruits`."""
    r0, ssb0 = stock.biology.r0, stock.points.ssb0
    ssb_per_recruit = out.spr * ssb0 / r0
    recruitment = r0 * out.relative_recruits if recruits is None else np.full_like(out.spr, recruits)
    landings = recruitment[:, None] * out.landings
    return {
        "fishing_mortality": out.fishing_mortality,
        "yield_per_recruit": out.landings.sum(axis=1),
        "discards_per_recruit": out.discards.sum(axis=1),
        "biomass_per_recruit": out.biomass,
        "ssb_per_recruit": ssb_per_recruit,
        "spr": out.spr,
        "replacement_slope": 1 / np.maximum(ssb_per_recruit, 1e-300),
        "recruitment": recruitment,
        "ssb": recruitment * ssb_per_recruit,
        "depletion": out.depletion if recruits is None else out.spr,
        "threshold_ssb": out.threshold * (ssb0 if recruits is None else np.nan),
        "biomass": recruitment * out.biomass,
        "landings": landings,
        "discards": recruitment[:, None] * out.discards,
        "revenue": landings * stock.yield_grid.price,
    }


def labelled(
    by_species: Mapping[str, Mapping[str, Floats]], cases: Mapping[str, Any], fleets: Sequence[str]
) -> xr.Dataset:
    """The species' `quantities`, whose cases run over the grid of these coordinates."""
    shape, variables = (len(by_species), *map(len, cases.values())), {}
    for name, (units, meaning) in MEANINGS.items():
        values = np.array([each[name] for each in by_species.values()])
        axes = ("species", *cases, *("fleet",) * (values.ndim - 2))
        variables[name] = axes, values.reshape(*shape, *values.shape[2:]), {"units": units, "long_name": meaning}
    return xr.Dataset(variables, {"species": list(by_species), **cases, "fleet": list(fleets)})
