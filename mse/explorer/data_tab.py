"""The tab on which real data are loaded, assessed, and turned into advice."""

import contextlib
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError
from shiny import Inputs, Session, reactive, render, ui

from mse.assessment.advising import advise
from mse.assessment.fits import assess
from mse.assessment.text import advice_in_words, estimates_table
from mse.data.formats.lowestoft import is_lowestoft
from mse.data.formats.ss3 import starter_at
from mse.data.summary import describe_data
from mse.data.text import unpacked_name
from mse.errors import AssessmentWarning, InputError
from mse.explorer.controls import controls_of
from mse.explorer.what_if import changed_procedure, procedure_controls
from mse.explorer.widgets import Panel, alert, listing, picked, reported
from mse.interfaces.advice import ESTIMATES
from mse.interfaces.procedure_parts import Assessment, ControlLaw
from mse.number_text import in_figures
from mse.plots.assessment import plot_assessment
from mse.plugins import registry
from mse.reporting.pages import filled
from mse.reporting.sections import image_of
from mse.study.procedure import Procedure
from mse.study.study import Study

_READABLE = {"catch", "index", "indices", *ESTIMATES}
_LARGEST_UPLOAD = 20 * 2**20


class _Upload(NamedTuple):
    path: Path
    names: str
    species: list[str]


def _suits(part: Any) -> bool:
    """Whether it reads something, and catches and an index will do."""
    return bool(part.requirements()) and part.requirements() <= _READABLE


def _offered(contract: Any, study: Study | None) -> dict[str, Any]:
    """Any assessments of the study, then the installed components that need no setting."""
    parts = [each.assessment for each in study.procedures.values()] if study else []
    installed = [registry.installed(contract.kind, name) for name in registry.names(contract.kind)]
    built = []
    for component in installed:
        with contextlib.suppress(ValidationError):
            built.append(component())
    # Those with the fewest blank numbers are the likeliest to work as they are.
    parts += sorted(
        built, key=lambda part: sum(each.value is None and "." not in each.key for each in controls_of(part))
    )
    found: dict[str, Any] = {}
    for part in parts:
        if isinstance(part, contract) and _suits(part):
            found.setdefault(registry.name_of(type(part)), part)
    return found


def _choices(study: Study) -> tuple[dict[str, Assessment], dict[str, Procedure]]:
    """The assessments, and the rules. A rule of the study's comes with its limits, under its procedure's name."""
    methods = {name: each for name, each in _offered(Assessment, study).items() if not each._borrowing()}
    own = sorted(study.procedures.items(), key=lambda pair: pair[1].assessment is None)
    rules = {
        f"{registry.name_of(type(each.control))}, as in “{name}”": Procedure(control=each.control, limits=each.limits)
        for name, each in own
        if each.control and _suits(each.control) and not each.species
    }
    return methods, rules | {name: Procedure(control=each) for name, each in _offered(ControlLaw, None).items()}


def layout(study: Study) -> Any:
    """Its widgets."""
    methods, rules = _choices(study)
    sidebar = ui.sidebar(
        ui.input_file("upload", "A table of year, catch and index", multiple=True),
        ui.output_ui("stocks"),
        listing("method", "Assessment", list(methods)),
        listing("rule", "Rule", list(rules)),
        ui.input_numeric("previous_tac", "Previous TAC, t (if not the last catch)", None),  # type: ignore[arg-type]
        ui.output_ui("fit_controls"),
        width=330,
        open={"desktop": "open", "mobile": "always-above"},
        max_height_mobile="55vh",
    )
    return ui.layout_sidebar(sidebar, ui.output_ui("data_problem"), ui.output_ui("fit"), fillable=False)


def _stored(files: Any, home: Path) -> _Upload:
    """Copy an upload under its own names, by which its tables are known, and check that it can be read."""
    folder = Path(tempfile.mkdtemp(dir=home))
    for file in files:
        name = "".join(letter if letter.isalnum() or letter in " -_." else "_" for letter in file["name"]).strip(" .")[
            -100:
        ]
        # The page names the file, so make sure that it is one which Shiny received.
        if not (source := Path(file["datapath"]).resolve()).parent.parent.name.startswith("fileupload-"):
            raise InputError(f"{name} was not uploaded. Choose it again.")
        if source.stat().st_size > _LARGEST_UPLOAD:
            raise InputError(f"{name} is over {_LARGEST_UPLOAD >> 20} MB. Use `mse assess` for it.")
        (path := folder / (name or "data")).write_bytes(source.read_bytes())
    path = path if len(files) == 1 else folder
    # Data files, Lowestoft indexes and starter files name other files, which a page must not be able to open.
    if unpacked_name(path).suffix.lower() == ".toml" or is_lowestoft(path) or starter_at(path):
        raise InputError("this page reads only tables and workbooks. Use `mse assess` for these files.")
    with _without_folder(folder):
        species = [name for name in describe_data(path)["species"].unique() if name]
    return _Upload(path, ", ".join(file["name"] for file in files), species)


