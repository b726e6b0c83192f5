import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w

import mse
from operating_models import load_fishery
from tests.commands import mse_command
from tests.fisheries import assert_close, changed, future, run_all, run_one
from tests.operating_models.conditioning.cases import TWO_FLEETS, TWO_REGIONS, conditioned, monitoring, to_fit
from tests.procedures.assessments.stocks import assess, cautions, estimates

USUAL = ["r0", "recruitment", "selectivity", "retention", "initial"]
AGES = {"catch": {"cv": 0}, "index": {"cv": 0.15}, "ages": {"n": 100}}
SIMPLE = to_fit(TWO_FLEETS, ["r0", "recruitment", "selectivity"], AGES)[0]
PRODUCTION = to_fit(changed(TWO_FLEETS, {"species.cod.recruitment.sigma": 0}), ["r0"], {"catch": {"cv": 0}})[0]


def history_of(operating_model, replicates=1):
    study = mse.Study(
        replicates=replicates,
        years=1,
        operating_models={"fitted": operating_model},
        procedures={"one": {"control": "constant_catch"}},
    )
    return mse.run(study).isel(operating_model=0, procedure=0, species=0, year=slice(-1))


def written(fishery, folder):
    (folder / "data").mkdir()
    for name, table in fishery["data"].items():
        table.to_csv(folder / "data" / f"{name}.csv", index=False)
    (folder / "fishery.toml").write_text(tomli_w.dumps(fishery | {"data": "data"}))
    return folder / "fishery.toml"


def test_the_written_fishery_replays_the_fit(tmp_path):
    by_age = {
        "species.cod.natural_mortality": [0.5, 0.4, *[0.3] * 7],
        "fleets.trawl.cod.blocks": [{"first_year": 2008, "selectivity": {"l50": 42, "l95": 52}}],
    }
    fishery = to_fit(
        changed(TWO_REGIONS, by_age),
        [*USUAL, "movement", "natural_mortality", "steepness"],
        priors={"steepness": {"mean": 0.7, "sd": 0.1}},
    )[0]
    done = mse_command("condition", written(fishery, tmp_path), "-o", tmp_path / "fitted", "--json", "--no-report")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["converged"], found["positive_definite"]) == (0, True, True)
    assert found["max_gradient"] < 1e-3
    history, cod = history_of({"file": tmp_path / "fitted/fishery.toml"}), found["species"]["cod"]
    assert_close(history["ssb"][0], found["fits"]["cod"]["series"]["ssb"])
    assert_close(
        [history["ssb0"][0], history["depletion"][0, -1], history["msy"][0]],
        [cod["ssb0"], cod["depletion"], cod["msy"]],
        1e-7,
    )
    assert load_fishery(tmp_path / "fitted/fishery.toml").model.species["cod"].recruitment.r0 == cod["r0"]


@pytest.mark.parametrize("kind", ["hessian", "bootstrap", "mcmc"])
def test_each_replicate_gets_one_set_of_parameters(kind):
    found = conditioned(SIMPLE, uncertainty=kind, draws=100)
    fit, history = found.fits["cod"], history_of(found.operating_model, 100)
    own = fit.sel(quantity="depletion")
    assert history["depletion"][:, -1].std().item() == pytest.approx(
        own["standard_error"].sel(uncertainty="hessian").item(), rel=0.3
    )
    assert history["catch_shortfall"].sum() == 0
    if kind != "hessian":
        assert_close(history["depletion"][:, -1], own[kind])
    if kind == "mcmc":
        assert fit["r_hat"].max() < 1.05
        assert fit["effective_sample_size"].min() > 200


