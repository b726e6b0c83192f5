"""One species' objective (equation 20): the operating model simulates its history, to compare with the data."""

import math
from typing import Annotated

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Struct
from mse.estimation.least_squares import Regression, add_observation, clear_observations, close_block
from mse.estimation.objective import set_range
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.truth import Truth
from mse.numerics.sums import add_scaled
from mse.simulation.decision import STATUS
from operating_models.conditioning.gear_tables import GearTables, set_gear
from operating_models.conditioning.initial_tangent import start_tangent
from operating_models.conditioning.likelihood_components import (
    LikelihoodComponent,
    copy_component,
    fit_component,
    list_component,
    write_derivatives,
)
from operating_models.conditioning.tangent import Tangent, age_tangent, fish_tangent
from operating_models.conditioning.transforms import INITIAL_F, SCALE, ParameterValues, read_values, set_biology
from operating_models.dynamics.year import FisheryState
from operating_models.equilibrium.initial_state import set_initial_equilibrium
from operating_models.state import Stock

PRIORS, RESIDUALS, SHAPES, RATES, FIRST_COMPONENT = range(5)
"""The sources."""
ON_VALUE, ON_DEPLETION = range(2)
SHAPE_SIGMA = 3.0
"""Of the weak penalty on each shape of a curve, about its starting point in the search."""
SOFT_RATE, _RATE_WEIGHT = 0.8, 100.0
"""Above this share of the highest allowed rate, a smooth penalty keeps the search away from the cap."""
_RANGE = 12.0
_REFERENCE_YEARS = 5
_STARTING_SIZE = 20.0
"""Unfished spawning biomass over the mean catch."""


class StockModel(Struct):
    """The parameters are those of `values`, and then a recruitment residual for each row from `first_residual`."""

    regression: Regression
    fishery: FisheryState
    truth: Truth
    status: Annotated[Hook, STATUS]
    stock: Stock
    values: ParameterValues
    gear: GearTables
    tangent: Tangent
    components: tuple[LikelihoodComponent, ...]

    start: Array1
    """Of the parameters of `values`."""
    other_start: Array1
    """For a second search, if there is one. Only the last start takes its r0 from the catches."""
    spawners_per_recruit: float
    has_shares: bool
    catch_columns: Integers1
    """Of each fleet in `data.catch_by_fleet`, or -1. It is empty if the stock holds its catches already."""
    shapes: Integers1
    prior_kind: Integers1
    prior_target: Integers1
    """A value, or a row."""
    prior_is_log: Integers1
    prior_mean: Array1
    prior_weight: Array1
    first_residual: int
    end_residual: int
    sigma: float
    autocorrelation: float
    fixed_factors: Array1

    end: int = 0
    residuals: int = 0
    solved_residuals: int = 0
    fished: Array2
    """[gear, year]"""
    seen: Array1
    """The sampled fish of each year's cohort."""
    prior_place: Integers1
    first_penalty: int = 0
    first_rate: int = 0


@builtin_kernel
def _load_catches(model: StockModel, data: Data) -> float:
    """Returns the mean catch."""
    past, start, total, has_shares = model.stock.past, model.stock.start, 0.0, model.has_shares
    for row in range(start.row, model.end):
        landed = 0.0
        for fleet in range(past.catches.shape[1]):
            if len(model.catch_columns) and model.catch_columns[fleet] >= 0:
                # A catch that is not yet published is taken to be the one before it.
                catch = data.catch_by_fleet[row, model.catch_columns[fleet]]
                past.catches[row, fleet, 0] = (
                    catch if catch >= 0.0 else past.catches[row - 1, fleet, 0] if row > start.row else 0.0
                )
            model.fished[fleet, row] = 0.0
            for part in range(past.catches.shape[2]):
                model.fished[fleet, row] += past.catches[row, fleet, part]
            landed += model.fished[fleet, row]
        for fleet in range(len(start.shares) if landed > 0.0 and not has_shares else 0):
            start.shares[fleet] = model.fished[fleet, row] / landed
        total, has_shares = total + landed, has_shares or landed > 0.0
    past.has_catch[:] = 1
    return total / max(1, model.end - start.row)


@builtin_kernel
def _count_cohorts(model: StockModel, component: LikelihoodComponent) -> None:
    for row in range(model.stock.start.row, model.end):
        for b in range(component.shares.shape[1] - 1 if component.place[row] >= 0 else 0):
            born = row - int(component.labels[b])
            if born >= 0:
                model.seen[born] += component.size[row] * component.shares[row, b]


