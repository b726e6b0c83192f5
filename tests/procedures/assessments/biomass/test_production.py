import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import (
    CATCHES,
    assert_exact_gradient,
    assess,
    cautions,
    estimates,
    growth,
    noise,
    production,
    table,
)

CURVES = {"schaefer": 2, "fox": 1, "pella_tomlinson": 1.5}
NOISY = table(CATCHES, 0.004 * production(0.35, 1200, CATCHES)[:-1] * noise(25, 0.1))


def best_of(objective, start):
    options = {"xatol": 1e-10, "fatol": 1e-13, "maxfev": 20_000, "maxiter": 20_000}
    return np.exp(minimize(lambda x: objective(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options).x)


@pytest.mark.parametrize(
    ("stock", "r", "k", "sigma"),
    [
        ("albacore", 0.319724, 243.366, 0.110365),
        ("hake", 0.370645, 2820.28, 0.124514),
        ("lobster", 0.048007, 145122, 0.212251),
    ],
)
def test_the_stocks_of_polacheck_hilborn_and_punt(reference_data, stock, r, k, sigma):
    fit = assess(reference_data / f"polacheck/{stock}.csv", "production")
    assert_close(estimates(fit, "r", "k", "sigma"), [r, k, sigma], 2e-5)
    assert ("one_way_trip" in cautions(fit)) == (stock != "hake")


@pytest.mark.parametrize(
    ("file", "curve", "expected"),
    [
        ("ling_cpue/west.csv", "schaefer", {"r": 0.2424, "k": 5173.5, "first": 2846, "msy": 313.5}),
        ("ling_cpue/west.csv", "fox", {"r": 0.1382, "k": 6129, "msy": 311.7}),
        ("yellowfin/schaef.csv", "schaefer", {"r": 0.2349, "k": 2_106_824, "msy": 123_734}),
    ],
)
def test_stocks_with_a_free_first_biomass(reference_data, file, curve, expected):
    fit = assess(reference_data / file, "production", curve=curve, initial_depletion="estimate")
    found = [fit["biomass"][0] if name == "first" else estimates(fit, name)[0] for name in expected]
    assert_close(found, list(expected.values()), 4e-4)  # Half a unit in the last printed place of r.


def test_the_equilibrium_method_overestimates_the_albacores_yield(reference_data):
    data = reference_data / "polacheck/albacore.csv"
    fit = assess(data, "production", fit="equilibrium")
    assert estimates(fit, "msy") > 1.4 * estimates(assess(data, "production"), "msy")
    assert "equilibrium_method" in cautions(fit)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("method", ["observation", "process"])
def test_noise_free_data_return_the_truth(curve, method):
    biomass = production(0.35, 1200, CATCHES, shape=CURVES[curve])
    fit = assess(table(CATCHES, 0.004 * biomass[:-1]), "production", curve=curve, fit=method)
    levels = np.linspace(1, 1200, 200_001)
    surplus = growth(levels, 0.35, 1200, CURVES[curve])
    assert_close(estimates(fit, "r", "k", "q", "biomass", "msy"), [0.35, 1200, 0.004, biomass[-1], surplus.max()], 1e-6)
    assert_close(estimates(fit, "biomass_msy"), levels[surplus.argmax()], 1e-5)
    assert_close(fit["biomass"], biomass[:-1], 1e-6)


@pytest.mark.parametrize("curve", CURVES)
def test_the_equilibrium_method_is_right_for_a_stock_in_equilibrium(curve):
    biomass = np.linspace(1100, 300, 12)
    catches = growth(biomass, 0.35, 1200, CURVES[curve])
    settings = {"curve": curve, "fit": "equilibrium", "r_prior": {"median": 0.35, "cv": 0.1}}
    assert_close(
        estimates(assess(table(catches, 0.004 * biomass), "production", **settings), "k", "q"), [1200, 0.004], 1e-6
    )


@pytest.mark.parametrize("curve", ["schaefer", "fox"])
def test_the_equilibrium_method_is_the_regression_of_catch_rate_on_effort(curve):
    effort, fit = NOISY["catch"] / NOISY["index"], assess(NOISY, "production", curve=curve, fit="equilibrium")
    slope, level = np.polyfit(effort, NOISY["index"] if curve == "schaefer" else np.log(NOISY["index"]), 1)
    expected = (
        [-(level**2) / (4 * slope), -level / (2 * slope)]
        if curve == "schaefer"
        else [-np.exp(level - 1) / slope, -1 / slope]
    )
    assert_close(estimates(fit, "msy", "effort_msy"), expected, 1e-6)
    assert np.isnan(estimates(fit, "r", "k", "q")).all()


def test_process_error_against_scipy():
    index = NOISY["index"].to_numpy()

    def squares(r, k, q):
        predicted = index[:-1] + q * (growth(index[:-1] / q, r, k, 2) - CATCHES[:-1])
        return np.sum(np.log(index[1:] / predicted) ** 2) if predicted.min() > 0 else 1e9

    assert_close(
        estimates(assess(NOISY, "production", fit="process"), "r", "k", "q"), best_of(squares, [0.4, 1200, 0.004]), 1e-5
    )


@pytest.mark.parametrize("initial", [0.7, "estimate"])
def test_a_stock_that_began_fished(initial):
    data = table(CATCHES, production(0.35, 1200, CATCHES, 0.7)[:-1])
    fit = assess(data, "production", initial_depletion=initial)
    assert_close([*estimates(fit, "r", "k"), fit["depletion"][0]], [0.35, 1200, 0.7], 1e-6)


def two_indices():
    biomass = production(0.35, 1200, CATCHES)
    early, late = biomass[:-1] * noise(25, 0.2), (biomass[:-1] + biomass[1:]) / 100 * noise(25, 0.05, 1)
    early[::3] = late[:9] = np.nan
    years = 2001 + np.arange(25)
    index = pd.concat(
        [
            pd.DataFrame({"year": years, "fleet": name, "index": each})
            for name, each in (("early", early), ("late", late))
        ]
    )
    timing = [{"year": 2010, "fleet": "late", "survey_start": 0.4, "survey_end": 0.6}]
    return (
        {"catch": pd.DataFrame({"year": years, "catch": CATCHES}), "index": index, "survey_start": timing},
        early,
        late,
    )


PRIORS = {"r": 0.2, "k": 1500, "msy": 90, "initial_depletion": 0.9, "shape": 2, "depletion": 0.5}
EVERYTHING = {"curve": "pella_tomlinson", "initial_depletion": "estimate"} | {
    f"{name}_prior": {"median": median, "cv": 0.3} for name, median in PRIORS.items()
}


def test_two_indices_with_gaps_and_every_prior_against_scipy():
    data, early, late = two_indices()

    def objective(r, k, initial, shape):
        with np.errstate(invalid="ignore"):
            biomass = production(r, k, CATCHES, initial, shape)
        if not biomass.min() > 0:
            return 1e9
        msy = r * k * shape ** (-shape / (shape - 1))
        surprises = np.log(np.array([r, k, msy, initial, shape, biomass[-1] / k]) / [*PRIORS.values()])
        residuals = np.log(early / biomass[:-1]), np.log(late / (biomass[:-1] + biomass[1:]))
        return sum(8 * np.log(np.nanvar(each)) for each in residuals) + 0.5 * surprises @ surprises / np.log(1.09)

    found = estimates(assess(data, "production", **EVERYTHING), "r", "k", "initial_depletion", "shape")
    assert_close(found, best_of(objective, [0.35, 1300, 0.95, 1.9]), 1e-5)


def test_one_index_can_be_picked():
    data, early, _ = two_indices()
    alone = assess(table(CATCHES, early), "production")
    assert_close(estimates(assess(data, "production", indices="early"), "r", "q"), estimates(alone, "r", "q"))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("method", ["observation", "process", "equilibrium"])
def test_derivatives_are_exact(curve, method):
    settings = EVERYTHING if (curve, method) == ("pella_tomlinson", "observation") else {"curve": curve}
    assert_exact_gradient(two_indices()[0], "production", fit=method, **settings)


def test_derivatives_are_exact_where_the_curve_passes_through_foxs():
    for method in ("observation", "equilibrium"):
        settings = {"curve": "pella_tomlinson", "fit": method, "shape_prior": {"median": 1, "cv": 1e-3}}
        assert_exact_gradient(NOISY, "production", spread=1e-5, **settings)


def test_units_do_not_matter():
    scaled = NOISY.assign(catch=1000 * NOISY["catch"], index=NOISY["index"] / 77)
    for method in ("observation", "process", "equilibrium"):
        before, after = (
            estimates(assess(each, "production", fit=method), "msy", "depletion") for each in (NOISY, scaled)
        )
        assert_close(after, before * [1000, 1], 1e-6)


def test_effort_stands_for_an_index():
    data = NOISY.assign(effort=NOISY["catch"] / NOISY["index"]).drop(columns="index")
    assert_close(estimates(assess(data, "production"), "msy"), estimates(assess(NOISY, "production"), "msy"), 1e-7)


@pytest.mark.parametrize(
    ("name", "data", "converges"),
    [
        ("too_few_years", NOISY[:4], False),
        ("too_few_years", NOISY.assign(index=NOISY["index"].where(NOISY["year"] % 3 == 1)), True),
        ("flat_index", table(CATCHES, np.ones(25)), False),
        ("flat_index", table(CATCHES, noise(25, 0.1)), None),
        ("one_way_trip", NOISY[:14], None),
        ("on_bound", table(np.linspace(10, 100, 20), np.linspace(1, 2, 20)), False),
        ("no_catch", NOISY.assign(catch=0), False),
    ],
)
def test_weak_data_give_a_named_warning(name, data, converges):
    fit = assess(data, "production")
    assert name in cautions(fit)
    assert converges in (None, bool(fit["converged"]))


def test_good_data_give_no_warning():
    assert cautions(assess(NOISY, "production")) == set()


@pytest.mark.parametrize("method", ["process", "equilibrium"])
def test_series_are_the_mean_over_indices(method):
    two = {
        "catch": NOISY[["year", "catch"]],
        "index": pd.concat([NOISY[["year", "index"]].assign(fleet=name) for name in "ab"]),
    }
    assert_close(
        assess(two, "production", fit=method)["depletion"], assess(NOISY, "production", fit=method)["depletion"], 1e-5
    )


def test_a_last_catch_beyond_the_stock_is_named():
    assert "collapsed" in cautions(assess(NOISY.assign(catch=[*CATCHES[:-1], 900]), "production"))


def test_the_bootstrap_varies_what_rests_on_a_prior():
    fit = assess(NOISY[:12], "production", r_prior={"median": 0.4, "cv": 0.3}, bootstrap=300)
    hessian, bootstrap = fit["standard_error"].sel(quantity="r").values
    assert bootstrap == pytest.approx(hessian, rel=0.25)
