import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar

import mse
from mse.assessment.fits import stock_of
from tests.commands import mse_command
from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import (
    CATCHES,
    AgedStock,
    assess,
    cautions,
    estimates,
    noise,
    production,
    table,
)

TRUE_INDEX = production(0.35, 1200, CATCHES)[:-1] / 250
DATA = table(CATCHES, TRUE_INDEX * noise(25, 0.1))


def objective(r, k):
    biomass = production(r, k, CATCHES)[:-1]
    return 12.5 * np.log(np.log(DATA["index"] / biomass).var(ddof=0)) if biomass.min() > 0 else 1e3


def test_standard_errors_against_a_numerical_hessian_in_other_parameters():
    """At an optimum, the delta method gives the same whatever the parameters. Here q and sigma are among them."""
    fit = assess(DATA, "production")
    best = estimates(fit, "r", "k", "q", "sigma")

    def value(point):
        r, k, q, sigma = best * point
        return (
            25 * np.log(sigma)
            + 0.5 * np.sum(np.log(DATA["index"] / q / production(r, k, CATCHES)[:-1]) ** 2) / sigma**2
        )

    steps = 1e-5 * np.eye(4)
    hessian = [
        [(value(1 + a + b) - value(1 + a - b) - value(1 - a + b) + value(1 - a - b)) / 4e-10 for a in steps]
        for b in steps
    ]
    covariance, own = np.linalg.inv(hessian), fit.sel(uncertainty="hessian")
    assert_close(
        own["standard_error"].sel(quantity=["r", "k", "q", "sigma"]), best * np.sqrt(covariance.diagonal()), 1e-3
    )
    msy, log_error = own.sel(quantity="msy"), np.sqrt(covariance[:2, :2].sum())
    assert_close(
        [msy["lower"], msy["upper"]], msy["estimate"].item() * np.exp(1.959964 * log_error * np.array([-1, 1])), 1e-4
    )
    assert_close(own["biomass_upper"][0], own["upper"].sel(quantity="k"), 1e-6)


def test_the_bootstrap_matches_the_spread_over_new_data():
    fit = assess(DATA, "production", bootstrap=1000)
    r, k, q, sigma = estimates(fit, "r", "k", "q", "sigma")
    expected, sigma = q * production(r, k, CATCHES)[:-1], sigma * np.sqrt(25 / 22)
    fresh = [
        estimates(assess(table(CATCHES, expected * noise(25, sigma, seed)), "production"), "depletion")
        for seed in range(150)
    ]
    error = fit["standard_error"].sel(uncertainty="bootstrap", quantity="depletion")
    assert error == pytest.approx(np.std(fresh), rel=3 / np.sqrt(2 * 150))
    assert_close(fit["estimate"], assess(DATA, "production")["estimate"])


def test_the_bootstrap_follows_its_seed():
    first, same, other = (assess(DATA, "production", bootstrap=5, seed=seed)["bootstrap"] for seed in (1, 1, 2))
    assert first.equals(same)
    assert not first.equals(other)


def test_a_profile_of_a_derived_estimate_against_scipy():
    own = assess(DATA, "production", profile="k").sel(profiled="k").dropna("point")
    ranges = {"bounds": (0.1, 0.8), "options": {"xatol": 1e-10}}
    lowest = np.array([minimize_scalar(objective, args=(k,), **ranges).fun for k in own["profile_value"].values])
    assert_close(own["profile"], lowest - lowest.min(), 1e-4, 1e-5)
    assert_close(
        [minimize_scalar(objective, args=(k,), **ranges).fun for k in own["profile_interval"].values] - lowest.min(),
        1.9207,
        0.01,
    )
    assert own["profile"][0] > 1.92 < own["profile"][-1]


