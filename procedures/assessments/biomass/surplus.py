"""Surplus production, and the three ways of fitting it.

With x = B/K and p = shape − 1, a year's production is r K x (1 − x^p) / p. Schaefer's is p = 1, and Fox's the
limit p = 0. The search is over ln r and ln MSY, which the data confound far less than r and K.
"""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.estimation.least_squares import LEAST_SIGMA, Regression, add_observation, clear_observations, close_block
from mse.estimation.objective import set_range
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from procedures.inputs.biomass_indices import Abundance, list_indices, load_abundance, predict_indices, report_abundance

R, MSY = 0, 1
PRIORS = ("r", "msy", "k", "initial_depletion", "shape", "depletion")
_ON_K, _ON_INITIAL, _ON_SHAPE = 2, 3, 4
_LOWEST_R, _HIGHEST_R = 0.005, 2.0
_RANGE = math.log(1e3)
"""MSY is sought within this of ln mean catch, and an unfished index within this of its mean log."""
_MOST_SWEEPS, _PATH_TOLERANCE = 8, 1e-6
_SMALL = 1e-4
"""Below this, a series stands in for a difference that would lose its digits."""


class Surplus(Struct):
    """A production model. Each `_at` is a parameter's position, or that of the Jacobian's spare row if it is given."""

    regression: Regression
    stock: Abundance
    method: str
    initial_at: int
    shape_at: int
    levels_at: int
    """Where the log of each index at K begins, in the methods that search for it."""
    assumed_r: float
    effort_years: int
    prior_mean: Array1
    """Of the log of each of PRIORS."""
    prior_weight: Array1
    years_seen: Array1
    trial: Array1
    initial_depletion: float
    shape: float
    r: float = 0.0
    msy: float = 0.0
    peak_elasticity: float = 0.0
    """The derivative of ln(MSY / rK) in ln shape."""


@builtin_kernel
def _production(x: float, p: float) -> tuple[float, float, float]:
    """x (1 − x^p) / p, and its derivatives in x and in p."""
    if p == 1.0:
        return x * (1.0 - x), 1.0 - 2.0 * x, math.nan
    log_x = math.log(x)
    z = p * log_x
    if abs(z) < _SMALL:
        rate = -log_x * (1.0 + z * (0.5 + z / 6.0))
        return x * rate, rate - (1.0 - p * rate), -x * log_x * log_x * (0.5 + z * (1.0 / 3.0 + z / 8.0))
    rate = -math.expm1(z) / p
    power = 1.0 - p * rate
    return x * rate, rate - power, -x * (power * log_x + rate) / p


@builtin_kernel
def _read_point(model: Surplus) -> None:
    x = model.regression.search.x
    model.r, model.msy = math.exp(x[R]), math.exp(x[MSY])
    if model.initial_at < len(x):
        model.initial_depletion = math.exp(x[model.initial_at])
    if model.shape_at < len(x):
        # Exactly 2 would take Schaefer's short cut, which has no derivative in the shape.
        model.shape = math.exp(x[model.shape_at])
        model.shape += 1e-15 * (model.shape == 2.0)
    shape, p = model.shape, model.shape - 1.0
    ratio = 1.0 - p * (0.5 - p / 3.0) if abs(p) < _SMALL else math.log(shape) / p
    model.peak_elasticity = shape * (-0.5 + p * (1.0 / 3.0 - p / 4.0) if abs(p) < _SMALL else (ratio - 1.0) / p)
    model.stock.capacity = model.msy / model.r * math.exp(shape * ratio)


@builtin_kernel
def _follow_catches(model: Surplus) -> bool:
    """Observation error: one path from the first year. Returns False if the catches cannot be taken."""
    stock, r, shape, per_tonne = model.stock, model.r, model.shape, 1.0 / model.stock.capacity
    depletion, catch, peak_elasticity = stock.depletion, stock.catch, model.peak_elasticity
    of_r, of_msy = stock.jacobian[R], stock.jacobian[MSY]
    of_initial, of_shape = stock.jacobian[model.initial_at], stock.jacobian[model.shape_at]
    x = by_initial = model.initial_depletion
    by_r = by_msy = by_shape = 0.0
    for row in range(stock.first, stock.end + 1):
        depletion[row], of_r[row], of_msy[row], of_initial[row], of_shape[row] = x, by_r, by_msy, by_initial, by_shape
        if row < stock.end:
            if not x > 0.0:
                return False
            production, in_x, in_p = _production(x, shape - 1.0)
            growth, taken = 1.0 + r * in_x, catch[row] * per_tonne
            by_r, by_msy = growth * by_r + (r * production - taken), growth * by_msy + taken
            by_initial, by_shape = growth * by_initial, growth * by_shape + (r * shape * in_p - taken * peak_elasticity)
            x = (x - taken) + r * production
    return True


