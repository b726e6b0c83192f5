import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from tests.commands import mse_command
from tests.fisheries import COD, assert_close, changed, future


@pytest.fixture(scope="module")
def results():
    models = {
        "rich": {"model": COD, "weight": 3},
        "poor": {"model": changed(COD, {"species.cod.recruitment.steepness": 0.4})},
    }
    models["odd"] = {"model": COD, "role": "robustness"}
    procedures = {
        name: {"control": {"rule": "constant_effort", "effort": each}}
        for name, each in {"low": 0.8, "high": 1.2}.items()
    }
    return mse.run(mse.Study(operating_models=models, procedures=procedures, replicates=30, years=10))


def test_a_paired_difference_is_that_of_a_paired_t_test(results, tmp_path):
    low, high = future(results)["landings"].sel(operating_model="poor").sum("fleet").mean("year").squeeze()
    chosen = "operating_model == 'poor' and period == 'all' and measure == 'mean_landings'"
    itself, other = mse.performance(results, baseline="low").query(chosen).itertuples()
    assert (itself.value, itself.standard_error) == (0, 0)
    assert_close(
        [other.value, other.value / other.standard_error], [(high - low).mean(), stats.ttest_rel(high, low)[0]]
    )
    mse.save_results(results, tmp_path)
    assert "difference from 'low'" in mse_command("performance", tmp_path, "--baseline", "low").stdout
    assert "Did you mean 'low'" in mse_command("performance", tmp_path, "--baseline", "lo").stderr


def test_the_textbooks_hoki_table():
    chances = dict(zip([750, 950, 1150, 1350, 1550, 1750], [0.099, 0.465, 0.317, 0.096, 0.02, 0.003], strict=True))
    rows = [
        [0.51, 0.63, 0.7, 0.75, 0.78, 0.81],
        [0.26, 0.45, 0.56, 0.63, 0.69, 0.72],
        [0.22, 0.26, 0.42, 0.52, 0.59, 0.64],
    ]
    found = mse.decision_analysis(pd.DataFrame(rows, [100, 150, 200], list(chances)), probabilities=chances)
    assert_close(found["expectation"], [0.65537, 0.48895, 0.33946])
    assert (found["best"], found["value_of_perfect_information"]) == (100, 0)


@pytest.mark.parametrize(("minimise", "best", "worth"), [(False, "bold", 0.25 * 4), (True, "shy", 0.25 * 4)])
def test_regret_and_perfect_information_by_hand(minimise, best, worth):
    table = pd.DataFrame({"good": [10, 5], "bad": [0, 4]}, ["bold", "shy"])
    found = mse.decision_analysis(table, probabilities={"bad": 1, "good": 3}, minimise=minimise)
    assert (found["best"], found["value_of_perfect_information"]) == (best, worth)
    assert_close(found["worst_regret"], [5, 4] if minimise else [4, 5])


def test_a_runs_expectation_is_over_its_weighted_reference_models(results):
    found = mse.decision_analysis(results, "final_depletion")
    rich, poor, _ = results["depletion"].isel(year=-1).mean("replicate").squeeze()
    assert_close(found["expectation"], 0.75 * rich + 0.25 * poor)
    assert list(found["operating_model"]) == ["rich", "poor"]


@pytest.mark.parametrize(
    "chances", [{"rich": -1, "poor": 2}, {"rich": np.nan}, {"ricj": 1}, {}, pd.Series({"rich": 0.3})]
)
def test_bad_probabilities_are_refused(results, chances):
    with pytest.raises(mse.InputError, match=r"probabilities|Did you mean 'rich'"):
        mse.decision_analysis(results, probabilities=chances)


def test_less_is_better_for_discards_and_risks(results):
    assert mse.decision_analysis(results, "f_over_f_msy")["best"] == "low"
