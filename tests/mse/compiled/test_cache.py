import gc
import importlib
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mse
from mse.compiled.kernels import is_kernel
from mse.compiled.stamps import stamp_of
from tests.commands import mse_command

OUTER = """
from mse.compiled.kernels import builtin_kernel
from kernels.inner import factor

@builtin_kernel
def scaled(x):
    return factor() * x
"""
INNER = """
from mse.compiled.kernels import builtin_kernel

@builtin_kernel
def factor():
    return {}
"""
SCRIPT = """
from mse.compiled.kernels import on_first_compilation
from kernels.outer import scaled

with on_first_compilation(lambda: print("compiling")):
    print(scaled(1.0))
"""


def test_kernels_are_reused_until_a_kernel_that_they_call_changes(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "outer.py").write_text(OUTER)

    def run(factor, cache=tmp_path / "cache"):
        (package / "inner.py").write_text(INNER.format(factor))
        environment = os.environ | {"MSE_CACHE_DIR": str(cache)}
        return subprocess.check_output(
            [sys.executable, "-Bc", SCRIPT], cwd=tmp_path, env=environment, text=True
        ).split()

    assert run(2.0) == ["compiling", "2.0"]
    assert run(2.0) == ["2.0"]
    assert run(3.0) == ["compiling", "3.0"]
    assert run(3.0, cache=package / "outer.py" / "unwritable") == ["compiling", "3.0"]


RACE = """
import sys
from kernels.outer import scaled

for kind in [int, float, complex][:: int(sys.argv[1])]:
    assert scaled(kind(3)) == 6 and isinstance(scaled(kind(3)), kind)
print(sum(scaled.stats.cache_hits.values()))
"""


def test_workers_that_compile_at_once_leave_a_sound_cache_and_a_damaged_one_is_renewed(tmp_path):
    (package := tmp_path / "kernels").mkdir()
    (package / "outer.py").write_text(OUTER)
    (package / "inner.py").write_text(INNER.format(2))
    options = {"cwd": tmp_path, "env": os.environ | {"MSE_CACHE_DIR": str(tmp_path)}, "stdout": subprocess.PIPE}

    def hits(*orders):
        workers = [subprocess.Popen([sys.executable, "-Bc", RACE, order], **options) for order in orders]
        return [int(each.communicate()[0]) for each in workers]

    hits("1", "-1", "1", "-1", "1", "-1")
    assert hits("1") == [3]
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:-100])
    assert hits("1") == [0] and hits("-1") == [3]


