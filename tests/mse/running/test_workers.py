"""Threads, processes and Dask give the same bits, also when a worker is killed."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import mse
from mse.running import pools, workers
from tests.commands import mse_command
from tests.runs import PROJECTIONS, assert_same_bits, blocks_in, calls, start_mse, wait_until, watched_study


@pytest.fixture
def processes(monkeypatch):
    """As if the study were long enough to repay them."""
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", -1)


def test_a_short_study_waits_for_no_processes(study, serial, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 600)
    assert_same_bits(mse.run(study, jobs=2), serial)
    assert {*calls()} == {str(os.getpid())}


def test_a_long_study_moves_to_processes_and_survives_the_death_of_one(study, out, watch, serial, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0.5)
    (watch / "pause").touch()
    (watch / "die").write_text(str(os.getpid()))
    assert_same_bits(mse.run(study, jobs=2, output=out), serial)
    assert not (watch / "die").exists() and len({*calls()}) >= 3


def test_an_error_in_a_process_brings_its_traceback(study, watch, processes):
    (watch / "raise").touch()
    with pytest.raises(mse.SimulationError, match=r"procedure 'mine'.*year 2028") as raised:
        mse.run(study, jobs=2)
    assert "raise ArithmeticError(" in raised.value.__notes__[0] and raised.value.year == 2028
    assert str(os.getpid()) not in calls()


def test_a_rule_that_always_kills_its_worker_ends_the_run(study, processes, monkeypatch):
    monkeypatch.setattr(workers, "_MOST_TRIES", 2)
    rules = study.with_name("rules.py")
    rules.write_text(rules.read_text().replace("        watched(data)", "        os.kill(os.getpid(), signal.SIGKILL)"))
    with pytest.raises(ChildProcessError, match=r"workers died 2 times during replicates .* of operating model"):
        mse.run(study, jobs=2)


def test_a_rule_that_cannot_be_sent_runs_here(study, serial, processes):
    rules = study.with_name("rules.py")
    rules.write_text(
        "import threading\nLOCK = threading.Lock()" + rules.read_text().replace("GAIN\n", "(LOCK and GAIN)\n")
    )
    with pytest.warns(mse.StudyWarning, match="stays in one process.*lock"):
        assert_same_bits(mse.run(study, jobs=2), serial)


@pytest.mark.parametrize("reduced", ["1 / 0", "int, ('unloadable',)"])
def test_a_later_model_that_cannot_be_sent_or_loaded_runs_here(study, processes, reduced):
    study.with_name("fleets.py").write_text(
        f"import operating_models\nclass Odd:\n    def __reduce__(self):\n        return {reduced}\nODD = Odd()\n"
        "class Own(operating_models.FleetBehaviour):\n    def allocate(self, season):\n"
        "        season.effort[:] = bool(ODD)\n"
    )
    loaded = mse.load_study(study, {"operating_models.uncertain.set.behaviour": "fleets.py:Own", "replicates": 3})
    with pytest.warns(mse.StudyWarning, match="stays in one process"):
        assert_same_bits(mse.run(loaded, jobs=2), mse.run(loaded, jobs=1))


def test_ctrl_c_while_processes_start_prints_no_traceback(study, out, watch):
    psutil = pytest.importorskip("psutil")
    (watch / "pause").touch()
    with start_mse("run", study, "-o", out, "--jobs", 2, "--replicates", 200, start_new_session=True) as process:
        children = psutil.Process(process.pid).children
        wait_until(
            lambda: any("LokyProcess" in str(each.cmdline()) and each.cpu_times().user > 0.1 for each in children())
        )
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in errors


def test_threads_give_the_same_bits(out, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_THREADS", 1e-4)
    assert_same_bits(mse.run("quickstart", jobs=2, block_size=7, output=out), mse.run("quickstart", jobs=1))


def test_by_default_only_the_granted_cores_are_used(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert workers.allowed_cores() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "100000")
    assert workers.allowed_cores() <= os.cpu_count()


def test_a_worker_with_other_software_refuses_work():
    with pytest.raises(mse.InputError, match=r"a worker has numba .*, and this run has 0\.1"):
        pools.perform_sent({"numba": "0.1"}, b"", None, 1.0)


@pytest.fixture(scope="module")
def scheduler(watch, tmp_path_factory):
    """A scheduler and two workers, each a process on loopback, in a folder without the study."""
    distributed = pytest.importorskip("distributed")
    folder, local = tmp_path_factory.mktemp("dask"), ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    file = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local, "--no-dashboard", "--scheduler-file", file]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)

        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client


def test_dask_gives_the_same_bits_from_the_command_line(study, out, watch, serial, scheduler):
    (watch / "pause").touch()
    done = mse_command("run", study, "-o", out, "--scheduler", scheduler.scheduler.address, "--no-report")
    assert done.exit_code == 0, done.stderr
    assert_same_bits(out, serial)
    assert {*calls()} == {*map(str, scheduler.run(os.getpid).values())}


def test_dask_workers_get_compiled_plug_ins_and_their_imports_without_the_files(tmp_path, scheduler, monkeypatch):
    study = watched_study(tmp_path / "study")
    study.with_name("gains.py").write_text("import mse\n@mse.kernel\ndef gain(x):\n    return x ** 0.5\n")
    study.with_name("rules.py").write_text(
        "import mse\nfrom gains import gain\nclass Watched(mse.ControlLaw):\n    @mse.kernel\n"
        "    def advise(self, data, estimates, advice):\n        advice.tac = 50 * gain(data.index[-1])\n"
    )
    monkeypatch.syspath_prepend(study.parent)
    loaded = mse.load_study(study)
    expected = mse.run(loaded, jobs=1)
    shutil.rmtree(study.parent)
    assert_same_bits(mse.run(loaded, scheduler=scheduler), expected)


def test_an_error_on_dask_brings_its_traceback(study, out, watch, scheduler):
    (watch / "raise").touch()
    failed = mse_command("run", study, "-o", out, "--scheduler", scheduler.scheduler.address)
    assert failed.exit_code == 1 and "raise ArithmeticError(" in failed.stderr and "year 2028" in failed.stderr


def test_dask_survives_the_death_of_a_worker(study, out, watch, serial, scheduler):
    (watch / "pause").touch()
    (watch / "die").write_text(str(os.getpid()))
    assert_same_bits(mse.run(study, scheduler=scheduler, output=out), serial)
    assert len(scheduler.nthreads()) == 1 and len(calls()) > PROJECTIONS


def test_a_scheduler_that_goes_away_ends_the_run_without_a_traceback(study, out, watch, scheduler):
    """It must be the last to use the scheduler."""
    (watch / "pause").touch()
    pid = scheduler.run_on_scheduler(os.getpid)
    with start_mse("run", study, "-o", out, "--scheduler", scheduler.scheduler.address, "--replicates", 200) as process:
        wait_until(lambda: blocks_in(out))
        scheduler.close()
        os.kill(pid, signal.SIGKILL)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "resumes" in errors and "Traceback" not in errors


def test_a_wrong_address_is_refused(study, out, monkeypatch):
    pytest.importorskip("distributed")
    done = mse_command("run", study, "-o", out, "--scheduler", "nonsense://127.0.0.1:1")
    assert done.exit_code == 2 and "there is no Dask scheduler at" in done.stderr


def test_a_rule_that_fills_a_global_stays_here_unless_jobs_are_asked_for(study, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(workers, "allowed_cores", lambda: 2)
    rules = study.with_name("rules.py")
    rules.write_text(rules.read_text().replace("        watched(data)", "        SEEN.append(data.year)") + "SEEN = []")
    loaded = mse.load_study(study)
    with pytest.warns(mse.StudyWarning, match="changes its globals"):
        mse.run(loaded)
    assert len(sys.modules[type(loaded.procedures["mine"].control).__module__].SEEN) == 6 * PROJECTIONS
