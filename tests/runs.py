"""A study whose rule can be watched, slowed and broken from outside, for tests of runs that fail."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import xarray as xr

import mse

RULES = """
import os
import pathlib
import signal
import time

import mse

GAIN = 0.5


def watched(data):
    folder = pathlib.Path(os.environ["WATCH"])
    if data.year == 2026:
        with open(folder / "calls", "a") as file:
            print(os.getpid(), file=file)
        if (folder / "pause").exists():
            time.sleep(0.05)
        if (folder / "die").exists() and (folder / "die").read_text() != str(os.getpid()):
            if len((folder / "calls").read_text().split()) > 8:
                os.remove(folder / "die")
                os.kill(os.getpid(), signal.SIGKILL)
    if (folder / "raise").exists() and data.year == 2028 and len((folder / "calls").read_text().split()) > 8:
        raise ArithmeticError("no quota today")


class Watched(mse.ControlLaw):
    def advise(self, data, estimates, advice):
        watched(data)
        advice.tac = data.previous_tac * (data.index[-1] / data.index[-2]) ** GAIN

    needs = ("index",)
"""
STUDY = """
replicates = 12
years = 6
keep = ["numbers", "data"]

[operating_models.usual]
file = "fishery.toml"

[operating_models.uncertain]
file = "fishery.toml"
set."species.cod.natural_mortality" = { distribution = "uniform", min = 0.19, max = 0.22 }
set."species.cod.price" = { distribution = "uniform", min = 1, max = 2 }

[procedures.mine]
control = { rule = "rules.py:Watched" }

[procedures.built-in]
control = { rule = "index_target" }
"""
PROJECTIONS = 24
"""Of the watched rule."""


def watched_study(folder):
    study = mse.init(folder)
    study.write_text(STUDY)
    (folder / "rules.py").write_text(RULES)
    return study


def calls():
    """The process of each projection of the watched rule since this was last asked."""
    with Path(os.environ["WATCH"], "calls").open("a+") as file:
        file.seek(0)
        found = file.read().split()
        file.truncate(0)
    return found


def start_mse(*arguments, **options):
    command = [sys.executable, "-m", "mse", *map(str, arguments)]
    if os.name == "posix":  # A shell's background job ignores Ctrl-C, and so would its children.
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, seconds=200):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def blocks_in(folder):
    return sorted(folder.glob("blocks/*/*.zip"))


def replicates_in(blocks):
    return sum(int(last) - int(first) + 1 for first, last, _ in (each.name.split("-") for each in blocks))


def assert_same_bits(results, expected):
    results = mse.load_results(results)
    xr.testing.assert_equal(results, expected)
    for name, each in expected.data_vars.items():
        assert results[name].values.tobytes() == each.values.tobytes(), name
        assert results[name].attrs == each.attrs
