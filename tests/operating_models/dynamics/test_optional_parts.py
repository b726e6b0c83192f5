"""What a study does not use is never compiled."""

import pytest

import mse
from mse.compiled import hooks
from operating_models import Fishery
from tests.fisheries import COD, EQUATIONS, changed

HORIZON = mse.Horizon(first_year=2001, last_year=2020, final_year=2021)


def compiled_for(table, monkeypatch):
    """The names of the kernels that a fishery binds to hooks. None is in fact compiled."""
    names = set()

    def note(function, arguments):
        names.add(function.__name__)
        return 0, print

    monkeypatch.setattr(hooks, "_compile", note)
    monkeypatch.setattr("operating_models.dynamics.building.set_initial_equilibrium", _assume_equilibrium)
    Fishery(**table).prepare(HORIZON)
    return names - {"_begin_year", "allocate", "_finish_year", "_end_history", "stock_equilibrium"}


def _assume_equilibrium(stock):
    stock.points.ssb0 = stock.start.reached_depletion = 1.0


@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_plain_fishery_has_only_its_own_catch_equation(equation, monkeypatch):
    found = compiled_for(changed(COD, {"catch_equation": equation}), monkeypatch)
    assert found == {f"_{equation}", f"_{equation}_derivatives"}


@pytest.mark.parametrize(
    ("changes", "added"),
    [
        ({"species.cod.market": {"demand": 100}}, {"draw_demand"}),
        ({"fleets.trawl.cod.selectivity_sigma": 0.1}, {"vary_gear"}),
        ({"behaviour": "first_quota"}, {"close_season", "record_limiting"}),
    ],
)
def test_a_setting_adds_only_its_own_kernels(changes, added, monkeypatch):
    assert compiled_for(changed(COD, changes), monkeypatch) - compiled_for(COD, monkeypatch) == added
