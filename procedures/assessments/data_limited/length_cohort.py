"""Jones's length cohort analysis: Pope's, with the time that a fish takes to grow through each length class."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array3, Struct
from mse.errors import SettingError
from mse.interfaces.advice import Estimates
from mse.interfaces.biology import Biology
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context
from mse.settings import Fraction, Positive
from operating_models.equations.catch import pope_numbers
from operating_models.equations.growth import von_bertalanffy
from operating_models.settings.curves import Logistic
from procedures.assessments.data_limited.steady_state import Pooled, Steady, conclude_steady
from procedures.inputs.assumed_biology import adult_traits
from procedures.reference_points import PerRecruit

_LEAST_REACH = 0.3
_LEAST_SURVIVAL, _MOST_AGES = 1e-3, 200
"""Ages that are made up from growth run until this share of an unfished cohort is left."""
_L95_OVER_L50 = 1.15
_PLUS_SHARE = 0.85
"""Of L∞. Nearer to it, a length says little of age."""


class _Classes(Struct):
    stock: PerRecruit
    traits: Array3
    years: int
    linf: float
    mortality: float
    terminal_share: float
    """F/Z in the last class."""
    edges: Array1
    age: Array1
    """At which fish enter each class, counted from the first age of `stock`."""
    rows: Pooled
    is_read: bool = False
    """Whether the lengths gave an F."""
    last: int = 0
    """The last class with a catch, which holds all longer fish."""
    catch: Array1
    numbers: Array1
    fishing: Array1


@builtin_kernel
def _pool(classes: _Classes, data: Data) -> None:
    """The mean catch at length of the latest years."""
    catch, years = classes.catch, 0
    catch[:] = 0.0
    for row in range(data.length - 1, -1, -1):
        found = False
        for fleet in range(data.lengths.shape[1] if years < classes.years else 0):
            for i in range(data.lengths.shape[2]):
                if data.lengths[row, fleet, i] > 0.0:
                    catch[min(i, len(catch) - 1)] += data.lengths[row, fleet, i]
                    found = True
        if found:
            classes.rows.last = classes.rows.last if years else row
            years, classes.rows.first = years + 1, row
    classes.last = 0
    for i in range(len(catch) if years else 0):
        catch[i] /= years
        classes.last = i if catch[i] > 0.0 else classes.last


@builtin_kernel
def _set_selectivity(classes: _Classes, commonest: int, f: float) -> None:
    """Each age's mean F over the classes that it grows through, relative to that of the fully selected."""
    for age in range(classes.stock.ages):
        total = max(0.0, min(1.0, age + 1.0 - classes.age[commonest]))
        for i in range(commonest):
            total += max(0.0, min(age + 1.0, classes.age[i + 1]) - max(age, classes.age[i])) * classes.fishing[i] / f
        classes.stock.selectivity[age] = min(1.0, total)


@builtin_kernel
def _density(classes: _Classes, i: int) -> float:
    """The catch for each cm of a class, since classes can differ in width."""
    return float(classes.catch[i] / (classes.edges[i + 1] - classes.edges[i]))


@builtin_kernel
def _assess(classes: _Classes, data: Data, estimates: Estimates) -> None:
    _pool(classes, data)
    catch, numbers, mortality, last = classes.catch, classes.numbers, classes.mortality, classes.last
    numbers[last] = catch[last] / classes.terminal_share
    classes.fishing[last] = mortality * classes.terminal_share / (1.0 - classes.terminal_share)
    commonest = last - 1
    for i in range(last - 1, -1, -1):
        numbers[i] = pope_numbers(numbers[i + 1], catch[i], mortality * (classes.age[i + 1] - classes.age[i]))
        classes.fishing[i] = mortality * catch[i] / (numbers[i] - numbers[i + 1] - catch[i])  # Equations 7.21 and 7.22
        commonest = i if _density(classes, i) > _density(classes, commonest) else commonest
    caught = 0.0
    for i in range(commonest, last if last else commonest):
        caught += catch[i]
    estimates.converged = classes.is_read = caught > 0.0
    if estimates.converged:
        f = mortality * caught / (numbers[commonest] - numbers[last] - caught)
        _set_selectivity(classes, commonest, f)
        conclude_steady(classes.stock, classes.traits, f, classes.rows, data, estimates)


