"""Runs that are stopped, damaged, extended or changed end in the numbers of one that was not."""

import contextlib
import errno
import itertools
import json
import os
import resource
import shlex
import signal
import sys
import types
import zipfile

import pytest

import mse
from mse.plugins import users_code
from mse.running import checkpoints as block_files, fingerprint
from tests.commands import mse_command
from tests.runs import PROJECTIONS, assert_same_bits, blocks_in, calls, replicates_in, start_mse, wait_until


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_a_finished_run_is_not_repeated(study, out, serial):
    assert_same_bits(first := mse.run(study, output=out), serial)
    assert first.attrs.keys() == serial.attrs.keys() and len(calls()) == PROJECTIONS
    written = (out / "results.nc").stat().st_mtime_ns
    assert mse_command("run", study, "-o", out, "--no-report").exit_code == 0
    assert not calls() and (out / "results.nc").stat().st_mtime_ns == written


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_run_redoes_only_what_is_missing(study, out, watch, serial, stop, status):
    (watch / "pause").touch()
    with start_mse("run", study, "-o", out, "--jobs", 1, "--no-report") as process:
        wait_until(lambda: len(blocks_in(out)) >= 3)
        process.send_signal(stop)
        errors = process.communicate()[1]
    assert process.returncode == status and "Traceback" not in errors and ("resumes" in errors) == (status > 0)
    kept, begun = replicates_in(blocks_in(out)), len(calls())
    assert 3 <= kept < PROJECTIONS and begun - kept <= 2 and not (out / "results.nc").exists()
    (watch / "pause").unlink()
    done = mse_command("run", study, "-o", out, "--no-report")
    assert f"Resuming: {2 * kept} of 48" in done.stderr and len(calls()) == PROJECTIONS - kept
    assert_same_bits(out, serial)


def test_ctrl_c_ends_compiled_blocks_early_and_keeps_their_start(out):
    study = mse.load_study("quickstart", {"years": 100})

    def interrupt(done, total):
        if not done:
            signal.setitimer(signal.ITIMER_REAL, 0.5)

    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            mse.run(study, replicates=10_000, jobs=2, block_size=10_000, output=out, progress=interrupt)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    kept = replicates_in(blocks_in(out))
    assert 0 < kept < 10_000
    assert_same_bits(mse.run(study, replicates=kept, output=out), mse.run(study, replicates=kept))