def test_mcmc_against_a_posterior_on_a_grid():
    """The data say nothing of steepness in an unfished stock, so its posterior is its prior, cut at its bounds."""
    tiny = pd.DataFrame({"year": range(2001, 2015), "fleet": "trawl", "catch": 1e-6, "index": 1.0})
    prior = {"species.cod.estimate": ["steepness"], "species.cod.fit.priors.steepness": {"median": 0.8, "cv": 0.3}}
    fishery = changed(PRODUCTION, prior | {"data": tiny, "species.cod.initial": None, "fleets.line": None})
    fit = conditioned(fishery, uncertainty="mcmc", draws=4000).fits["cod"]
    grid = np.linspace(0.2, 1, 2001)
    density = np.exp(-0.5 * np.log(grid / 0.8) ** 2 / np.log(1.09)) / grid
    draws, mean = fit["mcmc"].sel(quantity="steepness"), np.average(grid, weights=density)
    assert abs(draws.mean() - mean) < 4 * draws.std() / np.sqrt(fit["effective_sample_size"].item())
    assert draws.std() == pytest.approx(np.sqrt(np.average((grid - mean) ** 2, weights=density)), rel=0.08)


def test_francis_finds_that_samples_are_smaller_than_stated():
    ages = SIMPLE["data"]["ages"]
    inflated = changed(SIMPLE, {"species.cod.fit.francis": True, "data.ages": ages.assign(value=20 * ages["value"])})
    weights = json.loads(conditioned(inflated).fits["cod"].attrs["choices"])["sample_weights"]
    honest = json.loads(conditioned(changed(SIMPLE, {"species.cod.fit.francis": True})).fits["cod"].attrs["choices"])
    assert_close([20 * each for each in weights.values()], [*honest["sample_weights"].values()], 0.05)
    assert all(0.4 < 20 * each < 4 for each in weights.values())


@pytest.mark.parametrize("likelihood", ["multinomial", "lognormal"])
def test_zeros_in_samples_and_fish_where_none_are_expected_are_safe(likelihood):
    fishery = to_fit(TWO_FLEETS, USUAL, monitoring(n=15), compositions=likelihood)[0]
    fishery["data"]["lengths"].iloc[-1, -1] = 3
    found = conditioned(fishery)
    assert found.converged
    assert found.positive_definite


def test_a_depletion_prior_sets_the_size_of_a_stock_with_catches_alone():
    alone = changed(
        PRODUCTION, {"data.index": None, "species.cod.fit.depletion_priors": [{"year": 2010, "mean": 0.35, "sd": 0.04}]}
    )
    fit = conditioned(alone).fits["cod"].sel(year=2010, uncertainty="hessian")
    assert_close([fit["depletion"], np.log(fit["depletion_upper"] / 0.35) / 1.959964], [0.35, 0.04 / 0.35], 1e-5)


def test_an_indexs_cv_weights_its_years():
    index = PRODUCTION["data"]["index"]
    spoilt = index.assign(
        value=index["value"].where(index["year"] != 2014, 1e6), cv=np.where(index["year"] == 2014, 3, 0.001)
    )
    without = conditioned(changed(PRODUCTION, {"data.index": index[index["year"] != 2014]})).fits["cod"]
    assert_close(
        estimates(conditioned(changed(PRODUCTION, {"data.index": spoilt})).fits["cod"], "r0"),
        estimates(without, "r0"),
        1e-3,
    )


def test_parameters_that_the_data_cannot_tell_apart_are_named():
    prior = {"species.cod.fit.depletion_priors": [{"year": 2010, "mean": 0.35, "sd": 0.04}]}
    found = conditioned(
        changed(PRODUCTION, prior | {"data.index": None, "species.cod.estimate": ["r0", "natural_mortality"]})
    )
    assert not found.positive_definite
    message = found.fits["cod"]["message"].sel(warning="singular_hessian").item()
    assert "tell apart" in message
    assert "r0" in message
    assert "natural_mortality" in message


