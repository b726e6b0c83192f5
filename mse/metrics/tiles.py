"""Cutting results into tiles that fit in memory: some operating models, every procedure, and some replicates."""

import functools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse.compiled.structs import Floats

if TYPE_CHECKING:
    import xarray as xr

TILE_BYTES = 32 * 2**20


def tile_shape(results: "xr.Dataset") -> tuple[int, int]:
    """Its models and replicates. The latter are all, or a power of two, so that tiles line up with a file's chunks."""
    models, replicates = (results.sizes.get(axis, 1) or 1 for axis in ("operating_model", "replicate"))
    size = sum(each.nbytes for each in results.variables.values() if "replicate" in each.dims) / models / replicates
    fitting = max(1, int(TILE_BYTES / max(size, 1)))
    return (
        (min(models, fitting // replicates), replicates)
        if fitting >= replicates
        else (1, 2 ** (fitting.bit_length() - 1))
    )


def tile_places(results: "xr.Dataset") -> tuple[list[slice], list[slice]]:
    """The tiles' positions among the models, and among the replicates."""

    def cut(axis: str, step: int) -> list[slice]:
        size = results.sizes.get(axis, 1)
        return [slice(start, min(start + step, size)) for start in range(0, size, step)]

    models, replicates = tile_shape(results)
    return cut("operating_model", models), cut("replicate", replicates)


def tile_at(results: "xr.Dataset", models: slice, replicates: slice) -> "xr.Dataset":
    """One tile. It reads nothing yet, and what is loaded into it goes when it does."""
    return results.isel(operating_model=models, replicate=replicates, missing_dims="ignore")


def tiles(results: "xr.Dataset", names: Iterable[str]) -> Iterator[tuple[slice, "xr.Dataset"]]:
    """Each tile of those of these variables that there are, with the positions of its models."""
    (by_model, by_replicate), own = tile_places(results), results[[name for name in names if name in results]]
    return ((models, tile_at(own, models, replicates)) for models in by_model for replicates in by_replicate)


def has_values(values: Floats) -> bool:
    """Whether any is not NaN. The last one mostly settles it."""
    return bool(values.size) and not (np.isnan(values.flat[-1]) and np.isnan(values).all())


class Tile:
    """One tile, of which each variable is read once, when it is first asked for."""

    def __init__(self, whole: "xr.Dataset", models: slice = slice(None), replicates: slice = slice(None)) -> None:
        self.whole, self._place = whole, {"operating_model": models, "replicate": replicates}
        self._read: dict[str, xr.Variable] = {}
        self._has_values: dict[str, bool] = {}

    def __getitem__(self, name: str) -> "xr.Variable":
        if name not in self._read:
            self._read[name] = self.whole.variables[name].isel(self._place, missing_dims="ignore").load()
        return self._read[name]

    def has_values(self, name: str) -> bool:
        """Whether any of a variable is not NaN."""
        if name not in self._has_values:
            self._has_values[name] = has_values(self[name].values)
        return self._has_values[name]

    @functools.cached_property
    def dataset(self) -> "xr.Dataset":
        """With its labels, which takes longer."""
        return tile_at(self.whole, *self._place.values())
