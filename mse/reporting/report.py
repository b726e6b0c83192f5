"""The report: one HTML file that opens offline."""

import base64
import io
import json
import os
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from mse.reporting.figures import colour_of, plot_trade_off, plot_trajectories
from mse.results.decision_table import decision_table
from mse.results.notices import events, faults
from mse.results.performance import objectives_of, performance, projected_years
from mse.results.storage import Results, load_results


def _embedded(figure: Figure) -> str:
    """A figure as the address of an image. Inside an image, nothing in it can run."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def report(results: Results, path: str | os.PathLike[str], table: pd.DataFrame | None = None) -> Path:
    """Write the report. `table` is the results' performance table, if it has been worked out already."""
    loaded = load_results(results)
    table = performance(loaded) if table is None else table
    models, procedures, species = (loaded[axis].values.tolist() for axis in ("operating_model", "procedure", "species"))
    pooled = decision_table(table)
    by_model = {
        name: decision_table(table, measures=["prob1", "mean_landings"], operating_model=name) for name in models
    }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.reporting", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = pages.get_template("report.html").render(
        title=loaded.attrs["title"],
        years=projected_years(loaded),
        replicates=loaded.sizes["replicate"],
        objectives=objectives_of(loaded),
        weights=dict(zip(models, loaded["weight"].values, strict=True)),
        colours={name: colour_of(position) for position, name in enumerate(procedures)},
        description=json.loads(loaded.attrs["study"]).get("description"),
        faults=faults(loaded),
        notices=list(events(loaded)),
        trade_off=_embedded(plot_trade_off(table)),
        sections=[
            {
                "species": name,
                "table": pooled.loc[name],
                "trajectories": _embedded(plot_trajectories(loaded, name)),
                "by_model": {model: each.loc[name] for model, each in by_model.items()},
            }
            for name in species
        ],
        seed=loaded.attrs["seed"],
        procedures=json.dumps(json.loads(loaded.attrs["study"])["procedures"], indent=2, ensure_ascii=False),
        versions=json.loads(loaded.attrs["package_versions"]),
    )
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(page, encoding="utf-8")
    return target
