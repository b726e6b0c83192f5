"""Fits to real stocks, beside published results. The models differ, so the bounds are what assessments differ by."""

import numpy as np
import pytest

import mse
from tests.operating_models.conditioning import real_stocks
from tests.operating_models.conditioning.cases import conditioned


def sound_fit(fishery):
    found = conditioned(fishery)
    assert found.converged
    assert found.positive_definite
    (fit,) = found.fits.values()
    return fit


def assert_tracks(ours, published, factor):
    """The geometric means are within a factor of each other, and the logs rise and fall together."""
    ours, published = np.log(ours), np.log(published)
    assert abs((ours - published).mean()) < np.log(factor)
    assert ours.corr(published) > 0.8


def test_hake_follows_the_published_female_spawning_biomass_in_the_years_of_the_survey(reference_data):
    fit = sound_fit(real_stocks.hake(reference_data, last_year=2023))  # The years that the 2024 assessment had.
    females = fit["ssb"].to_series() / 2
    # The survey's q is free, so the scale is weakly known. The bound still tells one sex from two.
    assert_tracks(females.loc[1995:], real_stocks.published_hake(reference_data), 1.5)
    assert 0.15 < fit["estimate"].sel(quantity="natural_mortality") < 0.3


def test_the_fit_to_hake_feeds_a_study_with_an_integrated_assessment(reference_data):
    found = conditioned(real_stocks.hake(reference_data), uncertainty="hessian", draws=10)
    assert found.converged
    assert found.positive_definite
    study = mse.Study(
        replicates=3,
        years=4,
        operating_models={"fitted": found.operating_model},
        observation={"index": False, "ages": {"n": 20}},
        procedures={
            "steady": {"control": "constant_catch"},
            "tier 1": {"assessment": {"method": "integrated"}, "control": {"rule": "tier1"}},
        },
    )
    results = mse.run(study)
    projected = results.sel(year=slice(2026, None))
    assert (projected["ssb"] > 0).all()
    assert np.isfinite(projected["tac"]).all()
    assert not projected["assessment_failed"].any()
    assert (results["ssb"].sel(year=2025).std("replicate") > 0).all()
    landed = results["landings"].sel(year=2025).sum("fleet")
    catches = real_stocks.hake(reference_data)["data"]["catch"]
    np.testing.assert_allclose(landed, catches.loc[catches["year"] == 2025, "catch"].sum(), rtol=1e-6)


def test_plaice_follows_the_published_biomass_fishing_mortality_and_recruits(reference_data):
    fit, published = sound_fit(real_stocks.plaice(reference_data)), real_stocks.published_plaice(reference_data)
    # Both fits have the same catches at age and the same M, so they should be closer than hake's.
    assert_tracks(fit["ssb"].to_series(), published["ssb"], 1.25)
    assert_tracks(fit["fishing_mortality"].to_series(), published["fishing_mortality"], 1.25)
    assert_tracks(fit["recruitment"].to_series().shift(1) * np.exp(-0.1), published["age_1"], 1.25)


def test_ling_has_the_yield_of_the_published_schaefer_fit(reference_data):
    estimates = sound_fit(real_stocks.ling(reference_data))["estimate"].to_series()
    # Catch and CPUE fix MSY whatever the model. They say much less of the first year's state.
    assert estimates["msy"] == pytest.approx(313.5, rel=0.15)
    assert estimates["initial_depletion"] == pytest.approx(2846 / 5173.5, abs=0.25)
