"""The true fishery, what is observed of it, and its equilibria. The names in `__all__` are the public interface."""

from mse.exports import lazily

_HOMES = {
    "operating_models.analysis.curves": ["equilibrium_curves", "per_recruit", "per_recruit_by_age"],
    "operating_models.analysis.figures": [
        "plot_bootstrap",
        "plot_effort",
        "plot_equilibrium",
        "plot_per_recruit",
        "plot_yield_surface",
    ],
    "operating_models.analysis.loading": ["load_fishery"],
    "operating_models.analysis.mixed_fishery": ["MixedFishery"],
    "operating_models.analysis.reference_points": ["bootstrap_reference_points", "reference_points"],
    "operating_models.analysis.stock_recruit": ["stock_recruit"],
    "operating_models.conditioning.conditioned": ["Conditioned"],
    "operating_models.conditioning.condition": ["condition"],
    "operating_models.state": ["Season"],
    "operating_models.fishery": ["Fishery"],
    "operating_models.fleets.behaviour": ["Exact", "FleetBehaviour", "expect_landings"],
    "operating_models.fleets.penalty": ["Penalty"],
    "operating_models.fleets.quota_stops": ["FirstQuota", "LastQuota"],
    "operating_models.importing.imported": ["Imported"],
    "operating_models.importing.import_assessment": ["import_assessment"],
    "operating_models.observation.monitoring": ["Monitoring", "PerfectInformation"],
}
__all__, __getattr__, __dir__ = lazily(__name__, _HOMES)
