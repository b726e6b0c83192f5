"""What a manager does with data: assessments, control laws and limits on the TAC."""

from procedures.assessments.production import Production
from procedures.assessments.shortcut import Shortcut
from procedures.control_laws.constant import ConstantCatch, ConstantEffort, ConstantF
from procedures.control_laws.hockey_stick import HockeyStick
from procedures.control_laws.index_target import IndexTarget
from procedures.control_laws.tier4 import Tier4
from procedures.limits import TacLimits

__all__ = [
    "ConstantCatch",
    "ConstantEffort",
    "ConstantF",
    "HockeyStick",
    "IndexTarget",
    "Production",
    "Shortcut",
    "TacLimits",
    "Tier4",
]
