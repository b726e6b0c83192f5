"""Properties that every rule must hold in the loop, and the rules that act on the true state."""

from typing import ClassVar

import numpy as np
import pytest

import mse
from mse.plugins import registry
from operating_models import Fishery, reference_points
from tests.fisheries import COD, assert_close, changed, future, run_all, run_one

FISHED = changed(COD, {"fleets.trawl.cod.fishing_mortality": list(np.linspace(0.02, 0.3, 20))})
EXACT = {"method": "shortcut", "cv": 0}
RULES = registry.names("control_law")
SETTINGS = {
    "rfb": {"multiplier": 0.9},
    "chr": {"reference_length": 30},
    "DCAC": {"natural_mortality": 0.3},
    "DCACs": {"natural_mortality": 0.3},
    "tier4": {"reference_years": [2011, 2015]},
    "constant_f": {"f": 0.2},
}
OBSERVED = {"mean_length": True, "lengths": {"n": 300}}


def procedure_of(rule, settings=None, **more):
    control = {"rule": rule} | SETTINGS.get(rule, {}) | (settings or {})
    return {"control": control, "assessment": "shortcut", "limits": {"max_change": 0.1}} | more


# Constant effort has no TAC.
PROCEDURES = {rule: procedure_of(rule) for rule in RULES if rule != "constant_effort"}


def tacs(fishery=FISHED, procedures=PROCEDURES, replicates=3, observation=OBSERVED):
    results = future(run_all(fishery, procedures, observation=observation, years=6, replicates=replicates))
    assert not results["assessment_failed"].any()
    return results["tac"]


def test_an_index_a_thousand_times_as_large_changes_no_advice():
    assert_close(tacs(observation=OBSERVED | {"index": {"catchability": 1000}}), tacs())


def test_a_closed_fishery_reopens():
    closed = changed(FISHED, {"fleets.trawl.cod.fishing_mortality": [0.1] * 19 + [0]})
    scaling = [rule for rule in PROCEDURES if registry.installed("control_law", rule)._compounds]
    procedures = {
        rule: procedure_of(rule, {"restart": 500} if rule in scaling else {}, initial_tac=0) for rule in PROCEDURES
    }
    assert (tacs(closed, procedures).isel(year=0) > 10).all()


def test_a_restart_is_what_is_scaled():
    restarted, opened = (
        tacs(procedures={"a": procedure_of("Islope1", {"restart": 500}, initial_tac=tac)}) for tac in (0, 500)
    )
    assert_close(restarted, opened, 0)
    assert not tacs(procedures={"a": procedure_of("Islope1", initial_tac=0)}).any()


class Lapsing(mse.Assessment):
    """Fixed estimates, but none in two years."""

    gives: ClassVar = ("biomass", "depletion", "f_msy", "fishing_mortality", "f_at_depletion")

    def assess(self, data, estimates):
        estimates.biomass, estimates.depletion, estimates.f_msy, estimates.fishing_mortality = 9000, 0.5, 0.2, 0.1
        estimates.f_at_depletion[:] = [0.15, 0.2, 0.4][: len(estimates.f_at_depletion)]
        estimates.converged = data.year not in (2021, 2023)


def test_when_a_fit_fails_the_advice_stands_and_the_rule_goes_on():
    procedures = {rule: procedure_of(rule, initial_tac=900, assessment=Lapsing()) for rule in PROCEDURES}
    results = future(run_all(FISHED, procedures, observation=OBSERVED, years=5))
    assert_close(results["assessment_failed"], [[1], [0], [1], [0], [0]])
    assert_close(results["tac"].sel(year=2021), 900)
    assert_close(results["tac"].sel(year=2023), results["tac"].sel(year=2022))
    assert np.isfinite(results["tac"] + results["ssb"]).all()


