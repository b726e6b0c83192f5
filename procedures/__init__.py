"""What a manager does with data: assessments, control laws and limits on the TAC.

The names in `__all__` are the public interface.
"""

from mse.exports import lazily

_HOMES = {
    "procedures.assessments.catch_at_age": ["CatchAtAge"],
    "procedures.assessments.catch_curve": ["CatchCurve"],
    "procedures.assessments.catch_ratio": ["CatchRatio"],
    "procedures.assessments.delay_difference": ["DelayDifference"],
    "procedures.assessments.integrated": ["Integrated"],
    "procedures.assessments.length_cohort": ["LengthCohort"],
    "procedures.assessments.production": ["Production"],
    "procedures.assessments.shortcut": ["Shortcut"],
    "procedures.assessments.stock_recruit": ["StockRecruit"],
    "procedures.assessments.vpa": ["Cohort", "Vpa"],
    "procedures.assessments.xsa": ["Xsa"],
    "procedures.control_laws.category3": ["Chr", "Rb", "Rfb"],
    "procedures.control_laws.constant": ["ConstantCatch", "ConstantEffort", "ConstantF"],
    "procedures.control_laws.depletion_scaled": ["Dcac", "DepletionScaled"],
    "procedures.control_laws.escapement": ["Escapement"],
    "procedures.control_laws.hockey_stick": ["HockeyStick", "Tier1"],
    "procedures.control_laws.index_target": ["IndexTarget"],
    "procedures.control_laws.index_trend": ["IndexRatio", "IndexSlope"],
    "procedures.control_laws.mean_length": ["LengthStep", "LengthTarget"],
    "procedures.control_laws.tier3": ["Tier3"],
    "procedures.control_laws.tier4": ["Tier4"],
    "procedures.limits": ["TacLimits"],
}
__all__, __getattr__, __dir__ = lazily(__name__, _HOMES)
