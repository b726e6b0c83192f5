"""What each script of the manual must leave in its variables, by page and in order.

Each is checked against arithmetic that is done here, or against the truth that the example's data were made from.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from tests.fisheries import assert_close, future

TRUE_DEPLETION, TRUE_SSB = 0.4, 20_000
"""Of the tournament's cod in 2025."""


def readme(results, printed, **_):
    final = results["depletion"].isel(year=-1).mean("replicate").squeeze().to_series()
    for name, value in final.items():
        assert f"{value:.3f} ±" in next(line for line in printed.splitlines() if name in line)


def advice(advice, **_):
    assert advice["value"].sel(step="rule: tac") < 0.8 * 6000
    assert (advice["year"], advice["tac"]) == (2026, pytest.approx(0.8 * 6000))


def assessing(fit, **_):
    """A model without ages comes only roughly near a stock that has them."""
    assert fit["converged"] and fit["depletion"].sel(year=2025) == pytest.approx(TRUE_DEPLETION, rel=0.35)
    assert np.isfinite(fit["mohns_rho"]).all()


def cluster(results, printed, **_):
    xr.testing.assert_equal(mse.load_results("long"), results)
    assert f"dataset_bytes={mse.run('quickstart').nbytes}" in printed


def commands(results, table, **_):
    below = (results["depletion"].sel(year=slice(2035, 2045)) < 0.25).mean("replicate").max("year")
    assert_close(table.query("measure == 'prob3' and operating_model == 'reference'")["value"], below.values.ravel())
    xr.testing.assert_equal(mse.load_results("my-results"), results)


def decision_analysis(found, **_):
    last_third = mse.run("quickstart", replicates=50)["landings"].isel(year=slice(-8, None))
    landed = last_third.mean(["replicate", "year"]).squeeze()
    assert_close(found["expectation"], landed)
    assert found["best"] == landed.idxmax()


def detection(results, printed, **_):
    below = (future(results)["depletion"].sel(procedure="fixed quota") < 0.3).mean().item()
    _, _, rest = next(line for line in printed.splitlines() if "fixed quota" in line).partition("index: trawl")
    share, auc, _, threshold = map(float, rest.split()[:4])
    assert (share, threshold) == (round(below, 2), 0.4) and auc > 0.5


def conditioning(found, **_):
    estimates = found.fits["cod"]["estimate"].to_series()
    assert found.converged and found.positive_definite
    assert_close(estimates[["depletion", "ssb"]], [TRUE_DEPLETION, TRUE_SSB], 0.2)


def bootstrap(drawn, fishery, reference_points, **_):
    ends = drawn.sel(species="cod", point="f_msy")
    assert ends["lower"] < reference_points(fishery, mcy=False)["f_msy"].item() < ends["upper"]
    assert ends["upper"] - ends["lower"] == pytest.approx(2 * 1.96 * ends["standard_error"].item(), rel=0.15)


def curves(curves, **_):
    spr = curves["spr"].squeeze().to_series()
    assert spr.iloc[0] == pytest.approx(1) and (spr.diff().dropna() < 0).all()
    assert curves["yield_per_recruit"].sel(f=0) == 0


def mixed_fishery(best, **_):
    assert best["converged"] and best["depletion"].min() == pytest.approx(0.4, abs=1e-3)


def report(**_):
    assert {"1-cod-kobe.png", "1-cod-trajectories.png"} <= {path.name for path in Path("figures").iterdir()}


def results(results, printed, **_):
    middle = np.median(results["ssb"].sel(procedure="index target", year=2050).values / results["ssb0"].values)
    assert f"2050    {middle:.6f}" in printed


def study_design(results, printed, **_):
    rates = (future(results)["landings"] / results["effort"]).mean(["replicate", "year"]).squeeze()
    assert all(f"{rate:,.0f} ±" in printed for rate in rates.values)


def study_file(results, **_):
    tacs = future(results)["tac"].squeeze()
    assert (tacs.sel(procedure="8000 t") == 8000).all() and (tacs.sel(procedure="10000 t") == 10000).all()
    fitted = pd.DataFrame(tacs.sel(procedure="fitted").values.T)
    assert fitted.pct_change().abs().max(axis=None) == pytest.approx(0.2)


def tuning(tuning, **_):
    risk = (future(tuning.results)["depletion"] < 0.2).mean("replicate").max().item()
    error = np.sqrt(2 * 0.05 * 0.95 / tuning.study.replicates)  # Of the tuning replicates and the fresh ones.
    assert tuning.reached == {"index target": True} and 0 < risk == pytest.approx(0.05, abs=3 * error)


CHECKS = {
    "README.md": [readme],
    "advice.md": [advice],
    "assessing.md": [assessing],
    "cluster.md": [cluster],
    "commands.md": [commands],
    "comparing.md": [decision_analysis, detection],
    "conditioning.md": [conditioning],
    "equilibrium.md": [bootstrap, curves, mixed_fishery],
    "report.md": [report],
    "results.md": [results],
    "study-design.md": [study_design],
    "study-file.md": [study_file],
    "tuning.md": [tuning],
}
