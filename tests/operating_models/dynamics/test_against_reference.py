"""The compiled loop against the plain NumPy model in tests/reference, on the same draws."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import mse
from mse.numerics.random import subkey
from tests import reference
from tests.fisheries import COD, assert_close, changed, future, run_one
from tests.generated import fisheries, fishing_tables

YEARS = 4
BY_YEAR = ("ssb", "biomass", "recruitment", "regional_ssb", "fishing_mortality", "landings", "discards")
few = settings(max_examples=max(1, settings().max_examples // 2))


def draws():
    key = subkey(1, 0)
    return [lambda name, counter, f=f: f(key, mse.process(*name), counter) for f in (mse.normal, mse.uniform)]


def constant(advice):
    """The parts of a procedure that give one species the same advice every year."""
    rules = {
        "tac": lambda tac: {"rule": "constant_catch", "catch": tac},
        "effort": lambda effort: {"rule": "constant_effort", "effort": effort},
        "fishing_mortality": lambda f: {"rule": "constant_f", "f": f},
    }
    (control,) = (rule(advice[kind]) for kind, rule in rules.items() if kind in advice)
    return {"control": control} | ({"limits": advice["limits"]} if advice.get("limits") else {})


def compare(fishery, advice, catches=(), rtol=1e-8, parts=constant):
    """`advice` is by species, as the reference takes it, or a list of that by year.

    `parts` makes a species' procedure from its advice.
    """

    def advise(year, species, _):
        own = advice[species]
        return own[year - fishery["last_year"] - 1] if isinstance(own, list) else own

    own = {name: parts(each) for name, each in advice.items()}
    model = fishery | ({"data": catches} if catches else {})
    actual = run_one(model, procedure={"species": own}, replicates=1, years=YEARS, keep=["numbers"]).isel(replicate=0)
    expected = reference.simulate(fishery, catches, YEARS, advise, *draws())
    for name in BY_YEAR:
        assert_close(
            actual[name],
            expected[name],
            rtol,
            atol=rtol * expected["landings"].max() * (name in ("landings", "discards")),
            what=name,
        )
    for name, numbers in expected["numbers"].items():
        by_age = actual["numbers"].sel(species=name).dropna("age", how="all")
        assert_close(by_age, numbers.sum(axis=2), rtol, what="numbers")
    assert_close(future(actual)["effort"], expected["effort"][-YEARS:], rtol, atol=rtol, what="effort")
    if "quota" in actual:
        quota = actual["quota"].fillna(np.inf)
        assert_close(quota, expected["quota"], rtol, atol=rtol * expected["landings"].max(), what="quota")
    assert_close(actual["ssb0"], expected["ssb0"], 1e-12)
    for name in ("msy", "f_msy", "ssb_msy"):
        assert_close(actual[name].where(actual["msy_capped"] == 0, expected[name]), expected[name], 1e-6, what=name)
    return actual


def recent_landings(fishery):
    history = reference.simulate(fishery, [], 0, None, *draws())
    return dict(zip(fishery["species"], history["landings"][-3:].sum(axis=2).mean(axis=0), strict=True))


@given(fisheries(), st.sampled_from(["tac", "effort", "fishing_mortality"]))
def test_each_kind_of_advice(fishery, kind):
    levels = (
        recent_landings(fishery) if kind == "tac" else dict.fromkeys(fishery["species"], {"effort": 1.3}.get(kind, 0.2))
    )
    compare(fishery | {"behaviour": "exact"}, {name: {kind: float(level)} for name, level in levels.items()})


@few
@pytest.mark.parametrize(("behaviour", "rtol"), [("first_quota", 1e-8), ("last_quota", 1e-8), ("penalty", 1e-4)])
@given(fishery=fisheries(species=(2, 2), fleets=(1, 2), regions=(1, 2)), market=st.booleans())
def test_fleets_that_share_effort(behaviour, rtol, fishery, market):
    # The penalty is quartic in the regions' shares, so two optimisers agree on effort to a few digits only.
    landings = recent_landings(fishery)
    changes = {"behaviour": behaviour, "species.hake.market": {"years": [2004, 2008]} if market else None}
    compare(
        changed(fishery, changes),
        {"cod": {"tac": 0.7 * landings["cod"]}, "hake": {"tac": 1.1 * landings["hake"]}},
        rtol=rtol,
    )


@few
@given(fisheries(), st.sampled_from([{"fishing_mortality": 0.1}, {"depletion": 0.8}]))
def test_history_from_catches_and_a_fished_start(fishery, initial):
    fishery = copy.deepcopy(fishery)
    landings = reference.simulate(fishery, [], 0, None, *draws())["landings"]
    catches = []
    for fleet, species, table in fishing_tables(fishery):
        del table["fishing_mortality"]
        fishery["species"][species]["initial"] = initial
        series = landings[:, [*fishery["species"]].index(species), [*fishery["fleets"]].index(fleet)]
        catches += [
            {"year": 2001 + i, "species": species, "fleet": fleet, "catch": 0.6 * catch * (i != 2)}
            for i, catch in enumerate(series)
        ]
    compare(fishery, {name: {"effort": 0.8} for name in fishery["species"]}, catches)


def test_given_catchability_shares_and_catches_by_region():
    fishery = changed(
        COD,
        {
            "regions": ["east", "west"],
            "reference_years": [2010, 2014],
            "species.cod.movement": {"residence": 0.5},
            "species.cod.market": {"demand": 1800, "cv": 0.3},
            "fleets.trawl.cod": {"selectivity": {"l50": 38, "l95": 50}, "quota_share": 3},
            "fleets.line.cod": {"selectivity": {"l50": 50, "l95": 60}, "quota_share": 1, "catchability": 0.05},
            "fleets.line.regions": {"east": 1, "west": 0.3},
        },
    )
    catches = [
        {"year": year, "species": "cod", "fleet": "trawl", "region": region, "catch": catch + 20.0 * (year - 2001)}
        for year in range(2001, 2021)
        for region, catch in (("east", 900), ("west", 300))
    ]
    actual = compare(fishery, {"cod": {"tac": 2000.0}}, catches)
    landed = future(actual)["landings"].sum(["species", "fleet"])
    assert landed.min() < 1999 and np.isclose(landed.max(), 2000), "the market should bind in some years only"
