"""The report: one HTML file that opens offline."""

import json
import os
from pathlib import Path

import pandas as pd

from mse.comparing.verdicts import verdict_texts, verdicts
from mse.reporting.figures import colour_of, plot_trade_off, plot_trajectories
from mse.reporting.pages import embedded, write_page
from mse.results.decision_table import decision_table
from mse.results.notices import events, faults
from mse.results.performance import performance
from mse.results.scores import objectives_of, projected_years
from mse.results.storage import Results, load_results


def report(results: Results, path: str | os.PathLike[str], table: pd.DataFrame | None = None) -> Path:
    """Write the report. `table` is the results' performance table, if it has been worked out already."""
    loaded = load_results(results)
    table = performance(loaded) if table is None else table
    models, procedures, species = (loaded[axis].values.tolist() for axis in ("operating_model", "procedure", "species"))
    pooled = decision_table(table)
    by_model = {
        name: decision_table(table, measures=["prob1", "mean_landings"], operating_model=name) for name in models
    }
    judged = verdicts(loaded)
    return write_page(
        "mse.reporting",
        "report.html",
        path,
        title=loaded.attrs["title"],
        years=projected_years(loaded),
        replicates=loaded.sizes["replicate"],
        objectives=objectives_of(loaded),
        weights=dict(zip(models, loaded["weight"].values, strict=True)),
        colours={name: colour_of(position) for position, name in enumerate(procedures)},
        description=json.loads(loaded.attrs["study"]).get("description"),
        faults=faults(loaded),
        notices=list(events(loaded)),
        verdicts=verdict_texts(judged),
        judged_by=judged.attrs,
        trade_off=embedded(plot_trade_off(table)),
        sections=[
            {
                "species": name,
                "table": pooled.loc[name],
                "trajectories": embedded(plot_trajectories(loaded, name)),
                "by_model": {model: each.loc[name] for model, each in by_model.items()},
            }
            for name in species
        ],
        seed=loaded.attrs["seed"],
        procedures=json.dumps(json.loads(loaded.attrs["study"])["procedures"], indent=2, ensure_ascii=False),
        versions=json.loads(loaded.attrs["package_versions"]),
    )
