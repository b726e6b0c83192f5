"""What a run assumed, for the report."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from mse.errors import first_few
from mse.results.decision_table import written
from mse.results.scores import study_of
from mse.settings import dotted
from mse.study.grids import level_text

_LONGEST_VALUE, _MOST_DIFFERENCES = 70, 12
_BOOKKEEPING = ("source", "cell", "tune")


class Model(NamedTuple):
    """An operating model. `differences` are from the first one."""

    name: str
    weight: float
    differences: list[str]
    draws: list[str]


def _flat(table: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, (*above, key))
        else:
            yield dotted(*above, key), value


def _line(key: str, value: Any) -> str:
    text = level_text(value)
    return f"{key} = {f'a list of {len(value)}' if isinstance(value, list) and len(text) > _LONGEST_VALUE else text}"


def settings_of(table: Mapping[str, Any]) -> list[str]:
    """A line for each setting that is not empty. A species' line is left out where it repeats the shared one."""
    flat = dict(_flat({key: value for key, value in table.items() if key not in _BOOKKEEPING}))
    shared = {
        dotted("species", name) + f".{key}": value for name in table.get("species", ()) for key, value in flat.items()
    }
    return [_line(key, value) for key, value in flat.items() if value != [] and shared.get(key, ...) != value]


def models_of(results: xr.Dataset) -> list[Model]:
    """Each operating model's weight, and how it differs."""
    entries, models = study_of(results)["operating_models"], []
    weights = results["weight"].to_series()
    first = dict(_flat(entries[weights.index[0]]["model"]))
    for name, weight in weights.items():
        own = dict(_flat(entries[name]["model"]))
        lines = [_line(key, value) for key, value in own.items() if first.get(key) != value]
        lines += [f"no {key}" for key in first if key not in own]
        if len(lines) > _MOST_DIFFERENCES:
            lines = first_few(lines, _MOST_DIFFERENCES - 1)
        draws = [f"{key} is drawn from {level_text(each)}" for key, each in entries[name].get("draws", {}).items()]
        models.append(
            Model(
                str(name),
                weight,
                lines,
                draws[:_MOST_DIFFERENCES] + ["and more are drawn"] * (len(draws) > _MOST_DIFFERENCES),
            )
        )
    return models


def stocks_of(results: xr.Dataset) -> dict[str, list[str]]:
    """Each species' unfished stock, depletion at the end of history, and MSY: means over the reference models."""
    last = results["depletion"].isel(procedure=0).sel(year=results.attrs["last_historical_year"])
    columns = [(results["ssb0"], "amount"), (last, "percent"), (results["msy"], "amount")]
    means = [
        (each.mean("replicate").weighted(results["weight"]).mean("operating_model"), style) for each, style in columns
    ]
    return {
        name: [written(mean.sel(species=name).item(), float("nan"), style) for mean, style in means]
        for name in results["species"].values.tolist()
    }
