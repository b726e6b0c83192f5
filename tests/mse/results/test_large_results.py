"""Results that are read a tile at a time give what they give whole."""

import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.metrics import tiles
from mse.metrics.monte_carlo_error import Estimate
from mse.reporting import sections
from mse.results import export, storage
from mse.results.scores import Scores
from tests.commands import mse_command
from tests.runs import assert_same_bits

CHANGES = {
    "years": 12,
    "replicates": 37,
    "performance.limit": 0.35,
    "performance.custom.rate": {
        "function": lambda r: r["landings"] / r["biomass"].isel(operating_model=0),
        "better": "less",
    },
    "procedures.heavy.control": {"rule": "constant_catch", "catch": 40_000},
    "operating_models.reference.grid": {
        "species.cod.natural_mortality": {"values": [0.15, 0.2, 0.3], "weights": [1, 5, 2]}
    },
    "operating_models.test": {"file": "fishery.toml", "role": "robustness", "set": {"species.cod.price": 2}},
}
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def with_pooled(parts, weights):
    return tuple(np.concatenate([np.tensordot(weights, part, 1)[None], part]) for part in parts)


def use_tiles_of(size, patch):
    patch.setattr(tiles, "TILE_BYTES", size)
    patch.setattr(storage, "TILE_BYTES", size)


@pytest.fixture(scope="module")
def whole():
    return mse.run(mse.load_study("quickstart", CHANGES))


@pytest.fixture(params=[400_000, 3_500_000], ids=["some replicates", "some models"])
def folder(request, tmp_path, monkeypatch):
    use_tiles_of(request.param, monkeypatch)
    results = mse.run(mse.load_study("quickstart", CHANGES), output=tmp_path, block_size=5)
    assert len(list(tiles.tiles(results, ["ssb"]))) > 1 and not results.variables["ssb"]._in_memory
    return tmp_path


def test_the_file_holds_the_same_bits_and_can_be_saved_again(whole, folder):
    assert_same_bits(folder, whole)
    assert_same_bits(mse.save_results(mse.open_results(folder), folder), whole)
    xr.testing.assert_identical(xr.load_dataset(folder / "results.nc"), whole)


@pytest.mark.parametrize("baseline", [None, "fixed effort"])
def test_running_sums_give_the_measures_of_all_replicates_at_once(whole, folder, baseline):
    table = mse.performance(folder, baseline=baseline).query("period == 'long'")
    scores = Scores(whole)
    for name, rows in table.groupby("measure"):
        with np.errstate(all="ignore"):
            expected = Estimate.of(with_pooled(scores.measures[name].parts(scores.period("long")), scores.weights))
        tiled = Scores(folder).estimate(name, "long") if name in ("prob3", "aav") else expected
        np.testing.assert_allclose(tiled.influence, expected.influence, rtol=1e-9, atol=1e-15)
        expected = expected - expected[:, [1]] if baseline else expected
        for column, values in {"value": expected.value, "standard_error": expected.error}.items():
            np.testing.assert_allclose(rows[column], values.ravel(), rtol=1e-9, atol=1e-11, err_msg=name)
        assert rows["replicates"].tolist() == expected.replicates.ravel().tolist()
    assert table.query("measure == 'prob3'")["standard_error"].max() > 0


def test_notices_count_every_tile(whole, folder):
    capped = int(whole["catch_capped"].sel(procedure="heavy", year=slice(2026, None)).sum())
    assert any(
        f"'heavy', the maximum exploitation rate cut the catch in {capped:,} of 1,776" in each
        for each in mse.notices(folder)
    )


def test_an_export_in_parts_is_the_whole_table(whole, folder, monkeypatch):
    monkeypatch.setattr(export, "_MOST_ROWS", 1000)
    expected = whole["tac"].to_series().reset_index()
    text = mse_command("export", folder, "--variable", "tac").stdout
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text)), expected)
    columns = json.loads(mse_command("export", folder, "--variable", "tac", "--json").stdout)
    pd.testing.assert_frame_equal(pd.DataFrame(columns), expected)


def test_a_large_report_draws_other_replicates_of_each_model(whole, monkeypatch):
    monkeypatch.setattr(sections, "MOST_FUTURES", 30)
    part = sections.drawn_part(whole, "cod", None)
    for model in range(3):
        np.testing.assert_array_equal(part["ssb"][model], whole["ssb"][model, :, 10 * model : 10 * model + 10])
    assert part["weight"].values.tolist() == [1 / 8, 5 / 8, 2 / 8]


def test_memory_does_not_follow_the_replicates(tmp_path, monkeypatch):
    use_tiles_of(2**19, monkeypatch)
    study, peaks = mse.load_study("quickstart", {"procedures": {"a": {"control": "index_target"}}}), []
    for replicates in (2, 100, 1000):
        tracemalloc.start()
        results = mse.run(study, replicates=replicates, output=tmp_path / str(replicates), jobs=1, block_size=25)
        mse.performance(results, periods={"all": (2026, 2050)}), mse.notices(results)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1] and peaks[2] < results.nbytes / 4


def test_the_estimate_of_sizes_is_near_what_a_run_writes(tmp_path):
    needs = json.loads(mse_command("check", "quickstart", "--json").stdout)["estimate"]
    results = mse.run("quickstart", output=tmp_path)
    written = sum(each.stat().st_size for each in tmp_path.rglob("*") if each.is_file())
    assert needs["dataset_bytes"] == results.nbytes and needs["disk_bytes"] == pytest.approx(written, rel=0.3)
    assert mse.requirements(mse.load_study("quickstart", {"replicates": 10**6})).memory_bytes < 2e9
    assert needs["simulating_seconds"] > 0 and "Estimated disk" in mse_command("check", "quickstart").stdout
