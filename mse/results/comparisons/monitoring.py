"""What each monitoring design gains, against what it costs."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, known
from mse.metrics.variables import POOLED
from mse.results.comparisons.evidence import not_judged_by_model
from mse.results.comparisons.verdicts import worst_case
from mse.results.precision import cautious_error
from mse.results.scores import Scores, cells_of, study_of
from mse.results.storage import Results
from mse.study.designs import SEPARATOR
from mse.study.objectives import Standard

GAINS = ("mean_landings", "discounted_profit")
"""The measures whose gains are reported. Tuning records how each changes with the risk."""


def value_of_monitoring(results: Results, baseline: str | None = None) -> pd.DataFrame:
    """Compare monitoring designs. They are at equal risk only where `mse.tune` has put them `on_target`.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.
    baseline
        The design that gains are measured from. By default, the first.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure and design. Tonnes and money are per year, over all species. `worth` is the gain in
        profit before the `extra_cost` of monitoring, and `net_gain` is after it. A gain is not `judged` if the
        procedure broke down with either design.
    """
    scores = Scores(results)
    study, families = study_of(scores.results), dict[str, dict[str, int]]()
    for position, (name, cell) in enumerate(cells_of(scores.results, "procedure").items()):
        if design := cell["monitoring"]:
            families.setdefault(name.removesuffix(SEPARATOR + design), {})[design] = position
    if not families:
        raise InputError("the study has no monitoring designs. Add a [monitoring.NAME] table for each.")
    if baseline is not None:
        known(baseline, study["monitoring"], "monitoring design")
    tuning = json.loads(scores.results.attrs.get("tuning", "{}"))

    # Money is the steady yearly sum that has the same present value.
    discounts = (1 + scores.objectives["discount_rate"]) ** -np.arange(len(scores.years))
    yearly = {"mean_landings": 1.0, "discounted_profit": 1 / discounts.sum()}
    totals = {name: scores.estimate(name)[0].total() * yearly[name] for name in GAINS}
    spent = scores.period("all").values("monitoring_cost")[:, :, 0].sum(axis=-1)
    costs = np.tensordot(scores.weights, spent, 1) @ discounts / discounts.sum()
    bounds = [Standard.model_validate(each) for each in tuning.get("bounds") or ["prob1 <= 0"]]
    risks = [worst_case(bound, scores.estimate(bound.measure), scores) for bound in bounds]
    # The risk that is shown is the one that most often holds the procedures back.
    binding = [each["binds"] for each in tuning.get("procedures", {}).values() if each["binds"]]
    main = int(np.sum(binding, axis=0).argmax()) if binding else 0
    measure, risk, shown = bounds[main].measure, risks[main], scores.measure(bounds[main].measure)

    def tuned(position: int) -> dict[str, Any]:
        return dict(tuning.get("procedures", {}).get(scores.procedures[position], {}))

    def gain(name: str, own: int, base: int) -> tuple[float, float]:
        difference = totals[name][own] - totals[name][base]
        # An error in the risk that was tuned to moves the gain along its slope. These replicates stand for those.
        moved = difference * 0.0
        for position, sign in ((own, 1), (base, -1)):
            for slope, each in zip(tuned(position).get("slopes", {}).get(name, ()), risks, strict=False):
                moved = moved + each[position] * (sign * slope * yearly[name]) if slope else moved
        sizes = scores.results.sizes["replicate"] / tuning.get("replicates", 1)
        return float(difference.value), math.hypot(difference.error, moved.error * math.sqrt(sizes))

    rows, broken = [], not_judged_by_model(scores).get(POOLED, ())
    for family, designs in families.items():
        base_name = baseline if baseline in designs else next(iter(designs))
        for design, own in designs.items():
            base = designs[base_name or ""]
            landed, net = (gain(name, own, base) for name in GAINS)
            rows.append(
                {
                    "procedure": family,
                    "monitoring": design,
                    "baseline": base_name,
                    "on_target": all((tuned(each).get("binds") or [False] * len(bounds))[main] for each in (own, base)),
                    "risk": risk.value[own],
                    "risk_error": cautious_error(risk, shown.style)[own],
                    "landings": totals["mean_landings"].value[own],
                    "landings_gain": landed[0],
                    "landings_gain_error": landed[1],
                    "cost": costs[own],
                    "extra_cost": costs[own] - costs[base],
                    "worth": net[0] + costs[own] - costs[base],
                    "net_gain": net[0],
                    "gain_error": net[1],
                    "judged": all(scores.procedures[each] not in broken for each in (own, base)),
                }
            )
    # The index is each procedure's position in the study.
    table = pd.DataFrame(rows, [position for designs in families.values() for position in designs.values()])
    table.attrs = {"risk": measure, "style": shown.style}
    return table
