import pandas as pd

import mse
from tests.commands import mse_command


def test_a_copy_is_the_monitoring_study_and_labels_its_costs_as_assumed(tmp_path):
    study = mse.load_study(mse.init(tmp_path / "monitoring", "sef-monitoring"))
    assert len(study.monitoring) == 8 and "cost is assumed" in study.description
    assert not mse.load_study(mse.init(tmp_path / "plain", "sef")).monitoring
    assert {file.name for file in tmp_path.glob("*/*.*")} == {"README.md", "catch.csv", "fishery.toml", "study.toml"}


def test_every_procedure_runs_under_its_designs():
    table = mse.value_of_monitoring(mse.run("sef-monitoring", replicates=1)).set_index("monitoring")
    assert table["extra_cost"]["survey: large, every=1"].round(9) == 4 * 160
    assert table["extra_cost"]["400 ages"].round(9) == 4 * (32 - 2)


def test_tuning_prices_a_survey(tmp_path):
    chosen = [f"--procedure=index target | {name}" for name in ("catch rates", "survey: large, every=2")]
    done = mse_command("tune", "sef-monitoring", *chosen, "--replicates", 10, "-o", tmp_path)
    assert done.exit_code == 0 and "Net gain" in done.stdout
    assert pd.read_csv(tmp_path / "monitoring.csv")["on_target"].all()
