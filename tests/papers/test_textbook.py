"""The textbook's worked examples and methods that no other file tests."""

import json

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models import equilibrium_curves, per_recruit, per_recruit_by_age, reference_points
from tests.commands import mse_command
from tests.fisheries import STEADY_COD, assert_close, changed, run_one
from tests.operating_models.analysis.test_known_answers import BOX_7_6, one_stock
from tests.procedures.assessments.age.test_cohorts import BOX
from tests.procedures.assessments.biomass.test_production import CURVES, NOISY, two_indices
from tests.procedures.assessments.stocks import (
    CATCHES,
    assert_exact_gradient,
    assess,
    estimates,
    growth,
    noise,
    production,
    table,
)


def test_a_fixed_catch_is_unstable_below_bmsy_and_a_fixed_rate_is_not():
    points = reference_points(STEADY_COD, mcy=False).squeeze()
    peak = (points["ssb_msy"] / points["ssb0"]).item()

    def end(start, rule):
        level = reference_points(STEADY_COD, depletion=start, mcy=False)[f"f_depletion{100 * start:g}"].item()
        steady = {"species.cod.initial": {"depletion": start}, "fleets.trawl.cod.fishing_mortality": level}
        return run_one(changed(STEADY_COD, steady), rule, replicates=1, years=400)["depletion"].values[0, -1, 0]

    catch, rate = {"rule": "constant_catch", "catch": 0.99 * points["msy"].item()}, points["f_msy"].item()
    assert end(0.15, catch) < 0.05 < peak < end(0.6, catch)
    assert end(0.6, catch | {"catch": 1.05 * points["msy"].item()}) < 0.05
    assert_close([end(start, {"rule": "constant_f", "f": rate}) for start in (0.15, 0.6)], peak, 1e-6)


def test_walters_and_hilborns_fit_is_a_multiple_linear_regression():
    index = 0.004 * production(0.35, 1200, CATCHES)[:-1] * noise(25, 0.02)
    terms = np.array([np.ones(24), -index[:-1], -(CATCHES / index)[:-1]]).T
    r, crowding, q = np.linalg.lstsq(terms, index[1:] / index[:-1] - 1)[0]
    fit = assess(table(CATCHES, index), "production", fit="walters_hilborn")
    assert_close(estimates(fit, "r", "k", "q"), [r, r / (crowding * q), q], 1e-5)


@pytest.mark.parametrize("curve", CURVES)
def test_walters_and_hilborns_fit_takes_each_curve_and_gaps(curve):
    index = 0.004 * production(0.35, 1200, CATCHES, shape=CURVES[curve])[:-1]
    index[[0, 7, 8]] = np.nan
    fit = assess(table(CATCHES, index), "production", curve=curve, fit="walters_hilborn")
    assert_close(estimates(fit, "r", "k", "q"), [0.35, 1200, 0.004], 1e-6)
    assert_exact_gradient(two_indices()[0], "production", curve=curve, fit="walters_hilborn")


def test_the_albacores_equilibrium_yield_is_as_the_chapter_reports(reference_data):
    """A little over 28,000 t, at a little over 100 million units of effort. The data are in thousands and 10⁸."""
    fit = assess(reference_data / "polacheck/albacore.csv", "production", fit="equilibrium", effort_years=3)
    msy, effort = estimates(fit, "msy", "effort_msy")
    assert 28 < msy < 28.5 and 1 < effort < 1.05


def test_averaged_effort_is_that_of_the_years_with_an_index():
    data = NOISY.assign(index=NOISY["index"].where(NOISY["year"] != 2009))
    known = data.dropna()
    effort = np.convolve(known["catch"] / known["index"], np.array([3, 2, 1]) / 6, "valid")
    slope, level = np.polyfit(effort, known["index"][2:], 1)
    fit = assess(data, "production", fit="equilibrium", effort_years=3)
    assert_close(estimates(fit, "msy", "effort_msy"), [-(level**2) / (4 * slope), -level / (2 * slope)], 1e-6)
    with pytest.raises(mse.InputError, match="effort_years: has no effect"):
        assess(data, "production", effort_years=3)


@pytest.mark.parametrize(("curve", "shape"), CURVES.items())
def test_replacement_yield_and_fcrash_of_a_production_model(curve, shape):
    biomass = production(0.35, 1200, CATCHES, shape=shape)
    fit = assess(table(CATCHES, biomass[:-1]), "production", curve=curve)
    replacement, crash = estimates(fit, "replacement_yield", "f_crash")
    assert_close(production(0.35, 1200, [*CATCHES, replacement], shape=shape)[-1], biomass[-1], 1e-7)
    assert np.isnan(crash) if curve == "fox" else crash == pytest.approx(growth(1e-20, 0.35, 1200, shape) / 1e-20)


def test_box_7_2():
    stock = {"max_age": 5, "natural_mortality": 0.1, "weight": [1] * 6, "maturity": 1}
    fishery = one_stock(stock | {"recruitment": {"r0": 1, "steepness": 1}}, {"selectivity": 1})
    cohort = 1000 * per_recruit_by_age(fishery, 0.5).squeeze()
    assert_close(
        [cohort["numbers"][4], cohort["landed_numbers"][0], 1000 - cohort["numbers"][1]], [91, 376, 451], 0, 0.5
    )


