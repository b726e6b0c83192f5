"""What users get wrong in conditioning, and settings that must not be lost on the way to a fit."""

import numpy as np
import pytest

import mse
from tests.fisheries import assert_close, changed, future, run_all
from tests.operating_models.conditioning.cases import SURVEY, TWO_FLEETS, TWO_REGIONS, conditioned, monitoring, to_fit

FULL, _ = to_fit(TWO_FLEETS, ["r0"])
TABLES = FULL["data"]
SURVEYED = {"catch": {"cv": 0}, "index": False, "surveys": {"spring": SURVEY | {"cv": 0.1, "ages": {"ageing_sd": 1}}}}


def messages(fishery):
    return conditioned(fishery).fits["cod"]["message"].to_series().to_dict()


def replayed(found):
    procedures = {"steady": {"control": "constant_catch"}}
    study = mse.Study(operating_models={"fitted": found.operating_model}, procedures=procedures, replicates=3, years=3)
    return mse.run(study)["ssb"].squeeze()


def estimated(assessments, fishery=TWO_FLEETS, observation=SURVEYED):
    procedures = {
        str(i): {"assessment": {"method": "integrated"} | each, "control": "tier1"}
        for i, each in enumerate(assessments)
    }
    results = future(run_all(fishery, procedures, observation=observation, years=1, replicates=2))
    assert not results["assessment_failed"].any()
    return results["estimated_biomass"].values


@pytest.mark.parametrize(
    "variation",
    [
        {"species.cod.mortality_variation": {"sigma": 0.3}},
        {"species.cod.movement.sigma": 0.5},
        {"fleets.trawl.cod.selectivity_sigma": 0.5},
        {"fleets.trawl.cod.quota_discarding": {"rate": 0.1, "sigma": 0.5}},
    ],
)
def test_yearly_variation_begins_after_the_fitted_history(variation):
    truth = changed(TWO_REGIONS, {"species.cod.recruitment.sigma": 0} | variation)
    found = conditioned(to_fit(truth, ["r0"])[0])
    ssb = replayed(found)
    for replicate in ssb.sel(year=slice(2014)).transpose("replicate", ...):
        assert_close(replicate, found.fits["cod"]["ssb"], 1e-9)
    assert ssb.isel(year=-1).std() > 1e-4 * ssb.isel(year=-1).mean()


@pytest.mark.parametrize("name", ["initial line", "movement"])
def test_a_fleet_may_be_named_like_a_parameter(name):
    truth = changed(TWO_FLEETS, {"species.cod.initial": None, "species.cod.recruitment.sigma": 0})
    truth = truth | {"fleets": {name: truth["fleets"]["line"]}}
    found = conditioned(to_fit(truth, ["r0", "selectivity"], {"catch": {"cv": 0}, "lengths": {"n": 200}})[0])
    assert_close(replayed(found).isel(replicate=0).sel(year=slice(2014)), found.fits["cod"]["ssb"], 1e-9)


def test_a_fishery_that_no_fit_wrote_is_never_replaced(tmp_path):
    (tmp_path / "fishery.toml").write_text("first_year = 1990")
    with pytest.raises(mse.InputError, match="would replace"):
        conditioned(FULL).save(tmp_path, report=False)
    assert (tmp_path / "fishery.toml").read_text() == "first_year = 1990"


def test_proportions_need_a_sample_size():
    ages = TABLES["ages"]
    shares = ages.assign(value=ages["value"] / ages.groupby(["year", "fleet"])["value"].transform("sum"))
    with pytest.raises(mse.InputError, match="effective size as n"):
        conditioned(changed(FULL, {"data.ages": shares}))


def test_a_survey_cannot_have_a_fleets_name():
    with pytest.raises(mse.InputError, match="also the name of a fleet"):
        conditioned(changed(FULL, {"species.cod.fit.surveys.trawl.timing": 0.5}))


def test_data_that_are_left_out_or_out_of_reach_are_named():
    assert not {"unused_data", "unreached"} & messages(FULL).keys()
    early = TABLES["ages"].assign(year=TABLES["ages"]["year"] - 100)
    assert "ages (all before 2001)" in messages(changed(FULL, {"data.ages": early}))["unused_data"]
    shifted = TABLES["index"].assign(year=TABLES["index"]["year"] - 2)
    assert "index in 1999, 2000 (history is" in messages(changed(FULL, {"data.index": shifted}))["unused_data"]
    once = TABLES["index"].query("fleet != 'spring' or year == 2005")
    assert "spring index" in messages(changed(FULL, {"data.index": once}))["unused_data"]
    millimetres = TABLES["lengths"].assign(length=10 * TABLES["lengths"]["length"])
    assert "lengths" in messages(changed(FULL, {"data.lengths": millimetres}))["unreached"]
    assert "trawl discard ages" in messages(changed(FULL, {"fleets.trawl.cod.retention": None}))["impossible"]


def test_integrated_refuses_a_history_that_begins_before_its_catches():
    with pytest.raises(mse.InputError, match="begins in 2001, and the catches in 2008"):
        estimated([{}], observation=SURVEYED | {"catch": {"cv": 0, "first_year": 2008}})


def test_integrated_keeps_a_surveys_other_settings_and_knows_its_ageing_error():
    stated = [{}, {"timing": SURVEY["timing"]}, {"ages": {"ageing_sd": 1}}, {"ages": {"ageing_sd": 0}}]
    usual, timed, true_error, no_error = estimated([{"fit": {"surveys": {"spring": each}}} for each in stated])
    assert_close(timed, usual, 1e-9)
    assert_close(true_error, usual, 1e-9)
    assert not np.allclose(no_error, usual, rtol=1e-3)


def test_integrated_takes_priors_from_its_own_settings_and_not_from_the_truth():
    prior = {"median": 50_000, "cv": 0.01}
    own = [{}, {"fit": {"priors": {"r0": prior}}}, {"set": {"species.cod.fit.priors.r0": prior}}]
    usual, by_fit, by_set = estimated(own)
    assert (by_fit > 2 * usual).all()
    assert_close(by_set, by_fit, 1e-9)
    conditioned_truth = changed(TWO_FLEETS, {"species.cod.fit.priors.r0": prior})
    assert_close(estimated([{"fit": {"depletion_priors": []}}], conditioned_truth)[0], usual, 1e-9)


def test_a_bounded_parameters_interval_stays_in_its_range():
    sparse = {"catch": {"cv": 0}, "index": monitoring(1.0)["index"]}
    priors = {"steepness": {"mean": 0.9, "sd": 0.1}}
    fit = conditioned(to_fit(TWO_FLEETS, ["r0", "steepness"], sparse, priors=priors)[0]).fits["cod"]
    own = fit.sel(quantity="steepness", uncertainty="hessian")
    assert own["estimate"] + 2 * own["standard_error"] > 1
    assert own["upper"] <= 1
