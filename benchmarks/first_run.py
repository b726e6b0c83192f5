"""Time `mse run quickstart` on an empty cache, on a full one, and after an edit to a message beside the kernels."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROJECT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mse", "run", "quickstart", "--replicates", "1", "--no-report"]


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_run(name, copy):
    """Run the copy of the source, on a cache of its own."""
    environment = os.environ | {"MSE_CACHE_DIR": str(copy / "cache"), "PYTHONPATH": str(copy)}
    shutil.rmtree(copy / "results", ignore_errors=True)
    wall, cpu = time.perf_counter(), cpu_seconds()
    finished = subprocess.run(COMMAND, cwd=copy, env=environment, capture_output=True, text=True, check=True)
    compiled = "yes" if "Compiling" in finished.stderr else "no"
    print(f"{name:<28}{cpu_seconds() - cpu:>8.1f}{time.perf_counter() - wall:>9.1f}{compiled:>10}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for package in ("mse", "operating_models", "procedures", "scenarios"):
            shutil.copytree(PROJECT / package, copy / package)
        print(f"{'quickstart, one replicate':<28}{'CPU, s':>8}{'Wall, s':>9}{'Compiles':>10}")
        time_run("The first run", copy)
        time_run("The second run", copy)
        # Nearly every kernel's module imports this one.
        edited = copy / "mse" / "compiled" / "structs.py"
        source = edited.read_text("utf-8")
        assert "cannot be replaced" in source
        edited.write_text(source.replace("cannot be replaced", "must not be replaced"), "utf-8")
        time_run("After editing a message", copy)


main()
