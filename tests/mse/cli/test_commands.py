import io
import json
import re
import subprocess
import sys

import netCDF4
import pandas as pd
import pytest
import xarray as xr

import mse
import operating_models
import procedures
from mse.study.study import validated
from tests.commands import mse_command
from tests.fisheries import COD, assert_close, changed


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, mse_command("run", "quickstart", "-o", folder, "--replicates", 6, "--seed", 3, "--set", "years=9")


def test_run_writes_three_files_and_prints_the_decision_table(finished):
    folder, done = finished
    assert done.exit_code == 0
    assert sorted(file.name for file in folder.iterdir()) == ["blocks", "performance.csv", "report.html", "results.nc"]
    assert re.search(r"fixed quota +0\.\d{3} ±0\.\d{3}", done.stdout)
    assert "Simulating: 6 of 6" in done.stderr
    expected = mse.run(mse.load_study("quickstart", {"years": 9}), replicates=6, seed=3)
    xr.testing.assert_identical(mse.load_results(folder), expected)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "performance.csv"), mse.performance(expected))


def test_the_file_is_labelled_plain_netcdf(finished):
    with netCDF4.Dataset(finished[0] / "results.nc") as file:
        assert file["landings"].dimensions == ("operating_model", "procedure", "replicate", "year", "species", "fleet")
        assert file["year"][:].tolist() == list(range(1996, 2035))
        assert (file.format_version, file.seed) == (1, 3)
        assert all(
            each.units and each.long_name for name, each in file.variables.items() if name not in file.dimensions
        )


@pytest.mark.parametrize("name", ["quickstart", "sef", "data-poor"])
def test_the_stored_study_repeats_the_run(name):
    results = mse.run(name, replicates=1)
    xr.testing.assert_equal(mse.run(validated(json.loads(results.attrs["study"]))), results)


def test_a_newer_format_is_refused(finished, tmp_path):
    mse.save_results(mse.load_results(finished[0]).assign_attrs(format_version=99), tmp_path / "results.nc")
    with pytest.raises(mse.InputError, match="Upgrade"):
        mse.load_results(tmp_path)


def test_export(finished):
    table = pd.read_csv(io.StringIO(mse_command("export", finished[0], "--variable", "ssb").stdout))
    assert table.columns.tolist() == ["operating_model", "procedure", "replicate", "year", "species", "ssb"]
    assert_close(table["ssb"], mse.load_results(finished[0])["ssb"].values.ravel(), 1e-14)
    assert "Did you mean 'ssb'?" in mse_command("export", finished[0], "--variable", "SSB").stderr


def test_performance_over_given_years(finished):
    done = mse_command(
        "performance", finished[0] / "results.nc", "--period", "2030-2031", "--measure", "mean_depletion", "--json"
    )
    rows = json.loads(done.stdout)["performance"]
    expected = mse.load_results(finished[0])["depletion"].sel(year=[2030, 2031]).mean(["replicate", "year"])
    assert_close([row["value"] for row in rows if row["operating_model"] == "pooled"], expected.squeeze())
    assert "Mean depletion" in mse_command("performance", finished[0], "--measure", "mean_depletion").stdout


def test_json_is_all_that_is_printed(finished, tmp_path):
    commands = {
        "performance": ["run", "quickstart", "-o", tmp_path, "--replicates", 1, "--no-report"],
        "valid": ["check", "sef"],
        "study": ["init", tmp_path / "new"],
        "control_law": ["list"],
        "tac": ["export", finished[0], "--variable", "tac"],
        "report": ["report", finished[0], "-o", tmp_path / "other.html"],
    }
    for key, command in commands.items():
        printed = mse_command(*command, "--json").stdout
        assert json.loads(printed, parse_constant=pytest.fail)[key]
    assert not (tmp_path / "report.html").exists()


def test_list_shows_settings():
    printed = mse_command("list", "rules").stdout
    assert "hockey_stick" in printed and "trigger = 0.4" in printed and "production" not in printed
    assert mse.catalogue("studies")["name"].tolist()[-2:] == ["sef", "sef-monitoring"]


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "fishery.toml").write_text("mine")
    assert mse_command("init", tmp_path).exit_code == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_names_stay_text_everywhere(tmp_path):
    name, species = '=1+<script>alert("$x^$")</script>[/bold]', "<b>cod</b> é"
    fishery = changed(
        COD, {"species": {species: COD["species"]["cod"]}, "fleets.trawl": {species: COD["fleets"]["trawl"]["cod"]}}
    )
    study = mse.Study(
        title=name,
        operating_models={name: {"model": fishery}},
        procedures={name: {"control": "constant_catch"}},
        replicates=2,
    )
    mse.save_results(mse.run(study), tmp_path / "results.nc")
    page = mse.report(tmp_path, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "<b>cod" not in page and "&lt;b&gt;cod&lt;/b&gt; é" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page), "the report must open offline"
    assert name in mse_command("performance", tmp_path).stdout
    assert (
        pd.read_csv(io.StringIO(mse_command("export", tmp_path, "--variable", "ssb").stdout))["procedure"][0]
        == f"'{name}"
    )


def test_help_loads_no_heavy_library():
    script = "import sys, mse.cli.app; print(sorted({'numba', 'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize("package", [mse, operating_models, procedures])
def test_every_public_name_exists(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
