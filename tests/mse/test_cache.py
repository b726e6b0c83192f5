import os
import subprocess
import sys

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


def test_kernels_are_reused_until_a_module_that_they_import_changes(tmp_path):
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
