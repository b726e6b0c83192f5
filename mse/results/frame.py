"""The shape of a run's results, and filling it with blocks."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from mse.compiled.structs import Floats
from mse.metrics.variables import DERIVED, FORMAT_VERSION, RECORDED
from mse.results.blocks import Block

if TYPE_CHECKING:
    import xarray as xr  # Workers label their blocks without it.

Arrays = dict[str, Floats]


class Frame(BaseModel):
    """All of a dataset but its replicates, as plain data."""

    coords: dict[str, list[Any]]
    dims: dict[str, list[str]]
    """Of each variable that blocks hold."""
    weights: list[float]
    attrs: dict[str, Any]

    def filled(self, blocks: Iterable[Block], models: Sequence[str], replicates: range) -> Arrays:
        """Each variable, for these models and replicates. A fleet, region or year that a model lacks is NaN in it."""
        filling = Filling(self, models, replicates)
        for block in blocks:
            filling.add(block)
        return filling.finished()

    def dataset(self, replicates: range, arrays: Arrays | None = None) -> "xr.Dataset":
        """Without `arrays`, its variables are NaN, and take no memory."""
        import xarray as xr

        coords: dict[str, Any] = self.coords | {"replicate": np.arange(replicates.start, replicates.stop) + 1}
        variables: dict[str, Any] = {
            name: (dims, arrays[name] if arrays else np.broadcast_to(math.nan, [len(coords[axis]) for axis in dims]))
            for name, dims in (self.dims | {"depletion": self.dims["ssb"]}).items()
        }
        results = xr.Dataset(variables | {"weight": ("operating_model", self.weights)}, coords)
        for name in map(str, results.data_vars):
            units, long_name = RECORDED[name][1:3] if name in RECORDED else DERIVED[name]
            results.variables[name].attrs = {"units": units, "long_name": long_name}
        # R warns of every 64-bit attribute.
        results.attrs = {
            key: np.int32(value) if isinstance(value, int) and value < 2**31 else value
            for key, value in (self.attrs | {"format_version": FORMAT_VERSION}).items()
        }
        return results


class Filling:
    """The arrays of some models and replicates, while blocks arrive in any order."""

    def __init__(self, frame: Frame, models: Sequence[str], replicates: range) -> None:
        self._replicates = replicates
        coords = frame.coords | {"operating_model": list(models)}
        self._positions = {axis: {label: i for i, label in enumerate(own)} for axis, own in coords.items()}
        sizes = {axis: len(own) for axis, own in coords.items()} | {"replicate": len(replicates)}
        self._arrays = {name: np.full([sizes[axis] for axis in dims], math.nan) for name, dims in frame.dims.items()}

    def add(self, block: Block) -> None:
        """Its replicates outside the range are left out."""
        first, end = (
            max(block.replicates.start, self._replicates.start),
            min(block.replicates.stop, self._replicates.stop),
        )
        taken = slice(first - block.replicates.start, end - block.replicates.start)
        own = {
            "procedure": self._places("procedure", block.procedures),
            "replicate": range(first - self._replicates.start, end - self._replicates.start),
        }
        for name, labels, values in block.pieces:
            if "replicate" in labels and values.shape[axis := list(labels).index("replicate")] > 1:
                values = values[(slice(None),) * axis + (taken,)]
            places = [own[axis] if axis in own else self._places(axis, each) for axis, each in labels.items()]
            array = self._arrays[name][self._positions["operating_model"][block.operating_model]]
            array[_selection(places)] = values

    def _places(self, axis: str, labels: Sequence[Any]) -> Sequence[int]:
        places = [*map(self._positions[axis].__getitem__, labels)]
        run = range(places[0], places[0] + len(places))
        return run if places == [*run] else places

    def finished(self) -> Arrays:
        """With what is derived from them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._arrays | {"depletion": self._arrays["ssb"] / self._arrays["ssb0"][:, None, :, None]}


def _selection(places: list[Sequence[int]]) -> Any:
    """An index for the cells at these places on each axis: slices where it can be, for speed."""
    slices = tuple(slice(axis.start, axis.stop) for axis in places if isinstance(axis, range))
    return slices if len(slices) == len(places) else np.ix_(*places)