@pytest.mark.parametrize("rule", ["GB_slope", "Iratio", "Islope1", "Itarget1", "LstepCC1", "rb", "rfb", "chr", "tier4"])
def test_when_its_data_stop_a_rule_fails_and_its_advice_stands(rule):
    stopped = {name: {"last_year": 2020} for name in ("index", "mean_length", "lengths")}
    results = future(run_one(FISHED, procedure=procedure_of(rule), observation=stopped, years=8))
    assert_close(results["advice_failed"].isel(year=[0, -2, -1]), [[0], [1], [1]])
    assert_close(results["tac"].isel(year=-1), results["tac"].isel(year=-3))


@pytest.mark.parametrize(
    ("rule", "years"),
    [("GB_slope", 5), ("Iratio", 5), ("Islope1", 5), ("rb", 5), ("rfb", 5), ("Ltarget1", 10), ("LstepCC1", 10)],
)
def test_too_short_a_series_is_refused_with_the_years_needed(rule, years):
    late = {name: {"first_year": 2018} for name in ("index", "mean_length", "lengths")}
    with pytest.raises(mse.InputError, match=f"needs {years} years of .*, and has 3"):
        run_one(FISHED, procedure=procedure_of(rule), observation=late)


def test_change_limits_hold():
    found = tacs()
    assert (abs(found / found.shift(year=1) - 1).isel(year=slice(1, None)) <= 0.1 + 1e-12).all()


def test_a_stock_a_thousand_times_as_large_gets_a_thousand_times_the_advice():
    r0 = FISHED["species"]["cod"]["recruitment"]["r0"]
    assert_close(tacs(changed(FISHED, {"species.cod.recruitment.r0": 1000 * r0})), 1000 * tacs(), 1e-6)


def test_advice_depends_on_no_other_replicate_or_procedure():
    whole, fewer = tacs(), tacs(procedures=dict(reversed(PROCEDURES.items())), replicates=2)
    assert_close(fewer.sel(procedure=whole["procedure"]), whole.isel(replicate=slice(2)), 0)


def test_chr_fails_and_is_counted_if_fish_were_never_large():
    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        results = run_one(FISHED, {"rule": "chr", "reference_length": 500}, observation=OBSERVED, years=2)
    assert future(results)["advice_failed"].all()


@pytest.mark.parametrize("rule", [{"depletion": 0.2, "share": 0.5}, {"biomass": 5000.0}, {"depletion": 2.0}])
def test_escapement_takes_the_surplus(rule):
    found = future(run_one(FISHED, {"rule": "escapement"} | rule, {"assessment": EXACT}, years=1))
    biomass, depletion = found["estimated_biomass"], found["estimated_depletion"]
    left = rule["biomass"] if "biomass" in rule else biomass / depletion * rule["depletion"]
    assert_close(found["tac"], rule.get("share", 1) * np.maximum(0, biomass - left))


@pytest.mark.parametrize(("rule", "limit"), [("40-10", 0.1), ("ices", 0.0)])
def test_hockey_stick_presets(rule, limit):
    low = {"assessment": EXACT | {"bias": 0.3}}
    preset, stated = (run_one(FISHED, each, low, years=2) for each in (rule, {"rule": "hockey_stick", "limit": limit}))
    assert (future(preset)["estimated_depletion"] < 0.4).all()
    assert_close(future(preset)["tac"], future(stated)["tac"], 0)


@pytest.mark.parametrize(("target", "point"), [({"target_spr": 0.4}, "f_spr40"), ({"target_slope": 0.1}, "f_0.1")])
def test_the_hockey_sticks_targets_are_the_reference_points(target, point):
    f = reference_points(Fishery(**FISHED))[point].item()
    by_target, by_f = (
        run_one(FISHED, {"rule": "hockey_stick"} | each, {"assessment": EXACT}, years=2) for each in (target, {"f": f})
    )
    assert_close(future(by_target)["tac"], future(by_f)["tac"], 1e-6)


@pytest.mark.parametrize(("level", "expected"), [(500, [800, 600, 500, 500]), (1500, [1200, 1400, 1500, 1500])])
def test_a_constant_catch_steps_to_its_level(level, expected):
    found = run_one(FISHED, {"rule": "constant_catch", "catch": level, "step": 200}, {"initial_tac": 1000}, years=4)
    assert_close(future(found)["tac"].squeeze(), expected)
