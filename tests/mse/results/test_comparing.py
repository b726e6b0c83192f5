import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from tests.commands import mse_command
from tests.fisheries import COD, assert_close, changed, future, study_of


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


def test_hypotheses_can_be_ranges_of_a_drawn_parameter_or_a_grids_factor():
    drawn = changed(COD, {"species.cod.natural_mortality": {"distribution": "uniform", "min": 0.2, "max": 0.4}})
    grid = {
        "species.cod.recruitment.steepness": {"values": [0.6, 0.8], "weights": [1, 3]},
        "fleets.trawl.cod.retention": [1, 0.9],
    }
    procedures = {"F": {"control": "constant_f", "grid": {"control.f": [0.2, 0.5]}}}
    run = mse.run(
        mse.Study(operating_models={"a": {"model": drawn, "grid": grid}}, procedures=procedures, replicates=20, years=5)
    )
    landed = future(run)["landings"].mean("year").squeeze()
    found = mse.decision_analysis(run, by="steepness")
    assert_close(found["probability"], [0.25, 0.75])
    assert_close(found["outcome"].sel(operating_model="0.8"), landed[2:].mean(["operating_model", "replicate"]))
    found, low = mse.decision_analysis(run, by="natural_mortality", bins=[0.27]), run["drawn_value"][0, :, 0] < 0.27
    assert_close(found["probability"], [low.mean(), 1 - low.mean()])
    expected = (landed * run["weight"]).sum("operating_model").where(low).mean("replicate")
    assert_close(found["outcome"].sel(operating_model="under 0.27"), expected)
    assert_close(mse.decision_analysis(run, by="natural_mortality")["probability"], [0.25] * 4)


def test_standards_hold_where_they_are_asked_to(results):
    depletion = results["depletion"].isel(year=-1).mean("replicate").squeeze()
    level = float(depletion[1, 0] + 0.75 * depletion[0, 0] + 0.25 * depletion[1, 0]) / 2
    standard = {"measure": "final_depletion", "at_least": level}
    assert mse.verdicts(results, standards=[standard])["passes"]["low"]
    checks = mse.check_standards(results, [standard | {"operating_models": "all"}])
    assert checks["met"].tolist() == (level <= depletion.T).values.ravel().tolist()
    verdict = mse.verdicts(results, standards=[standard | {"operating_models": ["poor"]}]).loc["low"]
    assert not verdict["passes"] and "cod in 'poor'" in verdict["missed"]


def test_a_measure_that_does_not_exist_meets_no_standard(results):
    assert not mse.verdicts(results, standards=["mean_revenue >= 0"])["passes"].any()


def test_dominance_needs_a_clear_lead_and_never_puts_a_failure_first(results):
    def beaten(run, **how):
        return mse.verdicts(run, **how)["dominated_by"].tolist()

    assert beaten(results, trade_off=["final_depletion", "f_over_f_msy"]) == [(), ("low",)]
    assert beaten(results, trade_off=["final_depletion", "mean_landings:short"]) == [(), ()]
    middle = mse.check_standards(results, ["mean_landings:short >= 0"])["value"].mean()
    assert beaten(results, trade_off=["final_depletion"], standards=[f"mean_landings:short >= {middle}"]) == [(), ()]
    noisy = results.copy(deep=True)
    noisy["depletion"][:, 1] = noisy["depletion"][:, 0] + np.resize([0.1, -0.09], 30)[:, None, None]
    assert beaten(noisy, trade_off=["final_depletion"]) == [(), ()]


def test_convergence_is_the_running_mean_and_its_error(results):
    landed = future(results)["landings"].sel(operating_model="poor", procedure="high").mean("year").values.ravel()
    table = mse.convergence(results, "mean_landings", operating_model="poor").query("procedure == 'high'")[1:]
    assert table["replicates"].tolist() == list(range(2, 31))
    assert_close(table[["value", "standard_error"]], [[landed[:n].mean(), stats.sem(landed[:n])] for n in range(2, 31)])


STEADY = {"steady": {"control": "constant_effort"}}


def test_replicates_are_added_until_a_measure_is_precise():
    drawn = changed(COD, {"species.cod.natural_mortality": {"distribution": "uniform", "min": 0.2, "max": 0.4}})
    found = mse.run(study_of(drawn, STEADY), precision={"final_depletion": 0.008})
    final = found["depletion"].isel(year=-1).values.ravel()
    assert 0.006 < stats.sem(final) <= 0.008
    assert found.equals(mse.run(study_of(drawn, STEADY), replicates=len(final)))


