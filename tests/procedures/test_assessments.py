import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mse
from tests.fisheries import COD, STEADY_COD, assert_close, future, run_all, run_one, with_catches
from tests.procedures.series import decisions

CATCHES = np.interp(range(25), [0, 12, 17, 24], [20, 150, 40, 60])


def schaefer(r, k, catches, initial=1.0):
    biomass = [initial * k]
    for catch in catches:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch)
    return np.array(biomass)


def fit(catches, index, **settings):
    """r, K and final biomass, or None if the fit failed."""
    found = []

    class Reader(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            found.append((2 * estimates.f_msy, estimates.biomass / estimates.depletion, estimates.biomass))
            advice.tac = 0.0

    decisions(Reader(), catches, index, assessment={"method": "production", **settings})
    return found[0] if found else None


@pytest.mark.parametrize(
    ("stock", "r", "k", "sigma"),
    [
        ("albacore", 0.319724, 243.366, 0.110365),
        ("hake", 0.370645, 2820.28, 0.124514),
        ("lobster", 0.048007, 145122, 0.212251),
    ],
)
def test_the_stocks_of_polacheck_hilborn_and_punt(reference_data, stock, r, k, sigma):
    data = pd.read_csv(reference_data / f"polacheck/{stock}.csv")
    found = fit(data["catch"], data["cpue"])
    assert_close(found[:2], [r, k], 2e-5)
    assert_close(np.log(data["cpue"] / schaefer(*found[:2], data["catch"])[:-1]).std(ddof=0), sigma, 1e-5)


@pytest.mark.parametrize("initial", [1.0, 0.7])
def test_noise_free_data_return_the_truth(initial):
    biomass = schaefer(0.35, 1200, CATCHES, initial)
    assert_close(fit(CATCHES, 0.004 * biomass[:-1], initial_depletion=initial), [0.35, 1200, biomass[-1]], 1e-6)


def test_a_prior_and_gaps_against_scipy():
    index = schaefer(0.35, 1200, CATCHES)[:-1] * np.random.default_rng(0).lognormal(0, 0.2, 25)
    index[::3] = np.nan

    def objective(x):
        biomass = schaefer(*np.exp(x), CATCHES)[:-1]
        if biomass.min() <= 0:
            return 1e9
        return 8 * np.log(np.nanvar(np.log(index / biomass))) + 0.5 * (x[0] - np.log(0.2)) ** 2 / np.log(1.09)

    best = minimize(objective, np.log([0.35, 1300]), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    assert_close(fit(CATCHES, index, r_prior={"median": 0.2, "cv": 0.3})[:2], np.exp(best.x), 1e-5)


def test_an_index_that_rises_with_catch_has_no_finite_fit():
    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        assert fit(np.linspace(10, 100, 20), np.linspace(1, 2, 20)) is None


def test_too_few_points_fail():
    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        assert fit([50, 60, 70, 80], [4, 3, 2, 1.5]) is None


def test_the_shortcut_has_the_stated_bias_spread_and_autocorrelation():
    shortcut = {"method": "shortcut", "cv": 0.3, "autocorrelation": 0.6, "bias": 1.2}
    results = future(run_one(COD, "hockey_stick", {"assessment": shortcut}, replicates=3000))
    errors = (results["estimated_depletion"] / results["depletion"]).values[:, :, 0] / 1.2
    assert abs(errors.mean() - 1) < 4 * errors.mean(axis=1).std() / np.sqrt(3000)
    assert errors.std() == pytest.approx(0.3, abs=0.01)
    assert np.corrcoef(np.log(errors[:, 1:]).ravel(), np.log(errors[:, :-1]).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.02
    )


def test_procedures_with_different_intervals_share_the_shortcuts_errors():
    procedures = {str(n): {"assessment": "shortcut", "control": "hockey_stick", "interval": n} for n in (1, 3)}
    results = run_all(COD, procedures).sel(year=[2021, 2024, 2027])
    errors = results["estimated_depletion"] / results["depletion"]
    assert_close(errors[0], errors[1])


def test_catches_that_are_published_late_do_not_shift_the_estimates():
    fishery, procedure = with_catches([2200] * 24, STEADY_COD), {"assessment": "production"}
    on_time, late = (
        run_one(fishery, "hockey_stick", procedure, years=4, observation={"catch": {"lag": lag}, "index": {"cv": 0.02}})
        for lag in (1, 3)
    )
    assert_close(future(late)["estimated_biomass"], future(on_time)["estimated_biomass"], 1e-6)
