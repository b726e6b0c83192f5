"""No verdict from replicates that were dropped, or from a rule that never gave advice."""

import math
import re

import numpy as np
import pytest
from matplotlib.text import Text
from scipy import stats

import mse
from mse.explorer.procedures_tab import outcome_html
from mse.explorer.what_if import WhatIf
from mse.reporting.shaded_table import shaded_table
from mse.reporting.summary import summarise
from mse.results.comparisons.verdicts import verdict_texts
from mse.results.decision_table import pick
from mse.results.scores import Scores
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
        unranked = re.findall(r'unranked data-value="nan" style="background: rgb\(43 92 138 / ([\d.]+)', html)
        assert set(unranked) == {"0.00"} and "high (not judged)" in html and "low (not judged)" not in html
        assert "grey line" not in html
    printed = mse_command("performance", tmp_path).stdout
    assert "mute (not judged)" in printed and "0.0% (n=" in printed and ") (<" not in printed


def texts(figure):
    return [each.get_text() for each in figure.findobj(Text) if each.get_text()]


def line(axes, label):
    return [each.get_xydata().tolist() for each in axes.lines if each.get_label() == label]


@pytest.fixture(scope="module")
def broken_in_one():
    models = {"sound": {"model": Fragile(breaks_above=1000)}, "odd": {"model": Fragile(), "weight": 0.01}}
    return mse.run(study(models=models), jobs=1)


@pytest.mark.parametrize("model", ["pooled", "sound", "odd"])
def test_no_table_or_figure_ranks_a_procedure_that_broke_in_one_reference_model(broken_in_one, model):
    table, within = mse.performance(broken_in_one), {"operating_model": model}
    columns = {each.label: each for each in shaded_table(pick(table, period="all", **within))}
    assert [cell.shade for cell in columns["Landings (t)"].cells] == [0, 0, 1, 0]
    trade_off = mse.plot_trade_off(table, **within)
    np.testing.assert_allclose(trade_off.axes[0].lines[0].get_xydata(), [[40, 0]])
    assert line(trade_off.axes[0], "not judged") and not line(trade_off.axes[0], "frontier")
    radar = mse.plot_radar(table, **within)
    assert np.isnan(radar.axes[0].lines[1].get_xydata()).all()
    np.testing.assert_allclose(radar.axes[2].lines[1].get_xydata()[0], [0, 1], atol=1e-9)
    spread = mse.plot_distributions(broken_in_one, **within)
    np.testing.assert_allclose(spread.axes[0].lines[0].get_xdata(), [np.nan, np.nan, 40, 30])
    settling = mse.plot_convergence(mse.convergence(broken_in_one, **within))
    for figure in (trade_off, radar, spread, settling, mse.plot_trajectories(broken_in_one, **within)):
        assert {"1. high (not judged)", "3. low"} <= {*texts(figure)}


def test_a_breakdown_in_a_robustness_model_is_marked_there_alone():
    models = {"sound": {"model": Fragile(breaks_above=1000)}, "odd": {"model": Fragile(), "role": "robustness"}}
    table = mse.performance(mse.run(study(models=models), jobs=1))
    cells = [each.get_text() for each in mse.plot_robustness(table, "mean_landings").axes[0].texts]
    assert cells[:6] == ["150", "not judged", "not judged", "not judged", "40.0", "40.0"]
    assert "1. high" in texts(mse.plot_trade_off(table))


def test_a_curve_of_risk_leaves_out_settings_that_are_not_judged():
    grid = {"fixed": catch(40) | {"grid": {"control.catch": [30, 40, 150]}}}
    run = mse.run(mse.Study(operating_models={"only": {"model": Fragile()}}, procedures=grid, replicates=8), jobs=1)
    figure = mse.plot_risk_curves(mse.risk_curves(run))
    curve, crosses = figure.axes[0].lines
    np.testing.assert_allclose(curve.get_ydata(), [0, 0, np.nan])
    assert list(crosses.get_xdata()) == [150] and "not judged" in texts(figure)


