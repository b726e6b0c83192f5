"""The search, on objectives that are not least squares and give no curvature."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mse
from mse.compiled.hooks import Hook
from mse.compiled.structs import Array1, Array2
from mse.estimation.fitted import Fitted
from mse.estimation.objective import EVALUATE, Objective, new_objective, set_range
from mse.estimation.search import new_fit, new_solver, solve
from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import assess, estimates, table


class Function(mse.Struct):
    objective: Objective
    design: Array2
    counts: Array1
    calls: int = 0


@mse.kernel
def rosenbrock(model):
    """Impossible beyond x = 1.5."""
    search, model.calls = model.objective.search, model.calls + 1
    x, y = search.x[0], search.x[1]
    model.objective.value = 100 * (y - x * x) ** 2 + (1 - x) ** 2 if x < 1.5 else math.nan
    search.gradient[0], search.gradient[1] = -400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)


@mse.kernel
def poisson(model):
    search, model.calls = model.objective.search, model.calls + 1
    model.objective.value, search.gradient[:] = 0.0, 0.0
    for i in range(len(model.counts)):
        log_mean = 0.0
        for p in range(len(search.x)):
            log_mean += model.design[i, p] * search.x[p]
        model.objective.value += math.exp(log_mean) - model.counts[i] * log_mean
        for p in range(len(search.x)):
            search.gradient[p] += (math.exp(log_mean) - model.counts[i]) * model.design[i, p]


def solver_of(kernel, starts, design=((),), counts=(), tolerance=1e-10):
    objective = new_objective(len(starts[0]), len(starts), has_curvature=False, tolerance=tolerance)
    objective.starts[:] = starts
    model = Function(objective=objective, design=np.array(design), counts=np.array(counts))
    return model, objective.search, new_solver(objective, Hook(kernel, model, EVALUATE))


@pytest.mark.parametrize("starts", [[[-1.2, 1]], [[-4, 30]], [[2, 0], [-20, -5]]])
def test_rosenbrocks_valley(starts):
    _, search, solver = solver_of(rosenbrock, starts)
    assert solve(solver)
    assert_close(search.x, [1, 1], 1e-4)


@pytest.mark.parametrize("lower", [-5, 0.5])
def test_a_minimum_on_a_bound_converges_but_counts_as_found_only_if_the_parameter_is_fixed(lower):
    model, search, solver = solver_of(rosenbrock, [[0, 3]])
    set_range(model.objective, 0, lower, lower, 0.5)
    assert solve(solver) == (lower == 0.5) and search.converged
    assert_close(search.x, [0.5, 0.25], 1e-5)


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("start", [[2, 0], [1.4, 30]])
def test_a_search_that_starts_or_ends_against_impossible_points_fails(start, warm):
    model, search, solver = solver_of(rosenbrock, [start], tolerance=1e-4)
    search.x[:], model.objective.controls.warm = start, warm
    assert not solve(solver) and not search.converged


def test_a_log_mean_that_goes_to_minus_infinity_is_no_failure():
    """As a variance that goes to 0 would. Each group's mean is its own count."""
    _, search, solver = solver_of(poisson, [[0, 0, 0]], np.eye(3), [4000.0, 3.0, 0.0], 1e-8)
    assert solve(solver)
    assert_close(np.exp(search.x), [4000, 3, 0], 1e-4, 1e-6)


def test_a_warm_start_keeps_its_matrix_and_needs_few_evaluations():
    generator = np.random.default_rng(0)
    design = np.column_stack([np.ones(400), generator.normal(1, 1, (400, 24)) * np.geomspace(0.01, 1, 24)])
    means = np.exp(3 + design @ generator.normal(0, 0.2, 25))
    model, search, solver = solver_of(poisson, np.zeros((1, 25)), design, generator.poisson(means), 1e-4)

    def value(x):
        return np.sum(np.exp(design @ x) - model.counts * (design @ x))

    for year in range(6):
        model.counts[8 * year : 8 * year + 8] = generator.poisson(means[8 * year : 8 * year + 8])
        model.calls, model.objective.controls.warm = 0, year > 0
        assert solve(solver)
        assert year == 0 or model.calls <= 5
        best = optimize.minimize(
            value,
            search.x,
            method="trust-exact",
            jac=lambda x: design.T @ (np.exp(design @ x) - model.counts),
            hess=lambda x: design.T * np.exp(design @ x) @ design,
        )
        assert value(search.x) - best.fun < 2e-4


