import numpy as np
import pytest
from scipy import stats

from operating_models import load_fishery
from operating_models.conditioning.species_fit import SpeciesFit
from tests.fisheries import CURVES, EQUATIONS, assert_close, changed
from tests.operating_models.conditioning.cases import TWO_FLEETS, TWO_REGIONS, conditioned, monitoring, to_fit
from tests.procedures.assessments.stocks import assert_exact_derivatives, estimates

EVERYTHING = ["r0", "recruitment", "selectivity", "retention", "initial", "natural_mortality", "steepness"]
PRIORS = {
    "priors": {"steepness": {"mean": 0.7, "sd": 0.1}, "natural_mortality": {"median": 0.3, "cv": 0.2}},
    "depletion_priors": [{"year": 2001, "mean": 0.6, "sd": 0.2}, {"year": 2012, "median": 0.3, "cv": 0.3}],
}
GROUPS = {"slow": {"growth": {"linf": 70, "k": 0.25, "t0": -0.5}}, "fast": {"share": 2}}
VARIANTS = {
    **{name: {"catch_equation": name} for name in EQUATIONS},
    **{
        f"late spawning, {name}": {"catch_equation": name, "species.cod.spawning_time": time}
        for name, time in (("pope", 0.5), ("sequential", 0.8), ("baranov", 0.3))
    },
    "groups": {
        "species.cod.groups": GROUPS,
        "species.cod.plus_group": False,
        "species.cod.recruitment.curve": "ricker",
    },
    "discarding": {
        "fleets.trawl.cod.discard_survival": 0.4,
        "fleets.trawl.cod.quota_discarding": {"rate": 0.2, "first_year": 2005},
    },
    "blocks": {
        "fleets.trawl.cod.blocks": [
            {"first_year": 2008, "retention": {"curve": "discard_ogive", "l50": 40, "width": 4, "maximum": 0.8}}
        ],
        "fleets.line.cod.blocks": [
            {"first_year": 2005, "selectivity": {"curve": "double_normal", "peak": 55, "left": 10, "right": 15}}
        ],
        "fleets.line.efficiency_creep": 0.02,
    },
    "by age": {
        "fleets.line.cod.selectivity": [0, 0.05, 0.3, 0.7, 1, 0.9, 0.8, 0.8, 0.8],
        "species.cod.natural_mortality": [0.6, 0.5, 0.4, *[0.3] * 6],
        "species.cod.recruitment": {"ssb0": 20000, "steepness": 0.7, "sigma": 0.4, "autocorrelation": 0.5},
    },
}


def examination_of(fishery):
    return SpeciesFit(load_fishery(fishery).model, "cod").assessment_run


@pytest.mark.parametrize("variant", VARIANTS)
def test_derivatives_are_exact(variant):
    assert_exact_derivatives(examination_of(to_fit(changed(TWO_FLEETS, VARIANTS[variant]), EVERYTHING, **PRIORS)[0]))


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_derivatives_are_exact_with_regions_and_a_stated_initial_depletion(equation):
    switch = {"large_attraction": {"east": 3, "west": 1}, "switch": {"l50": 50, "l95": 60}}
    changes = {f"species.cod.movement.{key}": value for key, value in switch.items()}
    changes |= {"catch_equation": equation, "fleets.line.regions.east": 0.3, "species.cod.initial": {"depletion": 0.7}}
    estimate = [*(each for each in EVERYTHING if each != "initial"), "movement"]
    fishery, _ = to_fit(changed(TWO_REGIONS, changes), estimate, compositions="lognormal", **PRIORS)
    assert_exact_derivatives(examination_of(fishery))


@pytest.mark.parametrize("curve", CURVES)
def test_derivatives_are_exact_under_each_recruitment_curve_and_near_the_cap(curve):
    settings = {f"species.cod.recruitment.{key}": value for key, value in (CURVES[curve] | {"curve": curve}).items()}
    fishery, _ = to_fit(changed(TWO_FLEETS, settings), EVERYTHING[:-1], changes={"max_exploitation": 0.45})
    assert_exact_derivatives(examination_of(fishery), spread=0.003)


