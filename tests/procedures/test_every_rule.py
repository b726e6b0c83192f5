"""Properties that every rule must hold in the loop, and the rules that act on the true state."""

import numpy as np
import pytest

import mse
from tests.fisheries import COD, assert_close, changed, future, run_all, run_one

FISHED = changed(COD, {"fleets.trawl.cod.fishing_mortality": list(np.linspace(0.02, 0.3, 20))})
EXACT = {"method": "shortcut", "cv": 0}
BY_DATA = [
    *["AvC", "CC1", "GB_slope", "Iratio", "Islope4", "Itarget4", "LstepCC1", "Ltarget1", "rb"],
    {"rule": "rfb", "multiplier": 0.9},
]
BY_DATA += [{"rule": "chr", "reference_length": 30}]
BY_STATE = ["40-10", "ices", "escapement", "MCD", {"rule": "DCAC", "natural_mortality": 0.3}]
PROCEDURES = {str(each): {"control": each, "limits": {"max_change": 0.1}} for each in BY_DATA + BY_STATE}
PROCEDURES |= {str(each): PROCEDURES[str(each)] | {"assessment": "shortcut"} for each in BY_STATE}
OBSERVED = {"mean_length": True, "lengths": {"n": 300}}


def tacs(fishery=FISHED, procedures=PROCEDURES, replicates=3):
    results = future(run_all(fishery, procedures, observation=OBSERVED, years=6, replicates=replicates))
    assert not results["assessment_failed"].any()
    return results["tac"]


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
