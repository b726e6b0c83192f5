"""A fishery set up for equilibrium analysis: its history played without noise, which fixes the fleets."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel, on_first_compilation
from mse.compiled.structs import Array1, Array2, Floats, Struct
from mse.errors import InputError, SettingError
from mse.interfaces.advice import Management, new_management
from mse.interfaces.horizon import Horizon
from mse.interfaces.truth import Truth
from mse.running.preparing import announce_compilation
from mse.settings import Settings
from mse.simulation.loop import ADVANCE, START
from mse.simulation.record import new_truth
from operating_models.equilibrium.initial_state import set_initial_equilibrium
from operating_models.equilibrium.steady_state import load_average_year
from operating_models.equilibrium.yield_curve import build_yield_grid
from operating_models.fishery import Fishery
from operating_models.fleets.behaviour import Exact
from operating_models.fleets.catch_equations import rate_of
from operating_models.state import Fleets, Stock

HIGHEST_F = 15.0
"""Reference points are sought up to this F, whatever `max_exploitation` the loop keeps to."""


class ParameterDraws(Struct):
    """Part of a stock's struct, and its contents in each draw."""

    target: Array1
    values: Array2


class DeterministicModel(Struct):
    """The fishery's own kernels and structs, outside the loop."""

    sector: Fleets
    truth: Truth
    no_advice: Management
    start: Annotated[Hook, START]
    advance: Annotated[Hook, ADVANCE]
    max_exploitation: float
    fleet_costs: Array1


def without_noise(value: Any) -> Any:
    """Settings with every `sigma` at 0."""
    if isinstance(value, Settings):
        return value.model_copy(
            update={
                key: 0.0 if key.endswith("sigma") and isinstance(each, float) else without_noise(each)
                for key, each in value
            }
        )
    return {key: without_noise(each) for key, each in value.items()} if isinstance(value, Mapping) else value


def horizon_of(fishery: Fishery) -> Horizon:
    """Its history alone."""
    return Horizon(first_year=fishery.first_year, last_year=fishery.last_year, final_year=fishery.last_year)


@contextmanager
def analysing(source: str | None) -> Iterator[None]:
    """Say if kernels have to be compiled, and add the file to an objection to a setting."""
    try:
        with on_first_compilation(announce_compilation):
            yield
    except SettingError as error:
        raise InputError(f"{source or 'the fishery'}: {error}") from None


def new_bench(fishery: Fishery) -> DeterministicModel:
    """A bench whose history has yet to be played."""
    calm = without_noise(fishery).model_copy(update={"behaviour": Exact()})
    state = calm.prepare(horizon_of(fishery))
    state.sector.finds_msy = False
    return DeterministicModel(
        sector=state.sector,
        truth=new_truth(fishery.outline(), horizon_of(fishery)),
        no_advice=new_management(len(fishery.species)),
        start=calm._hook("start", state, START),
        advance=calm._hook("advance", state, ADVANCE),
        max_exploitation=fishery.max_exploitation,
        fleet_costs=np.array([fleet.cost for fleet in fishery.fleets.values()]),
    )


def played_bench(fishery: Fishery) -> DeterministicModel:
    """A bench at the end of the fishery's history."""
    bench = new_bench(fishery)
    play_history(bench)
    return bench


def new_patch(target: Floats, values: Any, draws: int) -> ParameterDraws:
    """`values` has a leading axis of draws, and otherwise the shape of `target`."""
    return ParameterDraws(target=target.reshape(-1), values=np.array(np.reshape(values, (draws, target.size))))


@builtin_kernel
def set_cap(stock: Stock, max_exploitation: float) -> None:
    """Change the most that fishing may kill."""
    stock.harvest.max_exploitation = max_exploitation
    stock.harvest.max_rate = rate_of(stock.harvest, -math.log1p(-max_exploitation))


@builtin_kernel
def _share_costs(bench: DeterministicModel) -> None:
    """Split each fleet's cost among the priced species by the value that it lands, and over its rates by region."""
    sector, stocks = bench.sector, bench.sector.season.stocks
    fleets, regions = sector.region_shares.shape
    for fleet in range(fleets):
        total = 0.0
        for species in range(len(stocks)):
            total += _landed_value(stocks[species], fleet)
        for species in range(len(stocks)):
            stock = stocks[species]
            cost = bench.fleet_costs[fleet] * (_landed_value(stock, fleet) / total if total > 0.0 else 1.0)
            rates = 0.0
            for region in range(regions):
                rates += stock.access.catchability[fleet, region] * sector.efficiency[-1, fleet]
            stock.yield_grid.rate_cost[fleet] = cost / rates if rates > 0.0 else 0.0


@builtin_kernel
def _landed_value(stock: Stock, fleet: int) -> float:
    value = 0.0
    for region in range(len(stock.spawners)):
        value += stock.yield_grid.price * stock.access.reference_landings[fleet, region]
    return 0.0 if math.isnan(value) else value


@builtin_kernel
def play_history(bench: DeterministicModel) -> None:
    """Work out each stock afresh from its parameters, and play its history."""
    stocks = bench.sector.season.stocks
    for species in range(len(stocks)):
        stock = stocks[species]
        stock.biology.loaded_factor, stock.harvest.gear.loaded_block = math.nan, -1
        set_cap(stock, bench.max_exploitation)
        set_initial_equilibrium(stock)
    bench.start.run(bench.truth)
    for year in range(bench.truth.history_years):
        bench.advance.run(bench.truth, bench.no_advice, year)
    _share_costs(bench)


@builtin_kernel
def open_curves(stock: Stock, year: int) -> None:
    """After history, make ready for searches along the curves of the gear of row `year`."""
    load_average_year(stock, year)
    set_cap(stock, -math.expm1(-HIGHEST_F))
    build_yield_grid(stock)


@builtin_kernel
def missed_history(bench: DeterministicModel, species: int) -> bool:
    """Whether a stock could not give its catches, or reach its stated depletion."""
    missed = bench.truth.history_missed[species] > 0.0
    for year in range(bench.truth.history_years):
        missed |= bench.truth.catch_shortfall[year, species] > 0.0
    return bool(missed)
