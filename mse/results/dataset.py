"""From the loop's flat records to a labelled dataset."""

import json
import platform
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.components.settings import resolved
from mse.exchange.data import DATA_AXES
from mse.results.custom_measures import with_functions
from mse.results.storage import FORMAT_VERSION
from mse.results.variables import DERIVED, RECORDED
from mse.simulation.plan import Plan
from mse.simulation.record import RecordLayout, is_kept
from mse.studies.study import Study

_Labels = dict[str, Sequence[Any]]
_Piece = tuple[str, _Labels, Floats]
"""Part of a variable: its name, the labels along each of its axes, and its values."""

_SORTED_AXES = ("year", "age", "length")
_PACKAGES = ("fishery-mse", "numba", "numpy", "scipy", "xarray")


def build_dataset(study: Study, plans: list[Plan], records: list[Floats], first: int = 0) -> xr.Dataset:
    """Join the plans' records, from replicate `first` on. A fleet, region or year that one lacks is NaN in it."""
    pieces = [
        (name, {"operating_model": [plan.name]} | labels, values[None])
        for plan, record in zip(plans, records, strict=True)
        for name, labels, values in _pieces(plan, record, slice(first, first + record.shape[1]))
    ]
    positions: dict[str, dict[Any, int]] = {}
    for axis in dict.fromkeys(axis for _, labels, _ in pieces for axis in labels):
        found = dict.fromkeys(label for _, labels, _ in pieces for label in labels.get(axis, ()))
        positions[axis] = {label: i for i, label in enumerate(sorted(found) if axis in _SORTED_AXES else found)}

    positions["procedure"] = {name: i for i, name in enumerate(study.procedures)}

    variables: dict[str, tuple[tuple[str, ...], Floats]] = {}
    for name, labels, values in pieces:
        if name not in variables:
            variables[name] = (tuple(labels), np.full([len(positions[axis]) for axis in labels], np.nan))
        variables[name][1][_selection([[positions[a][label] for label in labels[a]] for a in labels])] = values

    results = xr.Dataset(variables, coords={axis: list(labels) for axis, labels in positions.items()})
    results["depletion"] = results["ssb"] / results["ssb0"]
    results["weight"] = results["weight"] / results["weight"].sum()
    for name in map(str, results.data_vars):
        units, long_name = RECORDED[name][1:3] if name in RECORDED else DERIVED[name]
        results[name].attrs = {"units": units, "long_name": long_name}
    versions = {package: metadata.version(package) for package in _PACKAGES}
    results.attrs = {
        "title": study.title,
        # R warns of every 64-bit attribute.
        "format_version": np.int32(FORMAT_VERSION),
        "seed": np.int32(study.seed) if study.seed < 2**31 else study.seed,
        "last_historical_year": np.int32(plans[0].horizon.last_year),
        "study": json.dumps(resolved(study), ensure_ascii=False, default=str),
        "package_versions": json.dumps(versions | {"python": platform.python_version()}),
    }
    return with_functions(results, study.performance.custom)


def _selection(positions: list[list[int]]) -> Any:
    """An index for the cells at these positions on each axis: slices where it can be, for speed."""
    if all(axis == list(range(axis[0], axis[0] + len(axis))) for axis in positions):
        return tuple(slice(axis[0], axis[-1] + 1) for axis in positions)
    return np.ix_(*positions)


def _pieces(plan: Plan, records: Floats, replicates: slice) -> Iterator[_Piece]:
    outline, layout, hypothesis = plan.outline, RecordLayout(plan), plan.hypothesis
    axes: _Labels = {
        "procedure": list(plan.assignments),
        "replicate": range(1, plan.study.replicates + 1)[replicates],
        "year": plan.horizon.years,
        "species": outline.species,
        "fleet": outline.fleets,
        "region": outline.regions,
    }

    def labels(*names: str) -> _Labels:
        return {name: axes[name] for name in names}

    for name, variable in RECORDED.items():
        if not is_kept(variable, plan.horizon):
            continue
        if "year" in variable.axes:
            yield name, labels("procedure", "replicate", *variable.axes), layout.view(records, name)
        else:
            yield name, labels("replicate", *variable.axes), layout.view(records[0], name)
    yield "weight", {}, np.array(hypothesis.weight * (hypothesis.role == "reference"))
    prices = [[each.prices.get(name, np.nan) for name in outline.species] for each in plan.outlines[replicates]]
    yield "price", labels("replicate", "species"), np.array(prices)
    effort_costs = [[each.costs.get(name, 0.0) for name in outline.fleets] for each in plan.outlines[replicates]]
    yield "effort_cost", labels("replicate", "fleet"), np.array(effort_costs)
    costs = [[plan.monitoring_cost(name, species) for species in outline.species] for name in plan.assignments]
    yield "monitoring_cost", labels("procedure", "year", "species"), np.swapaxes(costs, 1, 2)
    if plan.draws:
        drawn = np.transpose([*plan.draws.values()])[replicates]
        yield "drawn_value", labels("replicate") | {"parameter": [*plan.draws]}, drawn

    for species in outline.species:
        leading = labels("procedure", "replicate", "year") | {"species": [species]}
        if "numbers" in plan.study.keep and species in outline.ages:
            ages = sorted(set(outline.ages[species]))
            by_age = layout.view(records, ("numbers", species)) @ np.equal.outer(outline.ages[species], ages)
            yield "numbers", leading | labels("region") | {"age": ages}, by_age[:, :, :, None]
        if "data" in plan.study.keep:
            views = plan.layouts[species].views(layout.view(records, ("data", species)), None)
            for kind, series in plan.layouts[species].by_kind.items():
                if series:
                    own = dict(zip(DATA_AXES[kind], ([one.name for one in series], series[0].bins), strict=False))
                    yield f"observed_{kind}", leading | own, views[kind][:, :, :, None]
