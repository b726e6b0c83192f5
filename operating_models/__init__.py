"""The true fishery, and what is observed of it."""

from operating_models.dynamics.state import Season
from operating_models.fishery import Fishery
from operating_models.fleets.behaviour import Exact, FleetBehaviour, expect_landings
from operating_models.fleets.penalty import Penalty
from operating_models.fleets.quota_stops import FirstQuota, LastQuota
from operating_models.observation.monitoring import Monitoring, PerfectInformation

__all__ = [
    "Exact",
    "FirstQuota",
    "Fishery",
    "FleetBehaviour",
    "LastQuota",
    "Monitoring",
    "Penalty",
    "PerfectInformation",
    "Season",
    "expect_landings",
]
