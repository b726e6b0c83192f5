"""What a manager does with data: assessments, control laws and limits on the TAC.

The names in `__all__` are the public interface.
"""

from mse.exports import lazily

_HOMES = {
    "procedures.assessments.age.catch_at_age": ["CatchAtAge"],
    "procedures.assessments.data_limited.catch_curve": ["CatchCurve"],
    "procedures.assessments.data_limited.catch_ratio": ["CatchRatio"],
    "procedures.assessments.biomass.delay_difference": ["DelayDifference"],
    "procedures.assessments.age.integrated": ["Integrated"],
    "procedures.assessments.data_limited.length_cohort": ["LengthCohort"],
    "procedures.assessments.biomass.production": ["Production"],
    "procedures.assessments.shortcut": ["Shortcut"],
    "procedures.assessments.stock_recruit": ["StockRecruit"],
    "procedures.assessments.age.vpa": ["Cohort", "Vpa"],
    "procedures.assessments.age.xsa": ["Xsa"],
    "procedures.control_rules.category3": ["Chr", "Rb", "Rfb"],
    "procedures.control_rules.constant": ["ConstantCatch", "ConstantEffort", "ConstantF"],
    "procedures.control_rules.depletion_scaled": ["Dcac", "DepletionScaled"],
    "procedures.control_rules.escapement": ["Escapement"],
    "procedures.control_rules.hockey_stick": ["HockeyStick", "Tier1"],
    "procedures.control_rules.index_target": ["IndexTarget"],
    "procedures.control_rules.index_trend": ["IndexRatio", "IndexSlope"],
    "procedures.control_rules.mean_length": ["LengthStep", "LengthTarget"],
    "procedures.control_rules.tier3": ["Tier3"],
    "procedures.control_rules.tier4": ["Tier4"],
    "procedures.limits": ["TacLimits"],
}
__all__, __getattr__, __dir__ = lazily(__name__, _HOMES)
