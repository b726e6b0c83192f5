import json

import numpy as np
import pandas as pd
import pytest

import mse
import operating_models as om
from tests.commands import mse_command
from tests.fisheries import MIXED, assert_close, changed
from tests.uncertain import BY_AGE

QUICK = ["--set", "mcy.replicates=4"]


def test_json_holds_every_point_and_null_for_those_that_do_not_exist(tmp_path):
    file = mse.init(tmp_path).with_name("fishery.toml")
    done = mse_command(
        "refpoints", file, "--json", "--set", "spr=[0.4, 0.48]", "--set", "species.cod.natural_mortality=0.18", *QUICK
    )
    cod = json.loads(done.stdout, parse_constant=pytest.fail)["species"]["cod"]
    expected = om.reference_points(
        om.load_fishery(file, {"species.cod.natural_mortality": 0.18}), spr=[0.4, 0.48], mcy=False
    )
    for name in ("ssb0", "msy", "f_msy", "ssb_msy", "f_0.1", "f_max", "f_spr40", "f_spr48", "f_crash"):
        assert_close(cod[name], expected[name].item())
    assert cod["mey"] is None and cod["mcy"] > 0


def test_a_bootstrap_with_tables_and_figures(tmp_path):
    arguments = ["refpoints", "data-poor", "--bootstrap", 30, "--seed", 4, "--set", "mcy=false"]
    summary = json.loads(mse_command(*arguments, "--json").stdout)["bootstrap"]["species"]["long-lived"]["f_msy"]
    assert summary["lower"] < summary["median"] < summary["upper"]
    assert_close(summary["standard_error"], summary["monte_carlo_error"] * np.sqrt(30))
    done = mse_command(*arguments, "-o", tmp_path)
    assert "97.5%" in done.stdout and len(list(tmp_path.glob("*.png"))) == 9
    table = pd.read_csv(tmp_path / "bootstrap.csv").set_index(["species", "point"])
    assert_close(table["upper"]["long-lived", "f_msy"], summary["upper"])


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["quickstart", "--bootstrap", 10], "no parameter is uncertain"),
        (["sef", "--operating-model", "two region"], "Did you mean 'two regions'?"),
        (["quickstart", "--set", "species.cod.maturity={l50=95,l95=99}"], "must be below linf"),
        (["quickstart", "--set", "mcy.risk=10"], "mcy.risk"),
    ],
)
def test_refusals(arguments, phrase):
    done = mse_command("refpoints", *arguments)
    assert done.exit_code == 2 and phrase in done.stderr


def test_figures_mark_the_points_and_take_any_name(tmp_path):
    name = "$x^$"
    fishery = changed(
        BY_AGE, {"species": {name: BY_AGE["species"]["cod"]}, "fleets.trawl": {name: BY_AGE["fleets"]["trawl"]["cod"]}}
    )
    points, mixed = om.reference_points(fishery, mcy=False), om.MixedFishery(MIXED)
    figures = [
        om.plot_equilibrium(fishery),
        om.plot_per_recruit(fishery),
        om.plot_yield_surface(om.equilibrium_curves(fishery, age_at_first_capture=range(6)), variable="landings"),
        om.plot_effort(mixed.at([0, 1, 5])),
        om.plot_effort(mixed.at({"trawl": [0, 1, 5], "line": [0, 1, 5]})),
    ]
    (marker,) = [line for line in figures[0].axes[0].lines if line.get_label().startswith("Fmsy")]
    assert_close(marker.get_xydata()[0], [points["f_msy"].item(), points["msy"].item()], 1e-6)
    for figure in figures:
        figure.savefig(tmp_path / "figure.png")


def test_the_seed_reaches_mcy_beside_its_other_settings():
    done = mse_command("refpoints", "quickstart", "--json", "--seed", 5, "--set", "mcy={replicates=10}")
    expected = om.reference_points("quickstart", mcy={"replicates": 10, "seed": 5})
    assert_close(json.loads(done.stdout)["species"]["cod"]["mcy"], expected["mcy"].item())
