"""The TAC at an F is Baranov's catch from the assessment's own numbers at age."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.fisheries import COD, EQUATIONS, MIXED, STEADY_COD, assert_close, changed, future, run_one
from tests.procedures.assessments.stocks import AgedStock, assess

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


class LateSelected(AgedStock):
    """It spawns long before it is caught, so no F brings its spawners per recruit down to 40%."""

    mortality = np.full(7, 0.4)
    weight = np.array([0.5, 0.8, 1.0, 1.1, 1.15, 1.2, 1.2])
    maturity = np.array([0, 1, 1, 1, 1, 1, 1])
    selectivity = np.array([1e-3, 1e-3, 1e-3, 1e-3, 1, 1, 1])


def baranov(numbers, f, stock):
    z = f + stock.mortality
    return numbers * f / z * (1 - np.exp(-z)) @ stock.weight


def tac_at(data, f, method, **settings):
    return mse.advise(data, {"control": {"rule": "constant_f", "f": f}, "assessment": {"method": method} | settings})


@pytest.mark.parametrize("spr", [0.2, 0.4, 0.9])
@pytest.mark.parametrize("stock", [AgedStock(), LateSelected()], ids=["usual", "selected late"])
def test_catch_at_age_advises_the_true_catch_whatever_its_fmsy(stock, spr):
    numbers = np.r_[np.exp(np.log(stock.numbers[:, 0]).mean()), stock.following[1:]]
    found = tac_at(stock.data(), 0.3, "catch_at_age", spr=spr, f_ages=[5, 6])
    assert_close(found["tac"], baranov(numbers, 0.3 * stock.selectivity, stock), 1e-4)
    steps = found["value"].to_series()
    assert_close(steps["assessment: ssb"] / steps["assessment: ssb0"], steps["assessment: depletion"])


@pytest.mark.parametrize(
    ("method", "settings"),
    [("xsa", {}), ("vpa", {"terminal_f": 0.3}), ("cohort", {"terminal_f": 0.3}), ("stock_recruit", {"scale_sigma": 1})],
)
def test_the_other_methods_by_age_advise_from_their_survivors(method, settings):
    stock = AgedStock()
    fit, f = assess(stock.data(0.1), method, **settings), 0.9
    recent = fit["f_at_age"][-3:].sum("year").values / fit["fishing_mortality"][-3:].sum().item()
    numbers = np.r_[np.exp(np.log(fit["recruitment"]).mean()), fit["survivors"][1:]]
    assert_close(tac_at(stock.data(0.1), f, method, **settings)["tac"], baranov(numbers, f * recent, stock), 1e-6)


def test_a_steady_stock_gives_its_own_catch_at_its_own_f():
    counts = 500 * np.exp(-0.55 * np.arange(10))
    data = {"ages": pd.DataFrame({"year": 2001, "age": range(10), "n": counts}), "catch": [{"year": 2001, "catch": 80}]}
    settings = {"natural_mortality": 0.2, "weight": 1.0, "maturity": 1.0}
    assert_close(tac_at(data, 0.35, "catch_curve", **settings)["tac"], 80, 1e-6)
    doubled = 80 * (0.7 / 0.9 * -np.expm1(-0.9)) / (0.35 / 0.55 * -np.expm1(-0.55))
    assert_close(tac_at(data, 0.7, "catch_curve", **settings)["tac"], doubled, 2e-3)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("f", [0.02, 0.6])
def test_a_faultless_shortcut_realises_the_f_that_it_aims_at(equation, f):
    fishery, exact = changed(COD, {"catch_equation": equation}), {"assessment": {"method": "shortcut", "cv": 0}}
    assert_close(future(run_one(fishery, {"rule": "constant_f", "f": f}, exact))["fishing_mortality"], f, 1e-7)


def test_the_shortcuts_error_scales_each_species_catch():
    fishery = changed(MIXED, {"behaviour": "exact"})

    def first_tac(bias):
        procedure = {"assessment": {"method": "shortcut", "cv": 0, "bias": bias}}
        return future(run_one(fishery, {"rule": "constant_f", "f": 0.5}, procedure, years=1))["tac"]

    exact = future(run_one(fishery, {"rule": "constant_f", "f": 0.5}, years=1))["landings"].sum("fleet")
    assert_close(first_tac(1.3), 1.3 * exact, 1e-9)


def test_integrated_analysis_of_exact_data_realises_its_f():
    procedure = {"assessment": {"method": "integrated", "estimate": ["r0"], "data": ["indices"]}}
    results = run_one(STEADY_COD, {"rule": "constant_f", "f": 0.7}, procedure, years=1, observation="perfect")
    assert_close(future(results)["fishing_mortality"], 0.7, 1e-4)
