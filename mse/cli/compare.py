"""`mse compare`."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.console import command, print_json, print_table, tell
from mse.cli.options import AsJson, OptionalOutput, ResultsArgument, require_writable
from mse.cli.summaries import print_monitoring, print_verdicts, write_pieces
from mse.errors import InputError
from mse.number_text import in_figures

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_DRAWN = ("convergence", "risk_curves", "monitoring", "detection")
_FILES = (
    *(f"{name}.csv" for name in ("verdicts", "standards", "decisions", *_DRAWN)),
    *(f"{name}.png" for name in _DRAWN),
)


def compare(
    results: ResultsArgument,
    measure: Annotated[str, typer.Option(help="Of the decision analysis.")] = "mean_landings",
    risk: Annotated[str, typer.Option(metavar="MEASURE", help="Of the convergence plot and risk curves.")] = "prob1",
    period: Annotated[str, typer.Option(help="Of those two measures, and of the indicators.")] = "all",
    species: Annotated[str | None, typer.Option(help="Judge by this one alone.")] = None,
    by: Annotated[str | None, typer.Option(metavar="KEY", help="A grid's factor or a drawn parameter.")] = None,
    standard: Annotated[
        list[str] | None,
        typer.Option(metavar="BOUND", help='Such as "prob3<=0.05". Repeatable. Replaces the study\'s.'),
    ] = None,
    output: OptionalOutput = None,
    as_json: AsJson = False,
) -> None:
    """Judge a run's procedures: standards, dominance, regret, monitoring and indicators."""
    with command():
        from mse.results.scores import Scores

        if output:
            require_writable(output)
        loaded = mse.open_results(results)
        scores, verdicts = Scores(loaded), mse.verdicts(loaded, standards=standard or None, species=species)
        analyses = {
            name: mse.decision_analysis(loaded, measure, species=name, period=period, by=by)
            for name in ([species] if species else scores.species)
        }
        loaded = loaded.sel(species=[species]) if species else loaded
        tables = {
            "verdicts": verdicts.reset_index(),
            "standards": mse.check_standards(scores.results, standard or None),
            "decisions": _decisions(analyses),
            "convergence": mse.convergence(loaded, risk, period=period),
        }
        tables["standards"] = tables["standards"][tables["standards"]["species"].isin(list(analyses))]
        # An analysis that the run has nothing for refuses to be made.
        with contextlib.suppress(InputError):
            tables["risk_curves"] = mse.risk_curves(loaded, risk, period=period)
        with contextlib.suppress(InputError):
            tables["monitoring"] = mse.value_of_monitoring(scores.results)
        with contextlib.suppress(InputError):
            tables["detection"] = mse.detection(loaded, period=period)

        if as_json:
            print_json({name: table.to_dict("records") for name, table in tables.items()})
        else:
            print_verdicts(verdicts)
            for name, analysis in analyses.items():
                _print_analysis(name, analysis, scores.label(measure, period), scores.measure(measure).style, verdicts)
            if "monitoring" in tables:
                print_monitoring(tables["monitoring"])
            if "detection" in tables:
                _print_detection(tables["detection"])
        for notice in mse.notices(scores.results):
            tell(f"Note: {notice}")
        if output:
            tables["verdicts"]["dominated_by"] = tables["verdicts"]["dominated_by"].map("; ".join)
            pieces: dict[str, Any] = {f"{name}.csv": table for name, table in tables.items()}
            for name in tables.keys() & _DRAWN:
                plot = getattr(mse, f"plot_{name}")
                pieces[f"{name}.png"] = plot(loaded, period=period) if name == "detection" else plot(tables[name])
            write_pieces(output, pieces, _FILES)
            tell(f"Wrote tables and figures to {output}")


def _decisions(analyses: dict[str, "xr.Dataset"]) -> "pd.DataFrame":
    import pandas as pd

    whole = pd.concat({name: each.to_dataframe() for name, each in analyses.items()}, names=["species"])
    return whole.reset_index().rename(columns={"operating_model": "hypothesis"})


def _print_analysis(species: str, analysis: "xr.Dataset", label: str, style: str, verdicts: "pd.DataFrame") -> None:
    from mse.results.decision_table import written

    def shown(value: Any) -> str:
        return written(float(value), float("nan"), style)

    chances, regrets = analysis["probability"].to_series(), analysis["expected_regret"].to_series()
    passes = verdicts["passes"]
    marks = {name: "NOT JUDGED" if verdicts["not_judged"][name] else "FAILS" for name in passes.index[~passes]}
    if regrets[passes].notna().any():
        marks[regrets[passes].idxmin()] = "best" + " that passes" * (not passes.all())
    # The hypotheses are columns, so many of them are left to decisions.csv.
    hypotheses = [f"{name} ({chance:.0%})" for name, chance in chances.items()] if 1 < len(chances) <= 6 else []
    rows = [
        [
            str(name),
            *map(shown, own["outcome"].values[: len(hypotheses)]),
            *(shown(own[key]) for key in ("expectation", "expected_regret", "worst_regret")),
            marks.get(name, ""),
        ]
        for name in analysis["procedure"].values.tolist()
        for own in [analysis.sel(procedure=name)]
    ]
    print_table([f"{species}: {label}", *hypotheses, "Expected", "Expected regret", "Worst regret", ""], rows)
    if len(chances) > 1:
        worth = shown(analysis["value_of_perfect_information"])
        print(f"Knowing which of {len(chances)} hypotheses is true is worth {worth}, if any procedure may be used.")
    else:
        print("There is one hypothesis, as robustness models are left out. Add some, or give --by a drawn parameter.")


def _print_detection(table: "pd.DataFrame") -> None:
    from mse.results.decision_table import written

    rows = [
        [
            f"{row['procedure']}, {row['species']}",
            f"{row['share_below']:.1%}",
            written(row["auc"], row["auc_error"], "ratio"),
            in_figures(row["threshold"]),
            *(written(row[name], row[f"{name}_error"], "percent") for name in ("true_alarms", "false_alarms")),
            row["indicator"],
        ]
        for _, row in table.dropna(subset="auc").iterrows()
    ]
    if rows:
        print_table(["Under", "Below limit", "AUC", "Threshold", "True alarms", "False alarms", "Indicator"], rows)
        print("An indicator fires under its threshold. An AUC of 1 is perfect, and 0.5 is chance.")
