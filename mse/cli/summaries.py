"""Writing and printing a run, for the commands that make or read one."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mse
from mse.cli.console import print_decision_table, print_json, print_table, tell
from mse.files import remove_old, write_whole

if TYPE_CHECKING:
    import pandas as pd

    from mse.results.comparisons.review import Review


def write_summaries(review: "Review", folder: Path, report: bool, jobs: int | None) -> dict[str, Path]:
    """Beside results.nc, write performance.csv and perhaps report.html. Returns all their paths."""
    from mse.results.export import save_csv
    from mse.running.folder import MEASURES, REPORT, RESULTS

    files = {"results": review.path or folder / RESULTS, "performance": save_csv(review.table, folder / MEASURES)}
    if report:
        from mse.reporting.report import write_report

        files["report"] = write_report(review, folder / REPORT, jobs)
    return files


def print_verdicts(table: "pd.DataFrame") -> None:
    """Print the table of `mse.verdicts`."""
    from mse.results.comparisons.verdicts import verdict_texts

    print_table(["Procedure", "Verdict", "Why"], [[name, *texts] for name, texts in verdict_texts(table).items()], 70)
    standards = f"Standards: {'; '.join(table.attrs['standards'])}. " * bool(table.attrs["standards"])
    print(f"{standards}Dominance is by {', '.join(table.attrs['trade_off'])}.")


def print_performance(review: "Review", as_json: bool, extra: dict[str, Any], **view: Any) -> None:
    """Print the decision table. `extra` is what a command that made the run adds to the JSON; it gets verdicts too."""
    from mse.results.comparisons.evidence import marked, not_judged_in

    results, table, happened = review.results, review.table, review.events
    # A run has already warned of its faults, so only its JSON repeats them.
    notices = happened if extra and not as_json else [*review.faults, *happened]
    verdicts = review.verdicts if extra else None
    if as_json:
        judged = {} if verdicts is None else {"verdicts": verdicts.to_dict("index")}
        measures = {"baseline": table.attrs.get("baseline"), "performance": table.to_dict("records")}
        print_json(extra | {"notices": notices} | measures | judged)
    else:
        model = view.get("operating_model", "pooled")
        models = "reference operating models" if model == "pooled" else f"operating model '{model}'"
        broken = not_judged_in(table, model)
        labels = dict(zip(broken, marked(broken, broken), strict=True))
        print_decision_table(
            mse.decision_table(table, **view).rename(labels, level="procedure"),
            f"Period '{view.get('period', 'all')}'; {models}; {results.sizes['replicate']:,} replicates. "
            "± is the Monte Carlo standard error; < and > are 95% bounds.",
        )
        if verdicts is not None and (
            verdicts.attrs["standards"] or verdicts[["dominated_by", "not_judged"]].map(len).any(axis=None)
        ):
            print_verdicts(verdicts)
    for notice in happened if extra else notices:
        tell(f"Note: {notice}")


def print_monitoring(table: "pd.DataFrame") -> None:
    """Print the table of `mse.value_of_monitoring`."""
    from mse.results.decision_table import written

    for family, designs in table.groupby("procedure", sort=False):
        if len(designs) == 1:
            continue
        rows = [
            [
                row["monitoring"],
                written(row["risk"], row["risk_error"], table.attrs["style"]),
                written(row["landings_gain"], row["landings_gain_error"], "amount"),
                written(row["extra_cost"], float("nan"), "amount"),
                *(written(row[name], row["gain_error"], "amount") for name in ("worth", "net_gain")),
                "NOT JUDGED" if not row["judged"] else "" if row["on_target"] else "not tuned to equal risk",
            ]
            for _, row in designs.iterrows()
        ]
        base = list(designs["monitoring"]).index(designs["baseline"].iloc[0])
        rows[base][2:-1] = ["baseline", "", "", ""]
        print_table([str(family), table.attrs["risk"], "Tonnes gained", "Extra cost", "Worth", "Net gain", ""], rows)
        print("Gains and costs are yearly, over all species. Worth is the profit gained before the extra cost.")


def write_pieces(folder: Path, pieces: dict[str, Any], possible: tuple[str, ...]) -> None:
    """Write tables and figures by file name, and remove those of an earlier command that have no successor."""
    from mse.results.export import save_csv

    folder.mkdir(parents=True, exist_ok=True)
    for name in {*possible} - pieces.keys():
        remove_old(folder / name)
    for name, piece in pieces.items():
        if name.endswith(".csv"):
            save_csv(piece, folder / name)
        else:
            write_whole(folder / name, functools.partial(piece.savefig, dpi=150, format="png"))
