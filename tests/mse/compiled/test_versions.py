import os
import subprocess
import sys
import tomllib
from pathlib import Path

from mse.compiled.versions import OLDEST

UNTESTED = """
import sys, numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 9))
{}
from mse.numerics.sums import dot
print(dot(np.arange(5.0), np.arange(5.0)), {{"mse.compiled.cache", "mse.compiled.linking"}} & sys.modules.keys())
"""
WITHOUT_KEEP_WRITES = "import mse.compiled.lowering; numba.core.ir_utils.alias_analysis_extensions.clear()"


def on_untested_numba(cache, change=""):
    command = [sys.executable, "-c", UNTESTED.format(change)]
    return subprocess.run(command, env=os.environ | {"MSE_CACHE_DIR": str(cache)}, capture_output=True, text=True)


def test_an_untested_numba_compiles_plainly_with_no_cache_and_one_warning(tmp_path):
    finished = on_untested_numba(tmp_path)
    assert finished.stdout.split() == ["30.0", "set()"]
    assert finished.stderr.count("has not been tested") == 1
    assert not [*tmp_path.iterdir()]


def test_an_untested_numba_that_drops_writes_is_refused(tmp_path):
    finished = on_untested_numba(tmp_path, WITHOUT_KEEP_WRITES)
    assert "drops writes" in finished.stderr
    assert not finished.stdout


def test_the_oldest_numba_that_can_be_installed_is_the_oldest_that_is_tested():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))["project"]
    assert f"numba>={OLDEST[0]}.{OLDEST[1]}" in project["dependencies"]
