import numpy as np
import pandas as pd
import pytest

import mse
from tests.fisheries import MIXED, assert_close, changed, future, run_one
from tests.procedures.assessments.stocks import assess, cautions, estimates, growth

YEARS = 2001 + np.arange(25)


def fished_together():
    """Two Schaefer stocks under one effort: their catches and depletions."""
    effort, stocks = np.interp(range(25), [0, 12, 17, 24], [0.2, 2.5, 0.6, 1]), {}
    for name, (r, k, q) in {"cod": (0.4, 1000, 0.1), "ling": (0.15, 300, 0.06)}.items():
        biomass = [k]
        for each in effort[:-1]:
            biomass.append(biomass[-1] * (1 - q * each) + growth(biomass[-1], r, k, 2))
        stocks[name] = pd.DataFrame(
            {"year": YEARS, "species": name, "catch": q * effort * biomass, "depletion": np.array(biomass) / k}
        )
    return stocks["cod"], stocks["ling"].drop(columns="depletion"), stocks["ling"]["depletion"].to_numpy()


COD, LING, TRUTH = fished_together()
SETTINGS = {"species": "ling", "reference": "cod"}


@pytest.mark.parametrize("column", ["depletion", "index"])
def test_it_returns_the_truth_from_a_given_or_an_assessed_reference(column):
    fit = assess(
        pd.concat([COD.rename(columns={"depletion": column}), LING]), "catch_ratio", **SETTINGS, retrospective=2
    )
    assert_close(fit["depletion"], TRUTH, 1e-6)
    assert_close(estimates(fit, "depletion"), TRUTH[-1], 1e-6)
    assert_close(fit["mohns_rho"], 0, atol=1e-6)


def test_the_mean_form_is_equation_6():
    fit = assess(pd.concat([COD, LING]), "catch_ratio", form="mean", years=4, **SETTINGS)
    assert_close(estimates(fit, "depletion"), TRUTH[-4:].sum() / TRUTH[:4].sum())


def test_one_fleets_catches_can_be_compared():
    other = LING.assign(fleet="line", catch=np.arange(25.0))
    data = pd.concat([COD.assign(fleet="trawl"), LING.assign(fleet="trawl"), other])
    assert_close(assess(data, "catch_ratio", fleet="trawl", **SETTINGS)["depletion"], TRUTH)


def test_doubts_are_named():
    assert "late_start" in cautions(assess(pd.concat([COD, LING[10:]]), "catch_ratio", **SETTINGS))
    assert "too_few_years" in cautions(assess(pd.concat([COD, LING[:9]]), "catch_ratio", form="mean", **SETTINGS))
    unfit = assess(pd.concat([COD.drop(columns="depletion").assign(index=1.0), LING]), "catch_ratio", **SETTINGS)
    assert {"reference_failed", "flat_index"} <= cautions(unfit)
    assert not unfit["converged"]


EXACT = {"method": "shortcut", "cv": 0}


@pytest.mark.parametrize(("reference", "target", "fleet"), [("cod", "hake", "trawl"), ("hake", "cod", None)])
def test_in_the_loop_it_borrows_this_years_assessment(reference, target, fleet):
    method = {
        "method": "catch_ratio",
        "reference": reference,
        "reference_assessment": EXACT,
        "fleet": fleet,
        "max_depletion": 1000,
    }
    drawn = {"species.cod.natural_mortality": {"distribution": "uniform", "min": 0.25, "max": 0.35}}
    results = run_one(changed(MIXED, drawn), "MCD", {"assessment": method}, observation={"catch": {"cv": 0}})
    catch = results["landings"].sel(fleet=fleet) if fleet else results["landings"].sum("fleet")
    trend = catch.sel(species=target) / catch.sel(species=reference) * results["depletion"].sel(species=reference)
    own = future(results).sel(species=target)
    assert_close(own["estimated_depletion"], (trend / trend[:, 0])[:, 19:-1])
    mean_catch = results["landings"].sel(species=target).sum("fleet").cumsum("year") / np.arange(1, 31)
    assert_close(own["tac"], 2 * own["estimated_depletion"] * mean_catch[:, 19:-1].values)


def test_it_fails_whenever_its_reference_does():
    procedure = {"assessment": {"method": "catch_ratio", "reference": "cod", "max_depletion": 1e9}}
    failed = future(run_one(MIXED, "MCD", procedure, replicates=20))["assessment_failed"]
    assert 0 < failed.sel(species="cod").mean() < 1
    assert (failed.sel(species="hake") == failed.sel(species="cod")).all()


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"assessment": False, "control": "constant_catch"}, "whose assessment must"),
        ({"interval": 2}, "must be assessed whenever hake is"),
    ],
)
def test_a_reference_that_cannot_lend_is_refused(own, message):
    with pytest.raises(mse.InputError, match=message):
        run_one(MIXED, "MCD", {"assessment": {"method": "catch_ratio", "reference": "cod"}, "species": {"cod": own}})


def test_a_reference_whose_catches_end_early_is_not_taken_for_the_present():
    assert "stale_data" in cautions(assess(pd.concat([COD[:-1], LING]), "catch_ratio", **SETTINGS))
    assert not assess(pd.concat([COD[:-8], LING]), "catch_ratio", **SETTINGS)["converged"]


def test_an_estimate_far_above_unfished_is_a_failure():
    fit = assess(pd.concat([COD, LING.assign(catch=LING["catch"] * np.linspace(1, 20, 25))]), "catch_ratio", **SETTINGS)
    assert "above_unfished" in cautions(fit)
    assert not fit["converged"]