@pytest.mark.parametrize(("data", "method"), [(DATA, "production"), (AgedStock().data(0.2), "xsa")])
def test_retrospective_runs_are_fits_to_fewer_years(data, method):
    settings = {"f_ages": [3, 6]} if method == "xsa" else {}
    fit = assess(data, method, retrospective=3, **settings)
    last, ratios = fit["year"].values[-1], []
    for peel in (1, 2, 3):
        shorter = assess(data, method, last_year=last - peel, **settings)["ssb"]
        assert_close(fit["retrospective"].sel(series="ssb", peel=peel)[:-peel], shorter, 1e-5)
        ratios.append(shorter[-1] / fit["ssb"].sel(year=last - peel))
    assert_close(fit["mohns_rho"].sel(series="ssb"), np.mean(ratios) - 1, 0, 1e-5)


def test_residuals_are_standardised_log_ratios():
    fit = assess(DATA, "production")
    r, k, q, sigma = estimates(fit, "r", "k", "q", "sigma")
    assert_close(fit["fitted"], q * production(r, k, CATCHES)[:-1])
    assert_close(fit["residual"], np.log(DATA["index"] / fit["fitted"].values) / sigma)
    assert_close(fit["observed_year"], DATA["year"])


AGED = AgedStock().data(0.2)
EVERY_FITTED = {
    "process": (DATA, "production", "msy", {"fit": "process"}),
    "equilibrium": (DATA, "production", "msy", {"fit": "equilibrium"}),
    "delay": (DATA, "delay_difference", "depletion", {"natural_mortality": 0.2, "recruitment_age": 3, "rho": 0.8}),
    "xsa": (AGED, "xsa", None, {}),
    "catch_at_age": (AGED, "catch_at_age", "ssb", {"first_year": 2013}),
    "catch_curve": (AGED, "catch_curve", "z", {"first_age": 3}),
    "stock_recruit": (AGED, "stock_recruit", "a", {"curve": "ricker"}),
}


@pytest.mark.parametrize("name", EVERY_FITTED)
def test_every_fitted_method_has_every_diagnostic(name, tmp_path):
    data, method, profiled, settings = EVERY_FITTED[name]
    fit = assess(data, method, bootstrap=60, retrospective=2, profile=[profiled] if profiled else [], **settings)
    errors = fit["standard_error"].sel(quantity=profiled or "ssb")
    assert (errors > 0).all()
    assert errors.size == (2 if profiled else 1)
    assert errors.max() < 3 * errors.min()
    assert fit["mohns_rho"].notnull().any()
    if profiled:
        assert fit["profile"].min() > -1e-6
        assert fit["profile"].max() > 1.92
    for plot in (
        mse.plot_assessment,
        mse.plot_residuals,
        mse.plot_retrospective,
        *[mse.plot_profiles] * bool(profiled),
    ):
        plot(fit).savefig(tmp_path / "figure.png", dpi=30)
    fit.to_netcdf(tmp_path / "fit.nc")
    assert xr.load_dataset(tmp_path / "fit.nc").equals(fit)


@pytest.fixture
def file(tmp_path):
    DATA.to_csv(tmp_path / "stock.csv", index=False)
    return tmp_path / "stock.csv"


def test_the_command_prints_one_json_object(file):
    done = mse_command(
        "assess",
        file,
        "--method",
        "production",
        "--set",
        "curve=fox",
        "--set",
        "r_prior.median=0.3",
        "--set",
        "r_prior.cv=1",
        "--json",
        "--profile",
        "msy",
        "--retrospective",
        2,
        "--bootstrap",
        20,
    )
    found, fit = json.loads(done.stdout), assess(DATA, "production", curve="fox", r_prior={"median": 0.3, "cv": 1})
    assert (done.exit_code, found["converged"]) == (0, True)
    assert_close(
        [found["estimates"][name] for name in ("r", "k", "q", "sigma", "msy")],
        estimates(fit, "r", "k", "q", "sigma", "msy"),
        1e-7,
    )
    assert found["series"]["year"] == list(DATA["year"])
    assert_close([found["series"]["biomass"], found["series"]["ssb"]], fit["biomass"], 1e-7)
    assert {*found["uncertainty"]} == {"hessian", "bootstrap"}
    assert len(found["profiles"]["msy"]["rise"]) > 10


