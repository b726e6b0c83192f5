import numpy as np
import pytest

import mse
from scenarios.catch_ratio.__main__ import main
from scenarios.catch_ratio.exercises import run_exercises
from scenarios.catch_ratio.summary import summarise
from tests.fisheries import future


@pytest.fixture(scope="module")
def results():
    return mse.run(mse.load_study("assessment-tournament", {"keep": ["data"]}), replicates=10)


def test_the_tournament_gives_every_method_the_same_data(results):
    for name in ("observed_indices", "observed_ages", "ssb"):
        seen = results[name].sel(year=slice(None, 2025))
        assert seen.fillna(0).equals(seen.isel(procedure=0).broadcast_like(seen).fillna(0))
    table = mse.decision_table(mse.performance(results))
    assert list(table.columns[:2]) == ["Depletion bias", "Depletion error"]


def test_the_tournament_s_methods_mostly_fit_and_come_near_the_truth(results):
    """Each makes 40 fits. The estimator with process error is known to fail often, and to be far out."""
    errors = abs(future(results)["estimated_depletion"] / results["depletion"] - 1)
    each = [axis for axis in errors.dims if axis != "procedure"]
    failed, error = errors.isnull().mean(each).to_series(), errors.median(each).to_series()
    assert failed.pop("process error") <= 0.4 and (failed <= 0.15).all()
    assert (error.drop("process error") < 0.5).all()
    assert (error[["integrated", "catch-at-age", "stock-recruit"]] < 0.2).all()
    assert error["integrated"] < error[["Schaefer", "VPA", "catch curve"]].min()


def test_the_catch_ratio_is_unbiased_until_catchability_or_reporting_diverge():
    draws = run_exercises(100, jobs=1)
    summary = summarise(draws)
    assert summary["failed"].sum() == 0
    assert abs(np.log1p(summary.loc["S1", "median_bias"])) < 3 * summary.loc["S1", "standard_error"]
    assert summary.loc["S3", "median_absolute_error"] > summary.loc["S1", "median_absolute_error"]
    assert summary.loc[["S2", "S9", "S10"], "slope"].between(0.8, 1.2).all()


def test_the_exercises_write_their_tables_and_figure(tmp_path):
    main(tmp_path, draws=10, jobs=1)
    assert {each.name for each in tmp_path.iterdir()} == {"draws.csv", "summary.csv", "errors.png"}
