"""What a release stored opens in every later one. A new format adds a folder to tests/formats."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import mse
from mse.metrics.variables import FORMAT_VERSION

FOLDERS = [Path(__file__).parents[1] / "formats" / str(version) for version in range(1, FORMAT_VERSION + 1)]
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def test_stored_results_open_whole_and_give_their_stored_measures(folder, tmp_path):
    xr.testing.assert_identical(mse.load_results(folder), xr.load_dataset(folder / "results.nc"))
    stored, keys = (
        pd.read_csv(folder / "performance.csv"),
        ["operating_model", "procedure", "species", "period", "measure"],
    )
    now = stored[keys].merge(mse.performance(folder), how="left")
    pd.testing.assert_frame_equal(now, stored, rtol=1e-9, atol=1e-9)
    assert "fixed quota" in mse.report(folder, tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_stored_study_gives_the_stored_results(folder):
    stored = mse.load_results(folder)
    xr.testing.assert_allclose(mse.run(folder)[list(stored.data_vars)], stored, rtol=1e-7)


def test_stored_shards_merge(folder, tmp_path):
    stored = mse.load_results(folder)
    merged = mse.merge(shutil.copytree(folder / "shards", tmp_path / "shards"), tmp_path)
    xr.testing.assert_allclose(merged[list(stored.data_vars)], stored, rtol=1e-7)