MODEL = {
    "outer.py": """
from typing import NamedTuple
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from . import constants
from .inner import first as chosen, Pair

class Stock(Struct):
    a: float
    b: float

class Given(NamedTuple):
    c: float
    d: float

def message():
    return "A message."

@builtin_kernel
def total(stock: Stock, given) -> float:
    "A docstring."
    message = constants.RATE + chosen() + Pair(1.0, 2.0).e
    return message + stock.a + given.c

def run():
    return total(Stock(a=1.0, b=2.0), Given(1.0, 2.0))
""",
    "inner.py": """
from math import floor as rounded
from typing import NamedTuple
import numpy as np
from mse.compiled.kernels import builtin_kernel
from .constants import DEFAULT, STEPS

TABLE = np.ones(2000)

class Pair(NamedTuple):
    e: float
    f: float

def made(amount):
    @builtin_kernel
    def enclosed():
        return amount
    return enclosed

enclosed = made(1.0)

@builtin_kernel
def deepest(x=DEFAULT):
    return x + STEPS[1] + TABLE[1000] + rounded(1.5) + enclosed()

@builtin_kernel
def first():
    return deepest() + 1.0

@builtin_kernel
def second():
    return 7.0
""",
    "constants.py": "RATE = 1.0\nSTEPS = (0.0, 1.0)\nDEFAULT = 1.0\nUNUSED = 1.0\n",
}
HARMLESS = [
    ("A message.", "Another message."),
    ('    "A docstring."\n', "    # A comment.\n\n"),
    ("def first():", 'def first() -> float:\n    "A new docstring."'),
    ("class Pair", "def plain():\n    pass\n\nclass Pair"),
    ("UNUSED = 1.0", "UNUSED = 2.0"),
]
# The total is ten ones, and each of these edits turns one of them into a two.
REACHING = [
    ("deepest() + 1.0", "deepest() + 2.0"),
    ("RATE = 1.0", "RATE = 2.0"),
    ("(0.0, 1.0)", "(0.0, 2.0)"),
    ("DEFAULT = 1.0", "DEFAULT = 2.0"),
    ("np.ones(2000)", "np.ones(2000)\nTABLE[1000] = 2"),
    ("import floor", "import ceil"),
    ("made(1.0)", "made(2.0)"),
    ("e: float\n    f: float", "f: float\n    e: float"),
    ("c: float\n    d: float", "d: float\n    c: float"),
]


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """Import the model afresh with some edits. Returns its outer module."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("mse.compiled.cache.cache_folder", lambda: tmp_path)
    (tmp_path / "edited").mkdir()

    def load(*edits):
        for name, text in MODEL.items():
            for old, new in edits:
                text = text.replace(old, new)
            (tmp_path / "edited" / name).write_text(text)
        for name in [name for name in sys.modules if name.partition(".")[0] == "edited"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        return importlib.import_module("edited.outer")

    return load


def total_and_hits(model):
    return model.run(), sum(model.total.stats.cache_hits.values())


def test_edits_that_cannot_reach_compiled_code_keep_the_cache(edited):
    assert total_and_hits(edited()) == (10, 0)
    assert total_and_hits(edited(*HARMLESS, ("return 7.0", "return 8.0"))) == (10, 1)


def test_each_edit_that_reaches_compiled_code_takes_effect(edited):
    for count in range(len(REACHING) + 1):
        assert total_and_hits(edited(*REACHING[:count])) == (10 + count, 0)
    assert total_and_hits(edited(*REACHING, ("first as chosen", "second as chosen"))) == (14, 0)


def test_a_struct_is_read_aright_after_its_fields_change_places(edited):
    assert total_and_hits(edited()) == (10, 0)
    assert total_and_hits(edited(("a: float\n    b: float", "b: float\n    a: float"))) == (10, 0)


def test_a_file_that_is_edited_after_its_import_does_not_lend_its_stamp_to_the_old_code(edited):
    old, new = edited(), edited(REACHING[0])
    assert (old.run(), new.run()) == (10, 11)


def test_a_kernel_that_reads_what_cannot_be_stamped_is_not_cached(edited):
    alias = ("message = constants.RATE", "alias = constants\n    message = alias.RATE")
    assert total_and_hits(edited(alias)) == (10, 0)
    assert total_and_hits(edited(alias, REACHING[1])) == (11, 0)


def test_the_code_of_an_intrinsic_is_in_every_stamp_and_its_docstring_is_not(tmp_path):
    shutil.copytree(Path(mse.__file__).parent, tmp_path / "mse", ignore=shutil.ignore_patterns("__pycache__"))
    script = "from mse.numerics.sums import dot; from mse.compiled.stamps import *; print(stamp_of(dot, Path()))"

    def stamp(old, new):
        file = tmp_path / "mse" / "compiled" / "lanes.py"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path)

    assert stamp("", "") == stamp("The machine code", "Code") != stamp("fmul", "fdiv")


def test_every_built_in_kernel_can_be_cached(tmp_path):
    packages = ("mse.numerics", "mse.simulation", "mse.estimation", "operating_models", "procedures")
    for package in packages:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            importlib.import_module(module.name)
    kernels = [each for each in gc.get_objects() if is_kernel(each) and each.__module__.startswith(packages)]
    assert len({stamp_of(each, tmp_path) for each in kernels}) > 300


def test_the_compile_command_leaves_a_run_nothing_to_compile(tmp_path):
    def mse_process(*arguments):
        return subprocess.run([sys.executable, "-m", "mse", *arguments], capture_output=True, text=True, check=True)

    folder = Path(json.loads(mse_process("compile", "quickstart", "--json").stdout)["folder"])
    assert any(folder.glob("mse.simulation.loop.annual_loop-*"))
    finished = mse_process("run", "quickstart", "--replicates", "1", "--no-report", "-o", tmp_path)
    assert "Simulating" in finished.stderr and "Compiling" not in finished.stderr


def test_the_compile_command_fails_where_nothing_can_be_kept(monkeypatch):
    monkeypatch.setattr("mse.compiled.kernels.cache_folder", lambda: None)
    finished = mse_command("compile", "quickstart")
    assert finished.exit_code != 0 and "MSE_CACHE_DIR" in finished.stderr