def test_a_failed_fit_exits_1_and_keeps_the_earlier_one(file, tmp_path):
    arguments = ("assess", file, "--method", "production", "-o", tmp_path / "fit")
    assert "97.5%" in mse_command(*arguments, "--retrospective", 2).stdout
    written = {each.name: each.read_bytes() for each in (tmp_path / "fit").iterdir()}
    assert {*written} == {
        "fit.nc",
        "estimates.csv",
        "series.csv",
        "residuals.csv",
        "assessment.png",
        "residuals.png",
        "retrospective.png",
    }
    for data, name in ((DATA[:3], "too_few_years"), (DATA.assign(index=1), "flat_index")):
        data.to_csv(file, index=False)
        done = mse_command(*arguments, "--json")
        assert (done.exit_code, json.loads(done.stdout)["converged"]) == (1, False)
        assert f"Warning: {name}" in done.stderr
        assert written == {each.name: each.read_bytes() for each in (tmp_path / "fit").iterdir()}
        assert mse_command(*arguments[:-1], tmp_path / name).exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "prodution"], "Did you mean 'production'"),
        (["--method", "production", "--set", "curv=fox"], "Did you mean 'curve'"),
        (["--method", "production", "--set", "shape=3"], "has no effect without"),
        (["--method", "production", "--profile", "msyy"], "Did you mean 'msy'"),
        (["--method", "production", "--retrospective", "25"], "at most 24"),
        (["--method", "production", "--first-year", "2050"], "the data run from 2001 to 2025"),
        (["--method", "xsa"], "xsa needs catch_numbers or ages, and the data hold catch, index"),
        (["--method", "stock_recruit"], "stock_recruit needs recruitment"),
        (["--method", "shortcut"], "only in a study"),
        (["--method", "catch_ratio", "--set", "reference=cod"], "species column"),
    ],
)
def test_bad_input_exits_2(file, arguments, message):
    done = mse_command("assess", file, *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("data", [DATA.drop(7), DATA.assign(catch=DATA["catch"].where(DATA["year"] != 2008))])
def test_a_gap_in_the_catch_is_refused(data):
    with pytest.raises(mse.InputError, match="missing in 2008, and missing is not zero"):
        assess(data, "production")


def test_a_species_must_be_picked_from_several():
    both = pd.concat([DATA.assign(species="cod"), DATA.assign(species="ling", catch=2 * CATCHES)])
    with pytest.raises(mse.InputError, match="Pick one of cod, ling"):
        assess(both, "production")
    assert_close(
        estimates(assess(both, "production", species="ling"), "k"), 2 * estimates(assess(DATA, "production"), "k"), 1e-6
    )


def test_an_index_after_the_last_catch_is_named():
    assert "unused_data" in cautions(assess(DATA.assign(catch=[*CATCHES[:-1], None]), "production"))


def test_a_users_own_assessment_runs_on_real_data():
    class SweptArea(mse.Assessment):
        def assess(self, data, estimates):
            estimates.biomass, estimates.depletion = 250 * data.index[-1], data.index[-1] / data.index[0]

    index = DATA["index"].to_numpy()
    assert_close(estimates(assess(DATA, SweptArea()), "biomass", "depletion"), [250 * index[-1], index[-1] / index[0]])


def test_a_fleet_named_all_is_not_added_to_the_rows_that_name_none():
    def rows(value):
        cells = [{"year": year, "age": age, "value": value} for year in (2001, 2002) for age in (1, 2)]
        return cells + [each | {"fleet": "all"} for each in cells[:2]]

    stock = stock_of({"catch_numbers": rows(100), "catch_weight": rows(2)}, None)
    assert stock.layout.by_kind["catch"][0].recorded == {2001: 400, 2002: 400}
