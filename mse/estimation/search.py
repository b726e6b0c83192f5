"""The search for an objective's minimum: from the last answer if that works, and else from several starts."""

import math
from typing import Annotated, Any

import numpy as np

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.estimation.objective import Evaluate, Objective
from mse.estimation.quasi_newton import quasi_newton_hooks
from mse.interfaces.advice import Estimates, is_first_assessment
from mse.interfaces.data import Data
from mse.numerics.minimiser import next_point, start_minimiser
from mse.numerics.secant import Secant, correct_hessian, new_secant
from mse.numerics.sums import copy_into

STEP = takes(Data, Estimates)
_SAME_VALUE = 1e-6
_RECHECK = 5
_SHORT_STEP, _MANY, _REFRESH = 1.0, 20, 10


class Solver(Struct):
    """An objective and the kernels that evaluate it."""

    objective: Objective
    evaluate: Evaluate
    try_point: Evaluate
    """Takes the place of `evaluate` within a search. It may move the point, or learn from it."""
    best: Array1
    secant: Secant
    times_on_bound: int = 0


class Fit(Struct):
    """An assessment that minimises an objective."""

    solver: Solver
    load: Annotated[Hook, STEP]
    """Reads the data, sets the bounds and starts, and says whether the objective is ready."""
    conclude: Annotated[Hook, STEP]
    """Fills in the estimates, after an evaluation."""


def new_solver(objective: Objective, evaluate: Hook, try_point: Hook | None = None) -> Solver:
    """Only an objective with a curvature can have a `try_point` of its own."""
    if not objective.has_curvature:
        assert try_point is None
        evaluate, try_point = quasi_newton_hooks(objective, evaluate)
    size = len(objective.search.x)
    return Solver(
        objective=objective,
        evaluate=evaluate,
        try_point=try_point or evaluate,
        best=np.zeros(size),
        secant=new_secant(size),
    )


def new_fit(model: Any, solver: Solver, load: Any, conclude: Any) -> Fit:
    """Bind two of a model's kernels to its struct."""
    return Fit(solver=solver, load=Hook(load, model, STEP), conclude=Hook(conclude, model, STEP))


def model_of(fit: Fit) -> Any:
    """The struct that `new_fit` was given."""
    return fit.load.settings


@builtin_kernel
def evaluate(solver: Solver, wants_gradient: bool) -> float:
    """The objective at the search's point, and its derivatives if wanted."""
    solver.objective.wants_gradient = wants_gradient
    solver.evaluate.run()
    return solver.objective.value if solver.objective.value < math.inf else math.inf


@builtin_kernel
def _search(solver: Solver, is_restart: bool) -> bool:
    """Search from the present point. True if it converges inside the bounds."""
    objective, search, secant = solver.objective, solver.objective.search, solver.secant
    objective.is_restart, objective.wants_gradient = is_restart, True
    if is_restart:
        secant.correction[:] = 0.0
    start_minimiser(search)
    while True:
        solver.try_point.run()
        objective.wants_hessian = True
        if objective.is_hessian_steady:
            correct_hessian(secant, search, objective.value)
        else:
            secant.correction[:] = 0.0
        if not next_point(search, objective.value):
            break
        # Over a short step the Hessian hardly changes, and with many parameters it is most of the work.
        is_short = search.expected_gain < _SHORT_STEP and search.evaluations % _REFRESH != 0
        if is_short and objective.is_hessian_steady and len(search.x) > _MANY:
            objective.wants_hessian = False
            for i in range(len(search.x)):
                copy_into(secant.base[i], search.hessian[i])
    for i in range(len(search.x)):
        if search.lower[i] < search.upper[i] and not search.lower[i] < search.x[i] < search.upper[i]:
            return False
    return search.converged


@builtin_kernel
def solve(solver: Solver) -> bool:
    """Leave the search at the best point found. True if that is a minimum inside the bounds."""
    objective, search = solver.objective, solver.objective.search
    if objective.controls.warm:
        found = _search(solver, False)
        solver.times_on_bound = 0 if found else solver.times_on_bound + 1
        # A fit that stays on a bound is checked from cold starts only now and then.
        if found or (search.converged and objective.controls.reloads and solver.times_on_bound % _RECHECK != 1):
            return found
    else:
        solver.times_on_bound = 1
    lowest, converged, settled = math.inf, False, False
    for start in range(len(objective.starts)):
        copy_into(objective.starts[start], search.x)
        found = _search(solver, True)
        if start == 0 or search.value < lowest - _SAME_VALUE or (found and search.value < lowest + _SAME_VALUE):
            lowest, converged, settled = search.value, found, search.converged
            copy_into(search.x, solver.best)
    copy_into(solver.best, search.x)
    search.value, search.converged = lowest, settled
    if not objective.has_curvature:
        # A quasi-Newton matrix can stop a search early. A new one checks the answer, and serves the warm starts.
        converged = _search(solver, True)
    objective.value = math.nan
    solver.secant.correction[:] = 0.0
    if converged:
        solver.times_on_bound = 0
    return converged


@builtin_kernel
def load_fit(fit: Fit, data: Data, estimates: Estimates) -> bool:
    """Read the data. If there are too few, the assessment has failed, and this returns False."""
    objective = fit.solver.objective
    if objective.controls.reloads:
        fit.load.run(data, estimates)
    if not objective.ready:
        estimates.converged = objective.controls.warm = False
    return objective.ready


@builtin_kernel
def solve_and_conclude(fit: Fit, data: Data, estimates: Estimates, searches: bool) -> None:
    """Give the estimates at the best point found, whether or not it is an optimum."""
    objective = fit.solver.objective
    objective.value = math.nan
    if searches:
        estimates.converged = solve(fit.solver)
        objective.controls.warm = objective.search.converged
    # A search mostly ends at the point that it tried last.
    if objective.value != objective.search.value:
        evaluate(fit.solver, False)
    if objective.value < math.inf:
        fit.conclude.run(data, estimates)


@builtin_kernel
def fit_model(fit: Fit, data: Data, estimates: Estimates) -> None:
    """The kernel of a fitted assessment."""
    objective, controls = fit.solver.objective, fit.solver.objective.controls
    objective.is_new = is_first_assessment(estimates)
    controls.warm = controls.warm and not objective.is_new
    if load_fit(fit, data, estimates):
        solve_and_conclude(fit, data, estimates, controls.searches)
