"""Iterations that reach their limit, and linear solves that fail, are counted and reported."""

import pytest

import mse
from mse.compiled.kernels import plain
from operating_models.dynamics import fishing, year
from tests.fisheries import COD, changed, run_one
from tests.operating_models.conditioning.cases import TWO_REGIONS, conditioned, to_fit

LATE_SPAWNING = changed(COD, {"last_year": 2005, "species.cod.spawning_time": 0.5})


def test_years_whose_recruits_and_catch_do_not_settle_are_counted(monkeypatch):
    """The limit is a constant of compiled code, so the steps around it are run as plain Python."""
    rule = {"rule": "constant_catch", "catch": 500}
    assert not run_one(LATE_SPAWNING, rule)["solver_failed"].any()
    monkeypatch.setattr(fishing, "_MOST_PASSES", 1)
    for name in ("fish", "_finish_year"):
        monkeypatch.setattr(year, name, plain(getattr(year, name)))
    with pytest.warns(mse.StudyWarning, match=r"were not solved in 7 stock-years, so"):
        assert run_one(LATE_SPAWNING, rule, replicates=1, years=2)["solver_failed"].all()


def test_a_plus_group_without_an_equilibrium_is_refused():
    with pytest.raises(mse.InputError, match="no fish in the plus group die"):
        run_one(changed(COD, {"species.cod.natural_mortality": [0.3] * 8 + [1e-20]}))


def test_a_fit_whose_derivatives_are_cut_short_has_not_converged():
    """With movement, those of the plus group are summed over at most 5,000 years, and e^(−0.001 × 5,000) is 0.7%."""
    ageless = changed(TWO_REGIONS, {"species.cod.natural_mortality": [0.3] * 8 + [0.001], "species.cod.initial": None})
    found = conditioned(to_fit(ageless, ["r0"])[0])
    assert not found.converged and "not_solved" in found.fits["cod"]["warning"]