def test_a_failed_fit_exits_1_and_keeps_the_earlier_result(tmp_path):
    arguments = ("condition", written(PRODUCTION, tmp_path), "-o", tmp_path / "fitted")
    assert mse_command(*arguments).exit_code == 0
    before = {each: each.read_bytes() for each in (tmp_path / "fitted").rglob("*") if each.is_file()}
    assert before[tmp_path / "fitted/fit-report.html"].count(b"<figure>") == 4
    assert "distribution" not in str(tomllib.loads(before[tmp_path / "fitted/fishery.toml"].decode()))
    PRODUCTION["data"]["index"].assign(value=lambda rows: rows["year"] - 2000).to_csv(
        tmp_path / "data/index.csv", index=False
    )
    done = mse_command(*arguments, "--set", "species.cod.initial.fishing_mortality=0", "--json")
    assert (done.exit_code, json.loads(done.stdout)["converged"]) == (1, False)
    assert "r0 is at its highest" in done.stderr
    assert {each: each.read_bytes() for each in before} == before
    assert (tmp_path / "fitted/failed.html").exists()
    assert mse_command(*arguments[:-1], tmp_path).exit_code == 2


def test_catches_alone_cannot_be_fitted():
    found = conditioned(changed(PRODUCTION, {"data.index": None}))
    assert not found.converged
    assert "no_data" in cautions(found.fits["cod"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species.cod.estimate": []}, "nothing is to be fitted"),
        (
            {"species.cod.estimate": ["steepnes"]},
            "species.cod.estimate: 'steepnes' cannot be estimated.*Did you mean 'steepness'",
        ),
        ({"species.cod.estimate": ["selectivity"]}, "ages or lengths"),
        ({"species.cod.estimate": ["recruitment"]}, "recruitment.sigma: must be above 0"),
        ({"species.cod.estimate": ["movement"]}, "cannot be estimated"),
        ({"species.cod.fit.priors.steepness": {"mean": 0.7, "sd": 0.1}}, "no estimated parameter 'steepness'"),
        ({"species.cod.fit.depletion_priors": [{"year": 1990, "mean": 0.3, "sd": 0.1}]}, "not within 2001 to 2014"),
        (
            {"data.index": PRODUCTION["data"]["index"].query("fleet == 'line'").assign(fleet="acoustic")},
            "fit.surveys.NAME",
        ),
        ({"data.index": PRODUCTION["data"]["index"].assign(cv=20)}, "not a percentage"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(mse.InputError, match=message):
        conditioned(changed(PRODUCTION, changes))


def test_integrated_is_the_same_fit_in_the_loop_on_real_data_and_in_conditioning():
    fit = conditioned(SIMPLE).fits["cod"]
    real = assess(SIMPLE["data"], "integrated", fishery=changed(SIMPLE, {"data": None}))
    assert_close(real["ssb"], fit["ssb"], 1e-5)
    method = {"method": "integrated", "estimate": SIMPLE["species"]["cod"]["estimate"]}
    results = future(run_one(SIMPLE, "tier1", {"assessment": method}, observation=AGES, years=1, replicates=1))
    assert_close(results["estimated_depletion"], estimates(real, "depletion"), 1e-5)


def test_tier_1_on_an_exact_fit_gives_the_true_advice_and_reaches_its_target():
    steady = changed(TWO_FLEETS, {"species.cod.recruitment.sigma": 0})
    procedures = {"fitted": {"method": "integrated"}, "true": {"method": "shortcut", "cv": 0}}
    procedures = {name: {"assessment": each, "control": "tier1"} for name, each in procedures.items()}
    results = future(
        run_all(steady, procedures, observation={"catch": {"cv": 0}, "index": {"cv": 0}}, years=40, replicates=1)
    )
    assert_close(results["tac"][0], results["tac"][1], 0.01)
    assert_close(results["depletion"][:, 0, -1], 0.48, 0.01)


def test_a_wrong_assumption_biases_integrated():
    procedures = {
        str(m): {
            "assessment": {"method": "integrated", "set": {"species.cod.natural_mortality": m}},
            "control": "tier1",
        }
        for m in (0.2, 0.3)
    }
    low, right = future(run_all(TWO_FLEETS, procedures, observation=AGES, years=1))["estimated_biomass"]
    assert (low < 0.9 * right).all()
