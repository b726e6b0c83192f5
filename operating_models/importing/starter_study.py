"""The study that comes with an imported fishery. Its limit, its target and its index are the stock's own."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from mse.study.writing import toml_text

_LIMIT_OVER_MSY = 0.5
_LEAST_TRIGGER_OVER_LIMIT = 1.4
_SLOPE_YEARS, _SLOPE_VALUES = 5, 3
_STUDY = """\
# A start. Replace these procedures with those to test: `mse list rules` shows them.
{title}seed = 1
replicates = 200
years = 25

[performance]    # shares of SSB0. Replace them with any that are agreed for this stock.
limit = {limit.depletion:.3g}    # {limit.basis}
target = {target.depletion:.3g}    # {target.basis}
standards = ["prob3:long <= 0.05"]    # in each of the last third of the years, a 5% risk at most of SSB below the limit

[operating_models.imported]
file = "fishery.toml"

[procedures."recent catch"]
control = {{ rule = "constant_catch" }}

[procedures."recent effort"]
control = {{ rule = "constant_effort", effort = 1.0 }}

[procedures."hockey stick"]
assessment = {{ method = "shortcut" }}    # the truth with an error, in place of a fit
control = {{ rule = "hockey_stick", limit = {limit.depletion:.3g}, trigger = {target.depletion:.3g} }}
limits = {{ max_change = 0.25 }}

[procedures."index slope"]
control = {{ rule = "index_slope", years = {years} }}
limits = {{ max_change = 0.25 }}
"""


class Level(NamedTuple):
    """A spawning biomass as a share of SSB0, and where it came from."""

    depletion: float
    basis: str


USUAL_LEVELS = Level(0.2, "a convention"), Level(0.4, "a convention")


def limit_and_target(
    stated: Mapping[str, float], breakpoint: float | None, depletion_msy: float
) -> tuple[Level, Level]:
    """Each is the first that exists of the source's own, one from the stock's dynamics, and a convention."""
    limits = [
        Level(stated.get("limit", 0.0), "the source's Blim"),
        Level(breakpoint or 0.0, "the breakpoint of the fitted curve, below which recruitment falls"),
        Level(_LIMIT_OVER_MSY * depletion_msy, "half of SSB at MSY"),
        USUAL_LEVELS[0],
    ]
    targets = [
        Level(stated.get("target", 0.0), "the source's biomass target"),
        Level(depletion_msy, "SSB at MSY"),
        USUAL_LEVELS[1],
    ]
    limit, target = (next(each for each in levels if 0 < each.depletion < 0.99) for levels in (limits, targets))
    lowest = min(_LEAST_TRIGGER_OVER_LIMIT * limit.depletion, 1.0)
    if target.depletion < lowest and ("target" not in stated or target.depletion < 1.01 * limit.depletion):
        target = Level(lowest, f"{lowest / limit.depletion:.3g} times the limit, since {target.basis} is lower")
    return limit, target


def _index(table: Mapping[str, Any]) -> tuple[str, int, str]:
    """The index to follow, the years that hold enough values for its slope, and what it is."""
    ((name, species),) = table["species"].items()
    spans = {}
    for survey, settings in species.get("fit", {}).get("surveys", {}).items():
        every = settings.get("every", 1)
        years = [record.year for record in table["data"].of("index") if record.fleet == survey]
        span = min(max(_SLOPE_YEARS, (_SLOPE_VALUES - 1) * every + 1), max(years) - min(years) + 1)
        if "last_year" not in settings and sum(year > max(years) - span for year in years) > 1:
            spans[survey] = (settings["cv"] ** 2 * every, span)
    if spans:
        best = min(spans, key=spans.__getitem__)
        return best, spans[best][1], "Of the source's indices that go on, this has the least error per year."
    fleets = table["fleets"]
    busiest = max(fleets, key=lambda fleet: fleets[fleet][name]["fishing_mortality"][-1])
    return busiest, _SLOPE_YEARS, "No imported index goes on, so this fleet's catch rate is simulated. It is not real."


def study_text(source: str, table: Mapping[str, Any], limit: Level, target: Level) -> str:
    """The study file for the tables of a fishery."""
    index, years, remark = _index(table)
    title = toml_text({"title": f"MSE of the stock imported from {'/'.join(PurePath(source).parts[-2:])}"})
    study = _STUDY.format(title=title, limit=limit, target=target, years=years)
    return study + f"# {remark}\n" + toml_text({"index": index})
