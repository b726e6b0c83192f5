"""The stock-recruit curve of an imported stock: the assessment's own, or else one fitted to its history."""

import math
from typing import Any

import numpy as np
from scipy import optimize

from mse.compiled.kernels import plain
from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.estimation.least_squares import least_squares
from mse.estimation.objective import set_range
from mse.estimation.search import Solver, evaluate, solve
from operating_models.conditioning.stock_recruit import (
    FEWEST_PAIRS,
    RECRUITS,
    SCALE,
    Pairs,
    add_pair,
    anchored_curve,
    close_pairs,
    hockey_stick_at,
    new_pairs,
    predict_recruits,
)
from operating_models.equations.recruitment import RecruitmentCurve, relative_recruits
from operating_models.importing.assessed import StatedCurve
from operating_models.settings.recruitment import Recruitment

_STEEPNESS, _MOST_AUTOCORRELATION, _MOST_ROUNDS = (0.21, 0.99), 0.9, 500
_FARTHEST = 10.0
"""An r0 this many times the largest recruitment is not determined."""
_WIDEST_SPAN = 1e9


def expected_recruits(curve: dict[str, Any], per_recruit: float, ssb: Floats) -> Floats:
    """On a curve, given the unfished spawning biomass `per_recruit`."""
    compiled = Recruitment(**curve).compiled_curve()
    return np.array([curve["r0"] * plain(relative_recruits)(compiled, x) for x in ssb / (curve["r0"] * per_recruit)])


def restated(stated: StatedCurve, per_recruit: float, source: str) -> dict[str, Any]:
    """The same recruits from the same spawning biomass, by the r0 and steepness that the usual biology gives it."""
    ratio, steepness = per_recruit * stated.r0 / stated.ssb0, stated.steepness
    if abs(ratio - 1) < 1e-4:
        r0 = stated.r0
    elif stated.curve == "ricker":
        beta = 1.25 * math.log(5 * steepness)
        r0, steepness = stated.r0 * (1 + math.log(ratio) / beta) / ratio, steepness * ratio**0.8
    else:
        alpha = (1 - steepness) / (4 * steepness)
        r0, steepness = stated.r0 * (1 - alpha / ratio) / (1 - alpha), 1 / (1 + 4 * alpha / ratio)
    if steepness <= 0.2:
        raise InputError(f"{source}: with its recent biology, its curve cannot sustain the stock. Give --steepness.")
    return {"curve": stated.curve, "r0": r0, "steepness": steepness}