@builtin_kernel
def curve_step(model: Surplus) -> None:
    """Move MSY so that the path is as near as it can be to the one that the step was meant to give.

    Where a stock lingered near collapse, its path is so sensitive that a straight step soon loses it. Newton's
    method on the whole path does not suffer from that.
    """
    search, stock, trial = model.regression.search, model.stock, model.trial
    for i in range(len(trial)):
        trial[i], search.x[i] = search.x[i], search.best_x[i]
    _read_point(model)
    _follow_catches(model)
    path, gap, of_msy = stock.depletion, stock.jacobian[R], stock.jacobian[MSY]
    for row in range(stock.first, stock.end + 1):
        change = 0.0
        for i in range(len(trial)):
            change += stock.jacobian[i, row] * (trial[i] - search.best_x[i])
        path[row] = max(path[row] + change, 0.2 * path[row])
    for i in range(len(trial)):
        search.x[i] = trial[i]
    for _ in range(_MOST_SWEEPS):
        _read_point(model)
        gap[stock.first], products, squares = model.initial_depletion - path[stock.first], 0.0, 0.0
        for row in range(stock.first, stock.end):
            production, in_x, _ = _production(path[row], model.shape - 1.0)
            growth, taken = 1.0 + model.r * in_x, stock.catch[row] / stock.capacity
            gap[row + 1] = growth * gap[row] + (path[row] + model.r * production - taken - path[row + 1])
            of_msy[row + 1] = growth * of_msy[row] + taken
            products, squares = products + gap[row + 1] * of_msy[row + 1], squares + of_msy[row + 1] ** 2
        move, largest = -products / squares, 0.0
        if not search.lower[MSY] < search.x[MSY] + move < search.upper[MSY]:
            return
        search.x[MSY] += move
        for row in range(stock.first, stock.end + 1):
            change = gap[row] + of_msy[row] * move
            path[row], largest = max(path[row] + change, 0.2 * path[row]), max(largest, abs(change))
        if largest * largest * math.sqrt(squares) < _PATH_TOLERANCE:
            return


@builtin_kernel
def _step_between_indices(model: Surplus, block: int) -> None:
    """Process error: the path starts again from each value of the index, which is taken as exact."""
    stock, regression, r, shape = model.stock, model.regression, model.r, model.shape
    series, i = regression.block_source[block], regression.block_start[block]
    level, jacobian = regression.search.x[model.levels_at + series], regression.jacobian
    x, by_r, by_msy, by_level, by_shape = math.nan, 0.0, 0.0, 0.0, 0.0
    for row in range(stock.first, stock.end + 1):
        if row < stock.end and not math.isnan(stock.log_index[series, row]):
            if not math.isnan(x):
                if regression.sources[series].is_log:
                    regression.fitted[i], by_x = level + math.log(x) if x > 0.0 else math.nan, 1.0 / x
                else:
                    regression.fitted[i], by_x = math.exp(level) * x, math.exp(level)
                jacobian[R, i], jacobian[MSY, i] = by_r * by_x, by_msy * by_x
                jacobian[model.shape_at, i] = by_shape * by_x
                jacobian[model.levels_at + series, i] = (x + by_level) * by_x
                i += 1
            x = math.exp(stock.log_index[series, row] - level)
            by_r, by_msy, by_level, by_shape = 0.0, 0.0, -x, 0.0
        if not math.isnan(x):
            stock.depletion[row] += max(x, 0.0)
            model.years_seen[row] += 1.0
        if x > 0.0 and row < stock.end:
            production, in_x, in_p = _production(x, shape - 1.0)
            growth, taken = 1.0 + r * in_x, stock.catch[row] / stock.capacity
            by_r, by_msy = growth * by_r + r * production - taken, growth * by_msy + taken
            by_level, by_shape = growth * by_level, growth * by_shape + r * shape * in_p - taken * model.peak_elasticity
            x += r * production - taken