def test_an_event_that_was_never_seen_is_not_taken_as_precise():
    safe = study_of(COD, STEADY, performance={"limit": 0.001})
    assert 200 <= mse.run(safe, precision={"prob1": 0.005}).sizes["replicate"] < 400


def test_a_precision_out_of_reach_is_reported(tmp_path):
    asked = ["--replicates", 5, "--precision", "prob1:long=0.01%", "--max-replicates", 30, "--no-report"]
    done = mse_command("run", "quickstart", "-o", tmp_path, *asked)
    assert "after 30 replicates, not 0.0001" in done.stderr
    assert any("raise max_replicates" in notice for notice in mse.notices(tmp_path))


@pytest.fixture(scope="module")
def cuts():
    cut = {"control": {"rule": "constant_catch", "catch": 500}, "initial_tac": 4200, "assessment": "shortcut"}
    collapse = {"variable": "fishing_mortality", "above": 1, "summary": "max", "better": "less", "label": "$\\frac$"}
    study = mse.Study(
        operating_models={"$\\a$": {"model": COD, "grid": {"species.cod.natural_mortality": [0.3, 0.35]}}},
        procedures={"=cut $\\b$": cut | {"grid": {"control.step": [100, 300, 900]}}},
        performance={"custom": {"collapse": collapse}},
        observation={"mean_length": True},
        keep=["data"],
        replicates=40,
        years=10,
    )
    return mse.run(study)


def test_the_risk_of_collapse_falls_with_faster_cuts(cuts):
    table = mse.risk_curves(cuts, "collapse").query("operating_model != 'pooled'")
    curves = table.pivot(index="operating_model", columns="level", values="value")
    assert list(curves) == [100, 300, 900] and (curves[100] > curves[900]).all()
    assert_close(curves, (future(cuts)["fishing_mortality"] > 1).any("year").mean("replicate").squeeze())


def test_detection_against_mann_and_whitney(cuts):
    model, procedure = cuts["operating_model"].values[0], cuts["procedure"].values[1]
    own = cuts.sel(operating_model=model, procedure=procedure).squeeze()
    below = future(own)["depletion"].values < 0.2
    signals = {"estimated_depletion": future(own)["estimated_depletion"].values}
    for name, observed in {"index: trawl": own["observed_indices"], "mean_length": own["observed_mean_length"]}.items():
        signals[name] = (
            (observed / observed.sel(year=slice(2001, 2005)).mean("year")).sel(year=slice(2020, 2029)).values
        )
    table = mse.detection(cuts, operating_model=model, thresholds={"index: trawl": 0.25})
    for name, signal in signals.items():
        row = table.set_index(["procedure", "indicator"]).loc[procedure, name]

        def area(kept, signal=signal):
            high, low = signal[kept][~below[kept]], signal[kept][below[kept]]
            return stats.mannwhitneyu(high, low)[0] / high.size / low.size

        fired = signal < row["threshold"]
        assert_close(
            row[["auc", "true_alarms", "false_alarms"]].astype(float),
            [area(slice(None)), fired[below].mean(), fired[~below].mean()],
        )
        assert name == "index: trawl" or 0.1 - 1 / (~below).sum() < row["false_alarms"] <= 0.1 + 1e-12
        # The jackknife agrees with the linearised error but for terms of order 1 / replicates.
        assert_close(row["auc_error"], np.std([area(np.arange(40) != i) for i in range(40)]) * 39**0.5, 0.1)


def test_the_command_writes_every_table_and_figure_with_names_as_text(cuts, tmp_path):
    mse.save_results(cuts, tmp_path)
    done = mse_command(
        "compare", tmp_path, "--risk", "collapse", "--standard", "collapse<=0.5", "-o", tmp_path, "--json"
    )
    assert {each["passes"] for each in json.loads(done.stdout)["verdicts"]} == {True, False}
    assert {file.stem for file in tmp_path.glob("*.png")} == {"convergence", "risk_curves", "detection"}
    for file in tmp_path.glob("*.csv"):
        assert pd.read_csv(file)["procedure"].str.startswith("'=cut").all()
