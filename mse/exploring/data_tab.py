"""The tab on which real data are loaded, assessed, and turned into advice."""

import contextlib
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError
from shiny import Inputs, Session, reactive, render, ui

from mse.assessing.advising import advise
from mse.assessing.figures import plot_assessment
from mse.assessing.fits import assess
from mse.assessing.tables import advice_in_words, estimates_table
from mse.cli.console import in_figures
from mse.components import registry
from mse.components.decision_makers import Assessment, ControlLaw
from mse.errors import AssessmentWarning, InputError
from mse.exchange.advice import ESTIMATES
from mse.exploring.controls import controls_of
from mse.exploring.what_if import changed_procedure
from mse.exploring.widgets import Panel, alert, listing, picked, reported
from mse.reporting.pages import filled
from mse.reporting.sections import image_of
from mse.studies.procedure import Procedure
from mse.studies.study import Study
from mse.tables.summary import describe_data

_READABLE = {"catch", "index", "indices", *ESTIMATES}
_LARGEST_UPLOAD = 20 * 2**20


class _Upload(NamedTuple):
    path: Path
    names: str
    species: list[str]


def _offered(contract: Any, study: Study) -> dict[str, Any]:
    """The study's own components, then the installed ones that need no setting, if catches and an index will do."""
    parts = [part for each in study.procedures.values() if each.assessment for part in (each.assessment, each.control)]
    parts += [each.control for each in study.procedures.values()]
    installed = [registry.installed(contract.kind, name) for name in registry.names(contract.kind)]
    # The simplest come first.
    for component in sorted(installed, key=lambda each: len(each.model_fields)):
        with contextlib.suppress(ValidationError):
            parts.append(component())
    found: dict[str, Any] = {}
    for part in parts:
        if isinstance(part, contract) and (needs := part.requirements()) and needs <= _READABLE:
            found.setdefault(registry.name_of(type(part)), part)
    return found


def _choices(study: Study) -> tuple[dict[str, Assessment], dict[str, ControlLaw]]:
    methods = _offered(Assessment, study)
    return {name: each for name, each in methods.items() if not each._borrowing()}, _offered(ControlLaw, study)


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
    assert procedure.assessment
    with warnings.catch_warnings(), _without_folder(upload.path if upload.path.is_dir() else upload.path.parent):
        warnings.simplefilter("ignore", AssessmentWarning)  # The page shows them.
        fit = assess(upload.path, procedure.assessment, species=species)
        advice = advise(upload.path, procedure, species=species, previous_tac=previous_tac)
    headings, *rows = estimates_table(fit)
    cautions: Mapping[Any, str] = fit["message"].to_series().to_dict() | advice["message"].to_series().to_dict()
    return filled(
        "mse.exploring",
        "fit.html",
        names=upload.names,
        advice=advice_in_words(advice) or "There is no advice.",
        converged=bool(fit["converged"]),
        cautions=cautions,
        image=image_of(plot_assessment, fit),
        headings=headings,
        rows=rows,
        steps={step: in_figures(value) for step, value in advice["value"].to_series().items()},
    )


def serve(study: Study, inputs: Inputs, session: Session) -> None:
    """Bring one reader's tab to life."""
    (methods, rules), settings, home = _choices(study), Panel(inputs), tempfile.TemporaryDirectory()
    session.on_ended(home.cleanup)
    upload, latest = reactive.value[_Upload | None](None), reactive.value("")
    refused, message = reactive.value(""), reactive.value("")

    @reactive.calc
    def chosen() -> Procedure:
        return Procedure(
            assessment=picked(inputs.method(), list(methods.values())),
            control=picked(inputs.rule(), list(rules.values())),
        )

    @reactive.effect(priority=3)
    @reactive.event(chosen)
    def _start_afresh() -> None:
        settings.reset()

    @reactive.effect
    @reactive.event(inputs.upload)
    def _load() -> None:
        with reported(refused, "Any data that were loaded before are still in use."):
            upload.set(_stored(inputs.upload(), Path(home.name)))

    @render.ui
    def stocks() -> Any:
        return listing("stock", "Species", loaded.species) if (loaded := upload()) and len(loaded.species) > 1 else None

    @render.ui
    def fit_controls() -> Any:
        parts = {"assessment": "Settings of the assessment", "control": "Settings of the rule"}
        groups = {title: list(controls_of(getattr(chosen(), key), (key,))) for key, title in parts.items()}
        drawn = settings.draw(groups, lambda _: 1, False)
        return ui.accordion(*(ui.accordion_panel(title, *each) for title, each in drawn.items()), open=False)

    @reactive.effect
    def _fit() -> None:
        if (loaded := upload()) is None:
            return
        species = picked(inputs.stock() if "stock" in inputs else 0, loaded.species or [None])
        with reported(message, "Any fit below is from before this change."):
            latest.set(
                fit_html(loaded, species, changed_procedure(chosen(), settings.changes()), inputs.previous_tac())
            )

    @render.ui
    def data_problem() -> Any:
        return alert("\n".join(filter(None, [refused(), message()])))

    @render.ui
    def fit() -> Any:
        return ui.HTML(latest() or filled("mse.exploring", "fit.html", names=""))
