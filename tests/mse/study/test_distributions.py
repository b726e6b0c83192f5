import numpy as np
import pytest
from scipy import stats

from mse.study.distributions import Distribution


@pytest.mark.parametrize(
    ("table", "law"),
    [
        ({"distribution": "uniform", "min": 2, "max": 5}, stats.uniform(2, 3)),
        ({"distribution": "normal", "mean": 2, "cv": 0.5}, stats.norm(2, 1)),
        ({"distribution": "normal", "mean": 2, "sd": 1, "min": 1, "max": 4}, stats.truncnorm(-1, 2, 2, 1)),
        ({"distribution": "lognormal", "mean": np.exp(0.5), "cv": np.sqrt(np.e - 1)}, stats.lognorm(1)),
        ({"distribution": "beta", "mean": 0.4, "sd": 0.2}, stats.beta(2, 3)),
    ],
)
def test_draws_follow_their_distribution(table, law):
    assert stats.kstest(Distribution(**table).draw("key", 1, 5000), law.cdf).pvalue > 1e-3


def test_values_are_taken_in_turn():
    assert Distribution(distribution="values", values=[1, 2, 3]).draw("key", 1, 5).tolist() == [1, 2, 3, 1, 2]


def test_parameters_are_drawn_independently():
    uniform = Distribution(distribution="uniform", min=0, max=1)
    assert abs(np.corrcoef(uniform.draw("a", 1, 2500), uniform.draw("b", 1, 2500))[0, 1]) < 4 / 50
