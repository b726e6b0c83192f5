"""The equations of Smith, Cui & Punt (2004), written out in the report's symbols with the manual's corrections.

One fishery has every term: two growth groups with sharp lengths, two regions, and two fleets that compete.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize

from operating_models import load_fishery
from operating_models.conditioning.species_fit import SpeciesFit
from tests.fisheries import MIXED, assert_close, changed, future, run_one
from tests.operating_models.conditioning.cases import TWO_FLEETS, conditioned, monitoring, to_fit
from tests.operating_models.dynamics.test_against_reference import compare, draws
from tests.procedures.assessments.stocks import assert_exact_derivatives, estimates

FLEETS, REGIONS = ("trawl", "seine"), ("east", "west")
HISTORY, PROJECTED, EFFORT = range(1990, 2003), 20, 0.6
M = np.array([0.5, 0.4, 0.3, 0.25, 0.25, 0.2, 0.2])
L_INF, KAPPA, T0, W_INF, EXPONENT = np.array([[52.0], [64.0]]), np.array([[0.31], [0.24]]), -0.6, 1.8, 3.1
R0, H, Q_TILDE, PI = 5000.0, 0.75, 0.8, np.outer([0.7, 0.3], [0.4, 0.6])
X0 = np.array([[0.8, 0.2], [0.35, 0.65]])
L50, L95, D_BAR, LAMBDA, F_INITIAL = (28.0, 35.0), (36.0, 47.0), (0.2, 0.1), (0.02, 0.01), (0.09, 0.03)
PHI, L50_DISCARD, DELTA = 0.8, 27.0, 2.5


def logistic(length, l50, l95):
    return 1 / (1 + np.exp(-np.log(19) * (length - l50) / (l95 - l50)))  # 12


def length_class(age):
    return np.floor(L_INF * (1 - np.exp(-KAPPA * (age - T0))))  # 6b


START, MIDDLE = (length_class(np.arange(7) + timing) + 0.5 for timing in (0, 0.5))
W_START, W_MIDDLE = (W_INF * (length / L_INF.mean()) ** EXPONENT for length in (START, MIDDLE))  # 6a
S_START, S = (np.array([logistic(length, *each) for each in zip(L50, L95, strict=True)]) for length in (START, MIDDLE))
S_D = PHI / (1 + np.exp((MIDDLE - L50_DISCARD) / DELTA))  # 13
S_L = S * (1 - S_D)  # 8


def spawners(n):
    return (logistic(START, 33, 41) * W_START * n)[..., 1:].sum()  # 5


def relative_births(x, gamma):
    alpha, beta = np.array([0.2**gamma * (1 - H), H - 0.2**gamma]) / (H * (1 - 0.2**gamma))  # C.2
    return x**gamma / (alpha + beta * x**gamma)  # 4


GAMMA = brentq(lambda gamma: relative_births(0.1, gamma) / relative_births(0.1, 1) - Q_TILDE, 1, 9, xtol=1e-14)  # C.1


def exploitation(k):
    """By [fleet, region, group, age], from k by [fleet, region]: p k, and the total rate."""
    alone = k[..., None, None] * S[:, None]
    p = (1 - (1 - alone).prod(axis=0)) / np.maximum(alone.sum(axis=0), 1e-300)
    return p * k[..., None, None], (p * alone).sum(axis=0)  # 10, D.9


def survive(n, f, movement):
    """Numbers are [region, group, age], and movement is [from, to, group, new age]."""
    left, aged = n * (1 - f) * np.exp(-M), np.zeros_like(n)  # 2, D.7
    aged[..., 1:] = left[..., :-1]
    aged[..., -1] += left[..., -1]
    return (movement * aged[:, None]).sum(axis=0)  # 1


def steady(k):
    n = np.zeros((2, 2, 7))
    for _ in range(300):
        n = survive(n, exploitation(k)[1], X0[..., None, None])
        n[..., 0] = R0 * PI
    return n  # 30, 31


def by_hand(sigma):
    """Each year's quantities. Every source of noise has the standard deviation `sigma`."""
    normal, years = draws()[0], []

    def deviation(year, *name):
        return np.exp(sigma * normal(name, year) - sigma**2 / 2)

    b0, n = spawners(steady(np.zeros((2, 2)))), steady(-np.expm1(-np.outer(F_INITIAL, [1, 1])))
    ratio = spawners(n) / b0
    n *= brentq(lambda x: ratio * relative_births(x, GAMMA) - x, 0.2, 1, xtol=1e-15) / ratio
    for year in range(HISTORY[0], HISTORY[-1] + 1 + PROJECTED):
        efficiency = np.exp(np.array(LAMBDA)[:, None] * (year - HISTORY[0]))  # 19
        if year in HISTORY:
            k = np.array([[0.25, 0.1], [0.05, 0.2]]) * (1 + 0.5 * np.sin(year + np.arange(4).reshape(2, 2)))
        else:
            q = np.mean([each.k / each.efficiency for each in years if 1994 <= each.year <= 2000], axis=0)
            errors = [[deviation(year, "catchability", "fish", f, a) for a in REGIONS] for f in FLEETS]
            k = q * EFFORT * efficiency * errors  # 18
        n[..., 0] = R0 * PI * relative_births(spawners(n) / b0, GAMMA) * deviation(year, "recruitment", "fish")  # 4
        d_bar = np.array(D_BAR) * (0 if year < 1993 else 1 if year <= 2000 else max((2020 - year) / 20, 0))  # 15
        d = (d_bar * [deviation(year, "quota_discarding", f) for f in FLEETS])[:, None, None, None]  # 14
        pk, f = exploitation(k)
        landed = (1 - d) * pk * S_L[:, None] * n * np.exp(-M / 2)  # 27
        discarded = pk * ((S * S_D)[:, None] + d * S_L[:, None]) * n * np.exp(-M / 2)
        years.append(
            SimpleNamespace(
                year=year,
                k=k,
                efficiency=efficiency,
                numbers=n.sum(axis=1),
                ssb=spawners(n),
                landed=landed,
                discarded=discarded,
                landings=(W_MIDDLE * landed).sum(axis=(2, 3)),  # 7, D.10
                discards=(W_MIDDLE * discarded).sum(axis=(2, 3)),  # 9
                exploitable=(W_START * S_START[:, None] * n).sum(axis=(2, 3)),  # 16
            )
        )
        counters = (10_000 * year + START.astype(int)).tolist()
        errors = [
            [[[normal(("movement", "fish", a, b), each) for each in row] for row in counters] for b in REGIONS]
            for a in REGIONS
        ]
        movement = X0[..., None, None] * np.exp(sigma * np.array(errors))
        n = survive(n, f, movement / movement.sum(axis=1, keepdims=True))  # 3
    return years


