"""Weighted least squares on several sources of data, with closed forms for their scales and variances.

A model lists its observations, and at each point of the search fills in the fitted values and their exact
derivatives. This turns them into an objective: a negative log likelihood, its gradient and its Gauss-Newton Hessian.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Integers1, Struct
from mse.estimation.objective import EVALUATE, Evaluate, Objective, new_objective
from mse.estimation.search import Solver, new_solver
from mse.numerics.long_sums import long_dot
from mse.numerics.minimiser import Minimiser

LEAST_SIGMA = 1e-5
"""Keeps the likelihood finite when the data have no noise."""


class Source(Struct):
    """Observations whose weighted residuals share a variance."""

    name: str
    given_sigma: float = math.nan
    """NaN if it is estimated."""
    least_sigma: float = LEAST_SIGMA
    has_offset: bool = False
    """Whether each of its blocks has a free constant, such as ln q."""
    is_log: bool = True
    is_data: bool = True
    """False for priors and penalties."""
    is_weighted: bool = True
    """False if all its weights are 1."""
    is_random: bool = True
    """False where a bootstrap must not draw normal values for it."""
    count: int = 0
    weight: float = 0.0
    """If it has offsets, the sum of its squared weights."""
    squares: float = 0.0
    variance: float = 1.0


def penalties() -> Source:
    """A source for priors and penalties, each weighted by 1 / its standard deviation."""
    return Source(name="priors", given_sigma=1.0, is_data=False)


class Regression(Struct):
    """Observations in blocks, each from one source, and the search for the parameters that fit them."""

    objective: Objective
    search: Minimiser
    """The objective's."""
    sources: tuple[Source, ...]

    count: int = 0
    observed: Array1
    weight: Array1
    row: Integers1
    bin: Integers1
    fitted: Array1
    jacobian: Array2
    """[parameter, observation]. The last row is spare, for the derivatives in parameters that are given."""

    blocks: int = 0
    block_start: Integers1
    block_source: Integers1
    offset: Array1

    residual: Array1
    block_weight: Array1
    active: Integers1
    low: Integers1
    high: Integers1
    mean_derivative: Array1


def new_regression(
    parameters: int, sources: Sequence[Source], observations: int, blocks: int, starts: int
) -> Regression:
    """Working space for at most this many observations and blocks."""
    observed, weight, fitted, residual = np.zeros((4, observations))
    active, low, high = np.zeros((3, parameters), np.int64)
    objective = new_objective(parameters, starts, has_curvature=True, tolerance=1e-11)
    return Regression(
        objective=objective,
        search=objective.search,
        sources=tuple(sources),
        observed=observed,
        weight=weight,
        row=np.zeros(observations, np.int64),
        bin=np.zeros(observations, np.int64),
        fitted=fitted,
        jacobian=np.zeros((parameters + 1, observations)),
        block_start=np.zeros(blocks + 2, np.int64),
        block_source=np.zeros(blocks + 1, np.int64),
        offset=np.zeros(blocks + 1),
        residual=residual,
        block_weight=np.zeros(blocks + 1),
        active=active,
        low=low,
        high=high,
        mean_derivative=np.zeros(parameters),
    )


class _LeastSquares(Struct):
    regression: Regression
    predict: Evaluate


def least_squares(model: Any, predict: Any) -> Solver:
    """The solver for a struct that has a `regression`.

    `predict(model)` fills in the fitted values and the Jacobian at the search's point. A NaN marks it as impossible.
    """
    kernels = _LeastSquares(regression=model.regression, predict=Hook(predict, model, EVALUATE))
    return new_solver(model.regression.objective, Hook(_evaluate, kernels, EVALUATE))


@builtin_kernel
def clear_observations(regression: Regression) -> None:
    """Begin a new list of observations."""
    regression.count = regression.blocks = 0


@builtin_kernel
def add_observation(regression: Regression, value: float, weight: float, row: int, bin: int) -> None:
    """Add to the open block. `row` is the year's, and `bin` is the model's own label."""
    i = regression.count
    regression.observed[i], regression.weight[i], regression.row[i], regression.bin[i] = value, weight, row, bin
    regression.count = i + 1


