from .assessments.age.catch_at_age import CatchAtAge as CatchAtAge
from .assessments.age.integrated import Integrated as Integrated
from .assessments.age.vpa import Cohort as Cohort, Vpa as Vpa
from .assessments.age.xsa import Xsa as Xsa
from .assessments.biomass.delay_difference import DelayDifference as DelayDifference
from .assessments.biomass.production import Production as Production
from .assessments.data_limited.catch_curve import CatchCurve as CatchCurve
from .assessments.data_limited.catch_ratio import CatchRatio as CatchRatio
from .assessments.data_limited.length_cohort import LengthCohort as LengthCohort
from .assessments.shortcut import Shortcut as Shortcut
from .assessments.stock_recruit import StockRecruit as StockRecruit
from .control_rules.category3 import Chr as Chr, Rb as Rb, Rfb as Rfb
from .control_rules.constant import (
    ConstantCatch as ConstantCatch,
    ConstantEffort as ConstantEffort,
    ConstantF as ConstantF,
)
from .control_rules.depletion_scaled import Dcac as Dcac, DepletionScaled as DepletionScaled
from .control_rules.escapement import Escapement as Escapement
from .control_rules.hockey_stick import HockeyStick as HockeyStick, Tier1 as Tier1
from .control_rules.index_target import IndexTarget as IndexTarget
from .control_rules.index_trend import IndexRatio as IndexRatio, IndexSlope as IndexSlope
from .control_rules.mean_length import LengthStep as LengthStep, LengthTarget as LengthTarget
from .control_rules.tier3 import Tier3 as Tier3
from .control_rules.tier4 import Tier4 as Tier4
from .limits import TacLimits as TacLimits