def rows_of(years, value):
    """`value` takes a year, a fleet and a region, and gives rows."""
    return pd.DataFrame(
        {"year": each.year, "fleet": fleet, "region": region} | row
        for each in years[: len(HISTORY)]
        for f, fleet in enumerate(FLEETS)
        for a, region in enumerate(REGIONS)
        for row in value(each, f, a)
    )


def fishery_of(years, sigma):
    groups = {
        name: {"share": PI.sum(axis=0)[i], "growth": {"linf": L_INF[i, 0], "k": KAPPA[i, 0], "t0": T0, "cv": 0}}
        for i, name in enumerate(("small", "large"))
    }
    recruitment = {"curve": "depensatory", "r0": R0, "steepness": H, "depensation": Q_TILDE, "sigma": sigma}
    fish = {
        "max_age": 6,
        "natural_mortality": M.tolist(),
        "groups": groups,
        "weight": {"a": W_INF / L_INF.mean() ** EXPONENT, "b": EXPONENT},
        "maturity": {"l50": 33, "l95": 41},
        "recruitment": recruitment | {"regions": dict(zip(REGIONS, PI.sum(axis=1), strict=True))},
        "movement": {"matrix": X0.tolist(), "sigma": sigma},
        "initial": {"fishing_mortality": sum(F_INITIAL), "shares": dict(zip(FLEETS, F_INITIAL, strict=True))},
    }
    schedule = {"sigma": sigma, "first_year": 1993, "plateau_end": 2000, "last_year": 2020}
    fleets = {
        name: {
            "efficiency_creep": LAMBDA[f],
            "fish": {
                "selectivity": {"l50": L50[f], "l95": L95[f]},
                "retention": {"curve": "discard_ogive", "maximum": PHI, "l50": L50_DISCARD, "width": DELTA},
                "quota_discarding": {"rate": D_BAR[f]} | schedule,
                "catchability_sigma": sigma,
            },
        }
        for f, name in enumerate(FLEETS)
    }
    return {
        "first_year": HISTORY[0],
        "last_year": HISTORY[-1],
        "reference_years": [1994, 2000],
        "regions": REGIONS,
        "species": {"fish": fish},
        "fleets": fleets,
        "data": {"catch": rows_of(years, lambda each, f, a: [{"value": each.landings[f, a]}])},
    }


