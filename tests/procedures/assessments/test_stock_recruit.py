import numpy as np
import pandas as pd
import pytest

from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import AgedStock, assert_exact_gradient, assess, cautions, estimates, noise

SSB = np.linspace(40, 900, 30)
CURVES = {
    "beverton_holt": ((800, 150), lambda s, a, b: a * s / (b + s)),
    "ricker": ((5, 0.003), lambda s, a, b: a * s * np.exp(-b * s)),
    "shepherd": ((4, 300, 1.7), lambda s, a, b, c: a * s / (1 + (s / b) ** c)),
    "hockey_stick": ((3, 310), lambda s, a, b: a * np.minimum(s, b)),
    "depensatory": ((800, 200, 2.2), lambda s, a, b, c: a * s**c / (b**c + s**c)),
}


def pairs(ssb, recruits):
    return pd.DataFrame({"year": 1950 + np.arange(len(ssb)), "ssb": ssb, "recruitment": recruits})


@pytest.mark.parametrize("curve", CURVES)
def test_noise_free_pairs_return_the_truth_and_derivatives_are_exact(curve):
    truth, formula = CURVES[curve]
    fit = assess(pairs(SSB, formula(SSB, *truth)), "stock_recruit", curve=curve)
    assert_close(estimates(fit, *"abc"[: len(truth)]), truth, 1e-6)
    assert_exact_gradient(pairs(SSB, formula(SSB, *truth) * noise(30, 0.2)), "stock_recruit", curve=curve)


@pytest.mark.parametrize("stock", ["nsher", "ple4"])
def test_against_the_multistart_fits_of_flrs_data(reference_data, stock):
    data, fits = (pd.read_csv(reference_data / f"flr/{stock}_sr_{name}.csv") for name in ("data", "fits"))
    for row in fits[~fits["source"].str.startswith("FLR")].itertuples():
        curve = {"bevholt": "beverton_holt", "segreg": "hockey_stick"}.get(row.model, row.model)
        shape = {"shape": 2} if row.source.endswith("fixed_2") else {}
        fit = assess(pairs(data["ssb"], data["rec"]), "stock_recruit", curve=curve, **shape)
        if "DEGENERATE" in row.source:
            assert not fit["converged"]
        else:
            assert_close(row.n * estimates(fit, "sigma") ** 2, row.rss_log, 1e-8)
            assert_close(estimates(fit, "a", "b"), [row.a, row.b], 1e-5, what=row.model)


@pytest.mark.parametrize("curve", ["beverton_holt", "hockey_stick"])
def test_pairs_that_show_no_curve_are_named(curve):
    fit = assess(pairs(SSB, SSB**1.2), "stock_recruit", curve=curve)
    assert {"on_bound", "no_breakpoint"} & cautions(assess(pairs(SSB, 1e4 / SSB), "stock_recruit", curve=curve))
    assert "on_bound" in cautions(fit)
    assert not fit["converged"]


def test_a_prior_gives_them_one():
    assert assess(pairs(SSB, 1e4 / SSB**0.1 * noise(30, 0.3)), "stock_recruit", scale_sigma=1)["converged"]


@pytest.mark.parametrize("curve", CURVES)
def test_pairs_from_an_assessment_give_the_true_msy(curve):
    """The stock is made anew with recruits on the curve, and MSY is found by fishing it for 600 years."""
    stock, (truth, formula) = AgedStock(), CURVES[curve]
    stock.f[:] = np.outer(level := 2 * stock.level, stock.selectivity)

    def fish(levels):
        numbers, rows = stock.numbers[0], []
        for f in np.outer(levels, stock.selectivity):
            z = f + stock.mortality
            rows.append(numbers * f / z * (1 - np.exp(-z)))
            ssb = numbers * np.exp(-0.1 * f - 0.2 * stock.mortality) @ (stock.weight * stock.maturity)
            left = numbers * np.exp(-z)
            numbers = np.array([formula(ssb, *truth), *left[:-2], left[-2:].sum()])
        return np.array(rows)

    stock.catch = fish(level)
    source = {"method": "vpa", "terminal_f": level[-1], "f_ages": [3, 6]}
    data = stock.data()
    fit = assess(data, "stock_recruit", curve=curve, source=source, first_year=2001)
    assert_close(estimates(fit, *"abc"[: len(truth)]), truth, 1e-5)
    msy, f_msy = estimates(fit, "msy", "f_msy")
    yields = [fish([f] * 600)[-1] @ stock.weight for f in f_msy * np.array([0.98, 1, 1.02])]
    assert np.argmax(yields) == 1
    assert_close(msy, yields[1], 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_hockey_sticks_corner_does_not_shrink_its_standard_error(seed):
    fit = assess(
        pairs(SSB, np.minimum(SSB, 400) * noise(30, 0.3, seed)), "stock_recruit", curve="hockey_stick", bootstrap=100
    )
    hessian, bootstrap = fit["standard_error"].sel(quantity="b").values
    assert 0.4 < hessian / bootstrap < 2.5


def test_what_the_source_gave_has_no_standard_error_here():
    errors = assess(AgedStock().data(0.1), "stock_recruit", curve="ricker")["standard_error"].squeeze()
    assert errors.sel(quantity="biomass").isnull()
    assert errors.sel(quantity="msy") > 0
