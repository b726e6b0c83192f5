"""How whole commands scale with cores and replicates, and what a block costs. It needs two idle cores, and Linux."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import mse
from mse.running.checkpoints import write_block
from mse.running.preparing import simulators_of
from mse.running.tasks import perform

PLAIN = """
import mse

class Rule(mse.ControlLaw):
    def advise(self, data, estimates, advice):
        advice.tac = data.previous_tac * (data.index[-3:].mean() / data.index[-6:].mean()) ** 0.5
"""
STUDIES = {
    "Integrated Analysis": """
observation.ages.n = 100
operating_models.a.file = "fishery.toml"
procedures.a = { assessment = "integrated", control = "tier1" }
""",
    "a rule in plain Python": """
operating_models.a.file = "fishery.toml"
procedures.a.control = "rule.py:Rule"
""",
}
LONG = {"Integrated Analysis": 1200, "a rule in plain Python": 50_000, "quickstart": 20_000}


def command(*arguments, folder):
    """Its seconds, and the peak MB of its largest process."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "mse", *map(str, arguments)], cwd=folder, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def run(study, replicates, jobs):
    with tempfile.TemporaryDirectory() as folder:
        return command("run", study, "--replicates", replicates, "--jobs", jobs, "--no-report", folder=folder)[0]


def cores(studies):
    for name, replicates in LONG.items():
        one, two = (run(studies[name], replicates, jobs) for jobs in (1, 2))
        print(f"{name}, {replicates:,} replicates: {one:.1f} s on one core. Two are {one / two:.2f} times as fast.")
    for name, study in studies.items():
        turns = [(jobs, run(study, 48, jobs)) for jobs in (1, 2, 2, 1) * 3]
        one, two = (min(seconds for count, seconds in turns if count == jobs) for jobs in (1, 2))
        print(f"{name}, 48 replicates: {one:.2f} s on one core. Two take {two / one:.2f} times as long.")


def replicates():
    found = {}
    for count in (2000, 20_000):
        with tempfile.TemporaryDirectory() as folder:
            found[count] = {
                "run, with its report": command("run", "quickstart", "--replicates", count, folder=folder),
                "performance": command("performance", "results", folder=folder),
                "export": command("export", "results", "--variable", "ssb", folder=folder),
            }
    for name, (seconds, memory) in found[2000].items():
        longer, larger = found[20_000][name]
        print(
            f"{name}, 2,000 replicates of quickstart: {seconds:.1f} s and {memory:.0f} MB. "
            f"Ten times as many take {longer / seconds:.1f} times the time, and {larger / memory:.2f} times the memory."
        )


def block_costs(folder):
    """The work of the one process that hands out blocks and joins them, beside that of the workers."""
    from distributed import LocalCluster

    study = mse.load_study("sef", {"replicates": 40})
    mse.run("quickstart", replicates=2, output=folder / "imports")
    simulator = simulators_of(study)[0]
    block, seconds, _ = perform(simulator, range(10))
    start = time.perf_counter()
    for number in range(20):
        write_block(block, block.procedures, folder / f"{number}.zip")
    print(
        f"10 replicates of sef: {seconds:.2f} s to simulate, and {(time.perf_counter() - start) * 50:.1f} ms to save."
    )
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        marks = []

        def mark(*_):
            marks.append(time.process_time())

        mse.run(study, scheduler=cluster, block_size=5, progress=mark, output=folder / "sef")
    each = (marks[-1] - marks[4]) / (len(marks) - 5)
    print(f"A block of 5 through Dask takes {1000 * each:.0f} ms of the client and scheduler together.")
    mse.performance(results := mse.open_results(folder / "sef")), mse.notices(results)
    count = study.replicates * len(study.operating_models)
    print(f"Joining and measuring take {1000 * (time.process_time() - marks[-1]) / count:.1f} ms for each replicate.")


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        studies = {"quickstart": mse.init(folder := Path(name))}
        (folder / "rule.py").write_text(PLAIN)
        for number, (kind, text) in enumerate(STUDIES.items()):
            studies[kind] = folder / f"{number}.toml"
            studies[kind].write_text(text)
            mse.check(studies[kind])
        cores(studies)
        replicates()
        block_costs(folder)


if __name__ == "__main__":
    main()