def test_history_and_projection():
    """The model is given the landings, so it must solve equation 11 for the rates that made them."""
    years, rule = by_hand(0.3), {"rule": "constant_effort", "effort": EFFORT}
    found = run_one(fishery_of(years, 0.3), rule, replicates=1, years=PROJECTED, keep=["numbers"]).squeeze()
    assert not found["catch_capped"].any()
    assert_close(found["numbers"], [each.numbers for each in years], 1e-8)
    assert_close(found["ssb"], [each.ssb for each in years], 1e-8)
    assert_close(found["landings"], [each.landings.sum(axis=1) for each in years], 1e-8)
    assert_close(found["discards"], [each.discards.sum(axis=1) for each in years], 1e-8)


def test_the_fit_expects_the_catch_rates_discards_and_samples():
    years, q = by_hand(0.0), np.array([[2e-3, 5e-3], [1e-3, 7e-3]])

    def ages(numbers):
        return [{"age": age, "value": n} for age, n in enumerate(100 * numbers.sum(axis=0) / numbers.sum())]

    def lengths(numbers):
        counts, edges = np.histogram(MIDDLE, np.arange(10, 61, 2), weights=100 * numbers / numbers.sum())
        return [{"length": edge, "value": n} for edge, n in zip(edges, counts, strict=False)]

    tables = {
        "index": lambda y, f, a: [{"value": (q * y.exploitable * y.efficiency)[f, a]}],  # 21
        "discard_rate": lambda y, f, a: [{"value": (y.discards / (y.landings + y.discards))[f, a]}],  # 24
        "ages": lambda y, f, a: ages(y.landed[f, a]),
        "discard_ages": lambda y, f, a: ages(y.discarded[f, a]),
        "lengths": lambda y, f, a: lengths(y.landed[f, a]),
        "discard_lengths": lambda y, f, a: lengths(y.discarded[f, a]),
    }
    changes = {f"data.{name}": rows_of(years, value) for name, value in tables.items()}
    changes |= {"species.fish.estimate": ["r0"], "species.fish.recruitment.r0": 2 * R0}
    fit = conditioned(changed(fishery_of(years, 0.0), changes)).fits["fish"]
    assert len({*fit["source"].values}) == len(tables) * q.size
    assert_close(fit["fitted"], fit["observed"], 1e-6)
    assert_close(
        estimates(fit, "r0", *(name for name in fit["quantity"].values if name[:2] == "q_")), [R0, *q.flat], 1e-6
    )


def test_effort_minimises_the_penalty():
    """Each fleet takes its own mix of two species. Only age 0 is fished, so landings have a closed form."""
    f, tacs, sizes = np.array([[0.2, 0.05], [0.04, 0.15]]), np.array([120.0, 260.0]), np.array([1.0, 3.0])
    stock = {"max_age": 1, "natural_mortality": 0.2, "weight": [1, 1], "maturity": 1}
    stock["recruitment"] = {"r0": 1000, "steepness": 1}
    fleets = {
        fleet: {"effort": sizes[j]}
        | {name: {"selectivity": [1, 0], "fishing_mortality": f[i, j]} for i, name in enumerate("ab")}
        for j, fleet in enumerate(FLEETS)
    }
    fishery = {"first_year": 1, "last_year": 3, "catch_equation": "baranov", "fleets": fleets}
    rules = {name: {"control": {"rule": "constant_catch", "catch": tacs[i]}} for i, name in enumerate("ab")}
    found = run_one(
        fishery | {"species": {"a": stock, "b": stock}}, procedure={"species": rules}, years=1, replicates=1
    )

    def catches(effort):
        z = 0.2 + (f * effort).sum(axis=1, keepdims=True)
        return 1000 * f * effort / z * (1 - np.exp(-z))

    usual = catches(1).sum(axis=1, keepdims=True)
    thresholds = tacs[:, None] * catches(1) / usual

    def penalty(effort):
        gaps = (catches(effort) - thresholds) / usual
        p1 = 100 * ((sizes * effort / (sizes @ effort) - sizes / sizes.sum()) ** 4).sum()
        return p1 + (np.where(gaps < 0, 4, 1) * gaps**2).sum()  # 17

    best = minimize(penalty, [1, 1], method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-15}).x
    assert (catches(best) > thresholds).any() and (catches(best) < thresholds).any()
    found = future(found).squeeze()
    assert_close(found["effort"], best, 1e-6)
    assert_close(found["landings"], np.minimum(catches(best), thresholds), 1e-6)
    assert_close(found["discards"], np.maximum(0, catches(best) - thresholds), 1e-6, 1e-9)


