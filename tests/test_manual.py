import re
import shlex
import tomllib
from importlib import metadata
from unittest import mock

import matplotlib.image
import numpy as np
import pytest
import tomli_w

import mse
from mse.metrics.measures import MEASURES
from mse.metrics.variables import RECORDED
from tests.commands import mse_command
from tests.fisheries import STEADY_COD, changed, run_all
from tests.manual import PAGES, ROOT, examples, file_name, write_files
from tests.manual_scripts import CHECKS

SCRIPTS = [
    (page.name, position, script)
    for page in PAGES
    for position, script in enumerate(each for each in examples(page, "python") if not file_name(each))
]
COMMANDS = {
    page.name: [line for each in examples(page, "sh") for line in each.splitlines() if line.startswith("mse ")]
    for page in PAGES[::-1]
}


@pytest.mark.parametrize(("page", "position", "script"), SCRIPTS, ids=[each[0] for each in SCRIPTS])
def test_scripts_give_the_right_numbers_and_draw_their_figures(page, position, script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(script, page, "exec"), variables := {})
    CHECKS[page][position](**variables, printed=capsys.readouterr().out)
    for name in re.findall(r'savefig\("(.+?\.png)"', script):
        assert matplotlib.image.imread(name).std() > 0


@pytest.mark.parametrize("page", [page for page, lines in COMMANDS.items() if lines])
def test_commands_succeed(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if page == "importing.md":
        (tmp_path / "plaice").symlink_to(request.getfixturevalue("reference_data").resolve() / "lowestoft/plaice")
    if page == "tutorial.md":
        write_files("docs/tutorial.md", tmp_path)
    for line in COMMANDS[page]:
        done = mse_command(*shlex.split(line, comments=True)[1:])
        assert done.exit_code == 0, (line, done.stderr)
    if page == "tutorial.md":
        risks = mse.performance("results").query("measure == 'prob1' and period == 'all'")
        fixed, *responsive = risks.query("operating_model == 'poor recruitment'")["value"]
        assert fixed > 2 * max(responsive)


@pytest.mark.parametrize("page", ["docs/study-file.md", "docs/procedures.md"])
def test_study_files_are_valid(page, tmp_path):
    study, text = mse.init(tmp_path), examples(page, "toml")[0]
    study.write_text(text if "operating_models" in text else 'operating_models.a.file = "fishery.toml"\n' + text)
    assert "Schaefer 20:40" in mse.check(study).procedures


def test_the_example_of_a_design_shows_a_risk_that_falls_with_faster_cuts(tmp_path):
    mse.init(tmp_path)
    write_files("docs/study-design.md", tmp_path)
    results = mse.run(tmp_path / "design.toml", replicates=20)
    curve = mse.risk_curves(results, "collapse").query("operating_model == 'pooled'")["value"]
    assert curve.is_monotonic_decreasing and curve.iloc[0] > 0.1
    assert {*mse.verdicts(results)["passes"]} == {True, False}


@pytest.mark.parametrize("page", ["docs/tuning.md", "docs/monitoring.md"])
def test_parts_of_study_files_are_valid(page, tmp_path):
    study = mse.init(tmp_path)
    study.write_text(study.read_text() + examples(page, "toml")[0])
    assert len(mse.check(study).procedures) > 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_every_measure_and_variable_is_described():
    text = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [name for name in (*MEASURES, *RECORDED) if f"`{name}`" not in text] == []


def test_the_slurm_example_makes_a_job_script(monkeypatch):
    jobqueue, made = pytest.importorskip("dask_jobqueue"), {}

    def cluster(**options):
        made["script"] = jobqueue.slurm.SLURMJob("tcp://127.0.0.1:8786", **options).job_script()
        return mock.MagicMock()

    monkeypatch.setattr(jobqueue, "SLURMCluster", cluster)
    monkeypatch.setattr(mse, "run", run := mock.create_autospec(mse.run))
    exec(examples("docs/cluster.md", "python")[-1], {"__name__": "__main__"})
    assert run.called and "--nthreads 1" in made["script"] and "--cpus-per-task=16" in made["script"]


def test_the_tables_of_data_are_read_whole(tmp_path):
    wanted = {
        "catches": {"catch": 1085, "index": 3.89},
        "by_age": {"catch_numbers": 160, "stock_weight": 1.5, "maturity": 0.5, "natural_mortality": 0.4},
        "across": {"catch": 1085, "index": 3.89},
        "fish": {"lengths": 3},
        "stock": {"catch": 310, "catch_numbers": 160},
        "age_length_keys": {"age_length_keys": 40},
    }
    for (name, totals), text in zip(wanted.items(), examples("docs/data.md", "csv"), strict=True):
        (tmp_path / f"{name}.csv").write_text(text)
        found = mse.load_data(tmp_path / f"{name}.csv").groupby("quantity")["value"].sum()
        assert found.to_dict() == pytest.approx(totals)


@pytest.mark.parametrize("uncertain", [False, True])
def test_the_fishery_file_runs_with_and_without_its_distributions(tmp_path, uncertain):
    text, drawn = examples("docs/fishery-file.md", "toml")
    fishery, study = tomllib.loads(text), mse.init(tmp_path)
    if uncertain:
        cod, changes = fishery["species"]["cod"], tomllib.loads(drawn)
        cod |= changes | {"recruitment": cod["recruitment"] | changes["recruitment"]}
    (tmp_path / "fishery.toml").write_text(tomli_w.dumps(fishery))
    (tmp_path / "catch.csv").write_text("year,catch\n" + "".join(f"{year},2000\n" for year in range(2001, 2031)))
    results = mse.run(study, replicates=2)
    assert (results["ssb"] > 0).all() and ("drawn_value" in results) == uncertain


@pytest.mark.parametrize(
    ("page", "position", "name"), [("docs/conditioning.md", 1, "Tier 1"), ("docs/plugins.md", 0, "mine")]
)
def test_procedures_give_advice(page, position, name, tmp_path):
    study = mse.init(tmp_path)
    write_files(page, tmp_path)
    study.write_text('years = 2\noperating_models.a.file = "fishery.toml"\n' + examples(page, "toml")[position])
    assert (mse.run(study, replicates=1)["tac"].sel(procedure=name).isel(year=-1) > 0).all()


def test_the_catch_ratio_borrows_in_a_mixed_fishery():
    """Two species with one biology, one fleet and no noise have one depletion, so that is what hake must borrow."""
    twins = {"species.hake": STEADY_COD["species"]["cod"], "fleets.trawl.hake": STEADY_COD["fleets"]["trawl"]["cod"]}
    fishery = changed(changed(STEADY_COD, twins), {"species.hake.recruitment.r0": 3000})
    procedures = tomllib.loads(examples("docs/assessments.md", "toml")[0])["procedures"]
    last = run_all(fishery, procedures, years=1, observation={"model": "perfect"}).isel(year=-1)
    assert last["decided"].all() and not last["assessment_failed"].any()
    cod, hake = (last["estimated_depletion"].sel(species=name) for name in ("cod", "hake"))
    np.testing.assert_allclose(hake, cod, rtol=0.05, equal_nan=False)
    np.testing.assert_allclose(hake, last["depletion"].sel(species="hake"), rtol=0.25)


def test_the_example_of_conditioning_is_the_one_that_is_fitted(tmp_path):
    mse.init(tmp_path, "assessment-tournament")
    shown = tomllib.loads(examples("docs/conditioning.md", "toml")[0])["species"]["cod"]
    fitted = tomllib.loads((tmp_path / "to-condition.toml").read_text())["species"]["cod"]
    assert shown == {key: fitted[key] for key in shown}


def test_the_entry_point_is_written_as_the_built_in_ones_are():
    ((group, entries),) = tomllib.loads(examples("docs/plugins.md", "toml")[2])["project"]["entry-points"].items()
    kinds = {each.name.partition(".")[0] for each in metadata.entry_points(group=group)}
    assert entries and {name.partition(".")[0] for name in entries} <= kinds