@builtin_kernel
def _catch_at_mean_effort(model: Surplus, series: int, row: int) -> float:
    """A year's index times the mean effort of the last n years that have one, with weights n, n − 1, … 1."""
    log_index, years, total, earlier = model.stock.log_index[series], model.effort_years, 0.0, row
    for weight in range(years, 0, -1):
        while math.isnan(log_index[earlier]):
            earlier -= 1
        total += weight * model.stock.catch[earlier] * math.exp(log_index[row] - log_index[earlier])
        earlier -= 1
    return total / (0.5 * years * (years + 1))


@builtin_kernel
def _rest_at_each_effort(model: Surplus, block: int) -> None:
    """Equilibrium: each index is that at which production equals the catch, at the effort catch / index."""
    stock, regression, p = model.stock, model.regression, model.shape - 1.0
    series, jacobian = regression.block_source[block], regression.jacobian
    level, latest = regression.search.x[model.levels_at + series], 0.0
    for i in range(regression.block_start[block], regression.block_start[block + 1]):
        row = regression.row[i]
        latest = math.exp(stock.log_index[series, row] - level)
        stock.depletion[row] += latest
        model.years_seen[row] += 1.0
        u = _catch_at_mean_effort(model, series, row) / (model.r * stock.capacity * latest)  # F / r
        left = 1.0 - p * u
        if not regression.sources[series].is_log:
            if p == 1.0:
                fitted, by_u, by_p = left, -u, 0.0
            elif left <= 0.0:
                fitted = by_u = by_p = 0.0
            else:
                is_small = abs(p * u) < _SMALL
                log_fitted = -u * (1.0 + p * u * (0.5 + p * u / 3.0)) if is_small else math.log(left) / p
                fitted = math.exp(log_fitted)
                by_u = -fitted * u / left
                by_p = fitted * (-u * u * (0.5 + 2.0 * p * u / 3.0) if is_small else -(u / left + log_fitted) / p)
            scale = math.exp(level)
            regression.fitted[i], by_u, by_p = scale * fitted, scale * by_u, scale * by_p
            by_level = scale * fitted
        else:
            regression.fitted[i], by_u, by_p, by_level = level - u, -u, 0.0, 1.0
        jacobian[MSY, i], jacobian[model.levels_at + series, i] = -by_u, by_level + by_u
        jacobian[model.shape_at, i] = by_u * model.peak_elasticity + model.shape * by_p
    stock.depletion[stock.end] += latest
    model.years_seen[stock.end] += 1.0


@builtin_kernel
def _predict_priors(model: Surplus, block: int) -> None:
    regression, stock, jacobian = model.regression, model.stock, model.regression.jacobian
    for i in range(regression.block_start[block], regression.block_start[block + 1]):
        which = regression.bin[i]
        jacobian[:, i] = 0.0
        if which == _ON_K:
            regression.fitted[i] = math.log(stock.capacity)
            jacobian[R, i], jacobian[MSY, i], jacobian[model.shape_at, i] = -1.0, 1.0, -model.peak_elasticity
        elif which <= _ON_SHAPE:
            at = which if which < _ON_K else model.initial_at if which == _ON_INITIAL else model.shape_at
            regression.fitted[i], jacobian[at, i] = regression.search.x[at], 1.0
        else:
            final = stock.depletion[stock.end]
            regression.fitted[i] = math.log(final) if final > 0.0 else math.nan
            for parameter in range(len(regression.search.x)):
                jacobian[parameter, i] = stock.jacobian[parameter, stock.end] / final


@builtin_kernel
def predict_surplus(model: Surplus) -> None:
    """The fitted values and the Jacobian."""
    regression, stock = model.regression, model.stock
    _read_point(model)
    if model.method == "observation":
        if not _follow_catches(model):
            regression.fitted[0] = math.nan
            return
        predict_indices(stock, regression)
    else:
        regression.jacobian[:, : regression.count] = 0.0
        stock.depletion[:], model.years_seen[:] = 0.0, 0.0
    for block in range(regression.blocks):
        if regression.block_source[block] == len(stock.columns):
            _predict_priors(model, block)
        elif model.method == "process":
            _step_between_indices(model, block)
        elif model.method == "equilibrium":
            _rest_at_each_effort(model, block)
    for row in range(stock.first, stock.end + 1 if model.method != "observation" else 0):
        stock.depletion[row] /= model.years_seen[row]


