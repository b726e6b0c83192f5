"""No verdict from replicates that were dropped, or from a rule that never gave advice."""

import math

import numpy as np
import pytest
from scipy import stats

import mse
from mse.exploring.strategies_tab import outcome_html
from mse.exploring.what_if import WhatIf
from tests.commands import mse_command

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
LUCK = mse.process("luck")


class Fragile(mse.OperatingModel):
    """A steady stock that becomes NaN, in about half of the replicates, once the TAC is over 100 t."""

    breaks_above: float = 100

    def outline(self):
        return mse.Outline(first_year=2001, last_year=2005, species=("tuna",))

    def start(self, truth):
        truth.ssb0[0] = 1000

    def advance(self, truth, management, year):
        catch = 50 if year < truth.history_years else management.tac[0]
        is_broken = catch > self.breaks_above and mse.lognormal(truth.key, LUCK, 0, 0.1) > 1
        truth.ssb[year, 0] = math.nan if is_broken else 800
        truth.landings[year, 0, 0] = catch


class Mute(mse.ControlLaw):
    level: float = 1

    def advise(self, data, estimates, advice):
        advice.tac = math.nan


def catch(tonnes):
    return {"control": {"rule": "constant_catch", "catch": tonnes}}


def study(standards=("prob1 <= 10%",), replicates=30, models=None):
    return mse.Study(
        operating_models=models or {"only": {"model": Fragile()}},
        procedures={"high": catch(150), "mute": {"control": Mute()}, "low": catch(40), "lower": catch(30)},
        performance={"standards": standards, "trade_off": ["mean_landings", "prob1"]},
        replicates=replicates,
        years=4,
    )


@pytest.fixture(scope="module")
def results():
    return mse.run(study(), jobs=1)


@pytest.mark.parametrize("standards", [None, []])
def test_neither_survivors_nor_a_silent_rule_pass_or_dominate(results, standards):
    lost = int(results["ssb"].sel(procedure="high").isnull().any("year").sum())
    found = mse.verdicts(results, standards=standards)
    assert 0 < lost < 30 and f"in {lost} of 30 replicates" in found["not_judged"]["high"]
    assert found["not_judged"]["mute"] == "it failed at every decision"
    assert found["passes"].tolist() == [False, False, True, True]
    assert found["dominated_by"].tolist() == [(), (), (), ("low",)]
    assert mse.check_standards(results)["met"].tolist() == [False, False, True, True]
    assert mse.decision_analysis(results)["best"] == "low"


def test_the_commands_and_pages_say_who_is_not_judged(results, tmp_path):
    mse.save_results(results, tmp_path)
    lines = mse_command("compare", tmp_path).stdout.splitlines()
    marked = [line for line in lines if line.split()[:1] in (["high"], ["mute"])]
    assert len(marked) == 4 and all("NOT JUDGED" in line for line in marked)
    page = mse.report(results, tmp_path / "report.html", jobs=1).read_text()
    assert "“high” and “mute” cannot be judged. “low” and “lower” meet the standards." in page
    what_if = outcome_html(WhatIf(study()).outcome(study().procedures, {}, 10), "tuna", "")
    for html in (page, what_if):
        assert (html.count("✓ met"), html.count(">not judged<"), html.count("It cannot be judged, as")) == (2, 2, 2)


def test_a_breakdown_counts_in_the_models_that_the_verdict_rests_on():
    sound = {"model": Fragile(breaks_above=1000)}
    pooled = mse.run(study(models={"sound": sound, "odd": {"model": Fragile(), "weight": 0.01}}), jobs=1)
    assert "in 'odd'" in mse.verdicts(pooled)["not_judged"]["high"]
    apart = mse.run(study(models={"sound": sound, "odd": {"model": Fragile(), "role": "robustness"}}), jobs=1)
    everywhere = {"measure": "prob1", "at_most": 0.1, "operating_models": "all"}
    assert mse.verdicts(apart)["passes"]["high"] and not mse.verdicts(apart, standards=[everywhere])["passes"]["high"]


def test_a_measure_that_leaves_replicates_out_gives_no_verdict(results):
    closed = results.sel(procedure=["low", "lower"]).copy(deep=True)
    closed["landings"].loc[{"procedure": "low", "replicate": [1, 2], "year": slice(2006, None)}] = 0
    found = mse.verdicts(closed, standards=["aav <= 0.5"])
    assert found["not_judged"].tolist() == ["aav has no value in 2 of 30 replicates", ""]
    assert found["passes"].tolist() == [False, True]
    assert mse.verdicts(closed, standards=["discard_rate <= 0.5"])["passes"].all()
    assert mse.verdicts(closed, standards=["aav <= 0.5", "mean_landings >= 99"])["not_judged"]["low"] == ""
    assert mse.verdicts(closed, trade_off=["mean_landings", "aav"])["dominated_by"].tolist() == [(), ()]


def test_tuning_keeps_to_settings_that_can_be_judged():
    def tuned(name, vary, **goal):
        return mse.tune(study(replicates=8), procedures=[name], vary=vary, trials=24, jobs=1, **goal)

    found = tuned("high", {"catch": (20, 200)})
    assert found.reached["high"] and 97 < found.settings["high"]["control.catch"] <= 100
    assert (found.trials["within_bounds"] == (found.trials["control.catch"] <= 100)).all()
    assert found.frontier["control.catch"].max() <= 100 and "cannot be judged at" in found.notes[0]
    assert not tuned("high", {"catch": (20, 200)}, target="mean_landings = 150").reached["high"]
    mute = tuned("mute", {"level": (0, 1)})
    assert not (mute.reached["mute"] or mute.summary["met"].any()) and "every decision" in mute.notes[0]
    assert mse.plot_tuning(mute).axes


@pytest.mark.parametrize("events", [1, 3, 20])
def test_the_interval_of_a_proportion_is_the_exact_binomial_one(results, events):
    risky = results.sel(procedure=["low"]).copy(deep=True)
    risky["depletion"][:, :, :events, -1] = 0.1
    exact = stats.binomtest(events, 30).proportion_ci()
    levels = [exact.low - 1e-4, exact.low + 1e-4, exact.high - 1e-4, exact.high + 1e-4]
    checks = mse.check_standards(risky, [f"prob2 <= {level}" for level in levels])
    assert checks["close"].tolist() == [False, True, True, False]
    np.testing.assert_allclose(checks["could_be"], np.repeat(exact, 2))


def test_a_risk_that_was_never_seen_has_a_bound_and_is_not_called_close(results, tmp_path):
    assert mse.verdicts(results)["close"]["low"] == ""
    few = results.sel(procedure=["low"]).isel(replicate=slice(10))
    bound = stats.binomtest(0, 10, alternative="less").proportion_ci().high
    assert mse.verdicts(few)["close"]["low"] == f"prob1 <= 0.1: tuna 0.0% (could be {bound:.1%})"
    page = mse.report(few, tmp_path / "report.html", jobs=1).read_text()
    assert f"with 10 futures it could be as high as {bound:.1%}" in page and "too close" not in page
    once = few.copy(deep=True)
    once["depletion"][:, :, 0, -1] = 0.1
    assert mse.check_standards(once)["could_be"].item() > bound


def test_a_rule_that_mostly_fails_is_not_judged():
    class Seldom(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac = 30 if data.year == data.reference_year + 1 else math.nan

    settings = study()._given() | {"procedures": {"seldom": {"control": Seldom()}}}
    found = mse.verdicts(mse.run(mse.Study(**settings), jobs=1))
    assert found["not_judged"]["seldom"] == "it failed at 75% of its decisions" and not found["passes"]["seldom"]