class Trend(mse.Struct):
    """ln index has a logistic distribution about a line, whose end is ln biomass."""

    objective: Objective
    logs: Array1
    count: int = 0


@mse.kernel
def load_trend(model, data, estimates):
    model.count, model.objective.ready = data.length, True
    for i in range(data.length):
        model.logs[i] = math.log(data.index[i])


@mse.kernel
def evaluate_trend(model):
    x, gradient = model.objective.search.x, model.objective.search.gradient
    model.objective.value, gradient[:] = 0.0, 0.0
    for i in range(model.count):
        z = (model.logs[i] - x[0] - x[1] * (i - model.count)) * math.exp(-x[2])
        model.objective.value += x[2] + abs(z) + 2 * math.log1p(math.exp(-abs(z)))
        gradient[0] -= math.tanh(z / 2) * math.exp(-x[2])
        gradient[1] -= math.tanh(z / 2) * math.exp(-x[2]) * (i - model.count)
        gradient[2] += 1 - z * math.tanh(z / 2)


@mse.kernel
def conclude_trend(model, data, estimates):
    estimates.biomass = math.exp(model.objective.search.x[0])


class LogisticTrend(Fitted):
    needs = ("index",)
    gives = ("biomass",)

    def prepare(self, context):
        model = Trend(objective=new_objective(3, 1, has_curvature=False, tolerance=1e-11), logs=np.zeros(context.rows))
        solver = new_solver(model.objective, Hook(evaluate_trend, model, EVALUATE))
        return new_fit(model, solver, load_trend, conclude_trend)

    def _parameter_names(self, model, data):
        return ["biomass", "trend", "scale"]

    def _data_cautions(self, model, data):
        return {}


LOGS = 6 - 0.04 * np.arange(30) + np.random.default_rng(0).logistic(0, 0.1, 30)
DATA = table(np.ones(30), np.exp(LOGS))


def by_scipy(log_biomass=None):
    def value(x):
        return -stats.logistic.logpdf(LOGS, (log_biomass or x[0]) + x[1] * np.arange(-30, 0), np.exp(x[2])).sum()

    return value, optimize.minimize(value, [5, -0.03, -2], method="BFGS", jac="3-point", options={"gtol": 1e-7})


def test_an_assessment_without_curvature_has_standard_errors_and_profiles():
    fit = assess(DATA, LogisticTrend(), profile="biomass")
    value, best = by_scipy()
    steps = 1e-4 * np.eye(3)
    hessian = [
        [sum(s * t * value(best.x + s * a + t * b) for s in (1, -1) for t in (1, -1)) / 4e-8 for a in steps]
        for b in steps
    ]
    biomass = np.exp(best.x[0])
    assert_close(estimates(fit, "biomass"), biomass, 1e-6)
    assert_close(fit["standard_error"].sel(quantity="biomass"), biomass * np.linalg.inv(hessian)[0, 0] ** 0.5, 1e-4)
    own = fit.sel(profiled="biomass").dropna("point")
    assert own["profile"][0] > 1.92 < own["profile"][-1]
    rises = [by_scipy(np.log(each))[1].fun - best.fun for each in own["profile_value"].values]
    assert_close(own["profile"], rises, 1e-4, 1e-5)


def test_an_objective_without_residuals_refuses_a_bootstrap():
    with pytest.raises(mse.InputError, match="no residuals to bootstrap"):
        assess(DATA, LogisticTrend(), bootstrap=10)