@builtin_kernel
def _weigh_by_last_index(model: Surplus, block: int) -> None:
    """Each value is predicted from the one before, so its residual has the errors of both.

    Walters and Hilborn's regression is of each value relative to that one.
    """
    regression, series = model.regression, model.regression.block_source[block]
    log_index, precision = model.stock.log_index[series], model.stock.precision[series]
    for i in range(regression.block_start[block], regression.block_start[block + 1]):
        row, before = regression.row[i], regression.row[i] - 1
        while math.isnan(log_index[before]):
            before -= 1
        regression.weight[i] = math.sqrt(2.0 / (1.0 / precision[row] ** 2 + 1.0 / precision[before] ** 2))
        if not regression.sources[series].is_log:
            regression.weight[i] *= math.exp(-log_index[before])


@builtin_kernel
def _set_levels(model: Surplus) -> None:
    """Bound each index's unfished level, and put observations on the scale on which they are fitted."""
    regression = model.regression
    for series in range(len(model.stock.columns)):
        set_range(regression.objective, model.levels_at + series, 0.0, 0.0, 0.0)
    for block in range(regression.blocks):
        series, mean, highest = regression.block_source[block], 0.0, -math.inf
        values = regression.observed[regression.block_start[block] : regression.block_start[block + 1]]
        for value in values:
            mean, highest = mean + value / len(values), max(highest, value)
        set_range(regression.objective, model.levels_at + series, mean - _RANGE, highest, mean + _RANGE)
        if not regression.sources[series].is_log:
            for i in range(len(values)):
                values[i] = math.exp(values[i])
            if model.method != "process":
                regression.sources[series].least_sigma = LEAST_SIGMA * math.exp(mean)
        if model.method == "process":
            _weigh_by_last_index(model, block)


@builtin_kernel
def load_surplus(model: Surplus, data: Data, estimates: Estimates) -> None:
    """List the indices and priors, and start from a slow, a middling and a fast stock."""
    regression, stock = model.regression, model.stock
    objective = regression.objective
    clear_observations(regression)
    has_catch = load_abundance(stock, data)
    skipped = 1 if model.method == "process" else model.effort_years - 1
    objective.ready = list_indices(stock, regression, skipped) and has_catch
    if not objective.ready:
        return
    level, size = math.log(stock.mean_catch), len(regression.search.x)
    set_range(objective, MSY, level - _RANGE, level + 0.2, level + _RANGE)
    if model.method != "observation":
        _set_levels(model)
    if model.method == "equilibrium":
        set_range(objective, R, math.log(model.assumed_r), math.log(model.assumed_r), math.log(model.assumed_r))
    else:
        set_range(objective, R, math.log(_LOWEST_R), 0.0, math.log(_HIGHEST_R))
        for start in range(len(objective.starts)):
            objective.starts[start, R] = math.log(0.1) + start % 3 * math.log(3.0)
    # Starts after the third try a stock that began fished, with a skewed curve.
    if model.initial_at < size:
        set_range(objective, model.initial_at, math.log(0.02), 0.0, math.log(3.0))
        objective.starts[3:, model.initial_at] = math.log(0.5)
    if model.shape_at < size:
        set_range(objective, model.shape_at, math.log(0.1), math.log(2.0), math.log(10.0))
        objective.starts[3:, model.shape_at] = 0.0
    for which in range(len(model.prior_weight)):
        if model.prior_weight[which] > 0.0:
            add_observation(regression, model.prior_mean[which], model.prior_weight[which], 0, which)
    close_block(regression, len(stock.columns), 1)


@builtin_kernel
def surplus_at(model: Surplus, depletion: float) -> float:
    """The catch that leaves biomass as it is, t. It is negative above capacity."""
    return model.r * model.stock.capacity * _production(depletion, model.shape - 1.0)[0] if depletion > 0.0 else 0.0


@builtin_kernel
def conclude_surplus(model: Surplus, data: Data, estimates: Estimates) -> None:
    """The state of the stock, and its reference points."""
    stock = model.stock
    report_abundance(stock, estimates)
    estimates.msy, estimates.f_msy = model.msy, model.r / model.shape
    estimates.depletion_msy = model.msy / estimates.f_msy / stock.capacity
    for i in range(len(estimates.depletion_targets)):
        target = estimates.depletion_targets[i]
        estimates.f_at_depletion[i] = model.r * _production(target, model.shape - 1.0)[0] / target
