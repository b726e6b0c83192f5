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
