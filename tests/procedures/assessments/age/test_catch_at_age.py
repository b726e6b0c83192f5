import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import AgedStock, assert_exact_gradient, assess, cautions, noise


def with_everything(stock, sigma):
    """A survey by age, effort, and an index of the selected biomass in spring."""
    weight = stock.weight + 0.25 * np.diff(stock.weight, append=stock.weight[-1])
    selected = stock.numbers * stock.selectivity * np.exp(-0.25 * stock.z) @ weight
    data = stock.data(sigma)
    data["survey_start"].append({"year": 2001, "fleet": "spring", "survey_start": 0.25, "survey_end": 0.25})
    return data | {
        "effort": pd.DataFrame({"year": stock.years, "effort": 900 * stock.level * noise(24, sigma, 5)}),
        "index": pd.DataFrame({"year": stock.years, "fleet": "spring", "index": selected * noise(24, sigma, 6)}),
    }


def test_noise_free_data_return_the_truth():
    stock = AgedStock()
    fit = assess(with_everything(stock, 0.0), "catch_at_age")
    assert fit["converged"]
    assert_close(fit["numbers"], stock.numbers, 1e-5)
    assert_close(fit["f_at_age"], stock.f, 1e-5)
    assert_close(fit["ssb"], stock.ssb, 1e-5)
    assert_close(fit["fitted"], fit["observed"], 1e-5)
    assert {*fit["source"].values} == {"catch", "effort", "autumn", "spring"}


def test_against_scipy_on_the_objective_in_the_manual():
    stock = AgedStock()
    data = stock.data(0.2) | {"effort": with_everything(stock, 0.2)["effort"]}
    catch, survey = (np.log(data[name][stock.ages].to_numpy()) for name in ("catch_numbers", "index_at_age"))

    def follow(x):
        f = np.exp(x[24:48, None] + [*x[54:58], 0, 0, 0])
        z, numbers = f + stock.mortality, np.zeros((24, 7))
        numbers[:, 0], numbers[0, 1:] = np.exp(x[:24]), np.exp(x[48:54])
        for year in range(23):
            left = numbers[year] * np.exp(-z[year])
            numbers[year + 1, 1:] = [*left[:-2], left[-2:].sum()]
        return f, z, numbers, numbers * np.exp(-0.1 * f - 0.2 * stock.mortality) @ (stock.weight * stock.maturity)

    def residuals(x):
        f, z, numbers, ssb = follow(x)
        parents = ssb[np.maximum(0, np.arange(24) - 1)]
        scaled = [
            (survey - np.log(numbers * (np.exp(-0.5 * z) - np.exp(-0.75 * z)) / z)) / 0.3,
            (np.log(data["effort"]["effort"].to_numpy()) - x[24:48]) / 0.2,
            (x[:24] - np.log(parents / (np.exp(x[58]) + parents))) / 0.6,
        ]
        weak = [(np.diff(np.log(numbers[0])) + stock.mortality[:-1]) / 2, x[54:58] / 5]
        weak.append([(x[58] - np.log((np.exp(catch) @ stock.weight).mean())) / 2])
        caught = (catch - np.log(numbers * f / z * (1 - np.exp(-z)))) / 0.25
        return np.concatenate([caught.ravel(), *((each - each.mean(axis=0)).ravel() for each in scaled), *weak])

    start = np.log([*stock.numbers[:, 0], *stock.level, *stock.numbers[0, 1:], *stock.selectivity[:4], 500])
    best = least_squares(residuals, start, "3-point", xtol=1e-14, ftol=1e-14)
    fit = assess(data, "catch_at_age", catch_sigma=0.25, index_sigma=0.3)
    assert_close(fit["ssb"], follow(best.x)[3], 1e-5)
    assert_close(fit["objective"], best.cost)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "constant"])
def test_derivatives_are_exact(curve):
    stock = AgedStock()
    stock.catch[8], stock.catch[15], stock.catch[3, 2] = np.nan, 0, 0
    assert_exact_gradient(with_everything(stock, 0.2), "catch_at_age", recruitment=curve, selectivity_breaks=[2012])


def test_a_break_finds_a_change_in_selectivity():
    class Changed(AgedStock):
        selectivity = np.ones(7)

    before, after = AgedStock(), Changed()
    # The two stocks have the same recruits, so only their last years' F can be spliced without a new history.
    before.f[-1], z = after.f[-1], after.z[-1]
    before.catch[-1] = before.numbers[-1] * before.f[-1] / z * (1 - np.exp(-z))
    before.survey[-1] = 0.01 * before.numbers[-1] * (np.exp(-0.5 * z) - np.exp(-0.75 * z)) / (0.25 * z)
    fit = assess(before.data(), "catch_at_age", selectivity_breaks=[2024], recruitment_sigma=False, index_sigma=1e-4)
    assert_close(fit["f_at_age"], before.f, 1e-5)


def test_catches_alone_give_a_warning():
    assert "untuned" in cautions(assess(AgedStock().data(0.1), "catch_at_age", indices=[]))


@pytest.mark.parametrize("method", ["xsa", "catch_at_age"])
@pytest.mark.parametrize("stock", ["cod", "herring"])
def test_north_sea_stocks_follow_sam(reference_data, stock, method):
    folder = reference_data / "lowestoft" / stock
    fit = assess(folder, method)
    both = pd.read_csv(folder / "sam_expected_fit.csv", index_col="year").assign(ours=fit["ssb"].to_series()).dropna()
    assert fit["converged"]
    assert len(both) >= 35
    assert np.log(both["ssb"]).corr(np.log(both["ours"])) > 0.9
    assert 0.75 < (both["ours"] / both["ssb"]).median() < 1.33
    assert ("no_taper" in cautions(fit)) == ((stock, method) == ("herring", "xsa"))
    assert ("catch_gap" in cautions(fit)) == (stock == "herring")