@builtin_kernel
def close_block(regression: Regression, source: int, fewest: int) -> bool:
    """End the open block. If it has fewer observations than `fewest`, they are dropped and this returns False."""
    start = regression.block_start[regression.blocks]
    if regression.count - start < fewest:
        regression.count = start
        return False
    regression.block_source[regression.blocks] = source
    regression.blocks += 1
    regression.block_start[regression.blocks] = regression.count
    return True


@builtin_kernel
def _negative_log_likelihood(regression: Regression) -> float:
    """From the fitted values. It is infinite if any is NaN."""
    sources = regression.sources
    for i in range(len(sources)):
        sources[i].count, sources[i].weight, sources[i].squares = 0, 0.0, 0.0
    for block in range(regression.blocks):
        start, end = regression.block_start[block], regression.block_start[block + 1]
        source, weight, residual = (
            sources[regression.block_source[block]],
            regression.weight[start:end],
            regression.residual[start:end],
        )
        observed, fitted = regression.observed[start:end], regression.fitted[start:end]
        for i in range(len(residual)):
            residual[i] = weight[i] * (observed[i] - fitted[i])
        regression.offset[block] = 0.0
        if source.has_offset:
            regression.block_weight[block] = long_dot(weight, weight)
            source.weight += regression.block_weight[block]
            offset = regression.offset[block] = long_dot(weight, residual) / regression.block_weight[block]
            for i in range(len(residual)):
                residual[i] -= weight[i] * offset
        source.count += end - start
        source.squares += long_dot(residual, residual)
    value = 0.0
    for i in range(len(sources)):
        source = sources[i]
        if source.count and math.isnan(source.given_sigma):
            source.variance = source.squares / source.count + source.least_sigma**2
            value += 0.5 * source.count * math.log(source.variance)
        elif source.count:
            source.variance = source.given_sigma**2
            value += 0.5 * source.squares / source.variance
    return math.inf if math.isnan(value) else value


@builtin_kernel
def _add_derivatives(regression: Regression) -> None:
    """Fill in the search's gradient and Hessian. Overwrites the Jacobian with its weighted values."""
    gradient, hessian = regression.search.gradient, regression.search.hessian
    active, low, high, mean_derivative = regression.active, regression.low, regression.high, regression.mean_derivative
    gradient[:] = 0.0
    if regression.objective.wants_hessian:
        hessian[:] = 0.0
    for block in range(regression.blocks):
        source = regression.sources[regression.block_source[block]]
        precision, count = 1.0 / source.variance, 0
        # In a model by age, a parameter reaches only a short run of each block.
        for parameter in range(len(gradient)):
            first, end = regression.block_start[block], regression.block_start[block + 1]
            row = regression.jacobian[parameter]
            while (
                first + 4 <= end
                and abs(row[first]) + abs(row[first + 1]) + abs(row[first + 2]) + abs(row[first + 3]) == 0.0
            ):
                first += 4
            while first < end and row[first] == 0.0:
                first += 1
            while first < end and row[end - 1] == 0.0:
                end -= 1
            if first == end:
                continue
            derivatives, weight = row[first:end], regression.weight[first:end]
            for i in range(len(derivatives) if source.is_weighted else 0):
                derivatives[i] *= weight[i]
            gradient[parameter] -= precision * long_dot(derivatives, regression.residual[first:end])
            if not regression.objective.wants_hessian:
                continue
            mean_derivative[count] = (
                long_dot(derivatives, weight) / math.sqrt(regression.block_weight[block]) if source.has_offset else 0.0
            )
            active[count], low[count], high[count] = parameter, first, end
            count += 1
        for i in range(count):
            for j in range(i + 1):
                first, end = max(low[i], low[j]), min(high[i], high[j])
                product = -mean_derivative[i] * mean_derivative[j]
                if first < end:
                    product += long_dot(
                        regression.jacobian[active[i]][first:end], regression.jacobian[active[j]][first:end]
                    )
                hessian[active[i], active[j]] += precision * product
    for i in range(len(gradient)):
        for j in range(i):
            hessian[j, i] = hessian[i, j]


@builtin_kernel
def _evaluate(kernels: _LeastSquares) -> None:
    regression, objective = kernels.regression, kernels.regression.objective
    kernels.predict.run()
    objective.value = _negative_log_likelihood(regression)
    if objective.wants_gradient and objective.value < math.inf:
        _add_derivatives(regression)
