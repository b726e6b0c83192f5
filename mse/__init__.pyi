from .assessment.advising import advise as advise
from .assessment.fits import assess as assess
from .compiled.kernels import kernel as kernel
from .compiled.structs import Array1 as Array1, Array2 as Array2, Array3 as Array3, Struct as Struct
from .data.summary import describe_data as describe_data, load_data as load_data
from .errors import (
    AssessmentWarning as AssessmentWarning,
    InputError as InputError,
    SettingError as SettingError,
    SimulationError as SimulationError,
    StudyWarning as StudyWarning,
)
from .explorer.serving import explore as explore
from .interfaces.advice import Advice as Advice, Estimates as Estimates, Management as Management, catch_at as catch_at
from .interfaces.biology import Biology as Biology
from .interfaces.data import Data as Data, Observations as Observations, Series as Series
from .interfaces.horizon import Horizon as Horizon
from .interfaces.observation_model import ObservationModel as ObservationModel
from .interfaces.operating_model import OperatingModel as OperatingModel, Outline as Outline
from .interfaces.procedure_parts import (
    Assessment as Assessment,
    Context as Context,
    ControlLaw as ControlLaw,
    Limits as Limits,
)
from .interfaces.truth import Truth as Truth
from .numerics.random import lognormal as lognormal, normal as normal, process as process, uniform as uniform
from .plots.assessment import (
    plot_assessment as plot_assessment,
    plot_profiles as plot_profiles,
    plot_residuals as plot_residuals,
    plot_retrospective as plot_retrospective,
)
from .plots.comparisons import (
    plot_convergence as plot_convergence,
    plot_detection as plot_detection,
    plot_monitoring as plot_monitoring,
    plot_risk_curves as plot_risk_curves,
)
from .plots.heat_maps import (
    plot_discards as plot_discards,
    plot_limiting_species as plot_limiting_species,
    plot_robustness as plot_robustness,
)
from .plots.kobe import plot_kobe as plot_kobe, plot_kobe_over_time as plot_kobe_over_time
from .plots.outcomes import (
    plot_distributions as plot_distributions,
    plot_radar as plot_radar,
    plot_trade_off as plot_trade_off,
)
from .plots.over_time import plot_tracking as plot_tracking, plot_trajectories as plot_trajectories
from .plots.tuning import plot_tuning as plot_tuning
from .plugins.catalogue import catalogue as catalogue
from .reporting.figure_files import save_figures as save_figures
from .reporting.report import report as report
from .results.comparisons.curves import convergence as convergence, risk_curves as risk_curves
from .results.comparisons.decision_analysis import decision_analysis as decision_analysis
from .results.comparisons.detection import detection as detection
from .results.comparisons.monitoring import value_of_monitoring as value_of_monitoring
from .results.comparisons.verdicts import check_standards as check_standards, verdicts as verdicts
from .results.decision_table import decision_table as decision_table
from .results.export import export as export
from .results.notices import notices as notices
from .results.performance import performance as performance
from .results.storage import load_results as load_results, open_results as open_results, save_results as save_results
from .running.requirements import Requirements as Requirements, requirements as requirements
from .running.runner import check as check, compile_models as compile_models, replay as replay, run as run
from .running.shards import merge as merge, run_shard as run_shard
from .study.copying import init as init
from .study.hypothesis import Hypothesis as Hypothesis
from .study.procedure import Procedure as Procedure
from .study.study import Study as Study, load_study as load_study
from .tuning.tuner import Tuning as Tuning, tune as tune