def test_the_gain_from_monitoring_is_marked_where_it_is_not_judged():
    designs = {"none": {}, "same": {}}
    plan = mse.Study(
        operating_models={"only": {"model": Fragile()}},
        procedures={"high": catch(150), "low": catch(40)},
        monitoring=designs,
        replicates=8,
    )
    table = mse.value_of_monitoring(mse.run(plan, jobs=1))
    assert table["judged"].tolist() == [False, False, True, True]
    assert ["not judged" in texts(axes) for axes in mse.plot_monitoring(table).axes] == [True, False]


def test_figures_over_time_show_the_futures_that_were_lost(results):
    late = results.sel(procedure=["low"]).copy(deep=True)
    late["ssb_msy"][:], late["f_msy"][:], late["fishing_mortality"][:] = 500, 0.2, 0.1
    assert "Lost, or with no MSY" not in texts(mse.plot_kobe_over_time(late))
    for name in ("ssb", "depletion"):
        late[name][:, :, :6, -2:] = np.nan
    assert "Lost, or with no MSY" in texts(mse.plot_kobe_over_time(late))
    assert "20% of futures lost" in texts(mse.plot_kobe(late))
    figure = mse.plot_trajectories(late, futures=0)
    assert "20% of futures lost" in texts(figure)
    assert list(figure.axes[0].lines[1].get_xdata()) == [2005, 2006, 2007]


def test_trajectories_have_no_empty_panel_and_name_the_limit_outside_the_axes(results):
    figure = mse.plot_trajectories(results.sel(procedure=["low"]))
    figure.draw_without_rendering()
    stock, _ = figure.axes
    assert texts(stock.get_legend()) == ["target", "limit"]
    assert stock.bbox.y1 <= stock.get_legend().get_window_extent().y0


def test_a_note_does_not_count_by_species_if_there_is_one(results):
    capped = results.sel(procedure=["low"]).copy(deep=True)
    capped["catch_capped"][:, :, :3, -1] = 1
    assert mse.notices(capped) == ["Under 'low', the maximum exploitation rate cut the catch in 3 of 120 stock-years."]


def test_a_verdict_says_each_thing_once(results):
    few = results.sel(procedure=["low", "lower"]).isel(replicate=slice(10)).copy(deep=True)
    headline = summarise(Scores(few), mse.verdicts(few)).headline
    assert headline == "Both procedures meet the standards. But with 10 futures, no pass is settled."
    found = mse.verdicts(few, standards=["prob1 <= 10%", "mean_landings >= 35"], trade_off=["prob1"])
    assert found["unsettled"].tolist() == [True, False]
    assert verdict_texts(found)["lower"] == ("FAILS", "Misses mean_landings >= 35: tuna 30.0 ±0.0.")
    few["depletion"][:, :, :2, -1] = 0.1
    low = stats.binomtest(2, 10).proportion_ci().low
    assert verdict_texts(mse.verdicts(few, standards=["prob2 <= 10%", "prob1 <= 10%"]))["low"][1] == (
        f"Misses prob2 <= 0.1: tuna 20.0% (could be as low as {low:.1%}). More replicates are needed to settle that."
    )


def test_a_breakdown_counts_in_the_models_that_the_verdict_rests_on(broken_in_one):
    sound = {"model": Fragile(breaks_above=1000)}
    assert "in 'odd'" in mse.verdicts(broken_in_one)["not_judged"]["high"]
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
    assert mse.verdicts(few)["close"]["low"] == f"prob1 <= 0.1: tuna 0.0% (could be as high as {bound:.1%})"
    page = mse.report(few, tmp_path / "report.html", jobs=1).read_text()
    assert f"with 10 futures it could be as high as {bound:.1%}" in page and "too close" not in page
    assert "“low” meets the standards. But with 10 futures, that is not settled." in page
    assert mse.decision_table(mse.performance(few))["Years below limit"].item() == f"0.0% (<{bound:.1%})"
    assert mse.decision_table(mse.performance(few, baseline="low"))["Years below limit"].item() == "0.0% ±0.0"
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
