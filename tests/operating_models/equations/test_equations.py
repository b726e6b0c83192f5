"""The shared equations, against the differential equations that they solve, and run on symbols."""

import math
from types import SimpleNamespace

import pytest
from scipy.integrate import solve_ivp

from mse.compiled.kernels import plain
from operating_models.equations import catch, mortality, recruitment


@pytest.mark.parametrize(("f", "m"), [(0.4, 0.2), (0.0, 0.3), (2.0, 0.0), (0.0, 0.0), (1e-12, 1e-12)])
def test_baranovs_equation_solves_continuous_deaths(f, m):
    solved = solve_ivp(lambda _, y: [-(f + m) * y[0], f * y[0]], (0, 1), [1.0, 0.0], rtol=1e-11, atol=1e-30)
    assert (mortality.survival(f, m), catch.caught_share(f, m)) == pytest.approx(solved.y[:, -1], rel=1e-9, abs=0)


def test_maccalls_approximation_is_the_limit_of_light_fishing():
    caught = solve_ivp(lambda _, y: [-(0.3 + 1e-7) * y[0], y[0]], (0, 1), [1000.0, 0.0], rtol=1e-11).y[1, -1]
    assert catch.maccall_numbers(0.0, caught, 0.3) == pytest.approx(1000, rel=1e-6)


class Symbol:
    """A number whose value is not known, so that nothing can branch on it."""

    def _combined(self, *_):
        return Symbol()

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _combined
    __neg__ = __lt__ = __le__ = __gt__ = __eq__ = _combined
    __hash__ = None

    def __bool__(self):
        raise TypeError("an equation branched on a value")


@pytest.mark.parametrize("module", [catch, mortality, recruitment])
def test_no_equation_branches_on_a_value(module, monkeypatch):
    def unknown(*_):
        return Symbol()

    kernels = {name: each for name, each in vars(module).items() if plain(each) is not each}
    monkeypatch.setattr(module, "math", SimpleNamespace(**dict.fromkeys(dir(math), unknown)))
    for name in kernels:
        monkeypatch.setattr(module, name, unknown)
    # The last three branch on settings: the name of a curve, or a time of year.
    for name in kernels.keys() - {"where", "relative_recruits", "elasticity", "alive_at"}:
        equation = plain(kernels[name])
        found = equation(*[Symbol()] * equation.__code__.co_argcount) if equation.__module__ == module.__name__ else ()
        assert all(isinstance(each, Symbol) for each in (found if isinstance(found, tuple) else [found]))
