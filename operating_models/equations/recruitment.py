"""Stock-recruit curves. They give recruits relative to unfished, from spawning biomass x relative to unfished."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct


class RecruitmentCurve(Struct):
    """x^γ / (α + β x^γ), Ricker's x e^(β (1 − x)), Shepherd's x (1 + β) / (1 + β x^γ), or min(1, β x)."""

    form: str
    alpha: float = 0.0
    beta: float
    gamma: float = 1.0


@builtin_kernel
def relative_recruits(curve: RecruitmentCurve, depletion: float) -> float:
    """Expected recruits relative to unfished."""
    if depletion <= 0.0:
        return 0.0
    if curve.form == "ricker":
        return depletion * math.exp(curve.beta * (1.0 - depletion))
    if curve.form == "hockey_stick":
        return min(1.0, curve.beta * depletion)
    spawners = depletion if curve.gamma == 1.0 else math.pow(depletion, curve.gamma)
    if curve.form == "shepherd":
        return depletion * (1.0 + curve.beta) / (1.0 + curve.beta * spawners)
    return spawners / (curve.alpha + curve.beta * spawners)


@builtin_kernel
def elasticity(curve: RecruitmentCurve, spawners: float) -> float:
    """The derivative of ln recruits in ln spawners."""
    if curve.form == "ricker":
        return 1.0 - curve.beta * spawners
    if curve.form == "hockey_stick":
        return 1.0 if curve.beta * spawners < 1.0 else 0.0
    crowding = curve.beta * math.pow(spawners, curve.gamma)
    if curve.form == "shepherd":
        return 1.0 - curve.gamma * crowding / (1.0 + crowding)
    return curve.gamma * curve.alpha / (curve.alpha + crowding)
