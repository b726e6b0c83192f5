from .analysis.curves import (
    equilibrium_curves as equilibrium_curves,
    per_recruit as per_recruit,
    per_recruit_by_age as per_recruit_by_age,
)
from .analysis.figures import (
    plot_bootstrap as plot_bootstrap,
    plot_effort as plot_effort,
    plot_equilibrium as plot_equilibrium,
    plot_per_recruit as plot_per_recruit,
    plot_yield_surface as plot_yield_surface,
)
from .analysis.loading import load_fishery as load_fishery
from .analysis.mixed_fishery import MixedFishery as MixedFishery
from .analysis.reference_points import (
    bootstrap_reference_points as bootstrap_reference_points,
    reference_points as reference_points,
)
from .analysis.stock_recruit import stock_recruit as stock_recruit
from .conditioning.condition import condition as condition
from .conditioning.conditioned import Conditioned as Conditioned
from .fishery import Fishery as Fishery
from .fleets.behaviour import Exact as Exact, FleetBehaviour as FleetBehaviour, expect_landings as expect_landings
from .fleets.penalty import Penalty as Penalty
from .fleets.quota_stops import FirstQuota as FirstQuota, LastQuota as LastQuota
from .importing.import_assessment import import_assessment as import_assessment
from .importing.imported import Imported as Imported
from .observation.monitoring import Monitoring as Monitoring, PerfectInformation as PerfectInformation
from .settings.curves import DiscardOgive as DiscardOgive, DoubleNormal as DoubleNormal, Logistic as Logistic
from .settings.fishing_history import FishingHistory as FishingHistory
from .settings.fleet import (
    Block as Block,
    Fishing as Fishing,
    Fleet as Fleet,
    Implementation as Implementation,
    QuotaDiscarding as QuotaDiscarding,
)
from .settings.growth import Growth as Growth, LengthWeight as LengthWeight
from .settings.life_history import LifeHistory as LifeHistory
from .settings.market import Market as Market
from .settings.movement import Movement as Movement
from .settings.recruitment import Recruitment as Recruitment, Regime as Regime
from .settings.species import Group as Group, InitialState as InitialState, Species as Species, Variation as Variation
from .state import Season as Season
