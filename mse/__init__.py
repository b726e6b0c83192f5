"""Management strategy evaluation: test harvest strategies against a simulated fishery.

The names in `__all__` are the public interface.
"""

from mse.exports import lazily

_HOMES = {
    "mse.assessment.advising": ["advise"],
    "mse.plots.assessment": ["plot_assessment", "plot_profiles", "plot_residuals", "plot_retrospective"],
    "mse.assessment.fits": ["assess"],
    "mse.results.comparisons.curves": ["convergence", "risk_curves"],
    "mse.results.comparisons.decision_analysis": ["decision_analysis"],
    "mse.results.comparisons.detection": ["detection"],
    "mse.plots.comparisons": ["plot_convergence", "plot_detection", "plot_monitoring", "plot_risk_curves"],
    "mse.results.comparisons.monitoring": ["value_of_monitoring"],
    "mse.results.comparisons.verdicts": ["check_standards", "verdicts"],
    "mse.compiled.kernels": ["kernel"],
    "mse.compiled.structs": ["Array1", "Array2", "Array3", "Struct"],
    "mse.plugins.catalogue": ["catalogue"],
    "mse.interfaces.procedure_parts": ["Assessment", "Context", "ControlLaw", "Limits"],
    "mse.interfaces.observation_model": ["ObservationModel"],
    "mse.interfaces.operating_model": ["OperatingModel", "Outline"],
    "mse.errors": ["AssessmentWarning", "InputError", "SettingError", "SimulationError", "StudyWarning"],
    "mse.interfaces.advice": ["Advice", "Estimates", "Management", "catch_at"],
    "mse.interfaces.biology": ["Biology"],
    "mse.interfaces.data": ["Data", "Observations", "Series"],
    "mse.interfaces.horizon": ["Horizon"],
    "mse.interfaces.truth": ["Truth"],
    "mse.explorer.serving": ["explore"],
    "mse.numerics.random": ["lognormal", "normal", "process", "uniform"],
    "mse.reporting.figure_files": ["save_figures"],
    "mse.plots.heat_maps": ["plot_discards", "plot_limiting_species", "plot_robustness"],
    "mse.plots.kobe": ["plot_kobe", "plot_kobe_over_time"],
    "mse.plots.outcomes": ["plot_distributions", "plot_radar", "plot_trade_off"],
    "mse.plots.over_time": ["plot_tracking", "plot_trajectories"],
    "mse.reporting.report": ["report"],
    "mse.results.decision_table": ["decision_table"],
    "mse.results.export": ["export"],
    "mse.results.notices": ["notices"],
    "mse.results.performance": ["performance"],
    "mse.results.storage": ["load_results", "open_results", "save_results"],
    "mse.running.shards": ["merge", "run_shard"],
    "mse.running.requirements": ["Requirements", "requirements"],
    "mse.running.runner": ["check", "replay", "run"],
    "mse.study.copying": ["init"],
    "mse.study.hypothesis": ["Hypothesis"],
    "mse.study.procedure": ["Procedure"],
    "mse.data.summary": ["describe_data", "load_data"],
    "mse.study.study": ["Study", "load_study"],
    "mse.plots.tuning": ["plot_tuning"],
    "mse.tuning.tuner": ["Tuning", "tune"],
}
__all__, __getattr__, __dir__ = lazily(__name__, _HOMES)
