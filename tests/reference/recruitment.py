"""Stock-recruitment curves, with spawners and recruits relative to their unfished levels."""

from scipy.optimize import brentq

from .solvers import crossing

EXTINCT = 1e-30


def depensation_exponent(h, depensation):
    """The root of equation C.4."""
    if depensation == 1:
        return 1.0

    def gap(gamma):
        return (1.8 - h) * (1 - 0.2**gamma) / (0.8 * (2**gamma * (1 - h) + h - 0.2**gamma)) - depensation

    # Beta is positive where 0.2^gamma < h.
    lowest = crossing(lambda gamma: h - 0.2**gamma, 0.0, 1.0)
    return brentq(gap, lowest, 200, xtol=1e-15, rtol=1e-15)


class StockRecruit:
    def __init__(self, table):
        self.form, self.h = table.get("curve", "beverton_holt"), table["steepness"]
        self.shape = table.get("shape")
        self.most_productive = EXTINCT  # the spawners at which recruits per spawner are highest
        if self.form == "depensatory":
            self.gamma = depensation_exponent(self.h, table["depensation"])
            fifth = 0.2**self.gamma
            self.alpha = fifth * (1 - self.h) / (self.h * (1 - fifth))
            self.beta = 1 - self.alpha
            if self.gamma > 1:
                self.most_productive = (self.alpha * (self.gamma - 1) / self.beta) ** (1 / self.gamma)

    def __call__(self, x):
        h = self.h
        if x <= 0:
            return 0.0
        if self.form == "beverton_holt":
            return 0.8 * h * x / (0.2 * (1 - h) + (h - 0.2) * x)
        if self.form == "depensatory":
            return x**self.gamma / (self.alpha + self.beta * x**self.gamma)
        if self.form == "ricker":
            return x * (5 * h) ** (1.25 * (1 - x))
        if self.form == "shepherd":
            inverse_b = (0.2 - h * 0.2**self.shape) / (h - 0.2)
            return x * (inverse_b + 1) / (inverse_b + x**self.shape)
        if self.form == "hockey_stick":
            return min(1.0, 5 * h * x)
        raise ValueError(f"unknown recruitment curve {self.form!r}")

    def replacement(self, x):
        """The spawning potential ratio that holds the spawners at x."""
        return x / self(x)

    def equilibrium(self, spawning_potential):
        """Recruits at the upper equilibrium, or 0 if there is none."""
        if spawning_potential < self.replacement(self.most_productive):
            return 0.0
        low = self.most_productive
        if self.form == "hockey_stick":
            low = 1 / (5 * self.h)  # every point of the slope replaces itself equally; this is the highest
        return self(crossing(lambda x: self.replacement(x) - spawning_potential, low, 1.0))
