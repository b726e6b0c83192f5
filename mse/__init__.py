"""Management strategy evaluation: test harvest strategies against a simulated fishery.

The names in `__all__` are the public interface.
"""

from mse.exports import lazily

_HOMES = {
    "mse.assessing.advising": ["advise"],
    "mse.assessing.figures": ["plot_assessment", "plot_profiles", "plot_residuals", "plot_retrospective"],
    "mse.assessing.fits": ["assess"],
    "mse.comparing.curves": ["convergence", "risk_curves"],
    "mse.comparing.decision_analysis": ["decision_analysis"],
    "mse.comparing.detection": ["detection"],
    "mse.comparing.figures": ["plot_convergence", "plot_detection", "plot_monitoring", "plot_risk_curves"],
    "mse.comparing.monitoring": ["value_of_monitoring"],
    "mse.comparing.verdicts": ["check_standards", "verdicts"],
    "mse.compiled.kernels": ["kernel"],
    "mse.compiled.structs": ["Array1", "Array2", "Array3", "Struct"],
    "mse.components.catalogue": ["catalogue"],
    "mse.components.decision_makers": ["Assessment", "Context", "ControlLaw", "Limits"],
    "mse.components.observation_model": ["ObservationModel"],
    "mse.components.operating_model": ["OperatingModel", "Outline"],
    "mse.errors": ["AssessmentWarning", "InputError", "SettingError", "SimulationError", "StudyWarning"],
    "mse.exchange.advice": ["Advice", "Estimates", "Management", "catch_at"],
    "mse.exchange.biology": ["Biology"],
    "mse.exchange.data": ["Data", "Observations", "Series"],
    "mse.exchange.horizon": ["Horizon"],
    "mse.exchange.truth": ["Truth"],
    "mse.exploring.serving": ["explore"],
    "mse.numerics.random": ["lognormal", "normal", "process", "uniform"],
    "mse.reporting.figure_files": ["save_figures"],
    "mse.reporting.heat_maps": ["plot_discards", "plot_limiting_species", "plot_robustness"],
    "mse.reporting.kobe": ["plot_kobe", "plot_kobe_over_time"],
    "mse.reporting.outcomes": ["plot_distributions", "plot_radar", "plot_trade_off"],
    "mse.reporting.over_time": ["plot_tracking", "plot_trajectories"],
    "mse.reporting.report": ["report"],
    "mse.results.decision_table": ["decision_table"],
    "mse.results.export": ["export"],
    "mse.results.notices": ["notices"],
    "mse.results.performance": ["performance"],
    "mse.results.storage": ["load_results", "open_results", "save_results"],
    "mse.resuming.shards": ["merge", "run_shard"],
    "mse.simulation.requirements": ["Requirements", "requirements"],
    "mse.simulation.runner": ["check", "replay", "run"],
    "mse.studies.copying": ["init"],
    "mse.studies.hypothesis": ["Hypothesis"],
    "mse.studies.procedure": ["Procedure"],
    "mse.tables.summary": ["describe_data", "load_data"],
    "mse.studies.study": ["Study", "load_study"],
    "mse.tuning.figures": ["plot_tuning"],
    "mse.tuning.tuner": ["Tuning", "tune"],
}
__all__, __getattr__, __dir__ = lazily(__name__, _HOMES)
