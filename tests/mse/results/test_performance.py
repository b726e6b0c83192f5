"""Measures on results whose values are set by hand: 4 replicates of 4 years."""

import numpy as np
import pytest

import mse
from tests.fisheries import COD, assert_close, changed

FUTURE = {"year": slice(2021, None)}


@pytest.fixture(scope="module")
def blank():
    fishery = changed(COD, {"species.cod.price": 2, "fleets.trawl.cost": 30})
    models = {
        "a": {"model": fishery},
        "b": {"model": fishery, "weight": 3},
        "c": {"model": fishery, "role": "robustness"},
    }
    return mse.run(
        mse.Study(operating_models=models, procedures={"p": {"control": "constant_catch"}}, replicates=4, years=4)
    )


def edited(blank, **variables):
    """Values are by [replicate, year], or broadcast to that. Reference points are one number."""
    results = blank.copy(deep=True)
    for name, values in variables.items():
        if "year" in results[name].dims:
            results[name].loc[FUTURE] = np.broadcast_to(values, (4, 4)).reshape(4, 4, *[1] * (results[name].ndim - 4))
        else:
            results[name][:] = values
    return results


def measured(results, model="a", period="all", column="value", **options):
    table = mse.performance(results, **options)
    return table[(table["operating_model"] == model) & (table["period"] == period)].set_index("measure")[column]


def test_the_three_risks(blank):
    depletion = np.full((4, 4), 0.5)
    depletion[0, 0] = depletion[1, 1] = depletion[2, 1] = 0.1
    results = edited(blank, depletion=depletion)
    assert measured(results)[["prob1", "prob2", "prob3"]].tolist() == [0.1875, 0.75, 0.5]
    assert_close(measured(results, column="standard_error")[["prob1", "prob2"]], [0.125 / 2, 0.5 / 2])
    assert measured(results, limit=0.6)["prob1"] == 1
    assert measured(results, period="late", periods={"late": (2022, 2023)})["prob1"] == 0.25


def test_status(blank):
    depletion = np.array([0.1, 0.3, 0.5, 0.3])
    results = edited(
        blank, depletion=depletion, ssb=100 * depletion, ssb_msy=25, fishing_mortality=[0.1, 0.1, 0.3, 0.1], f_msy=0.2
    )
    expected = {"final_depletion": 0.3, "mean_depletion": 0.3, "lowest_depletion": 0.1, "ssb_over_ssb_msy": 1.2}
    expected |= {"f_over_f_msy": 0.75, "kobe_green": 0.5, "years_to_rebuild": 2, "rebuilt": 1}
    assert measured(results)[[*expected]].to_dict() == pytest.approx(expected)


def test_yield_and_stability(blank):
    results = edited(
        blank, landings=[100, 60, 0, 40], discards=[10, 10, 20, 10], tac=[100, 80, 0, 70], effort=[2, 1, 0, 1]
    )
    results["landings"].loc[{"year": 2020}] = 80
    expected = {"mean_landings": 50, "mean_discards": 12.5, "discard_rate": 0.2, "mean_revenue": 100, "catch_rate": 50}
    expected |= {"tac_uncaught": 0.2, "aav": (20 + 40 + 60 + 40) / 200, "largest_cut": 1, "years_closed": 0.25}
    expected["discounted_profit"] = 140 + 90 / 1.05 + 50 / 1.05**3
    assert measured(results)[[*expected]].to_dict() == pytest.approx(expected)


def test_the_assessment(blank):
    results = edited(
        blank,
        depletion=[0.1, 0.1, 0.25, 0.5],
        estimated_depletion=[0.15, np.nan, 0.125, 0.8],
        assessment_failed=[0, 1, 0, 0],
    )
    expected = {
        "depletion_bias": 0.2,
        "depletion_error": 1.6 / 3,
        "failed_fits": 0.25,
        "true_alarms": 1,
        "false_alarms": 0.5,
    }
    assert measured(results)[[*expected]].to_dict() == pytest.approx(expected)
    assert "biomass_bias" not in measured(results)


def test_pooling_follows_the_weights_and_leaves_out_robustness_models(blank):
    results = blank.copy(deep=True)
    results["landings"].loc[FUTURE] = np.outer([100, 200, 9000], [1, 2, 3, 4]).reshape(3, 1, 4, 1, 1, 1)
    assert_close(measured(results, "pooled")["mean_landings"], 175 * 2.5)
    assert_close(
        measured(results, "pooled", column="standard_error")["mean_landings"], 175 * np.std([1, 2, 3, 4], ddof=1) / 2
    )


def test_a_replicate_that_is_not_a_number_is_counted_and_reported(blank):
    depletion = np.full((4, 4), 0.5)
    depletion[0, 3] = np.nan
    results = edited(blank, depletion=depletion)
    assert measured(results, column="replicates")[["final_depletion", "prob1", "prob2"]].tolist() == [3, 3, 3]
    assert "not a number" in mse.notices(results)[0]


def test_standard_errors_match_the_spread_over_seeds():
    study = mse.Study(
        operating_models={"a": {"model": COD}}, procedures={"p": {"control": "index_target"}}, replicates=50, years=8
    )
    runs = [
        mse.performance(mse.run(study, seed=seed, jobs=1), periods={"all": (2021, 2028)}, limit=0.4)
        for seed in range(60)
    ]
    for measure in ("final_depletion", "prob1", "aav", "mean_landings"):
        rows = [run.set_index("measure").loc[measure] for run in runs]
        # The spread of 60 values is itself known to 9%.
        assert np.std([row["value"] for row in rows], ddof=1) == pytest.approx(
            np.mean([row["standard_error"] for row in rows]), rel=0.3
        )


def test_a_measure_that_some_replicates_lack_is_marked(blank):
    results = edited(blank, landings=np.array([[0], [50], [60], [70]]))
    assert mse.decision_table(mse.performance(results))["Yearly change"].item().endswith("(n=3)")


def test_a_tac_that_a_real_catch_overrode_is_not_measured(blank):
    results = edited(blank, landings=[90, 50, 50, 50], tac=[0, 100, 100, 100], catch_given=[1, 0, 0, 0])
    assert measured(results)[["years_closed", "tac_uncaught"]].tolist() == [0, 0.5]


def test_drawn_prices_and_costs_are_used():
    drawn = {"distribution": "values", "values": [1, 2, 9]}
    fishery = changed(COD, {"species.cod.price": drawn, "fleets.trawl.cost": drawn})
    procedures = {"p": {"control": {"rule": "constant_catch", "catch": 100}}}
    results = mse.run(
        mse.Study(operating_models={"a": {"model": fishery}}, procedures=procedures, replicates=3, years=1)
    )
    assert_close(measured(results)["mean_revenue"], 400)
    assert_close(
        measured(results)["discounted_profit"],
        400 - np.mean(results["effort"].sel(year=2021).values.ravel() * [1, 2, 9]),
    )
