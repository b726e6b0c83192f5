"""From the loop's flat records to labelled blocks, and the frame that they fill."""

import json
import platform
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.interfaces.data import DATA_AXES
from mse.metrics.variables import RECORDED
from mse.results.blocks import Block, Labels, Piece
from mse.results.frame import Frame
from mse.settings import resolved
from mse.simulation.assembly import Simulator
from mse.simulation.record import is_kept
from mse.study.study import Study

_SORTED_AXES = ("year", "age", "length")
_PACKAGES = ("fishery-mse", "numba", "numpy", "scipy", "xarray")


def block_of(simulator: Simulator, replicates: range, records: Floats) -> Block:
    """Of `records` [replicate, procedure, record]."""
    pieces = list(_pieces(simulator, replicates, records.swapaxes(0, 1)))
    return Block(simulator.plan.name, simulator.procedures, replicates, pieces)


def frame_of(study: Study, simulators: list[Simulator]) -> Frame:
    """That of a whole study."""
    dims: dict[str, list[str]] = {}
    found: dict[str, dict[Any, None]] = {}
    for each in simulators:
        for name, labels, _ in _pieces(each, range(0), np.empty((len(each.procedures), 0, each.layout.size))):
            dims[name] = ["operating_model", *labels]
            for axis, own in labels.items():
                found.setdefault(axis, {}).update(dict.fromkeys(np.asarray(own).tolist()))
    coords = {axis: sorted(own) if axis in _SORTED_AXES else list(own) for axis, own in found.items()}
    weights = np.array([each.weight * (each.role == "reference") for each in study.operating_models.values()])
    versions = {package: metadata.version(package) for package in _PACKAGES}
    return Frame(
        coords={"operating_model": list(study.operating_models)} | coords | {"procedure": list(study.procedures)},
        dims=dims,
        weights=(weights / weights.sum()).tolist(),
        attrs={
            "title": study.title,
            "seed": study.seed,
            "last_historical_year": simulators[0].plan.horizon.last_year,
            "study": json.dumps(resolved(study), ensure_ascii=False, default=str),
            "package_versions": json.dumps(versions | {"python": platform.python_version()}),
        },
    )


def _pieces(simulator: Simulator, replicates: range, records: Floats) -> Iterator[Piece]:
    plan, layout, outline = simulator.plan, simulator.layout, simulator.plan.outline
    axes: Labels = {
        "procedure": (),
        "replicate": (),
        "year": plan.horizon.years,
        "species": outline.species,
        "fleet": outline.fleets,
        "region": outline.regions,
    }

    def labels(*names: str) -> Labels:
        return {name: axes[name] for name in names}

    for name, variable in RECORDED.items():
        if not is_kept(variable, plan.horizon):
            continue
        if "year" in variable.axes:
            yield Piece(name, labels("procedure", "replicate", *variable.axes), layout.view(records, name))
        else:
            yield Piece(name, labels("replicate", *variable.axes), layout.view(records[0], name))
    for name, axis in {"price": "species", "effort_cost": "fleet"}.items():
        yield Piece(name, labels("replicate", axis), layout.view(records[0], name))
    yield Piece("monitoring_cost", labels("procedure", "year", "species"), simulator.monitoring_costs)
    if plan.draws:
        drawn = np.transpose([each[replicates.start : replicates.stop] for each in plan.draws.values()])
        yield Piece("drawn_value", labels("replicate") | {"parameter": [*plan.draws]}, drawn)

    for species in outline.species:
        leading = labels("procedure", "replicate", "year") | {"species": [species]}
        if "numbers" in plan.study.keep and species in outline.ages:
            by_class, of_class = layout.view(records, ("numbers", species)), np.asarray(outline.ages[species])
            ages = sorted(set(outline.ages[species]))
            by_age = np.zeros((*by_class.shape[:-1], len(ages)))
            np.add.at(by_age.T, np.searchsorted(ages, of_class), by_class.T)
            yield Piece("numbers", leading | labels("region") | {"age": ages}, by_age[:, :, :, None])
        if "data" in plan.study.keep:
            views = plan.layouts[species].views(layout.view(records, ("data", species)), None)
            for kind, series in plan.layouts[species].by_kind.items():
                if series:
                    own = dict(zip(DATA_AXES[kind], ([one.name for one in series], series[0].bins), strict=False))
                    yield Piece(f"observed_{kind}", leading | own, views[kind][:, :, :, None])
