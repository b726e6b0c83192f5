"""The stock-recruit curve of an imported stock: the assessment's own, or else one fitted to its history."""

import math
from typing import Any

import numpy as np
from scipy import optimize

from mse.compiled.kernels import plain
from mse.compiled.structs import Floats
from mse.errors import InputError
from operating_models.equations.recruitment import relative_recruits
from operating_models.importing.assessed import StatedCurve
from operating_models.settings.recruitment import Recruitment

_STEEPNESS, _FEWEST_PAIRS, _MOST_AUTOCORRELATION = (0.21, 0.99), 5, 0.9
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


class Pairs:
    """Known spawners and their recruits. Deviations are lognormal with a mean of 1, as in the operating model."""

    def __init__(self, ssb: Floats, recruits: Floats, per_recruit: float, source: str) -> None:
        known = (ssb > 0) & (recruits > 0)
        self.ssb, self.recruits, self.per_recruit = ssb[known], recruits[known], per_recruit
        if len(self.ssb) < _FEWEST_PAIRS:
            raise InputError(
                f"{source}: it gives the recruits of {len(self.ssb)} years' spawners, and a curve needs "
                f"{_FEWEST_PAIRS}. Add years."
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

    def _misfit(self, curve: dict[str, Any]) -> float:
        residuals, variance = self._residuals(curve)
        return math.log(variance) + float(np.mean(residuals**2)) / variance

    def _beverton_holt(self, steepness: float) -> dict[str, Any]:
        def curve(log_r0: float) -> dict[str, Any]:
            return {"curve": "beverton_holt", "r0": math.exp(log_r0), "steepness": float(steepness)}

        bounds = np.log([self.recruits.min() / _FARTHEST, self.recruits.max() * 2 * _FARTHEST])
        return curve(_lowest(lambda log_r0: self._misfit(curve(log_r0)), *bounds))

    def _hockey_stick(self) -> dict[str, Any] | None:
        """It bends at one of the spawning biomasses that were seen."""
        curves: list[dict[str, Any]] = []
        for bend in np.unique(self.ssb):
            logs = np.log(self.recruits / np.minimum(1.0, self.ssb / bend))
            r0 = math.exp(logs.mean() + logs.var() / 2)
            curves.append({"curve": "hockey_stick", "r0": r0, "breakpoint": float(bend / (r0 * self.per_recruit))})
        return min((each for each in curves if each["breakpoint"] < 0.999), key=self._misfit, default=None)

    def fitted(self, steepness: float | None) -> tuple[dict[str, Any], str]:
        """The curve, and how it was chosen."""
        how = f"fitted to {len(self.ssb)} years"
        if steepness is not None:
            curve, how = self._beverton_holt(steepness), f"r0 {how}, at the steepness given"
        else:
            curve = self._beverton_holt(_lowest(lambda each: self._misfit(self._beverton_holt(each)), 0.2001, 1.0))
        if steepness is None and not (
            _STEEPNESS[0] < curve["steepness"] < _STEEPNESS[1] and curve["r0"] < _FARTHEST * self.recruits.max()
        ):
            curve, how = self._hockey_stick() or curve, f"{how}, which do not determine a Beverton-Holt steepness"
        residuals, variance = self._residuals(curve)
        lagged = float(residuals[1:] @ residuals[:-1] / (len(residuals) * variance))
        autocorrelation = float(np.clip(lagged, -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION))
        return curve | {"sigma": math.sqrt(variance), "autocorrelation": autocorrelation}, how


def _lowest(function: Any, low: float, high: float) -> float:
    """A coarse grid comes first, since there may be several dips."""
    grid = np.linspace(low, high, 9)
    best = int(np.argmin([function(each) for each in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(optimize.minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 1e-7}).x)
