"""A finished simulation survives Windows' paths and open files, which are imitated, and a disk without locks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.results import storage
from tests.commands import mse_command

SMALL = ("--replicates", 3, "--set", "years=3", "--jobs", 1)
NO_LOCKS = """
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
int flock(int file, int operation) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0 && !strstr(path, "/lockless/")) return 0;
    errno = ENOLCK;
    return -1;
}
"""


def expected(seed=None):
    return mse.run(mse.load_study("quickstart", {"years": 3}), replicates=3, seed=seed)


@pytest.fixture
def ascii_only(monkeypatch):
    usual = netCDF4.Dataset

    class Refusing(type):
        def __call__(cls, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(13, "Permission denied", str(path))
            return usual(path, *arguments, **options)

        def __instancecheck__(cls, value):
            return isinstance(value, usual)

    monkeypatch.setattr(netCDF4, "Dataset", Refusing("Dataset", (), {}))


@pytest.fixture
def in_use(monkeypatch):
    """The paths that are added to it can be neither moved, replaced nor deleted."""
    held = set()

    def guarded(function):
        def call(*paths, **options):
            if any(isinstance(path, str | Path) and Path(path) in held for path in paths):
                raise PermissionError(13, "The process cannot access the file")
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return held


def test_results_and_fits_are_written_and_read_under_a_name_that_the_library_refuses(tmp_path, ascii_only, monkeypatch):
    folder = tmp_path / "Tórshavn"
    assert mse_command("run", "quickstart", "-o", folder, "--no-report", *SMALL).exit_code == 0
    xr.testing.assert_equal(mse.load_results(folder), results := expected())
    monkeypatch.setattr(storage, "TILE_BYTES", 0)
    xr.testing.assert_equal(mse.open_results(mse.save_results(results, tmp_path / "síld.nc")), results)
    data = mse.init(tmp_path / "study", "assessment-tournament").parent / "data"
    assert mse_command("assess", data, "--method", "production", "--species", "cod", "-o", folder).exit_code == 0
    assert xr.load_dataset(shutil.copyfile(folder / "fit.nc", tmp_path / "fit.nc"))["converged"]


@pytest.mark.parametrize("options", [(), ("--overwrite",)])
def test_new_results_are_kept_while_the_old_ones_are_open(options, tmp_path, in_use):
    def run(seed):
        return mse_command("run", "quickstart", "-o", tmp_path, "--no-report", "--seed", seed, *SMALL, *options)

    run(1)
    in_use |= {tmp_path / "results.nc", tmp_path / "performance.csv"}
    done = run(2)
    assert done.exit_code == 1 and "results-2.nc" in done.stderr
    xr.testing.assert_equal(mse.load_results(tmp_path / "results-2.nc"), new := expected(2))
    xr.testing.assert_equal(mse.load_results(tmp_path), expected(1))
    table = pd.read_csv(tmp_path / "performance-2.csv")
    pd.testing.assert_series_equal(table["value"], mse.performance(new)["value"])
    in_use.clear()
    assert (done := run(2)).exit_code == 0 and "Resuming: 12 of 12" in done.stderr
    xr.testing.assert_equal(mse.load_results(tmp_path), new)


def test_saving_over_an_open_file_says_where_the_results_went(tmp_path, in_use):
    in_use.add(mse.save_results(expected(1), tmp_path))
    with pytest.warns(mse.StudyWarning, match="cannot be replaced"):
        path = mse.save_results(new := expected(2), tmp_path)
    xr.testing.assert_equal(mse.load_results(path), new)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="it needs a C compiler on Linux")
@pytest.mark.parametrize("locking", [{}, {"HDF5_USE_FILE_LOCKING": "TRUE"}], ids=["usual", "HDF5 insists"])
def test_a_run_finishes_on_a_disk_whose_locks_fail(locking, tmp_path):
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "shim.so"], input=NO_LOCKS, text=True, check=True
    )
    environment = {key: value for key, value in os.environ.items() if key != "HDF5_USE_FILE_LOCKING"}
    environment |= locking | {"LD_PRELOAD": str(tmp_path / "shim.so")}
    command = [sys.executable, "-m", "mse", "run", "quickstart", "-o", tmp_path / "lockless", "--no-report"]
    done = subprocess.run([*command, *map(str, SMALL)], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "a disk without locks" in done.stderr, done.stderr
    xr.testing.assert_equal(mse.load_results(tmp_path / "lockless"), expected())