@builtin_kernel
def _list_penalties(model: StockModel) -> None:
    regression = model.regression
    for i in range(len(model.prior_kind)):
        is_due = model.prior_kind[i] == ON_VALUE or model.prior_target[i] < model.end
        model.prior_place[i] = regression.count if is_due else -1
        if is_due:
            add_observation(regression, model.prior_mean[i], model.prior_weight[i], 0, i)
    close_block(regression, PRIORS, 1)
    model.first_penalty = regression.count
    for i in range(model.residuals):
        innovation = math.sqrt(1.0 - model.autocorrelation**2) if i else 1.0
        add_observation(regression, 0.0, 1.0 / (model.sigma * innovation), model.first_residual + i, 0)
    close_block(regression, RESIDUALS, 1)
    for p in model.shapes:
        add_observation(regression, model.start[p], 1.0 / SHAPE_SIGMA, 0, p)
    close_block(regression, SHAPES, 1)
    model.first_rate = regression.count
    for row in range(model.stock.start.row, model.end):
        add_observation(regression, 0.0, _RATE_WEIGHT, row, 0)
    close_block(regression, RATES, 1)


@builtin_kernel
def load_stock(model: StockModel, data: Data, estimates: Estimates) -> None:
    """List the observations and penalties, and set the bounds and starts."""
    regression, values, shared, first = model.regression, model.values, len(model.start), model.stock.start.row
    clear_observations(regression)
    model.end, model.seen[:] = data.length, 0.0
    model.residuals = max(0, min(model.end, model.end_residual) - model.first_residual)
    mean_catch = _load_catches(model, data)
    for i in range(len(model.components)):
        component = model.components[i]
        if component.column >= 0:
            copy_component(component, data, first)
        list_component(component, regression, first, model.end, model.fished[component.gear])
        if component.kind == "ages" or component.kind == "discard_ages" or component.kind == "survey_ages":
            _count_cohorts(model, component)
    observations = regression.count
    _list_penalties(model)
    regression.objective.ready = mean_catch > 0.0 and (observations > 0 or model.first_penalty > observations)
    if not regression.objective.ready:
        return
    for p in range(len(regression.jacobian)):
        regression.jacobian[p, : regression.count] = 0.0
    for p in range(len(regression.search.x)):
        start, room = model.start[p] if p < shared else 0.0, _RANGE * (p < shared + model.residuals)
        set_range(regression.objective, p, start - room, start, start + room)
        regression.objective.starts[1:, p] = model.other_start[p] if p < shared else 0.0
        if p >= shared + model.solved_residuals:
            regression.search.x[p] = 0.0
    model.solved_residuals = model.residuals
    if model.stock.start.depletion < 1.0:
        set_range(regression.objective, values.position[INITIAL_F], 0.0, 0.0, 0.0)
    scale = values.position[SCALE]
    if scale >= 0:
        guess = math.log(_STARTING_SIZE * mean_catch / model.spawners_per_recruit)
        set_range(regression.objective, scale, guess - 8.0, guess, guess + 8.0)
        regression.objective.starts[0, scale] = model.start[scale] if len(regression.objective.starts) > 1 else guess


@builtin_kernel
def _set_recruits(model: StockModel) -> None:
    """A residual's mean is corrected for bias only as far as samples of its cohort can make it vary."""
    factors, x, variance = model.stock.biology.deviations.factors, model.regression.search.x, model.sigma**2
    for row in range(len(factors)):
        i, factor = row - model.first_residual, model.fixed_factors[row]
        if 0 <= i < model.residuals:
            information = model.seen[row] * variance
            factor *= math.exp(x[len(model.start) + i] - 0.5 * variance * information / (1.0 + information))
        factors[row] = factor


@builtin_kernel
def _fit_prior(model: StockModel, i: int, value: float, derivatives: Array1, count: int) -> None:
    is_log, place = model.prior_is_log[i], model.prior_place[i]
    model.regression.fitted[place] = math.log(value) if is_log else value
    write_derivatives(model.regression, place, 1.0 / value if is_log else 1.0, derivatives, count)