class LengthCohort(Steady):
    """Jones's length cohort analysis, in a stock taken as steady. F is the mean from the commonest length on."""

    needs: ClassVar[tuple[str, ...]] = ("catch", "lengths")

    linf: Positive | None = None
    """cm. This and k are by default the species' own."""
    k: Positive | None = None
    terminal_f_over_z: Fraction = 0.5
    """In the last class. It is assumed."""
    plus_length: Positive | None = None
    """The class that holds this length takes all longer fish. By default, 85% of L∞."""
    l50: Positive | None = None
    """The length at which half the fish are mature, cm. Without biology by age, it gives depletion and targets."""
    l95: Positive | None = None
    """The length at which 95% are. By default, 1.15 times l50."""

    assess = _assess

    def _requirements_in(self, context: Context) -> set[str]:
        return {"lengths", "catch"} if context.series["catch"] else {"lengths"}

    def _biology_from_lengths(self, linf: float, k: float, mortality: float) -> Biology:
        """Ages count from a length of 0. Fish are weighed, as the cube of length, and spawn in the middle of a year."""
        ages = range(min(_MOST_AGES, math.ceil(-math.log(_LEAST_SURVIVAL) / mortality) + 2))
        lengths = von_bertalanffy(np.array(ages) + 0.5, linf, k, 0.0)
        by_age = {"natural_mortality": np.full(len(ages), mortality), "stock_weight": (lengths / linf) ** 3}
        by_age |= dict.fromkeys(("f_before_spawning", "m_before_spawning"), np.full(len(ages), 0.5))
        if self.l50:
            l95 = self.l95 or _L95_OVER_L50 * self.l50
            if not self.l50 < min(l95, linf):
                raise SettingError("l50", f"must be below l95 ({l95:g}) and linf ({linf:g}).")
            by_age["maturity"] = Logistic(l50=self.l50, l95=l95).at_size(lengths)
        return Biology(ages=ages, by_age={name: each[None] for name, each in by_age.items()})

    def prepare(self, context: Context) -> _Classes:
        biology, edges = context.biology, np.array(context.collected["lengths"][0].edges)
        linf, k, t0 = biology.growth or (None, None, 0.0)
        linf, k, mortality = self.linf or linf, self.k or k, self.natural_mortality
        if not isinstance(mortality, float):
            mortality = adult_traits(biology, None).get("natural_mortality") if mortality is None else None
        if not (linf and k and mortality):
            missing = [
                key for key, value in {"linf": linf, "k": k, "natural_mortality": mortality}.items() if not value
            ]
            raise SettingError(
                missing[0], f"this method needs one number above 0 for each of {', '.join(missing)}. Set them."
            )
        if self.plus_length and self.plus_length >= linf:
            raise SettingError("plus_length", f"must be below linf ({linf:g}).")
        edges = edges[edges <= (self.plus_length or _PLUS_SHARE * linf)]
        if len(edges) < 2:
            raise SettingError("linf", f"at {linf:g} cm, it leaves under two length classes. Check it, and the unit.")
        if self.l50 or not biology.ages:
            if any(isinstance(each, tuple) for each in (self.weight, self.maturity)):
                raise SettingError("weight" if self.weight else "maturity", "is by age. With lengths alone, give l50.")
            biology, t0 = self._biology_from_lengths(linf, k, mortality), 0.0
            context = replace(context, find_biology=lambda: biology)
        catch, numbers, fishing = np.zeros((3, len(edges)))
        return _Classes(
            rows=Pooled(),
            stock=self._new_stock(biology.ages, biology.plus_group),
            traits=self._traits(context, []),
            years=self.years,
            linf=linf,
            mortality=mortality,
            terminal_share=self.terminal_f_over_z,
            age=t0 - np.log1p(-edges / linf) / k - biology.ages.start,
            edges=edges,
            catch=catch,
            numbers=numbers,
            fishing=fishing,
        )

    def _fit_results(self, state: _Classes, data: Data, estimates: Estimates) -> FitResults:
        used = slice(state.last + 1)
        numbers, fishing = state.numbers[used], state.fishing[used]
        mean_numbers = -np.diff(numbers, append=0.0) / (fishing + state.mortality)  # Equations 7.23 and 7.24
        tables = {
            "catch_at_length": state.catch[used],
            "numbers": numbers,
            "f_at_length": fishing,
            "mean_numbers": mean_numbers,
        }
        return self._steady_results(state, state.rows.first, data, estimates).extended(
            estimates={"stock_numbers": mean_numbers.sum()},
            tables={name: (("length",), values) for name, values in tables.items()},
            axes={"length": state.edges[used]},
        )

    def _cautions(self, state: _Classes, data: Data, estimates: Estimates) -> dict[str, str]:
        if not state.is_read:
            return {"too_few_lengths": "it needs fish in two length classes or more below the plus_length."}
        cautions, catch = self._steady_cautions(state.rows, data, estimates), state.catch[: state.last + 1]
        if math.isnan(state.stock.ssb0):
            cautions["no_biology"] = (
                "without maturity there is no depletion and no reference point, so no rule can use this fit. "
                "Set l50, the length at which half the fish are mature."
            )
        if state.edges[state.last] < _LEAST_REACH * state.linf or (len(catch) > 4 and catch[-1] > catch[-4:-1].sum()):
            cautions["odd_growth"] = (
                f"the lengths end far short of a linf of {state.linf:g} cm, or run well past it. Check it."
            )
        return cautions | {
            "untuned": "the stock is taken to be steady, and the longest classes follow from terminal_f_over_z, "
            "which is assumed. Try other values."
        }
