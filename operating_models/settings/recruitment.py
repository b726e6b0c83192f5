"""Stock-recruit curves.

The curves give recruits relative to unfished, from spawning biomass x relative to unfished.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.numerics.roots import refine_root, start_root
from mse.settings import Correlation, Fraction, NonNegative, Positive, Settings, Share, list_by
from operating_models.equations.recruitment import RecruitmentCurve


class Regime(Settings):
    """A lasting change in recruitment."""

    first_year: int
    multiplier: NonNegative


class Recruitment(Settings):
    """A species' recruitment."""

    curve: Literal["beverton_holt", "depensatory", "ricker", "shepherd", "hockey_stick"] = "beverton_holt"
    r0: Positive | None = None
    ssb0: Positive | None = None
    steepness: float | None = None
    breakpoint: Fraction | None = None
    depensation: Positive | None = None
    shape: Positive | None = None
    sigma: NonNegative = 0.0
    autocorrelation: Correlation = 0.0
    multipliers: Annotated[tuple[NonNegative, ...], list_by("year")] = ()
    regimes: tuple[Regime, ...] = ()
    regions: dict[str, NonNegative] | None = None
    region_correlation: Share = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.r0 is None) == (self.ssb0 is None):
            raise SettingError("r0", "give either r0 or ssb0.")
        for key, curve in (("depensation", "depensatory"), ("shape", "shepherd")):
            if self.curve == curve and getattr(self, key) is None:
                raise SettingError(key, f"missing. The {curve} curve needs it.")
            if self.curve != curve and getattr(self, key) is not None:
                raise SettingError(key, f'has no effect on this curve. Remove it, or set curve = "{curve}".')
        if self.breakpoint is not None and (self.curve != "hockey_stick" or self.steepness is not None):
            raise SettingError("breakpoint", 'replaces the steepness of curve = "hockey_stick". Remove one of them.')
        if self.steepness is not None:
            self._check_steepness(self.steepness)
        elif self.breakpoint is None:
            raise SettingError("steepness", "missing. Add it.")
        if any(a.first_year >= b.first_year for a, b in zip(self.regimes, self.regimes[1:], strict=False)):
            raise SettingError("regimes", "must be in order of first_year, with no year twice.")
        return self

    def _check_steepness(self, steepness: float) -> None:
        # Shepherd's and the depensatory curve only approach their upper bounds.
        top = {"ricker": math.inf, "shepherd": 0.2 ** (1 - (self.shape or 1))}.get(self.curve, 1.0)
        reaches_top = self.curve in ("beverton_holt", "hockey_stick")
        if not (0.2 < steepness < top or (reaches_top and steepness == top)):
            upper = "" if top == math.inf else f" and {'at most' if reaches_top else 'below'} {top:.4g}"
            raise SettingError("steepness", f"must be above 0.2{upper} for {self.curve}, not {steepness}.")
        if self.depensation is not None:
            most = _depensation(math.log(steepness, 0.2), steepness)
            if not 1e-6 <= self.depensation < most:
                raise SettingError(
                    "depensation",
                    f"must be from 0.000001 to below {most:.4f} at steepness {steepness}, not {self.depensation}.",
                )

    def coefficients(self) -> dict[str, Any]:
        """Those of the curve through (1, 1) and (0.2, steepness). Steepness may be an array of draws."""
        steepness: Any = self.steepness
        if self.curve == "ricker":
            return {"beta": 1.25 * np.log(5 * steepness)}
        if self.curve == "hockey_stick":
            return {"beta": 1 / self.breakpoint if self.breakpoint else 5 * steepness}
        if self.shape is not None:
            return {"beta": (steepness - 0.2) / (0.2 - steepness * 0.2**self.shape), "gamma": self.shape}
        gamma = 1.0 if self.depensation is None else np.vectorize(depensation_exponent)(steepness, self.depensation)
        alpha = 0.2**gamma * (1 - steepness) / (steepness * (1 - 0.2**gamma))  # Equation C.2
        return {"alpha": alpha, "beta": 1 - alpha, "gamma": gamma}

    def compiled_curve(self) -> RecruitmentCurve:
        """The curve, for kernels."""
        return RecruitmentCurve(form=self.curve, **self.coefficients())


def _depensation(gamma: float, steepness: float) -> float:
    """Recruitment at x = 0.1 relative to Beverton-Holt's (equation C.4)."""
    return float((1.8 - steepness) * (1 - 0.2**gamma) / (0.8 * (2**gamma * (1 - steepness) + steepness - 0.2**gamma)))


def depensation_exponent(steepness: float, depensation: float) -> float:
    """The γ that solves equation C.4. Importing SciPy's solvers would add a tenth to the time a run takes to start."""

    def excess(gamma: float) -> float:
        return _depensation(gamma, steepness) - depensation

    lowest = math.log(steepness, 0.2)
    search = start_root(lowest, excess(lowest), 100.0, excess(100.0))
    while not search.done:
        search = refine_root(search, excess(search.x))
    return search.x


def mixing_matrix(correlation: float | Sequence[Sequence[float]], count: int) -> Floats:
    """The symmetric square root of the species' correlations, which does not depend on their order."""
    key = "recruitment_correlation"
    if isinstance(correlation, float):
        matrix = np.where(np.eye(count) == 1, 1.0, correlation)
    elif {len(correlation), *map(len, correlation)} == {count}:
        matrix = np.array(correlation)
    else:
        raise SettingError(key, f"must be one number, or {count} rows of {count}, one for each species.")
    if np.array_equal(matrix, np.eye(count)):
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    if not np.allclose(matrix, matrix.T) or np.any(np.diag(matrix) != 1) or values.min() < -1e-10:
        raise SettingError(
            key,
            "no series can have these correlations. Give a symmetric, positive-definite matrix with 1 on its diagonal.",
        )
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)
