"""Cutting results into tiles that fit in memory: some operating models, every procedure, and some replicates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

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


def tiles(results: "xr.Dataset") -> Iterator[tuple[slice, "xr.Dataset"]]:
    """Each tile, with the positions of its models."""
    by_model, by_replicate = tile_places(results)
    return ((models, tile_at(results, models, replicates)) for models in by_model for replicates in by_replicate)
