"""A fishery whose history is run deterministically, to get each fleet's catchability and share of F."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel, on_first_compilation
from mse.compiled.structs import Array1, Struct
from mse.errors import InputError, SettingError
from mse.interfaces.advice import Management, new_management
from mse.interfaces.horizon import Horizon
from mse.interfaces.truth import Truth
from mse.running.preparing import announce_compilation
from mse.settings import Settings
from mse.simulation.loop import ADVANCE, START
from mse.simulation.record import new_truth
from operating_models.analysis.loading import FisherySource, fishery_of, load_fishery
from operating_models.equilibrium.initial_state import set_initial_equilibrium
from operating_models.equilibrium.msy import tabulate_yield
from operating_models.fishery import Fishery
from operating_models.fleets.behaviour import Exact
from operating_models.fleets.catch_equations import rate_of
from operating_models.state import Fleets, Stock

HIGHEST_F = 15.0
"""Reference points are sought up to this F, whatever `max_exploitation` the loop keeps to."""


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


@contextmanager
def analysing(source: str | None) -> Iterator[None]:
    """Say if kernels have to be compiled, and add the file's name to an error in a setting."""
    try:
        with on_first_compilation(announce_compilation):
            yield
    except SettingError as error:
        raise InputError(f"{source or 'the fishery'}: {error}") from None


def new_deterministic_model(fishery: Fishery) -> DeterministicModel:
    """The model before its history is simulated."""
    deterministic = without_noise(fishery).model_copy(update={"behaviour": Exact()})
    history = Horizon(first_year=fishery.first_year, last_year=fishery.last_year, final_year=fishery.last_year)
    state = deterministic.prepare(history)
    state.sector.finds_msy = False
    return DeterministicModel(
        sector=state.sector,
        truth=new_truth(fishery.outline(), history),
        no_advice=new_management(len(fishery.species)),
        start=deterministic._hook("start", state, START),
        advance=deterministic._hook("advance", state, ADVANCE),
        max_exploitation=fishery.max_exploitation,
        fleet_costs=np.array([fleet.cost for fleet in fishery.fleets.values()]),
    )


@contextmanager
def after_history(source: FisherySource) -> Iterator[tuple[Fishery, DeterministicModel]]:
    """Load a fishery, and give it with its model at the end of history. The body runs under `analysing`."""
    hypothesis = load_fishery(source)
    with analysing(hypothesis.source):
        model = new_deterministic_model(fishery_of(hypothesis))
        simulate_history(model)
        yield fishery_of(hypothesis), model


@builtin_kernel
def _set_cap(stock: Stock, max_exploitation: float) -> None:
    """Change the maximum exploitation rate."""
    stock.harvest.max_exploitation = max_exploitation
    stock.harvest.max_rate = rate_of(stock.harvest, -math.log1p(-max_exploitation))


@builtin_kernel
def _share_costs(model: DeterministicModel) -> None:
    """Split each fleet's cost among the priced species by the value that it lands, and over its rates by region."""
    sector, stocks = model.sector, model.sector.season.stocks
    fleets, regions = sector.region_shares.shape
    for fleet in range(fleets):
        total = 0.0
        for species in range(len(stocks)):
            total += _landed_value(stocks[species], fleet)
        for species in range(len(stocks)):
            stock = stocks[species]
            cost = model.fleet_costs[fleet] * (_landed_value(stock, fleet) / total if total > 0.0 else 1.0)
            rates = 0.0
            for region in range(regions):
                rates += stock.access.catchability[fleet, region] * sector.efficiency[-1, fleet]
            stock.points.rate_cost[fleet] = cost / rates if rates > 0.0 else 0.0


@builtin_kernel
def _landed_value(stock: Stock, fleet: int) -> float:
    value = 0.0
    for region in range(len(stock.spawners)):
        value += stock.yield_grid.price * stock.access.reference_landings[fleet, region]
    return 0.0 if math.isnan(value) else value


@builtin_kernel
def simulate_history(model: DeterministicModel) -> None:
    """Recompute each stock's initial state from its parameters, and simulate its history."""
    stocks = model.sector.season.stocks
    for species in range(len(stocks)):
        stock = stocks[species]
        stock.biology.loaded_factor, stock.harvest.gear.loaded_block = math.nan, -1
        _set_cap(stock, model.max_exploitation)
        set_initial_equilibrium(stock)
    model.start.run(model.truth)
    for year in range(model.truth.history_years):
        model.advance.run(model.truth, model.no_advice, year)
    _share_costs(model)


@builtin_kernel
def prepare_searches(model: DeterministicModel, species: int) -> None:
    """After history, build a stock's yield grid up to `HIGHEST_F`, with the gear of the last year."""
    stock = model.sector.season.stocks[species]
    _set_cap(stock, -math.expm1(-HIGHEST_F))
    tabulate_yield(stock, model.truth.history_years - 1)


@builtin_kernel
def missed_history(model: DeterministicModel, species: int) -> bool:
    """Whether a stock could not give its catches, or reach its stated depletion."""
    missed = model.truth.history_missed[species] > 0.0
    for year in range(model.truth.history_years):
        missed |= model.truth.catch_shortfall[year, species] > 0.0
    return bool(missed)
