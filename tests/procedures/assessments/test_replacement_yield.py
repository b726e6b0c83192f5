import numpy as np
import pytest
from scipy.optimize import brentq

import mse
from operating_models.equilibrium.replacement_yield import replacement_yield
from tests.fisheries import assert_close, changed, future, run_one
from tests.operating_models.conditioning.cases import TWO_FLEETS, TWO_REGIONS, conditioned, monitoring, to_fit
from tests.procedures.assessments.stocks import CATCHES, AgedStock, assess, estimates, table


@pytest.mark.parametrize("method", ["vpa", "stock_recruit"])
def test_by_age_against_a_plain_projection(method):
    stock = AgedStock()
    numbers = np.array([np.exp(np.log(stock.numbers[:, 0]).mean()), *stock.following[1:]])

    def gain(level):
        left = numbers * np.exp(-level * stock.selectivity - stock.mortality)
        return (np.array([numbers[0], *left[:-2], left[-2:].sum()]) - numbers) @ stock.weight

    f = brentq(gain, 0, 5) * stock.selectivity
    expected = numbers * f / (f + stock.mortality) * (1 - np.exp(-f - stock.mortality)) @ stock.weight
    vpa = {"method": "vpa", "terminal_f": stock.level[-1], "f_ages": [3, 6]}
    fit = assess(stock.data(), vpa if method == "vpa" else {"method": method, "source": vpa, "scale_sigma": 1})
    assert_close(estimates(fit, "replacement_yield"), expected, 1e-7)


def test_its_interval_is_normal_since_it_can_be_negative():
    fit = assess(AgedStock().data(0.3), "catch_at_age").sel(quantity="replacement_yield", uncertainty="hessian")
    assert fit["standard_error"] > 0
    assert_close(
        [fit["lower"], fit["upper"]],
        fit["estimate"].item() + np.array([-1, 1]) * 1.959964 * fit["standard_error"].item(),
        1e-6,
    )


def test_a_stock_that_shrinks_unfished_or_grows_however_it_is_fished():
    assert replacement_yield(lambda f: (100 * f, -7 - 100 * f), 1) == -7
    assert np.isnan(replacement_yield(lambda f: (100 * f, 101 - 100 * f), 1))
    assert np.isnan(replacement_yield(lambda f: (np.nan, np.nan), 1))


@pytest.mark.parametrize("delay", [1, 3])
def test_of_a_delay_difference_model(delay):
    def biomass(catches):
        adults, left = [1500.0], [1500.0] * delay
        for catch in catches:
            left.append(adults[-1] - catch)
            spawners = left[-delay] / 1500
            adults.append(np.exp(-0.25) * left[-1] + 1500 * (1 - np.exp(-0.25)) * 12 * spawners / (1 + 11 * spawners))
        return np.array(adults)

    settings = {"form": "allen_clark", "natural_mortality": 0.25, "recruitment_age": delay, "steepness_sigma": 0}
    fit = assess(table(CATCHES, biomass(CATCHES)[:-1]), "delay_difference", **settings)
    assert_close(biomass([*CATCHES, *estimates(fit, "replacement_yield")])[-1], biomass(CATCHES)[-1], 1e-7)
    assert_close(fit["biomass"], biomass(CATCHES)[:-1], 1e-7)


GROUPS = {"slow": {"growth": {"linf": 70, "k": 0.25, "t0": -0.5}}, "fast": {"share": 2}}


@pytest.mark.parametrize(
    ("fishery", "changes"),
    [
        (TWO_FLEETS, {"catch_equation": "baranov", "species.cod.spawning_time": 0.4}),
        (TWO_FLEETS, {"species.cod.groups": GROUPS, "species.cod.plus_group": False}),
        (TWO_REGIONS, {}),
    ],
)
def test_of_integrated_analysis_against_the_loop(fishery, changes):
    """The effort at which the loop keeps the biomass of ages 1 and over lands the replacement yield."""
    weights = [0.0, 0.2, 0.6, 1.2, 1.9, 2.6, 3.2, 3.6, 4.0]
    truth = changed(fishery, changes | {"species.cod.recruitment.sigma": 0, "species.cod.weight": weights})
    truth = changed(truth, {"reference_years": [2010, 2014]})

    def project(effort):
        return future(run_one(truth, {"rule": "constant_effort", "effort": effort}, years=3, replicates=1)).squeeze()

    effort = brentq(lambda each: np.diff(project(each)["biomass"])[0], 0.1, 4, rtol=1e-8)
    fit = conditioned(to_fit(truth, ["r0"], monitoring(0, 1_000_000))[0]).fits["cod"]
    assert_close(estimates(fit, "replacement_yield"), project(effort)["landings"].isel(year=0).sum(), 1e-3)


def test_a_negative_one_has_an_interval_and_no_profile():
    """With weights that fall with age, the stock loses biomass however little is caught."""
    settings = {"weight": [50, 20, 3, 1, 0.1, 0.1, 0.1]}
    data = AgedStock().data(0.05)
    data["catch_numbers"].loc[23, 1] *= 30
    data["index_at_age"].loc[23, 1] *= 30
    found = assess(data, "catch_at_age", **settings).sel(quantity="replacement_yield", uncertainty="hessian")
    assert found["lower"] < found["estimate"] < min(0, found["upper"])
    with pytest.raises(mse.InputError, match="only an estimate above 0 can be profiled"):
        assess(data, "catch_at_age", profile="replacement_yield", **settings)
