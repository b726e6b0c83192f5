import numpy as np
import pytest
from hypothesis import given, strategies as st

import mse
from tests.fisheries import COD, assert_close, future, run_one, with_catches


class Script(mse.ControlLaw):
    tacs: tuple[float, ...]

    def advise(self, data, estimates, advice):
        advice.tac = self.tacs[data.year - data.reference_year - 1]


def limited(tacs, **limits):
    results = run_one(COD, Script(tacs=tacs), {"limits": limits, "initial_tac": 100}, replicates=1, years=len(tacs))
    return future(results).squeeze(["replicate", "species"])


@given(st.lists(st.floats(0, 1e4), min_size=2, max_size=12), st.floats(0, 2), st.floats(0, 0.9), st.floats(0, 0.5))
def test_change_limits_hold_in_every_year(tacs, rise, fall, least):
    path = np.array([100, *limited(tacs, max_increase=rise, max_decrease=fall, min_change=least)["tac"].values])
    changes = path[1:] / path[:-1] - 1
    assert (changes <= rise + 1e-12).all() and (changes >= -fall - 1e-12).all()


@pytest.mark.parametrize(
    ("limits", "asked", "given"),
    [
        ({"max_change": 0.2}, [500, 130, 0], [120, 130, 104]),
        ({"max_change": 0.2, "allow_closure": True}, [0, 0, 70, 500], [0, 0, 70, 84]),
        ({"min_change": 0.1}, [109, 91, 111], [100, 100, 111]),
        ({"buffer": 0.5, "floor": 30, "ceiling": 60}, [10, 100, 500], [30, 50, 60]),
    ],
    ids=["largest change", "closing and reopening", "smallest change", "buffer, floor and ceiling"],
)
def test_by_hand(limits, asked, given):
    results = limited(asked, **limits)
    assert_close(results["tac"], given)
    assert_close(results["landings"].sum("fleet"), given)
    assert results["advice_limited"].values.tolist() == [a != b for a, b in zip(asked, given, strict=True)]


def test_the_ceiling_holds_when_the_first_decision_fails():
    assert_close(limited([-1, -1, 50], ceiling=80)["tac"], [80, 80, 50])


@pytest.mark.parametrize("control", ["constant_effort", {"rule": "constant_f", "f": 0.3}])
def test_limits_on_advice_without_a_tac_are_refused(control):
    with pytest.raises(mse.InputError, match="sets none"):
        run_one(COD, control, {"limits": {"ceiling": 10}})


def test_limits_restart_from_a_real_catch_that_overrode_the_advice():
    control, limits = {"rule": "constant_catch", "catch": 0}, {"limits": {"max_change": 0.25}}
    results = future(run_one(with_catches([1000] * 22 + [800]), control, limits, years=5))
    assert_close(results["landings"].squeeze(), [1000, 1000, 800, 600, 450])
