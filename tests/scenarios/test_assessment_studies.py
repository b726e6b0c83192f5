import numpy as np

import mse
from scenarios.catch_ratio.__main__ import main
from scenarios.catch_ratio.exercises import run_exercises
from scenarios.catch_ratio.summary import summarise
from tests.fisheries import future


def test_the_tournament_gives_every_method_the_same_data():
    results = mse.run(mse.load_study("assessment-tournament", {"keep": ["data"]}), replicates=4)
    for name in ("observed_indices", "observed_ages", "ssb"):
        seen = results[name].sel(year=slice(None, 2025))
        assert seen.fillna(0).equals(seen.isel(procedure=0).broadcast_like(seen).fillna(0))
    table = mse.decision_table(mse.performance(results))
    assert list(table.columns[:2]) == ["Depletion bias", "Depletion error"]
    assert future(results)["estimated_depletion"].notnull().any("replicate").all()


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