@pytest.mark.parametrize("damage", ["truncated", "emptied", "one bit"])
def test_a_damaged_block_alone_is_redone(study, out, serial, damage):
    mse.run(study, output=out, block_size=3)
    (out / "results.nc").unlink()
    content = bytearray((block := blocks_in(out)[1]).read_bytes())
    content[len(content) // 2] ^= 1
    block.write_bytes(content[: {"truncated": len(content) // 2, "emptied": 0}.get(damage)])
    calls()
    with pytest.warns(mse.StudyWarning, match=f"{block.name} is damaged"):
        assert_same_bits(mse.run(study, output=out), serial)
    assert len(calls()) == 3


def test_no_flipped_bit_of_a_block_s_frame_is_more_than_damage(study, out):
    mse.run(study, output=out, replicates=1)
    content = (block := blocks_in(out)[0]).read_bytes()
    expected = block_files._read(block)
    for place, bit in itertools.product([*range(50), *range(-140, 0)], range(8)):
        (flipped := bytearray(content))[place] ^= 1 << bit
        block.write_bytes(flipped)
        with contextlib.suppress(*block_files._DAMAGE):
            assert block_files._read(block) == expected


def test_a_block_that_cannot_be_read_for_now_is_not_deleted(study, out, monkeypatch):
    mse.run(study, output=out, replicates=2)
    blocks = blocks_in(out)

    def stale(*_):
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    monkeypatch.setattr(zipfile, "_EndRecData", stale)
    with pytest.raises(OSError, match=r"\.zip"):
        mse.run(study, output=out)
    assert blocks_in(out) == blocks


def test_a_report_is_set_aside_even_if_its_results_were_moved(study, out):
    out.mkdir()
    (out / "report.html").write_text("earlier")
    with pytest.warns(mse.StudyWarning, match="held other results"):
        mse.run(study, output=out, replicates=1)
    assert (out / "earlier" / "1" / "report.html").read_text() == "earlier"


def test_a_full_disk_during_a_block_loses_only_that_block(study, out, serial, monkeypatch):
    write = zipfile.ZipFile.writestr

    def until_full(archive, name, content):
        write(archive, name, content[: 100 if len(blocks_in(out)) == 3 else None])
        if len(blocks_in(out)) == 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space left on device.*\.zip"):
        patch.setattr(zipfile.ZipFile, "writestr", until_full)
        mse.run(study, output=out, block_size=2)
    assert not list(out.rglob("*.unfinished")) and len(calls()) == 8
    assert_same_bits(mse.run(study, output=out), serial)
    assert len(calls()) == PROJECTIONS - 6


def test_a_full_disk_during_the_results_keeps_the_blocks_and_the_old_results(study, out, serial):
    mse.run(study, output=out, replicates=11)
    old, limit = (out / "results.nc").read_bytes(), 200_000
    assert len(old) > limit
    calls()
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}
    with start_mse("run", study, "-o", out, "--no-report", **options) as process:
        errors = process.communicate()[1]
    assert process.returncode == 1 and "disk full" in errors and "resumes" in errors and "Traceback" not in errors
    assert (out / "results.nc").read_bytes() == old and len(calls()) == 2 and not list(out.glob(".*"))
    assert_same_bits(mse.run(study, output=out), serial)
    assert not calls()


@pytest.mark.filterwarnings("error::mse.StudyWarning")
def test_more_replicates_procedures_and_models_compute_only_the_new_part(study, out, serial):
    whole = mse.load_study(study)
    small = mse.Study(
        **dict(whole)
        | {
            "operating_models": {"usual": whole.operating_models["usual"]},
            "procedures": {"mine": whole.procedures["mine"]},
        }
    )
    mse.run(small, output=out, replicates=5)
    assert len(calls()) == 5
    assert_same_bits(mse.run(whole, output=out), serial)
    assert len(calls()) == PROJECTIONS - 5
    study.write_text('title = "New"\n' + study.read_text() + '[procedures.added]\ncontrol = "constant_catch"\n')
    results = mse.run(study, output=out)
    assert not calls() and not (out / "earlier").exists() and results.attrs["title"] == "New"
    assert_same_bits(results, mse.run(study))
    calls()
    with pytest.warns(mse.StudyWarning, match="held other results"):
        mse.run(mse.load_study(study, {"performance.limit": 0.3}), output=out)
    assert not calls()


def test_a_run_to_a_precision_resumes_and_equals_one_in_memory(out, capsys):
    options = {"replicates": 5, "precision": {"mean_depletion": 0.008}}
    expected = mse.run("quickstart", **options)
    assert expected.sizes["replicate"] > 20
    assert_same_bits(mse.run("quickstart", output=out, **options), expected)
    assert_same_bits(mse.run("quickstart", output=out, **options), expected)
    assert "already holds" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "old", "new", "named", "redone"),
    [
        ("study.toml", "years = 6", "years = 6\nseed = 2", "the seed", 24),
        ("study.toml", "years = 6", "years = 6\nobservation.index.cv = 0.4", "what is observed", 24),
        ("study.toml", "max = 0.22", "max = 0.23", "operating model 'uncertain'", 12),
        ("study.toml", '"index_target"', '"index_target", target = 1.2', "procedure 'built-in'", 0),
        ("study.toml", '"index_target" }', '"index_target" }\nlimits.carry_over = 0.1', "which regulations", 24),
        ("fishery.toml", "sigma = 0.35", "sigma = 0.36", "operating model 'usual'", 24),
        ("catch.csv", "2001,", None, "its data", 24),
        ("rules.py", "GAIN = 0.5", "GAIN = 0.6", "procedure 'mine' or its code", 24),
    ],
)
def test_a_change_is_noticed_and_the_old_results_are_set_aside(study, out, serial, file, old, new, named, redone):
    mse.run(study, output=out)
    if file == "catch.csv":
        old = new = next(line for line in study.with_name(file).read_text().splitlines() if line.startswith(old))
        new += ".5"
    edit(study.with_name(file), old, new)
    calls()
    done = mse_command("run", study, "-o", out, "--no-report")
    assert done.exit_code == 0 and named in done.stderr and "earlier" in done.stderr and len(calls()) == redone
    assert_same_bits(out / "earlier" / "1", serial)
    assert_same_bits(out, mse.run(study))
    assert replicates_in(blocks_in(out)) == PROJECTIONS * (2 if "procedure '" in named else 1)


def test_another_version_of_the_software_is_noticed(study, out, monkeypatch):
    mse.run(study, output=out)
    monkeypatch.setattr(fingerprint, "software", lambda: users_code.software() | {"numba": "0.1"})
    calls()
    done = mse_command("run", study, "-o", out, "--no-report", "--overwrite")
    assert "the version of numba" in done.stderr and len(calls()) == PROJECTIONS
    assert not (out / "earlier").exists() and replicates_in(blocks_in(out)) == PROJECTIONS


def test_results_from_elsewhere_or_with_more_replicates_are_never_overwritten(study, out, serial):
    mse.save_results(serial, out)
    for count, replicates in enumerate((8, 4), 1):
        with pytest.warns(mse.StudyWarning, match="held other results"):
            mse.run(study, output=out, replicates=replicates)
        assert mse.load_results(out / "earlier" / str(count)).sizes["replicate"] == replicates + 4


SCRIPT = """
import numpy as np
import mse
import helper

index = {task}
WEIGHTS = np.arange(2000.0)
WEIGHTS[1000] = {weight}

def made(gain):
    class Rule(mse.ControlLaw):
        def advise(self, data, estimates, advice):
            advice.tac = gain * WEIGHTS[1000] * helper.scaled(data.index[-1]) + {constant}
    return Rule()

rule = made({gain})
"""


def test_all_that_a_script_s_rule_reads_is_in_its_digest_and_nothing_else(tmp_path, monkeypatch):
    def digest(task=1, weight=1, constant=0, gain=1, scale=2):
        for name, text in {
            "helper": f"def scaled(x):\n    return {scale} * x",
            "__main__": SCRIPT.format(**locals()),
        }.items():
            monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
            (file := tmp_path / f"{name}.py").write_text(text)
            module.__file__ = str(file)
            exec(text, vars(module))
        return fingerprint._with_code(module.rule)

    assert digest() == digest(task=2)
    assert len({digest(), digest(weight=2), digest(constant=2), digest(gain=2), digest(scale=3)}) == 5


def test_a_second_run_in_a_folder_is_refused_and_harms_nothing(study, out, watch, serial):
    (watch / "pause").touch()
    with start_mse("run", study, "-o", out, "--jobs", 1, "--no-report") as process:
        wait_until(lambda: blocks_in(out))
        process.send_signal(signal.SIGSTOP)
        second = mse_command("run", study, "-o", out, "--seed", 2, "--overwrite")
        process.send_signal(signal.SIGCONT)
        process.communicate()
    assert second.exit_code == 2 and "another run is writing there" in second.stderr and process.returncode == 0
    assert_same_bits(out, serial)


def test_an_error_is_placed_keeps_earlier_work_and_can_be_replayed(study, out, watch, serial):
    (watch / "raise").touch()
    failed = mse_command("run", study, "-o", out, "--jobs", 1, "--set", "years=6")
    assert failed.exit_code == 1 and 'rules.py", line' in failed.stderr and "raise ArithmeticError(" in failed.stderr
    assert "procedure 'mine', operating model 'usual', replicate 9, year 2028: no quota today" in failed.stderr
    replay = shlex.split(failed.stderr.rpartition("alone: mse ")[2])
    again = mse_command(*replay)
    assert again.exit_code == 1 and "replicate 9, year 2028" in again.stderr and len(calls()) == 10
    (watch / "raise").unlink()
    alone = json.loads(mse_command(*replay, "--json").stdout)
    expected = serial.sel(operating_model="usual", procedure="mine", replicate=9, species="cod", year=alone["year"])
    assert alone["tac"] == expected["tac"].values.tolist() and len(calls()) == 1
    assert_same_bits(mse.run(study, output=out), serial)
    assert len(calls()) < PROJECTIONS
    assert_same_bits(mse.replay(study, 9), serial.sel(replicate=[9]))