def test_the_tables_of_box_7_6():
    cohort = 100 * per_recruit_by_age(BOX_7_6, 0.6).squeeze().sel(age=slice(1, None))
    assert_close(cohort["numbers"][:7], [100, 45, 20, 9, 4, 2, 1], 0, 0.5)
    assert_close(cohort["biomass"], [60, 40, 42, 37, 26, 15, 8, 4, 2, 1], 0, 0.5)
    assert_close(cohort["landed_numbers"][:6], [41, 19, 8, 4, 2, 1], 0, 0.5)
    # Age 3 is printed as 17, which leaves the column 1 short of its printed sum of 98.
    assert_close(cohort["landings"], [25, 17, 18, 15, 11, 6, 3, 2, 1, 0], 0, 0.5)
    # The second table's biomass is up to 0.009 above this sum of its own weights, at an F of 0.1 to 0.3.
    f, weights = np.arange(11) / 10, BOX_7_6["species"]["x"]["weight"][1:]
    assert_close(per_recruit(BOX_7_6, f)["biomass_per_recruit"], np.exp(-np.outer(f + 0.2, range(10))) @ weights)


def test_shepherds_curve_meets_the_replacement_line():
    a, b, c, unfished = 0.9, 400.0, 1.4, 21.4649

    def recruits(spawners):
        return a * spawners / (1 + (spawners / b) ** c)  # 7.27

    def biomass(per_recruit):
        return b * (a * per_recruit - 1) ** (1 / c)  # 7.28

    b0 = biomass(unfished)
    curve = {"curve": "shepherd", "shape": c, "ssb0": b0, "steepness": recruits(0.2 * b0) / recruits(b0)}
    found = equilibrium_curves(changed(BOX_7_6, {"species.x.recruitment": curve}), 0.6).squeeze()
    # Box 7.6 to five figures.
    level = biomass(2.3657)
    assert_close(
        [found[name] for name in ("ssb", "recruitment", "landings")],
        [level, *recruits(level) * np.array([1, 0.977])],
        1e-4,
    )
    assert_close(found["replacement_slope"], 1 / 2.3657, 1e-4)


def test_the_lobsters_of_box_7_7():
    is_male = pd.DataFrame({"male": [1], "female": [0]}, ["guess"])
    found = mse.decision_analysis(
        is_male, probabilities={"male": 1, "female": 2}, likelihoods={"female": 1 / 2, "male": 3 / 4}
    )
    assert_close(found["probability"], [3 / 7, 4 / 7])
    assert_close(found["expectation"], 3 / 7)


@pytest.mark.parametrize(
    ("likelihoods", "message"),
    [
        ({"male": 1}, "leave out female"),
        ({"male": 1, "femal": 1}, "Did you mean 'female'"),
        ({"male": -3, "female": -2}, "not logs"),
        ({"male": 0, "female": 0}, "above 0"),
    ],
)
def test_bad_likelihoods_are_refused(likelihoods, message):
    outcomes = pd.DataFrame({"male": [1], "female": [0]})
    with pytest.raises(mse.InputError, match=message):
        mse.decision_analysis(outcomes, probabilities={"male": 1, "female": 2}, likelihoods=likelihoods)


def test_the_posterior_of_replacement_yield_against_a_grid():
    fit = assess(NOISY, "production", r_prior={"median": 0.25, "cv": 0.1}, mcmc=2000)
    r, k = np.meshgrid(np.geomspace(0.15, 0.6, 500), np.geomspace(800, 2500, 500))
    with np.errstate(all="ignore"):
        biomass = production(r, k, CATCHES)
        variance = np.log(NOISY["index"].to_numpy()[:, None, None] / biomass[:-1]).var(axis=0)
        density = np.nan_to_num(variance**-12.5 * np.exp(-0.5 * np.log(r / 0.25) ** 2 / np.log(1.01)))
        values = {"r": r, "replacement_yield": growth(biomass[-1], r, k, 2)}
    effective, possible = fit["effective_sample_size"].min().item(), density > 0
    for name, value in values.items():
        draws, mean = fit["mcmc"].sel(quantity=name), np.average(value[possible], weights=density[possible])
        spread = np.sqrt(np.average((value[possible] - mean) ** 2, weights=density[possible]))
        assert abs(draws.mean() - mean) < 4 * spread / np.sqrt(effective)
        assert draws.std() == pytest.approx(spread, rel=4 / np.sqrt(2 * effective))
    assert_close(fit["estimate"], assess(NOISY, "production", r_prior={"median": 0.25, "cv": 0.1})["estimate"])


def test_the_command_draws_from_a_delay_difference_models_posterior(tmp_path):
    NOISY.to_csv(tmp_path / "data.csv", index=False)
    settings = [f"--set={each}" for each in ("natural_mortality=0.25", "recruitment_age=2", "rho=0.8")]
    arguments = ("--method=delay_difference", "--mcmc=100", "--retrospective=1", "--json", "-o", tmp_path / "fit")
    done = mse_command("assess", tmp_path / "data.csv", *settings, *arguments)
    assert done.exit_code == 0, done.stderr
    found = json.loads(done.stdout)
    interval = found["uncertainty"]["mcmc"]["depletion"]
    assert interval["lower"] < found["estimates"]["depletion"] < interval["upper"]
    assert [*found["chains"]] == ["b0", "steepness"]


def test_mcmc_is_refused_without_a_likelihood_or_beside_a_bootstrap():
    with pytest.raises(mse.InputError, match="no posterior"):
        assess(BOX, "vpa", natural_mortality=0.2, plus_group=False, mcmc=10)
    with pytest.raises(mse.InputError, match="not both"):
        assess(NOISY, "production", mcmc=10, bootstrap=10)
