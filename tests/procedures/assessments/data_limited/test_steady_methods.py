import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import mse
from tests.fisheries import STEADY_COD, assert_close, changed, future, run_one
from tests.procedures.assessments.stocks import assert_exact_gradient, assess, cautions, estimates, noise


def test_box_7_5():
    data = pd.DataFrame({"year": 2001, "length": [90, 100], "n": [30, 25]})
    fit = assess(data, "length_cohort", linf=120, k=0.3, natural_mortality=0.2, terminal_f_over_z=0.8)
    assert_close(fit["numbers"], [75.2905, 31.25], 0, 5e-5)
    assert_close(fit["f_at_length"], [0.427335, 0.8], 0, 5e-7)


def test_senegal_hake(reference_data):
    hake = pd.read_csv(reference_data / "cohort/senegal_hake.csv")
    data = pd.DataFrame({"year": 1978, "length": hake["length_lo_cm"], "n": hake["catch_thousands"]})
    fit = assess(data, "length_cohort", linf=130, k=0.1, natural_mortality=0.28)
    assert_close(fit["f_at_length"].round(2), hake["F_documented"])


def test_lengths_of_a_steady_stock_give_its_f():
    edges = np.arange(20, 85.0, 0.25)
    numbers = 1000 * np.exp(0.6 * np.log(1 - edges / 100) / 0.2)
    data = pd.DataFrame({"year": 2001, "length": edges, "n": -np.diff(numbers, append=0) * 0.4 / 0.6})
    fit = assess(data, "length_cohort", linf=100, k=0.2, natural_mortality=0.2, terminal_f_over_z=0.4 / 0.6)
    assert_close(estimates(fit, "fishing_mortality", "stock_numbers"), [0.4, numbers[0] / 0.6], 1e-4)


COUNTS = 500 * np.array([0.05, 0.4, 1, 1, 1, 1, 1, 1, 1, 3]) * np.exp(-0.55 * np.arange(10))


def sample(counts):
    return pd.DataFrame({"year": 2001, "age": range(len(counts)), "n": counts})


def test_a_catch_curve_returns_the_truth():
    fit = assess(sample(COUNTS), "catch_curve", natural_mortality=0.2)
    assert_close(estimates(fit, "z", "fishing_mortality"), [0.55, 0.35], 1e-7)


def test_a_catch_curve_is_the_weighted_regression():
    counts = COUNTS * noise(10, 0.2)
    ages, fit = np.arange(3, 9), assess(sample(counts), "catch_curve", first_age=3)
    line, covariance = np.polyfit(ages, np.log(counts[ages]), 1, w=np.sqrt(counts[ages]), cov=True)
    # The likelihood's variance divides by 6 points, and NumPy's by 4 degrees of freedom.
    assert_close(estimates(fit, "z"), -line[0], 1e-6)
    assert_close(fit["standard_error"].sel(quantity="z"), np.sqrt(covariance[0, 0] * 4 / 6), 1e-4)
    assert_exact_gradient(sample(counts), "catch_curve")


def test_weak_catch_curves_are_named():
    assert "below_natural_mortality" in cautions(assess(sample(COUNTS), "catch_curve", natural_mortality=0.7))
    assert "too_few_ages" in cautions(short := assess(sample(COUNTS[:6]), "catch_curve"))
    assert not short["converged"]


def test_growth_is_asked_for():
    with pytest.raises(mse.InputError, match="linf, k, natural_mortality"):
        assess(pd.DataFrame({"year": 2001, "length": [90, 100], "n": [30, 25]}), "length_cohort")