class RecruitmentHistory:
    """Known spawners and their recruits. Deviations are lognormal with a mean of 1, as in the operating model."""

    def __init__(self, ssb: Floats, recruits: Floats, per_recruit: float, source: str) -> None:
        known = (ssb > 0) & (recruits > 0)
        self.ssb, self.recruits, self.per_recruit = ssb[known], recruits[known], per_recruit
        if len(self.ssb) < FEWEST_PAIRS:
            raise InputError(
                f"{source}: it gives the recruits of {len(self.ssb)} years' spawners, and a curve needs "
                f"{FEWEST_PAIRS}. Add years."
            )
        for name, values in {"recruits": self.recruits, "spawners": self.ssb}.items():
            if not values.max() / _WIDEST_SPAN < values.min():
                raise InputError(
                    f"{source}: its {name} run from {values.min():.3g} to {values.max():.3g}, which no curve can "
                    "fit. Check its numbers and weights."
                )

    def _residuals(self, curve: dict[str, Any]) -> tuple[Floats, float]:
        """And the variance that is most likely."""
        gaps = np.log(self.recruits / expected_recruits(curve, self.per_recruit, self.ssb))
        variance = max(2 * (math.sqrt(1 + np.mean(gaps**2)) - 1), 1e-12)
        return gaps + variance / 2, variance

    def _pairs(self, curve: RecruitmentCurve) -> tuple[Pairs, Solver]:
        pairs = new_pairs(curve, len(self.ssb))
        for spawners, recruits in zip(self.ssb, self.recruits, strict=True):
            add_pair(pairs, spawners, recruits, 0)
        close_pairs(pairs)
        pairs.regression.search.absolute_tolerance = 1e-14
        return pairs, least_squares(pairs, predict_recruits)

    def _best_steepness(self) -> float:
        pairs, solver = self._pairs(anchored_curve("beverton_holt"))
        search = pairs.regression.search
        search.lower[SCALE] -= math.log(_WIDEST_SPAN)
        search.upper[SCALE] += math.log(_WIDEST_SPAN)
        solve(solver)
        evaluate(solver, False)
        at_b, b, _ = np.exp(search.x)
        most = 2 * at_b * math.exp(pairs.regression.sources[0].variance / 2)
        # Mean recruits are most × S / (b + S), which meets the unfished stock's replacement line at r0.
        least_r0 = self.recruits.min() / _FARTHEST
        if most - b / self.per_recruit > least_r0:
            return float(most / (most + 4 * b / self.per_recruit))

        # The best curve cannot sustain a stock, so the estimate is on the bound of r0.
        def deviance(steepness: float) -> float:
            residuals, variance = self._residuals({"r0": least_r0, "steepness": steepness})
            return math.log(variance) + float(np.mean(residuals**2)) / variance

        return float(optimize.minimize_scalar(deviance, bounds=(0.2001, 1.0), options={"xatol": 1e-7}).x)

    def _beverton_holt(self, steepness: float) -> dict[str, Any]:
        """The curve is anchored at SSB0. Its median depends on the variance, so the two are estimated in turn."""
        curve: dict[str, Any] = {"curve": "beverton_holt", "r0": 1.0, "steepness": float(steepness)}
        pairs, solver = self._pairs(Recruitment(**curve).compiled_curve())
        objective, pairs.is_per_spawner, variance = solver.objective, True, 0.0
        r0_range = np.array(
            [self.recruits.min() / _FARTHEST, self.recruits.mean(), self.recruits.max() * 2 * _FARTHEST]
        )
        set_range(objective, SCALE, *np.log(r0_range * self.per_recruit))
        for _ in range(_MOST_ROUNDS):
            median = -math.log(self.per_recruit) - variance / 2
            set_range(objective, RECRUITS, median, median, median)
            solve(solver)
            curve["r0"] = math.exp(objective.search.x[SCALE]) / self.per_recruit
            previous, variance = variance, self._residuals(curve)[1]
            if abs(variance - previous) < 1e-8:
                break
        return curve

    def _hockey_stick(self) -> dict[str, Any] | None:
        """Its breakpoint is one of the spawning biomasses that were seen, and is below SSB0."""
        pairs, least, best = self._pairs(anchored_curve("hockey_stick"))[0], math.inf, None
        for ssb in np.unique(self.ssb):
            squares, mean = hockey_stick_at(pairs, math.log(ssb))
            r0 = math.exp(mean + squares / len(self.ssb) / 2)
            if squares < least and (depletion := float(ssb / (r0 * self.per_recruit))) < 0.999:
                least, best = squares, {"curve": "hockey_stick", "r0": r0, "breakpoint": depletion}
        return best

    def fitted(self, steepness: float | None) -> tuple[dict[str, Any], str]:
        """The curve, and how it was chosen."""
        how = f"fitted to {len(self.ssb)} years"
        if steepness is not None:
            curve, how = self._beverton_holt(steepness), f"r0 {how}, at the steepness given"
        else:
            curve = self._beverton_holt(self._best_steepness())
        if steepness is None and not (
            _STEEPNESS[0] < curve["steepness"] < _STEEPNESS[1] and curve["r0"] < _FARTHEST * self.recruits.max()
        ):
            curve, how = self._hockey_stick() or curve, f"{how}, which do not determine a Beverton-Holt steepness"
        residuals, variance = self._residuals(curve)
        lagged = float(residuals[1:] @ residuals[:-1] / (len(residuals) * variance))
        autocorrelation = float(np.clip(lagged, -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION))
        return curve | {"sigma": math.sqrt(variance), "autocorrelation": autocorrelation}, how
