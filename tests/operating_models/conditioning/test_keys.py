"""Age-length keys in a fit."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from operating_models import load_fishery
from scenarios.recovery.data_sets import simulate
from tests.fisheries import assert_close, changed
from tests.operating_models.conditioning.cases import TWO_FLEETS, conditioned, to_fit
from tests.operating_models.conditioning.test_objective import EVERYTHING, GROUPS, PRIORS, examination_of
from tests.procedures.assessments.stocks import assert_exact_derivatives, cautions, estimates

STARTS, AGES = np.arange(30, 80, 10), np.arange(9)
EXACT = {"catch": {"cv": 0}, "index": {"cv": 0}}


def ages_at_length(landed):
    """[year, length, age], from the trawl's landings at age: normal lengths at mid-year, selected and retained."""
    edges, mean = np.array([-np.inf, *range(5, 125, 5), np.inf]), 80 * (1 - np.exp(-0.25 * (AGES + 1)))
    middle = np.arange(2.5, 125, 5)[:, None]
    shares = np.diff(stats.norm.cdf(edges[:, None], mean, 0.1 * mean), axis=0)
    shares /= (1 + 19 ** ((38 - middle) / 12)) * (1 + 19 ** ((33 - middle) / 12))
    pooled = np.add.reduceat(shares / shares.sum(axis=0), [0, *STARTS[1:] // 5])
    joint = landed[:, None] * pooled
    return joint / joint.sum(axis=2, keepdims=True)


def with_key(fish, seed=None, estimate=("r0", "recruitment"), **fit):
    """A fishery whose only sample is the trawl's key, its truth, and the true key."""
    fishery, history = to_fit(TWO_FLEETS, list(estimate), EXACT, **fit)
    true = ages_at_length(simulate(TWO_FLEETS, "perfect", 1)["observed_ages"].sel(fleet="trawl").values[0])
    counts = fish * true if seed is None else np.random.default_rng(seed).multinomial(fish, true)
    cells = pd.MultiIndex.from_product([history["year"].values, STARTS], names=["year", "length"])
    key = pd.DataFrame(counts.reshape(-1, 9), cells, AGES).reset_index().assign(fleet="trawl")
    return changed(fishery, {"data.age_length_keys": key}), history, true


def test_an_exact_key_returns_the_truth():
    fishery, history, true = with_key(1e6)
    fit = conditioned(changed(fishery, {"species.cod.recruitment.r0": 4000})).fits["cod"]
    rows = fit[["source", "observed_year", "observed_length", "observed_age", "fitted"]].to_dataframe()
    key = rows[rows["source"] == "trawl age-length key"].sort_values(
        ["observed_year", "observed_length", "observed_age"]
    )
    assert fit["converged"] and sorted({*key["observed_length"]}) == list(STARTS)
    assert_close(key["fitted"], ((true + 1e-4) / (1 + 9e-4)).ravel(), 0, 1e-3)
    assert_close(fit["ssb"], history["ssb"], 0.01)
    assert_close(fit["recruitment"][:-1], history["recruitment"][:-1], 0.01)
    assert rows["observed_length"][rows["source"] == "trawl index"].isna().all()


@pytest.mark.parametrize("compositions", ["multinomial", "lognormal"])
def test_derivatives_are_exact(compositions):
    """With a survey's key, growth groups, and classes that split the model's."""
    fishery, _ = to_fit(
        changed(TWO_FLEETS, {"species.cod.groups": GROUPS}), EVERYTHING, compositions=compositions, **PRIORS
    )
    key = with_key(20, 1)[0]["data"]["age_length_keys"]
    keys = pd.concat([key.assign(length=key["length"] + 2), key.assign(fleet="spring")])
    assert_exact_derivatives(examination_of(changed(fishery, {"data.age_length_keys": keys})))


def test_francis_finds_the_true_size_of_a_key_and_the_bootstrap_draws_it():
    """The key claims four times its 50 fish in each of 70 samples, whose variance is known to about 17%."""
    fishery = with_key(50, 1, francis=True)[0]
    fishery["data"]["age_length_keys"]["n"] = 200
    fit = conditioned(fishery, uncertainty="bootstrap", draws=40).fits["cod"]
    weight = json.loads(fit.attrs["choices"])["sample_weights"]["trawl age-length key"]
    assert abs(np.log(weight / 0.25)) < 3 * np.sqrt(2 / 70)
    errors = fit["standard_error"].sel(quantity="depletion")
    assert 0.5 < errors.sel(uncertainty="bootstrap") / errors.sel(uncertainty="hessian") < 2


def test_what_is_not_fitted_or_is_fitted_twice_is_said(tmp_path):
    fishery = with_key(30, 1)[0]
    key = fishery["data"]["age_length_keys"]
    giant = pd.concat([key, key.tail(1).assign(length=200)])
    ages = [{"year": 2005, "fleet": "trawl", "age": age, "n": 10} for age in range(1, 6)]
    found = conditioned(changed(fishery, {"data.age_length_keys": giant, "data.ages": ages}))
    fit = found.fits["cod"]
    assert {"unused_data", "counted_twice"} <= cautions(fit) and estimates(fit, "r0") > 0
    assert "trawl age-length key at 200 cm" in fit["message"].sel(warning="unused_data").item()
    assert "trawl age-length key: mean age" in [each.get_title("left") for each in mse.plot_assessment(fit).axes]
    assert "trawl age-length key" in [each.get_title("left") for each in mse.plot_residuals(fit).axes]
    found.save(tmp_path / "fitted")
    assert len(load_fishery(tmp_path / "fitted/fishery.toml").model.data.of("age_length_keys")) == len(giant) * 9


def test_a_key_needs_its_numbers_its_fleet_and_a_growth_curve():
    for whole in (1, 100):
        with pytest.raises(mse.InputError, match="this key is of proportions"):
            conditioned(with_key(whole)[0])
    fishery = with_key(30, 1)[0]
    unnamed = fishery["data"]["age_length_keys"].drop(columns="fleet")
    with pytest.raises(mse.InputError, match="which fleet is this age_length_keys"):
        conditioned(changed(fishery, {"data.age_length_keys": unnamed}))
    by_age = {"species.cod.growth": None, "species.cod.weight": [1] * 9, "species.cod.maturity": 1}
    by_age |= {"fleets.trawl.cod": {"selectivity": 1}, "fleets.line.cod": {"selectivity": 1}}
    with pytest.raises(mse.InputError, match="growth: missing, and the data hold lengths"):
        conditioned(changed(fishery, by_age))
