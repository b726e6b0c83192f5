"""Job arrays."""

import json
import shutil

import pandas as pd
import pytest

import mse
from tests.commands import mse_command
from tests.runs import PROJECTIONS, assert_same_bits, blocks_in, calls, start_mse, watched_study


@pytest.fixture
def shards(study, tmp_path):
    for index in (1, 2, 3):
        assert mse_command("run", study, "--shard", f"{index}/3", "-o", tmp_path / f"s{index}").exit_code == 0
        assert len(calls()) == PROJECTIONS / 3
    return [tmp_path / f"s{index}" for index in (1, 2, 3)]


def test_shards_merge_in_any_order_without_the_study(study, shards, out, serial):
    shutil.rmtree(study.parent)
    done = mse_command("merge", *shards[::-1], "-o", out, "--no-report", "--json")
    assert done.exit_code == 0 and not calls()
    assert_same_bits(out, serial)
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(done.stdout)["performance"]), mse.performance(serial))
    # A later run adds to the merged blocks, wherever its study is.
    mse.run(watched_study(out.with_name("moved")), output=out, replicates=13)
    assert len(calls()) == 2


def test_shards_may_run_at_once_in_one_folder(study, out, serial):
    processes = [start_mse("run", study, "--shard", f"{index}/2", "-o", out) for index in (1, 2)]
    assert [(each.communicate(), each.returncode)[1] for each in processes] == [0, 0]
    assert_same_bits(mse.merge(out, out), serial)


def test_more_shards_than_replicates(study, out, serial):
    for index in range(1, 6):
        mse.run_shard(study, index, 5, out, replicates=2)
    assert len(calls()) == 4
    assert_same_bits(mse.merge([out], out), serial.isel(replicate=slice(2)))


def test_a_merge_names_what_is_wrong_and_writes_nothing(study, shards, out, tmp_path, serial):
    def refusal(*folders):
        done = mse_command("merge", *folders, "-o", out)
        assert done.exit_code == 2 and not out.exists()
        return done.stderr

    assert "these shards are missing: 2/3." in refusal(shards[0], shards[2])
    assert f"shard 2/3 is repeated, in {shards[1]} and {tmp_path / 'copy'}" in refusal(
        *shards, shutil.copytree(shards[1], tmp_path / "copy")
    )
    assert "holds no shard" in refusal(*shards, study.parent)
    for why, count, changes in [
        ("differs in the seed", 3, {"seed": 5}),
        ("has 6 replicates, not 12", 3, {"replicates": 6}),
        ("is one of 4 shards", 4, {}),
    ]:
        record = mse.run_shard(study, 1, count, tmp_path / why, **changes)
        assert all(each in refusal(record.parent, *shards[1:]) for each in (f"{record} is not", why, "missing: 1/3"))
    block = blocks_in(shards[2])[0]
    block.write_bytes(block.read_bytes()[:1000])
    assert f"shard 3/3 in {shards[2]} is unfinished" in refusal(*shards)
    (record := shards[2] / "shard-3-of-3.json").write_text('{"format_version": 2}')
    assert "Upgrade" in refusal(*shards)
    record.write_text("{")
    assert f"{record}: it is damaged" in refusal(*shards)
    mse.run_shard(study, 3, 3, shards[2])
    assert_same_bits(mse.merge(shards, out), serial)


def test_a_measure_that_is_a_function_needs_the_study(study, out):
    study.with_name("measures.py").write_text(
        "def gap(r):\n    return r['ssb'] - r['ssb'].sel(operating_model='usual')\n"
    )
    study.write_text(study.read_text() + '[performance.custom.gap]\nfunction = "measures.py:gap"\nbetter = "more"\n')
    for index in (1, 2):
        mse.run_shard(study, index, 2, out)
    with pytest.raises(mse.InputError, match=r"'gap' is a function.*--study"):
        mse.merge(out, out)
    assert_same_bits(mse.merge(out, out, study=study), mse.run(study))


@pytest.mark.parametrize("options", [["0/3"], ["4/3"], ["3"], ["a/b"], ["1/2", "--precision", "prob1=0.1"]])
def test_impossible_shards_are_refused(study, out, options):
    done = mse_command("run", study, "-o", out, "--shard", *options)
    assert done.exit_code == 2 and "shard" in done.stderr and not out.exists()