@builtin_kernel
def _fit_year(model: StockModel, row: int) -> None:
    regression, tangent, harvest = model.regression, model.tangent, model.stock.harvest
    derivatives = tangent.scratch
    for i in range(len(model.components)):
        fit_component(model.components[i], tangent, regression, row)
    for i in range(len(model.prior_kind)):
        if model.prior_kind[i] == ON_DEPLETION and model.prior_target[i] == row:
            depletion, derivatives[:] = model.truth.ssb[row, 0] / model.stock.points.ssb0, 0.0
            add_scaled(derivatives, 1.0 / model.stock.points.ssb0, tangent.ssb, tangent.size)
            add_scaled(derivatives, -depletion, tangent.log_ssb0, tangent.shared)
            _fit_prior(model, i, depletion, derivatives, tangent.size)
    i, total, derivatives[: tangent.size] = model.first_rate + row - model.stock.start.row, 0.0, 0.0
    for fleet in harvest.gear.fleets:
        for region in range(len(harvest.numbers)):
            share = harvest.rates[fleet, region] / harvest.max_rate
            if share > SOFT_RATE:
                total += (share - SOFT_RATE) ** 2
                in_log_rate = 2.0 * (share - SOFT_RATE) * share
                add_scaled(derivatives, in_log_rate, tangent.log_rates[fleet, region], tangent.size)
    regression.fitted[i] = total
    write_derivatives(regression, i, 1.0, derivatives, tangent.size)


@builtin_kernel
def _fit_penalties(model: StockModel) -> None:
    """Equation 28, and the priors on values."""
    regression, x, shared = model.regression, model.regression.search.x, len(model.start)
    for i in range(len(model.prior_kind)):
        if model.prior_kind[i] == ON_VALUE:
            _fit_prior(
                model,
                i,
                model.values.value[model.prior_target[i]],
                model.values.jacobian[model.prior_target[i]],
                shared,
            )
    for i in range(model.residuals):
        place, p = model.first_penalty + i, shared + i
        regression.fitted[place], regression.jacobian[p, place] = x[p], 1.0
        if i:
            regression.fitted[place] -= model.autocorrelation * x[p - 1]
            regression.jacobian[p - 1, place] = -model.autocorrelation
    for i in range(len(model.shapes)):
        place = model.first_penalty + model.residuals + i
        regression.fitted[place], regression.jacobian[model.shapes[i], place] = x[model.shapes[i]], 1.0


@builtin_kernel
def predict_stock(model: StockModel) -> None:
    """Simulate the history. It is impossible if the stock cannot start as stated, or cannot give a catch."""
    regression, stock, tangent, fishery = model.regression, model.stock, model.tangent, model.fishery
    read_values(model.values, regression.search.x)
    set_biology(model.values, stock)
    set_gear(model.gear, model.components, model.values, stock, regression.objective.wants_gradient)
    _set_recruits(model)
    set_initial_equilibrium(stock)
    is_possible = stock.start.reached_depletion > 0.0 and not stock.harvest.capped
    is_possible &= not abs(stock.start.reached_depletion - stock.start.depletion) > 1e-8
    tangent.size = 0
    if is_possible and regression.objective.wants_gradient:
        start_tangent(tangent)
    for row in range(stock.start.row, model.end if is_possible else 0):
        fishery.begin_year.run(model.truth, fishery.no_advice, row)
        fishery.finish_year.run(model.truth, fishery.no_advice, row)
        if stock.solver.shortfall > 0.0:
            is_possible = False
            break
        tangent.block, i = stock.harvest.gear.block_of_year[row], row - model.first_residual
        if regression.objective.wants_gradient:
            fish_tangent(tangent, row, len(model.start) + i if 0 <= i < model.residuals else -1)
        _fit_year(model, row)
        if regression.objective.wants_gradient:
            age_tangent(tangent)
    _fit_penalties(model)
    if not is_possible:
        regression.fitted[regression.count - 1] = math.nan


@builtin_kernel
def solver_failures(model: StockModel) -> int:
    """The years of the latest history that were not solved, and the failures in its latest derivatives."""
    count = model.tangent.failures
    for row in range(model.stock.start.row, model.end):
        count += int(model.truth.solver_failed[row, 0])
    return count


@builtin_kernel
def conclude_stock(model: StockModel, data: Data, estimates: Estimates) -> None:
    """The reference points under the last five years' fleets, and the status in the year after the data."""
    truth, sector, rows = model.truth, model.fishery.sector, model.truth.history_years
    sector.reference_start, sector.reference_end = max(0, model.end - _REFERENCE_YEARS), model.end
    truth.history_years, model.stock.points.solved_for[:] = model.end, math.nan
    model.fishery.end_history.run(truth)
    model.status.run(truth, 0, model.end, estimates)
    truth.history_years = rows
    if solver_failures(model):
        estimates.converged = False
    for row in range(model.stock.start.row, min(model.end, len(estimates.depletion_history))):
        estimates.depletion_history[row] = truth.ssb[row, 0] / model.stock.points.ssb0
