import math

import numpy as np
import pytest
from scipy import optimize, stats

import mse
from mse.numerics.linear import solve_in_place, solve_symmetric
from mse.numerics.long_sums import long_dot
from mse.numerics.minimiser import new_minimiser, next_point, start_minimiser
from mse.numerics.random import normal_quantile, subkey
from mse.numerics.roots import refine_root, start_root
from mse.numerics.sums import dot
from tests.fisheries import assert_close


def root(function, low, high):
    search, steps = start_root(low, function(low), high, function(high)), 0
    while not search.done:
        search, steps = refine_root(search, function(search.x)), steps + 1
    return search.x, steps


@pytest.mark.parametrize(
    "function",
    [lambda x: x**3 - 2, lambda x: math.exp(-x) - 1e-3, lambda x: math.cos(x) - x, lambda x: math.tanh(50 * (x - 3))],
)
def test_roots_against_scipy(function):
    found, steps = root(function, 0.0, 10.0)
    assert_close(found, optimize.brentq(function, 0, 10, xtol=1e-15), 1e-13)
    assert steps < 25


def test_no_bracket_gives_nan():
    assert math.isnan(root(lambda x: x * x + 1, -1.0, 1.0)[0])


def minimised(start, lower=-np.inf, most_evaluations=300):
    search = new_minimiser(len(start), 1e-18, 1e-14, most_evaluations)
    search.x[:], search.lower[:] = start, lower
    start_minimiser(search)
    while True:
        search.gradient[:], search.hessian[:] = optimize.rosen_der(search.x), optimize.rosen_hess(search.x)
        if not next_point(search, optimize.rosen(search.x)):
            return search


@pytest.mark.parametrize("lower", [-np.inf, [1.2, 0, 0], [0, 0, 2.5]])
def test_minima_against_scipy(lower):
    start, bounds = [2.0, 0.5, 3.0], optimize.Bounds(lower, np.inf)
    expected = optimize.minimize(
        optimize.rosen, start, jac=optimize.rosen_der, bounds=bounds, method="L-BFGS-B", tol=1e-15
    )
    search = minimised(start, lower)
    assert search.converged
    assert_close(search.x, expected.x, 1e-6)


def test_a_search_that_runs_out_of_steps_says_so():
    assert not minimised([-1.2, 1.0], most_evaluations=4).converged


def test_linear_systems_against_numpy():
    factor, vector = np.random.default_rng(0).normal(size=(5, 5)), np.arange(5.0)
    matrix = factor @ factor.T
    expected = np.linalg.solve(matrix, vector)
    assert solve_in_place(matrix, vector, 5)
    assert_close(vector, expected)
    assert not solve_in_place(np.array([[1.0, 2], [2, 1]]), np.ones(2), 2)


@pytest.mark.parametrize("size", range(10))
def test_dot(size):
    assert dot(np.arange(1.0, size + 1), np.arange(1.0, size + 1)) == size * (size + 1) * (2 * size + 1) / 6


def test_normal_quantiles_against_scipy():
    probabilities = np.concatenate([np.logspace(-16, -0.4, 200), 1 - np.logspace(-15, -0.4, 200)])
    assert_close([normal_quantile(p) for p in probabilities], stats.norm.ppf(probabilities), 1e-14)


def test_draws_are_uniform_and_unrelated_across_seeds_replicates_processes_and_years():
    codes = [mse.process("recruitment", name) for name in "abcdefgh"]
    draws = np.array(
        [
            [
                [[mse.uniform(subkey(seed, i), code, year) for year in range(2000, 2016)] for code in codes]
                for i in range(32)
            ]
            for seed in range(16)
        ]
    )
    assert len(np.unique(draws)) == draws.size
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    for axis in range(4):
        series = np.moveaxis(draws, axis, 0)
        assert abs(np.corrcoef(series[1:].ravel(), series[:-1].ravel())[0, 1]) < 4 / np.sqrt(draws.size)


@pytest.mark.parametrize("size", [0, 3, 16, 47, 300])
def test_long_sums_and_symmetric_systems_against_numpy(size):
    a, b = np.random.default_rng(size).normal(size=(2, size))
    assert long_dot(a, b) == pytest.approx(a @ b, abs=1e-12)
    matrix, answer = np.outer(a, a) + np.eye(size), b.copy()
    assert solve_symmetric(np.triu(matrix), answer, size)
    assert matrix @ answer == pytest.approx(b)
