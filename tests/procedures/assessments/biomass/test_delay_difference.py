import numpy as np
import pytest

import mse
from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import CATCHES, assert_exact_gradient, assess, estimates, noise, table

GROWN = {"natural_mortality": 0.25, "recruitment_age": 3, "rho": 0.85, "weight_ratio": 0.6}


def by_age(catches, curve, steepness=0.6, initial=0.0):
    """Biomass of 300 ages whose weights follow Ford's line, which a delay-difference model sums exactly."""
    weight, survival = [0.6, 1.0], np.exp(-0.25)
    while len(weight) <= 300:
        weight.append(weight[-1] + 0.85 * (weight[-1] - weight[-2]))
    weight, numbers = np.array(weight[1:]), survival ** np.arange(300)
    r0 = 1500 / (numbers @ weight)
    numbers, spawners, biomass = r0 * numbers, [1500.0] * 3, []
    for catch in [None] * 600 + [*catches, 0]:
        biomass.append(numbers @ weight)
        numbers = numbers * (1 - (initial if catch is None else catch / biomass[-1]))
        spawners.append(numbers @ weight)
        x = spawners[-3] / 1500
        recruits = {
            "beverton_holt": 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x),
            "ricker": x * (5 * steepness) ** (1.25 * (1 - x)),
        }
        numbers = np.array([r0 * recruits[curve], *(survival * numbers[:-1])])
    return np.array(biomass[600:])


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("initial", [0.0, 0.04])
def test_deriso_schnute_returns_the_truth_of_a_model_by_age(curve, initial):
    biomass = by_age(CATCHES, curve, initial=initial)
    fit = assess(
        table(CATCHES, biomass[:-1] / 50), "delay_difference", curve=curve, initial_exploitation=initial, **GROWN
    )
    assert_close(estimates(fit, "b0", "steepness", "q", "biomass"), [1500, 0.6, 0.02, biomass[-1]], 1e-6)
    msy, f_msy = estimates(fit, "msy", "f_msy")
    yields = [f * by_age([], curve, initial=f)[0] for f in f_msy * np.array([0.99, 1, 1.01])]
    assert np.argmax(yields) == 1
    assert_close(msy, yields[1], 1e-6)


def test_the_fin_whales_of_box_7_1():
    catches, escapement, numbers = np.interp(range(60), [0, 20, 35, 59], [2e3, 2.2e4, 3e3, 2e3]), [4e5] * 5, [4e5]
    for catch in catches:
        escapement.append(numbers[-1] - catch)
        numbers.append(0.96 * escapement[-1] + 0.12 * escapement[-5] * (1 - escapement[-5] / 6e5))
    settings = {"form": "allen_clark", "curve": "logistic", "natural_mortality": -np.log(0.96), "recruitment_age": 5}
    fit = assess(table(catches, numbers[:-1]), "delay_difference", **settings)
    assert_close(estimates(fit, "b0", "escapement_msy", "msy"), [400_000, 200_000, 8000], 1e-6)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "logistic"])
def test_derivatives_are_exact(curve):
    data = table(CATCHES, by_age(CATCHES, "ricker")[:-1] * noise(25, 0.1))
    assert_exact_gradient(data, "delay_difference", curve=curve, initial_exploitation=0.03, **GROWN)


def test_its_traits_follow_from_biology_by_age():
    weights = [0.05, 0.13, 0.6, 1.0, 1.34, 1.629, 1.87465]
    traits = [
        {"year": 2001, "age": age, "stock_weight": weight, "maturity": age >= 3, "natural_mortality": 0.25}
        for age, weight in enumerate(weights)
    ]
    data = {"catch": table(CATCHES, by_age(CATCHES, "beverton_holt")[:-1])}
    data |= {
        name: [{"year": 2001, "age": row["age"], "value": float(row[name])} for row in traits]
        for name in [*traits[0]][2:]
    }
    assert_close(estimates(assess(data, "delay_difference"), "b0", "steepness"), [1500, 0.6], 1e-6)


def test_without_biology_it_says_what_to_give():
    with pytest.raises(mse.InputError, match="Give natural_mortality, recruitment_age, rho"):
        assess(table(CATCHES, noise(25, 0.1)), "delay_difference")