@contextlib.contextmanager
def _without_folder(folder: Path) -> Any:
    """Messages name the reader's file, and not where it was put."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(f"{folder / '_'}"[:-1], "").replace(str(folder), "the files")) from None


def fit_html(upload: _Upload, species: str | None, procedure: Procedure, previous_tac: Any) -> str:
    """The advice, its steps, and the fit behind it."""
    assert procedure.assessment and procedure.control
    is_assessed, fit, cautions = bool(procedure.control.requirements() & {*ESTIMATES}), None, dict[Any, str]()
    home = upload.path if upload.path.is_dir() else upload.path.parent
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # The page shows them.
        try:
            with _without_folder(home):
                fit = assess(upload.path, procedure.assessment, species=species)
        except InputError as error:
            if is_assessed:
                raise
            cautions["no_fit"] = f"{error} The rule does not need a fit."
        with _without_folder(home):
            applied = procedure if is_assessed else procedure.model_copy(update={"assessment": None})
            advice = advise(upload.path, applied, species=species, previous_tac=previous_tac)
    headings, *rows = [[]] if fit is None else estimates_table(fit)
    for each in (fit, advice):
        cautions |= {} if each is None else each["message"].to_series().to_dict()
    return filled(
        "mse.explorer",
        "fit.html",
        names=upload.names,
        species=species,
        advice=advice_in_words(advice) or "There is no advice.",
        converged=None if fit is None else bool(fit["converged"]),
        cautions=cautions,
        image=None if fit is None else image_of(plot_assessment, fit),
        headings=headings,
        rows=rows,
        steps={step: in_figures(value) for step, value in advice["value"].to_series().items()},
    )


def serve(study: Study, inputs: Inputs, session: Session) -> None:
    """Bring one reader's tab to life."""
    (methods, rules), home = _choices(study), tempfile.TemporaryDirectory()
    of_method, of_rule, stock = Panel(inputs), Panel(inputs), reactive.value[str | None](None)
    session.on_ended(home.cleanup)
    upload, latest = reactive.value[_Upload | None](None), reactive.value("")
    refused, message = reactive.value(""), reactive.value("")

    def chosen() -> Procedure:
        rule = picked(inputs.rule(), list(rules.values()))
        return Procedure(**rule._given(), assessment=picked(inputs.method(), list(methods.values())))

    reactive.effect(priority=3)(reactive.event(inputs.method)(of_method.reset))
    reactive.effect(priority=3)(reactive.event(inputs.rule)(of_rule.reset))

    @reactive.effect
    @reactive.event(inputs.stock)
    def _pick_species() -> None:
        stock.set(picked(inputs.stock(), loaded.species or [None]) if (loaded := upload()) else None)

    def species_of(loaded: _Upload) -> str | None:
        return stock() if stock() in loaded.species else next(iter(loaded.species), None)

    @reactive.effect
    @reactive.event(inputs.upload)
    def _load() -> None:
        with reported(refused, "Any data that were loaded before are still in use."):
            upload.set(_stored(inputs.upload(), Path(home.name)))

    @render.ui
    def stocks() -> Any:
        if (loaded := upload()) is None or len(loaded.species) < 2:
            return None
        with reactive.isolate():
            return listing(
                "stock", "Species", loaded.species, selected=str(loaded.species.index(species_of(loaded) or ""))
            )

    @render.ui
    def fit_controls() -> Any:
        controls = procedure_controls(chosen())

        def drawn(panel: Panel, titles: dict[str, str]) -> dict[str, list[Any]]:
            groups = {
                title: [each for each in controls if each.key.startswith(f"{key}.")] for key, title in titles.items()
            }
            return panel.draw(groups, lambda _: 1, False)

        groups = drawn(of_method, {"assessment": "Settings of the assessment"})
        groups |= drawn(of_rule, {"control": "Settings of the rule", "limits": "Limits on the TAC"})
        return ui.accordion(*(ui.accordion_panel(title, *each) for title, each in groups.items()), open=False)

    @reactive.effect
    def _fit() -> None:
        if (loaded := upload()) is None:
            return
        with reported(message, "Any fit below is from before this change."):
            procedure = changed_procedure(chosen(), of_method.changes() | of_rule.changes())
            latest.set(fit_html(loaded, species_of(loaded), procedure, inputs.previous_tac()))

    @render.ui
    def data_problem() -> Any:
        return alert("\n".join(filter(None, [refused(), message()])))

    @render.ui
    def fit() -> Any:
        return ui.HTML(latest() or filled("mse.explorer", "fit.html", names=""))
