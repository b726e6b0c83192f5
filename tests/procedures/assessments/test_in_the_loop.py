import numpy as np
import pytest

import mse
from operating_models import Monitoring
from tests.fisheries import COD, STEADY_COD, assert_close, changed, future, run_all, run_one, study_of, with_catches
from tests.procedures.assessments.stocks import CATCHES, assess, estimates, noise, production, table
from tests.procedures.series import decisions

HISTORY = changed(
    COD,
    {
        "first_year": 1986,
        "fleets.trawl.cod.fishing_mortality": list(np.interp(range(35), [0, 20, 28, 34], [0.02, 0.55, 0.15, 0.2])),
    },
)
SAMPLED = {"ages": {"n": 200}, "lengths": {"n": 500}, "effort": True, "index": {"cv": 0.1}}
SAMPLED["surveys"] = {"spring": {"cv": 0.1, "timing": 0.3, "ages": {"n": 200}, "selectivity": {"l50": 25, "l95": 35}}}
METHODS = {
    **{
        f"{curve} {fit}": {"method": "production", "curve": curve, "fit": fit}
        for curve in ("schaefer", "fox")
        for fit in ("observation", "process", "equilibrium")
    },
    "pella_tomlinson": {"method": "production", "curve": "pella_tomlinson", "shape_prior": {"median": 1.5, "cv": 0.3}},
    "allen_clark": {"method": "delay_difference", "form": "allen_clark"},
    "stock_recruit": {"method": "stock_recruit", "scale_sigma": 2},
    **{
        name: name for name in ("delay_difference", "xsa", "catch_at_age", "catch_curve", "length_cohort", "integrated")
    },
    **{name: {"method": name, "terminal_f": 0.2} for name in ("vpa", "cohort")},
}


def closed_loop(method, control="hockey_stick", **settings):
    return future(run_one(HISTORY, control, {"assessment": method}, **({"observation": SAMPLED} | settings)))


@pytest.mark.parametrize("name", METHODS)
def test_each_method_steers_a_closed_loop_whatever_the_blocks(name):
    results = closed_loop(METHODS[name], replicates=6, years=6)
    assert results["assessment_failed"].mean() < 0.35
    assert results["tac"].std() > 0
    assert 1 / 3 < (results["estimated_depletion"] / results["depletion"]).median() < 3
    alone = closed_loop(METHODS[name], replicates=3, years=6)
    assert alone["tac"].equals(results["tac"][:3])
    study = study_of(
        HISTORY,
        {"one": {"assessment": METHODS[name], "control": "hockey_stick"}},
        replicates=3,
        years=6,
        observation=SAMPLED,
    )
    assert_close(future(mse.run(study, jobs=2, block_size=1))["tac"][0, 0], alone["tac"], 0)


@pytest.mark.parametrize(
    "method", [{"method": "xsa", "plateau_age": 4, "shrinkage_se": 2, "shrinkage_ages": 2}, "catch_at_age"]
)
@pytest.mark.parametrize("surveys", [SAMPLED["surveys"], {}])
def test_methods_by_age_track_the_spawning_biomass(method, surveys):
    """With large samples, what is left is the error of their reference points, which is steady."""
    exact = {"ages": {"n": 20_000}, "catch": {"cv": 0}, "index": {"cv": 0.01}}
    exact["surveys"] = {name: each | {"cv": 0.01, "ages": {"n": 20_000}} for name, each in surveys.items()}
    results = closed_loop(method, "constant_effort", observation=exact)
    ratios = results["estimated_depletion"] / results["depletion"]
    assert (np.log(ratios).std("year") < 0.06).all()


@pytest.mark.parametrize("method", ["production", "xsa", "catch_at_age", "catch_curve", "vpa"])
def test_a_warm_start_in_the_loop_gives_what_mse_assess_does(method):
    settings = (
        {}
        if method == "production"
        else {"first_age": 2} | ({} if method == "catch_curve" else {"plus_age": 7, "f_ages": [3, 6]})
    )
    observation = {"ages": {"n": 300}, "index": {"cv": 0.1}}
    results = run_one(
        HISTORY,
        "hockey_stick",
        {"assessment": {"method": method, **settings}},
        observation=observation,
        keep=["data"],
        replicates=1,
        years=5,
    )
    seen = results.squeeze(drop=True).isel(year=slice(-1))
    data = {"catch": table(seen["observed_catch"], seen["observed_indices"]).assign(year=seen["year"].values)}
    data["ages"] = seen["observed_ages"].to_pandas().rename(columns=int).reset_index()
    model = mse.Hypothesis(model=HISTORY).model
    for name, values in (
        Monitoring()
        .known_biology(model, "cod", mse.Horizon(first_year=1986, last_year=2020, final_year=2025))
        .by_age.items()
    ):
        data[name] = [{"year": 1986, "age": age, "value": value} for age, value in enumerate(values[0])]
    in_loop = results.squeeze().isel(year=-1)
    assert_close(
        estimates(assess(data, method, **settings), "biomass", "depletion"),
        [in_loop["estimated_biomass"], in_loop["estimated_depletion"]],
        1e-5,
    )