def test_markets_implementation_error_and_the_process_errors_of_section_7():
    """Against tests/reference, with each of them surely in play."""
    changes = {
        "behaviour": "exact",
        "regions": list(REGIONS),
        "recruitment_correlation": 0.5,
        "implementation": {"catch": {"bias": 1.1, "cv": 0.2}},
        "species.cod.recruitment.autocorrelation": 0.6,
        "species.cod.recruitment.region_correlation": 0.4,
        "species.cod.mortality_variation": {"sigma": 0.15, "autocorrelation": 0.5},
        "fleets.trawl.cod.selectivity_sigma": 0.3,
        "species.hake.market": {"years": [2005, 2015]},
    }
    found = compare(changed(MIXED, changes), {"cod": {"tac": 1000.0}, "hake": {"tac": 1e5}})
    landed = found["landings"].sum("fleet")
    assert landed.sel(species="cod", year=slice(2021, None)).std() > 10
    past, sold = (landed.sel(species="hake", year=slice(*years)).values for years in ((2005, 2015), (2021, None)))
    assert np.isclose(sold[:, None], past, rtol=1e-9).any(axis=1).all()


def lognormal_fit(variance_from, estimate):
    observation = {"catch": {"cv": 0}, "ages": {"n": 5000}, "discard_lengths": {"n": 5000}}
    settings = {"compositions": "lognormal", "variance_power": 0.8, "variance_from": variance_from}
    return to_fit(TWO_FLEETS, estimate, observation, **settings)[0]


@pytest.mark.parametrize("variance_from", ["observed", "expected"])
def test_lognormal_compositions(variance_from):
    """Equations 25b and 26b, at the best σ. Differences cancel the constants."""
    fishery = lognormal_fit(variance_from, ["r0"])
    assessment_run, found, printed = SpeciesFit(load_fishery(fishery).model, "cod").assessment_run, [], np.zeros(2)
    assessment_run.run(2014)
    likelihood = assessment_run.likelihood()
    for point in range(2):
        likelihood.search.x[:] += 0.1
        found.append(likelihood.evaluate())
        assessment_run.rerun(searches=False)
        samples = [each for each in assessment_run.comparisons() if not each.source.endswith("index")]
        assert len(samples) >= 3
        for each in assessment_run.comparisons():
            observed, expected = np.exp(each.observed), np.exp(each.fitted)
            rho = (expected if variance_from == "expected" else observed) ** (0.8 * (not each.source.endswith("index")))
            squares = rho * np.log(observed / expected) ** 2
            sigma = np.sqrt(squares.mean() + 0.05**2 * each.source.endswith("index"))  # 22b
            printed[point] += np.log(sigma * rho**-0.5).sum()
            assert_close(assessment_run.fit_results().estimates[f"sigma_{each.source}"], sigma, 1e-6)
    assert_close(np.diff(found), np.diff(printed), 1e-6)


def test_derivatives_are_exact_when_variance_follows_the_expected_proportions():
    fishery = lognormal_fit("expected", ["r0", "recruitment", "selectivity", "retention"])
    assert_exact_derivatives(SpeciesFit(load_fishery(fishery).model, "cod").assessment_run)


def test_a_fit_with_the_reports_lognormal_can_be_bootstrapped():
    settings = {"compositions": "lognormal", "variance_from": "expected"}
    observation = {key: monitoring(n=100_000)[key] for key in ("catch", "index", "ages")}
    fishery = to_fit(TWO_FLEETS, ["r0", "recruitment"], observation, **settings)[0]
    fit = conditioned(fishery, uncertainty="bootstrap", draws=50).fits["cod"]
    hessian, bootstrap = fit["standard_error"].sel(quantity="depletion").values
    assert bootstrap == pytest.approx(hessian, rel=3 / np.sqrt(2 * 50))
