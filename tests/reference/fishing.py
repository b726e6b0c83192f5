"""One species' year of fishing: the catch equations, their caps, and the rates that take given catches."""

from dataclasses import dataclass

import numpy as np

from .solvers import crossing, joint_crossing


class CatchEquation:
    def __init__(self, fishery):
        self.name = fishery.get("catch_equation", "pope")
        self.max_exploitation = fishery.get("max_exploitation", 0.95)
        self.instantaneous = self.name in ("baranov", "second_order")
        self.max_f = -np.log1p(-self.max_exploitation)
        self.max_k = self.k_of(self.max_f)

    def k_of(self, f):
        return f if self.instantaneous else -np.expm1(-f)

    def f_of(self, k):
        return k if self.instantaneous else -np.log1p(-k)

    def __call__(self, u, mortality):
        """g and the share that survives fishing, from u by [fleet, region, group, age]."""
        total = u.sum(0)
        midyear = np.exp(-mortality / 2)
        if self.name == "pope":
            if len(u) == 1:
                return midyear, 1 - total
            killed = -np.expm1(np.log1p(-u).sum(0))
            return midyear * ratio(killed, total, 1), 1 - killed
        if self.name == "independent":
            knee, room = 0.9 * self.max_exploitation, 0.1 * self.max_exploitation
            killed = np.where(total <= knee, total, knee + room * np.tanh((total - knee) / room))
            return midyear * ratio(killed, total, 1), 1 - killed
        if self.name == "sequential":
            left = np.cumprod(np.concatenate([np.ones_like(u[:1]), 1 - u]), axis=0)
            return midyear * left[:-1], left[-1]
        if self.name == "second_order":
            share = np.where(total <= 1, 1 - total / 2, 0.5 / np.maximum(total, 1))
            return midyear * share, 1 - total * share
        if self.name == "baranov":
            z = mortality + total
            return ratio(-np.expm1(-z), z, 1), np.exp(-total)
        raise ValueError(f"unknown catch equation {self.name!r}")

    def alive_at(self, time, mortality, survival):
        """The share of fish alive at a time of the year, given the share that survives its fishing."""
        natural = np.exp(-mortality * time)
        if self.name == "baranov":
            return natural * survival**time
        if time == 0.5:
            return natural * (1 + survival) / 2
        return natural * survival if time > 0.5 else natural


def ratio(top, bottom, otherwise):
    """top / bottom, and `otherwise` where bottom is 0."""
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), otherwise)


def reported_f(numbers, survival):
    """-ln of the lowest share of a class that survives fishing. A class with no fish does not count."""
    return -np.log(ratio((numbers * survival).sum(0), numbers.sum(0), 1).min())


@dataclass
class Gear:
    """Means over length, per fish, by [fleet, group, age]."""

    selected: np.ndarray  # S
    retained: np.ndarray  # V
    caught_weight: np.ndarray
    retained_weight: np.ndarray
    exploitable_weight: np.ndarray

    def shifted(self, logits):
        """The gear after adding to the logit of each fleet's mean selectivity."""
        odds = np.exp(logits)[:, None, None]
        factor = odds / (1 - self.selected + self.selected * odds)
        return Gear(**{name: values * factor for name, values in vars(self).items()})


@dataclass
class Harvest:
    """k, landings and discards are by [fleet, region]; survival of fishing by [region, group, age]."""

    k: np.ndarray
    landings: np.ndarray
    discards: np.ndarray
    survival: np.ndarray


@dataclass
class Season:
    """The conditions of a year. `kept` is 1 - D, and like `discard_survival` is by fleet."""

    equation: CatchEquation
    mortality: np.ndarray
    gear: Gear
    discard_survival: np.ndarray
    kept: np.ndarray

    def _g_and_survival(self, k, kappa):
        released = self.gear.selected - kappa[:, None, None] * self.gear.retained
        killed = self.gear.selected - self.discard_survival[:, None, None] * released
        return self.equation(k[:, :, None, None] * killed[:, None], self.mortality)

    def survival(self, k):
        return self._g_and_survival(k, self.kept)[1]

    def _uncapped(self, numbers, k, kappa):
        g, survival = self._g_and_survival(k, kappa)
        met = k[:, :, None, None] * g * numbers
        landings = kappa[:, None] * (met * self.gear.retained_weight[:, None]).sum((2, 3))
        caught = (met * self.gear.caught_weight[:, None]).sum((2, 3))
        return Harvest(k, landings, caught - landings, survival)

    def _capped(self, numbers, k, kappa):
        k = np.minimum(k, self.equation.max_k)
        harvest = self._uncapped(numbers, k, kappa)
        floor = 1 - self.equation.max_exploitation
        if harvest.survival.min() >= floor:
            return harvest

        def excess(rates):
            return floor - self._g_and_survival(rates[:, None], kappa)[1].min()

        factors = [crossing(lambda x, rates=rates: excess(x * rates), 0.0, 1.0) for rates in k.T]
        return self._uncapped(numbers, k * factors, kappa)

    def harvest(self, numbers, k, thresholds=np.inf):
        """Fish at k, under both caps, and discard each fleet's landings above its threshold."""
        kappa = self.kept
        for _ in range(1000):
            harvest = self._capped(numbers, k, kappa)
            landed = harvest.landings.sum(1)
            if kappa is self.kept and np.all(landed <= thresholds):
                return harvest
            # Where discards survive, kappa changes the kill and so the catch that it is a share of.
            marketable = self._marketable(numbers, harvest.k, kappa).sum(1)
            updated = np.minimum(self.kept, ratio(thresholds, marketable, 1))
            if np.all(np.abs(updated - kappa) <= 1e-13 * kappa):
                return harvest
            kappa = updated
        raise RuntimeError("discards over the threshold did not converge")

    def _marketable(self, numbers, k, kappa):
        met = k[:, :, None, None] * self._g_and_survival(k, kappa)[0] * numbers
        return (met * self.gear.retained_weight[:, None]).sum((2, 3))

    def rates_for(self, numbers, fixed, sought):
        """The k that lands the catches sought, beside the `fixed` k, before the second cap.

        `sought` lists (catch, ceiling). A ceiling is the highest k allowed, by [fleet, region], and is 0
        outside the fleet and regions whose landings count toward that catch.
        """
        if not sought:
            return fixed
        fixed = np.minimum(fixed, self.equation.max_k)

        def rates(levels):
            return fixed + sum(level * ceiling for level, (_, ceiling) in zip(levels, sought, strict=True))

        def landed(i, levels):
            return self.kept @ (self._marketable(numbers, rates(levels), self.kept) * (sought[i][1] > 0))

        if self.equation.name == "pope" and len(sought) == 1 and not fixed.any():
            catch, most = sought[0][0], landed(0, [1.0]).sum()  # a lone fleet's landings are linear in k
            return rates([catch / most if catch < most else float(catch > 0)])
        return rates(joint_crossing(lambda i, levels: landed(i, levels).sum() - sought[i][0], np.ones(len(sought))))
