"""What a species' table fixes for each class: size, maturity, natural mortality and movement."""

import numpy as np
from scipy.special import expit, ndtr


def weights_by_name(table, names):
    """A table of weights as an array: equal if there is no table, and 0 for a name left out."""
    return np.array([1 if table is None else table.get(name, 0) for name in names], float)


def shares(weights):
    return weights / weights.sum()


def curve_values(curve, ages, lengths):
    """A curve or a weight, in a shape that broadcasts to [age, length]."""
    if not isinstance(curve, dict):
        return np.array(curve, float).reshape(-1, 1)
    x = ages[:, None] if curve.get("by") == "age" or "a50" in curve else lengths[None, :]
    if "b" in curve:
        return curve["a"] * x ** curve["b"]
    form, top = curve.get("curve", "logistic"), curve.get("asymptote", 1)
    x50, x95 = curve.get("a50", curve.get("l50")), curve.get("a95", curve.get("l95"))
    if form == "logistic":
        return top * expit(np.log(19) * (x - x50) / (x95 - x50))
    if form == "double_normal":
        width = np.where(x < curve["peak"], curve["left"], curve["right"])
        return top * 2.0 ** -(((x - curve["peak"]) / width) ** 2)
    if form == "table":
        return np.interp(x, curve["at"], curve["values"])
    if form == "discard_ogive":
        return 1 - curve["maximum"] * expit(-(x - x50) / curve["width"])
    raise ValueError(f"unknown curve {form!r}")


def mean_length(growth, age):
    return np.maximum(growth["linf"] * (1 - np.exp(-growth["k"] * (age - growth.get("t0", 0)))), 0)


def young_and_old_cv(growth):
    return np.broadcast_to(growth.get("cv", 0.1), 2)


def length_edges(growths, width):
    if not growths:
        return np.array([0.0, 1.0])
    width = width or (0.1 if all(growth["linf"] < 20 for growth in growths) else 1)
    longest = max(growth["linf"] * (1 + 5 * young_and_old_cv(growth).max()) for growth in growths)
    return width * np.arange(int(longest / width) + 2.0)


class Biology:
    """Arrays are by [group, age]; `movement` is by [group, age, from, to]."""

    def __init__(self, table, regions):
        groups = table.get("groups", {"all": {}}).values()
        self.groups = [table | group for group in groups]
        self.ages = np.arange(table["max_age"] + 1)
        self.edges = length_edges(
            [group["growth"] for group in self.groups if "growth" in group], table.get("length_width")
        )
        self.spawning_time = table.get("spawning_time", 0)
        self.at_start, self.at_midyear = self._length_shares(0), self._length_shares(0.5)

        self.mortality = np.array([np.ones(len(self.ages)) * g["natural_mortality"] for g in self.groups])
        self.weight_at_length = self._by_group([g["weight"] for g in self.groups])
        self.catch_weight_at_length = self._by_group([g.get("catch_weight", g["weight"]) for g in self.groups])
        self.weight = (self.at_start * self.weight_at_length).sum(-1)
        maturity = self._by_group([g["maturity"] for g in self.groups])
        spawning = self._length_shares(self.spawning_time) * self.weight_at_length * maturity
        self.spawning_weight = spawning.sum(-1) * (self.ages >= max(1, table.get("first_mature_age", 1)))

        self.recruit_shares = np.outer(  # [region, group]
            shares(weights_by_name(table["recruitment"].get("regions"), regions)),
            shares(np.array([group.get("share", 1) for group in groups], float)),
        )
        self.movement = self._movement(table.get("movement"), regions)
        self.movement_class = np.array(
            [
                self._length_class(mean_length(g["growth"], self.ages)) if "growth" in g else self.ages
                for g in self.groups
            ]
        )

    def values(self, curve):
        """A curve by [age, length class]."""
        midpoints = (self.edges[:-1] + self.edges[1:]) / 2
        return curve_values(curve, self.ages, midpoints) * np.ones((len(self.ages), len(midpoints)))

    def share_from(self, length):
        """The share of each length class that is at or above a length."""
        return np.clip((self.edges[1:] - length) / np.diff(self.edges), 0, 1)

    def _by_group(self, curves):
        return np.array([self.values(curve) for curve in curves])

    def _length_class(self, length):
        return np.searchsorted(self.edges[1:-1], length, side="right")

    def _length_shares(self, time):
        """The distribution of length, by [group, age, length class], at a time of the year."""
        result = np.zeros((len(self.groups), len(self.ages), len(self.edges) - 1))
        for g, group in enumerate(self.groups):
            if "growth" not in group:
                result[g, :, 0] = 1
                continue
            growth = group["growth"]
            means = mean_length(growth, self.ages + time)
            cvs = np.interp(means, mean_length(growth, self.ages[[0, -1]]), young_and_old_cv(growth))
            for age, (mean, cv) in enumerate(zip(means, cvs, strict=True)):
                if mean * cv > 0:
                    below = ndtr((self.edges[1:-1] - mean) / (mean * cv))
                    result[g, age] = np.diff(below, prepend=0, append=1)
                else:
                    result[g, age, self._length_class(mean)] = 1
        return result

    def _movement(self, table, regions):
        stay = np.eye(len(regions))
        if table is None:
            matrix = stay
        elif "matrix" in table:
            matrix = np.array(table["matrix"], float)
        else:
            attraction = shares(weights_by_name(table.get("attraction"), regions))
            if "large_attraction" in table:
                large = shares(weights_by_name(table["large_attraction"], regions))
                switched = (self.at_start * self.values(table["switch"])).sum(-1)[:, :, None, None]
                attraction = (1 - switched) * attraction + switched * large
            residence = table.get("residence", 0)
            matrix = residence * stay + (1 - residence) * attraction
        return np.broadcast_to(matrix / matrix.sum(-1, keepdims=True), self.weight.shape + stay.shape)
