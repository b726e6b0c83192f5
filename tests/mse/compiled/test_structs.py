import pytest

import mse


class Base(mse.Struct):
    gain: float = 0.5
    steps: int = 3
    weights: mse.Array1 = (1.0, 2.0)


class Changed(Base):
    gain = 0.9
    needed: float


class Longer(Base):
    steps: int = 7


def test_a_subclass_keeps_the_defaults_that_it_does_not_replace():
    class Both(Changed, Longer):
        pass

    found = [(each.gain, each.steps, *each.weights) for each in (Base(), Changed(needed=1), Longer(), Both(needed=1))]
    assert found == [(0.5, 3, 1, 2), (0.9, 3, 1, 2), (0.5, 7, 1, 2), (0.9, 7, 1, 2)]
    with pytest.raises(TypeError, match="fields: needed"):
        Both()