def test_a_steady_stocks_status_is_that_of_the_operating_model():
    steady = {
        "catch_equation": "baranov",
        "species.cod.initial": {"fishing_mortality": 0.25},
        "species.cod.max_age": 12,
    }
    fishery = changed(STEADY_COD, steady | {"fleets.trawl.cod.selectivity": [0, 0, *[1] * 11]})
    seen = []

    class Reader(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            seen.extend([estimates.fishing_mortality, estimates.f_msy, estimates.msy])
            advice.tac = 1.0

    procedure = {"assessment": {"method": "catch_curve", "steepness": 0.7}}
    results = future(run_one(fishery, Reader(), procedure, years=1, replicates=1, observation="perfect")).squeeze()
    assert_close(seen, [0.25, results["f_msy"], results["msy"]], 1e-5)
    assert_close(
        [results["estimated_depletion"], results["estimated_biomass"]], [results["depletion"], results["biomass"]], 1e-5
    )


def test_a_catch_curve_pools_only_years_that_were_sampled():
    ages = pd.concat([sample(COUNTS * noise(10, 0.2, year)).assign(year=year) for year in (2001, 2002)])
    data = {"ages": ages, "catch": pd.DataFrame({"year": range(2001, 2011), "catch": 100})}
    late, alone = (assess(each, "catch_curve", weight=1.0) for each in (data, ages))
    assert_close(estimates(late, "z"), estimates(alone, "z"), 1e-7)
    assert "stale_data" in cautions(late)


def lengths_and_catch():
    """Fished at 0.3 from 30 cm, with M 0.2, k 0.2 and linf 100."""
    edges = np.arange(30, 86.0)
    numbers = 1000 * (1 - edges / 100) ** 2.5
    lengths = pd.DataFrame({"year": 2001, "length": edges, "n": -np.diff(numbers, append=0)})
    return {"lengths": lengths, "catch": [{"year": 2001, "catch": 100}]}


GROWTH = {"linf": 100, "k": 0.2, "natural_mortality": 0.2, "terminal_f_over_z": 0.6}


def test_tier3_on_lengths_alone_says_what_it_lacks():
    with pytest.warns(mse.AssessmentWarning):
        advice = mse.advise(
            lengths_and_catch(), {"control": "tier3", "assessment": {"method": "length_cohort"} | GROWTH}
        )
    said = advice["message"].to_series()
    assert not advice["advised"] and "Set l50" in said["no_biology"] and "needs f_at_depletion" in said["no_advice"]


@pytest.mark.filterwarnings("ignore::mse.AssessmentWarning")
def test_tier3_on_lengths_and_maturity_against_continuous_ages():
    """The method counts whole years, so it differs a little from the integral."""
    ages = np.arange(0, 60, 0.01)
    lengths = 100 * (1 - np.exp(-0.2 * ages))
    spawning = lengths**3 / (1 + 19 ** ((45 - lengths) / (0.15 * 45)))

    def depletion(f):
        alive = np.exp(-0.2 * ages - np.cumsum(0.01 * np.outer([f, 0], lengths >= 30), axis=1))
        fished, unfished = alive @ spawning
        return (4 * 0.9 * fished / unfished - 0.1) / (5 * 0.9 - 1)

    target, trigger, limit = (brentq(lambda f, d=d: depletion(f) - d, 0, 2) for d in (0.48, 0.4, 0.1))
    aim = target * (limit - 0.3) / (limit - trigger)
    method = {"method": "length_cohort", "l50": 45, "steepness": 0.9} | GROWTH
    advice = mse.advise(lengths_and_catch(), {"control": {"rule": "tier3", "limit": 0.1}, "assessment": method})
    assert_close(advice["value"].sel(step="assessment: depletion"), depletion(0.3), 0.02)
    assert_close(advice["value"].sel(step=["rule: F at the target", "rule: F at the limit"]), [target, limit], 0.02)
    assert_close(advice["tac"], 100 * np.expm1(-aim) / np.expm1(-0.3), 0.02)


@pytest.mark.parametrize(("method", "sampled"), [("length_cohort", "lengths"), ("catch_curve", "ages")])
def test_a_closure_that_stops_the_samples_is_marked_as_failure(method, sampled):
    overfished = changed(STEADY_COD, {"fleets.trawl.cod.fishing_mortality": 0.9})
    results = future(run_one(overfished, "tier3", {"assessment": method}, years=8, observation={sampled: {"n": 2000}}))
    assert not results["landings"].any()
    assert_close(results["assessment_failed"].squeeze(), [0] * 5 + [1] * 3)


def test_rounding_does_not_choose_between_two_commonest_ages():
    counts = np.array([20, 100, 100 * (1 + 1e-13), 60, 35, 20, 11, 6, 9])
    assert json.loads(assess(sample(counts), "catch_curve").attrs["choices"])["first_age"] == 2