def exact(truth, estimate, changes):
    """A million fish in each sample, and no other noise."""
    fishery, history = to_fit(truth, estimate, monitoring(0, 1_000_000), changes)
    return conditioned(fishery).fits["cod"], history


WRONG = {
    "species.cod.recruitment.r0": 3000,
    "species.cod.natural_mortality": 0.22,
    "species.cod.initial.fishing_mortality": 0.03,
}
WRONG |= {"fleets.trawl.cod.selectivity": {"l50": 30, "l95": 55}, "fleets.trawl.cod.retention": {"l50": 40, "l95": 45}}


@pytest.mark.parametrize("equation", EQUATIONS)
def test_nearly_exact_data_return_the_truth(equation):
    truth = changed(TWO_FLEETS, {"catch_equation": equation})
    fit, history = exact(truth, EVERYTHING[:-1], WRONG)
    names = (
        "natural_mortality",
        "trawl.selectivity.l50",
        "trawl.retention.l95",
        "spring.selectivity.a50",
        "initial.fishing_mortality",
    )
    assert_close(estimates(fit, *names), [0.3, 38, 45, 1.5, 0.15], 0.02)
    assert_close(fit["ssb"], history["ssb"], 0.01)
    assert fit["max_gradient"] < 1e-2


def test_two_regions_recover_their_movement():
    fishery, history = to_fit(
        TWO_REGIONS,
        ["r0", "recruitment", "selectivity", "initial", "movement"],
        changes={"species.cod.movement": {"residence": 0.3}},
    )
    fit = conditioned(fishery).fits["cod"]
    names = ["movement.residence", "movement.attraction.west", "depletion"]
    found, errors = estimates(fit, *names), fit["standard_error"].sel(uncertainty="hessian", quantity=names).values
    assert (abs(found - [0.7, 2, history["depletion"][-1]]) < 3 * errors).all()
    assert errors[0] < 0.1


def test_with_catch_and_an_index_it_is_an_age_structured_production_model():
    truth = changed(TWO_FLEETS, {"species.cod.recruitment.sigma": 0})
    fishery, history = to_fit(
        truth, ["r0"], {"catch": {"cv": 0}, "index": {"cv": 0}}, {"species.cod.recruitment.r0": 50}
    )
    fit = conditioned(fishery).fits["cod"]
    assert_close(
        estimates(fit, "r0", "ssb0", "depletion", "msy"),
        [10_000, history["ssb0"], history["depletion"][-1], history["msy"]],
        1e-6,
    )


def test_the_objective_is_the_sum_of_its_equations():
    """Worked out from the fitted values by SciPy's densities. Differences cancel the constants."""
    fishery, _ = to_fit(
        TWO_FLEETS, ["r0", "recruitment"], depletion_priors=PRIORS["depletion_priors"][:1], least_index_sigma=0
    )
    assessment_run, found = examination_of(fishery), []
    assessment_run.run(2014)
    likelihood = assessment_run.likelihood()
    for _ in range(2):
        likelihood.search.x[:] += 0.05
        value, total = likelihood.evaluate(), 0.0
        for each in assessment_run.comparisons():
            if each.source.endswith("index"):
                total -= stats.norm.logpdf(each.observed, each.fitted, (each.observed - each.fitted).std()).sum()
            elif each.source.endswith("rate"):
                total -= stats.norm.logpdf(each.observed, each.fitted, np.sqrt(np.log(1 + 0.25**2))).sum()
            else:
                total -= 200 * each.observed @ np.log(each.fitted)
        assessment_run.rerun(searches=False)
        total -= stats.norm.logpdf(likelihood.search.x[1:], 0, 0.4).sum()
        found.append(value - total + stats.norm.logpdf(assessment_run.fit_results().series["depletion"][0], 0.6, 0.2))
    assert_close(found[0], found[1], 1e-9)
