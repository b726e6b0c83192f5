"""What a plug-in reads decides its digest, and nothing else does. All of it reaches a worker."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import types

import pytest

import mse
from mse.plugins import users_code
from mse.running import fingerprint, workers
from tests.runs import assert_same_bits

SCRIPT = """
import functools, statistics, types
import numpy as np, pydantic
import mse

class Table:
    __slots__ = ("level",)
    def __getitem__(self, key):
        return {item}
    def at(self):
        return {method}

TABLE = Table()
AT, AVERAGE = Table().at, {average}
OPTIONS = types.SimpleNamespace(gain={gain}, shape=lambda x: x)
GROUPS = {groups}

class Rule(mse.ControlLaw):
    _hidden: float = pydantic.PrivateAttr({hidden})

    def advise(self, data, estimates, advice):
        import late, library, spaced.inner
        advice.tac = AVERAGE(GROUPS[0]) * OPTIONS.gain * self._hidden * TABLE[0] * AT()
        advice.tac *= late.f() * library.f() * spaced.inner.f()
"""
USUAL = dict.fromkeys(("item", "method", "gain", "hidden", "late", "library", "inner"), 1)
USUAL |= {"average": "np.mean", "groups": [[1], [2, 3]]}


@pytest.mark.parametrize(("key", "value"), (dict.fromkeys(USUAL, 22) | {"average": "np.median"}).items())
def test_a_change_behind_a_script_s_rule_is_noticed(tmp_path, monkeypatch, key, value):
    files = {"late": "late.py", "library": "site-packages/library.py", "inner": "spaced/inner.py"}
    for folder in ("site-packages", "spaced"):
        (tmp_path / folder).mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")

    def digest(values):
        for name, file in files.items():
            (tmp_path / file).write_text(f"def f():\n    return {values[name]}\n")
        importlib.invalidate_caches()
        users_code.package_digest.cache_clear()
        monkeypatch.setitem(sys.modules, "__main__", script := types.ModuleType("__main__"))
        exec(SCRIPT.format(**values), vars(script))
        try:
            return fingerprint._with_code(script.Rule())
        finally:
            for name in ("late", "library", "spaced", "spaced.inner"):
                sys.modules.pop(name, None)

    assert digest(USUAL) == digest(USUAL) != digest(USUAL | {key: [[1, 2], [3]] if key == "groups" else value})


def test_a_stated_default_is_a_change():
    """It replaces the value that a survey would take from the fishery's fit."""
    usual = mse.load_study("quickstart", {"observation.surveys.winter": {}}).observation
    stated = mse.load_study("quickstart", {"observation.surveys.winter.cv": usual.surveys["winter"].cv}).observation
    assert fingerprint._with_code(usual) != fingerprint._with_code(stated)


HONEST = """
import dataclasses, enum, logging, pathlib
import pandas as pd
from scipy.stats import norm
import mse

class Style(enum.Enum):
    BOLD = "bold"

@dataclasses.dataclass(frozen=True)
class Bounds:
    low: float = 0.0

class Work(mse.Struct):
    weights: mse.Array1

def halved(x):
    return x / 2

HERE, LOG, WORK = pathlib.Path(__file__).parent, logging.getLogger(__name__), Work(weights=[1.0])
FRAME = pd.DataFrame({"name": ["a", "b"], "value": [1.0, 2.0]})
""" + "".join(
    f"class {name}(mse.ControlLaw):\n    {setting}\n    def advise(self, data, estimates, advice):\n        {read}\n"
    for name, setting, read in [
        ("Chosen", "style: Style = Style.BOLD", "pass"),
        ("Bounded", "bounds: Bounds = Bounds()", "pass"),
        ("Shaped", "shape: object = halved", "pass"),
        ("Named", "names: frozenset[str] = frozenset('abcdef')", "pass"),
        *((f"Reads{name}", "", name) for name in ("HERE", "LOG", "WORK", "FRAME", "norm")),
    ]
)
DIGESTS = """
import json, pathlib
from mse.plugins import registry
from mse.running.fingerprint import _with_code
found = vars(registry._module_from_file(pathlib.Path("rules.py")))
rules = {name: each() for name, each in found.items() if getattr(each, "kind", "") == "control_law"}
print(json.dumps({name: _with_code(each) for name, each in rules.items()}))
"""


def test_digests_are_the_same_in_another_process_and_folder(tmp_path):
    def digests(name):
        (folder := tmp_path / name).mkdir()
        (folder / "rules.py").write_text(HONEST)
        options = {"cwd": folder, "env": os.environ | {"PYTHONHASHSEED": name}}
        return json.loads(subprocess.check_output([sys.executable, "-c", DIGESTS], **options))

    assert digests("1") == digests("2")


PARTS = """
import functools
import mse
import gearing

NOISE = mse.process("noise")

class Work(mse.Struct):
    r: float
    past: mse.Array1

@functools.cache
def usual():
    return 90.0

class Logistic(mse.OperatingModel):
    r: float = 0.4

    def outline(self):
        return mse.Outline(first_year=2001, last_year=2010, species=("tuna",))

    def prepare(self, horizon):
        return Work(r=self.r, past=[gearing.geared(usual())])

    def start(self, truth):
        truth.ssb0[0], truth.ssb_msy[0], truth.msy[0], truth.f_msy[0] = 1000, 500, 100, 0.2

    @mse.kernel
    def advance(self, truth, management, year):
        size = gearing.geared(1000 * self.r) * mse.lognormal(truth.key, NOISE, year, 0.2)
        truth.ssb[year, 0] = truth.biomass[year, 0] = size
        truth.landings[year, 0, 0] = self.past[0] if year < truth.history_years else management.tac[0]

class Swept(mse.Assessment):
    gives = ("biomass", "depletion")

    def assess(self, data, estimates):
        estimates.biomass, estimates.depletion = data.index[-1], data.index[-1] / data.index[0]
"""
SURVEY = """
import mse

class Survey(mse.ObservationModel):
    gives = ("catch", "index")

    def observe(self, truth, observations, year):
        observations.species[0].catch[year] = truth.landings[year, 0].sum()
        observations.species[0].index[year] = truth.biomass[year, 0]
"""
STUDY = """
replicates = 4
years = 3
observation = { model = "one.py:Survey" }
monitoring.usual = {}
monitoring.other.observation = { model = "other.py:Survey" }
operating_models.logistic.model = { model = "parts.py:Logistic" }
procedures.swept = { assessment = "parts.py:Swept", control = { rule = "hockey_stick", f = 0.15 } }
"""


@pytest.mark.filterwarnings("error:The run stays")
def test_every_kind_of_plug_in_reaches_a_worker_that_has_no_files(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    files = {"study.toml": STUDY, "parts.py": PARTS, "one.py": SURVEY, "other.py": SURVEY, "unused.py": ""}
    files["gearing.py"] = "import mse, unused\n@mse.kernel\ndef geared(x):\n    return 1.1 * x\n"
    for name, text in files.items():
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder)
    study = mse.load_study(folder)
    expected = mse.run(study, jobs=1)
    shutil.rmtree(folder)
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", -1)
    assert_same_bits(mse.run(study, jobs=2), expected)