@pytest.mark.parametrize("method", ["vpa", "xsa", "catch_at_age", "catch_curve"])
@pytest.mark.parametrize("ages", [{"every": 2}, {"lag": 2}, {"first_year": 2010}])
def test_ages_that_are_sparse_late_or_recent_still_give_advice(method, ages):
    settings = {"method": method} | ({"plateau_age": 4, "shrinkage_ages": 2} if method == "xsa" else {})
    results = closed_loop(settings, observation=SAMPLED | {"ages": {"n": 200} | ages}, years=4)
    assert results["assessment_failed"].sum() == 0


@pytest.mark.parametrize("method", ["vpa", "xsa", "catch_at_age"])
def test_a_closed_fishery_is_still_assessed(method):
    results = closed_loop(method, {"rule": "hockey_stick", "limit": 5, "trigger": 6}, years=3)
    assert results["landings"].sum() == results["assessment_failed"].sum() == 0


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("xsa", "it needs 'ages' data"),
        ("catch_at_age", "it needs 'ages' data"),
        ("length_cohort", "it needs 'lengths' data"),
    ],
)
def test_a_method_without_its_data_is_refused(method, message):
    with pytest.raises(mse.InputError, match=message):
        closed_loop(method, observation={})


@pytest.mark.parametrize(("f", "share"), [(0.1, 1), (0.225, 0.75), (0.5, 0), (0.01, 1)])
def test_tier_3(f, share):
    class Given(mse.Assessment):
        gives = ("fishing_mortality", "f_at_depletion", "overfishing_limit")

        def assess(self, data, estimates):
            estimates.fishing_mortality, estimates.overfishing_limit = f, 1.0
            estimates.f_at_depletion[:] = [
                {0.48: 0.15, 0.4: 0.2, 0.2: 0.3}[each] for each in estimates.depletion_targets
            ]

    tac = decisions("tier3", CATCHES, noise(25, 0.1), assessment=Given())["tac"]
    assert_close(tac, CATCHES[-5:].mean() * min(3, (1 - np.exp(-0.15 * share)) / (1 - np.exp(-f))))


def test_a_rule_gets_the_f_that_leads_to_each_depletion():
    """Schaefer's is r (1 − depletion)."""
    biomass = production(0.35, 1200, CATCHES)
    tac = decisions("tier3", CATCHES, biomass[:-1], assessment="production")["tac"]
    assert_close(tac, CATCHES[-5:].mean() * 0.35 * 0.52 / (CATCHES[-1] / biomass[-2]), 1e-6)


def test_an_index_that_rises_with_catch_has_no_finite_fit():
    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        decisions("hockey_stick", np.linspace(10, 100, 20), np.linspace(1, 2, 20), assessment="production")


def test_the_shortcut_has_the_stated_bias_spread_and_autocorrelation():
    shortcut = {"method": "shortcut", "cv": 0.3, "autocorrelation": 0.6, "bias": 1.2}
    results = future(run_one(COD, "hockey_stick", {"assessment": shortcut}, replicates=3000))
    errors = (results["estimated_depletion"] / results["depletion"]).values[:, :, 0] / 1.2
    assert abs(errors.mean() - 1) < 4 * errors.mean(axis=1).std() / np.sqrt(3000)
    assert errors.std() == pytest.approx(0.3, abs=0.01)
    assert np.corrcoef(np.log(errors[:, 1:]).ravel(), np.log(errors[:, :-1]).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.02
    )


def test_procedures_with_different_intervals_share_the_shortcuts_errors():
    procedures = {str(n): {"assessment": "shortcut", "control": "hockey_stick", "interval": n} for n in (1, 3)}
    results = run_all(COD, procedures).sel(year=[2021, 2024, 2027])
    errors = results["estimated_depletion"] / results["depletion"]
    assert_close(errors[0], errors[1])


def test_catches_that_are_published_late_do_not_shift_the_estimates():
    fishery, procedure = with_catches([2200] * 24, STEADY_COD), {"assessment": "production"}
    on_time, late = (
        run_one(fishery, "hockey_stick", procedure, years=4, observation={"catch": {"lag": lag}, "index": {"cv": 0.02}})
        for lag in (1, 3)
    )
    assert_close(future(late)["estimated_biomass"], future(on_time)["estimated_biomass"], 1e-6)
