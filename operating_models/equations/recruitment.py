"""Stock-recruit curves. They give recruits relative to unfished, from spawning biomass x relative to unfished."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from operating_models.equations.choice import where


@builtin_kernel
def beverton_holt(spawners: float, alpha: float, beta: float) -> float:
    """x / (α + β x). The depensatory curve is the same function of x^γ."""
    return spawners / (alpha + beta * spawners)


@builtin_kernel
def ricker(spawners: float, beta: float) -> float:
    """x e^(β (1 − x))"""
    return spawners * math.exp(beta * (1.0 - spawners))


@builtin_kernel
def shepherd(spawners: float, beta: float, gamma: float) -> float:
    """x (1 + β) / (1 + β x^γ)"""
    return spawners * (1.0 + beta) / (1.0 + beta * math.pow(spawners, gamma))


@builtin_kernel
def hockey_stick(spawners: float, beta: float) -> float:
    """min(1, β x)"""
    return where(beta * spawners < 1.0, beta * spawners, 1.0)


class RecruitmentCurve(Struct):
    """One of the curves above, by name, and its coefficients."""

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
        return ricker(depletion, curve.beta)
    if curve.form == "hockey_stick":
        return hockey_stick(depletion, curve.beta)
    if curve.form == "shepherd":
        return shepherd(depletion, curve.beta, curve.gamma)
    spawners = depletion if curve.gamma == 1.0 else math.pow(depletion, curve.gamma)
    return beverton_holt(spawners, curve.alpha, curve.beta)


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
