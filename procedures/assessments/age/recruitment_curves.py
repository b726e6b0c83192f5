"""The operating model's stock-recruit curves in the form that is fitted: anchored at a spawning biomass b."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.equations.recruitment import RecruitmentCurve, elasticity


def anchored_curve(form: str) -> RecruitmentCurve:
    """Recruits relative to those at b, against spawning biomass relative to b."""
    is_saturating = form in ("beverton_holt", "depensatory")
    return RecruitmentCurve(form=form, alpha=0.5 * is_saturating, beta=0.5 if is_saturating else 1.0)


@builtin_kernel
def shape_elasticity(curve: RecruitmentCurve, spawners: float) -> float:
    """The derivative of ln recruits in ln γ, for Shepherd's and the depensatory curve."""
    return (elasticity(curve, spawners) - (curve.form == "shepherd")) * math.log(spawners)
