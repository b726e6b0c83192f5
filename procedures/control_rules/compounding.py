"""What the rules that scale the previous TAC or catch share."""

from typing import ClassVar

from mse.compiled.kernels import builtin_kernel
from mse.interfaces.procedure_parts import ControlLaw
from mse.settings import NonNegative


class Compounding(ControlLaw):
    """A rule whose advice is a multiple of the previous TAC or catch."""

    _compounds: ClassVar[bool] = True

    restart: NonNegative = 0.0
    """The tonnes that it scales in place of a TAC or catch of 0. Without them, a closed fishery stays closed."""


@builtin_kernel
def or_restart(base: float, restart: float) -> float:
    """What a compounding rule scales."""
    return restart if base == 0.0 else base
