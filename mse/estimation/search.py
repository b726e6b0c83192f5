"""The search for a model's best fit: from the last answer if that works, and else from several starts."""

import math
from typing import Annotated, Any

import numpy as np

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.estimation.least_squares import Regression, add_derivatives, negative_log_likelihood
from mse.interfaces.advice import Estimates, is_first_assessment
from mse.interfaces.data import Data
from mse.numerics.minimiser import next_point, start_minimiser
from mse.numerics.secant import Secant, correct_hessian, new_secant
from mse.numerics.sums import add_scaled

_STEP, _PREDICT = takes(Data, Estimates), takes()
_SAME_VALUE = 1e-6
_RECHECK = 5
_SHORT_STEP, _MANY, _REFRESH = 1.0, 20, 10
_SHARP, _TOO_SHARP = 10.0, 100.0
"""Root mean square derivatives of the fitted values in the lifted parameter."""


class Fit(Struct):
    """A model's three kernels, bound to its working space."""

    regression: Regression
    load: Annotated[Hook, _STEP]
    """Lists the observations, sets the bounds and starts, and says whether the regression is ready."""
    predict: Annotated[Hook, _PREDICT]
    """Fills in the fitted values and slopes at the search's point. A NaN marks the point as impossible."""
    conclude: Annotated[Hook, _STEP]
    """Fills in the estimates, after a prediction."""
    best: Array1
    secant: Secant
    times_on_bound: int = 0
    last_value: float = math.nan


def new_fit(model: Any, load: Any, predict: Any, conclude: Any) -> Fit:
    """Bind the kernels to a struct that has a `regression`."""
    return Fit(
        regression=model.regression,
        load=Hook(load, model, _STEP),
        predict=Hook(predict, model, _PREDICT),
        conclude=Hook(conclude, model, _STEP),
        best=np.zeros_like(model.regression.search.x),
        secant=new_secant(len(model.regression.search.x)),
    )


def model_of(fit: Fit) -> Any:
    """The struct that `new_fit` was given."""
    return fit.load.settings


@builtin_kernel
def evaluate(fit: Fit, wants_slopes: bool) -> float:
    """The negative log posterior at the search's point, and its derivatives if wanted."""
    fit.regression.wants_slopes = wants_slopes
    fit.predict.run()
    fit.last_value = negative_log_likelihood(fit.regression)
    if wants_slopes and fit.last_value < math.inf:
        add_derivatives(fit.regression)
    return fit.last_value


@builtin_kernel
def _search(fit: Fit) -> bool:
    """Search from the present point, lifted until it is possible. True if it converges inside the bounds."""
    regression, search, scale_parameter = fit.regression, fit.regression.search, fit.regression.scale_parameter
    start_minimiser(search)
    value, rise = evaluate(fit, True), 0.02
    while (
        value == math.inf and scale_parameter >= 0 and search.x[scale_parameter] + rise < search.upper[scale_parameter]
    ):
        search.x[scale_parameter] += rise
        value, rise = evaluate(fit, True), min(2.0 * rise, 0.2)
    sensitivity = 0.0
    while True:
        if value < search.value and scale_parameter >= 0:
            sensitivity = math.sqrt(abs(search.hessian[scale_parameter, scale_parameter]) / regression.information)
        # In a narrow, curved valley, gradients at two points say little of the curvature between them.
        if sensitivity < _TOO_SHARP:
            correct_hessian(fit.secant, search, value)
        else:
            fit.secant.correction[:] = 0.0
        if not next_point(search, value):
            break
        regression.use_curved_step = sensitivity > _SHARP
        # Over a short step the Hessian hardly changes, and with many parameters it is most of the work.
        is_short = search.expected_gain < _SHORT_STEP and search.evaluations % _REFRESH and sensitivity < _TOO_SHARP
        regression.wants_hessian = not (is_short and len(search.x) > _MANY)
        value = evaluate(fit, True)
        for i in range(0 if regression.wants_hessian else len(search.x)):
            add_scaled(search.hessian[i], 1.0, fit.secant.base[i], len(search.x))
        regression.use_curved_step, regression.wants_hessian = False, True
    for i in range(len(search.x)):
        if search.lower[i] < search.upper[i] and not search.lower[i] < search.x[i] < search.upper[i]:
            return False
    return search.converged


@builtin_kernel
def _solve(fit: Fit) -> bool:
    regression, search = fit.regression, fit.regression.search
    if regression.controls.warm:
        found = _search(fit)
        fit.times_on_bound = 0 if found else fit.times_on_bound + 1
        # A fit that stays on a bound is checked from cold starts only now and then.
        if found or (search.converged and regression.controls.reloads and fit.times_on_bound % _RECHECK != 1):
            return found
    else:
        fit.times_on_bound = 1
    lowest, converged, settled = math.inf, False, False
    for start in range(len(regression.starts)):
        for i in range(len(search.x)):
            search.x[i] = regression.starts[start, i]
        fit.secant.correction[:] = 0.0
        found = _search(fit)
        if start == 0 or search.value < lowest - _SAME_VALUE or (found and search.value < lowest + _SAME_VALUE):
            lowest, converged, settled = search.value, found, search.converged
            for i in range(len(search.x)):
                fit.best[i] = search.x[i]
    for i in range(len(search.x)):
        search.x[i] = fit.best[i]
    search.value, search.converged, fit.last_value = lowest, settled, math.nan
    fit.times_on_bound, fit.secant.correction[:] = 0 if converged else fit.times_on_bound, 0.0
    return converged


@builtin_kernel
def load_fit(fit: Fit, data: Data, estimates: Estimates) -> bool:
    """List the observations. If there are too few, the assessment has failed, and this returns False."""
    regression = fit.regression
    if regression.controls.reloads:
        regression.count = regression.blocks = 0
        fit.load.run(data, estimates)
    if not regression.ready:
        estimates.converged = regression.controls.warm = False
    return regression.ready


@builtin_kernel
def solve_and_conclude(fit: Fit, data: Data, estimates: Estimates, searches: bool) -> None:
    """Give the estimates at the best point found, whether or not it is an optimum."""
    fit.last_value = math.nan
    if searches:
        estimates.converged = _solve(fit)
        fit.regression.controls.warm = fit.regression.search.converged
    # A search mostly ends at the point that it tried last.
    value = fit.last_value if fit.last_value == fit.regression.search.value else evaluate(fit, False)
    if value < math.inf:
        fit.conclude.run(data, estimates)


@builtin_kernel
def fit_model(fit: Fit, data: Data, estimates: Estimates) -> None:
    """The kernel of a fitted assessment."""
    regression, controls = fit.regression, fit.regression.controls
    regression.is_new = is_first_assessment(estimates)
    controls.warm = controls.warm and not regression.is_new
    if load_fit(fit, data, estimates):
        solve_and_conclude(fit, data, estimates, controls.searches)
