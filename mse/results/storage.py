"""Results on disk."""

import contextlib
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import InputError
from mse.files import write_whole
from mse.metrics.tiles import TILE_BYTES, has_values, tile_at, tile_places, tile_shape
from mse.metrics.variables import AXES, FORMAT_VERSION, RESULTS_FILE
from mse.results.netcdf_files import CHUNK_BYTES, netcdf_library, open_netcdf, writable

Results = xr.Dataset | str | os.PathLike[str]
"""A dataset, a run's folder, or its results file."""
TileSource = Callable[[slice, slice], Mapping[Any, Any]]
"""The values of each variable, for some models and replicates."""

_WORTH_COMPRESSING, _SAMPLED = 0.25, 8


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"{path.parent}: the results could not be written ({error}). Is the disk full?") from None


def stored_share(sample: Floats) -> float:
    """Of its bytes, those that a variable takes in a file. Compressing noise would be slow, and save little."""
    content = sample.tobytes()
    share = len(zlib.compress(content, 1)) / max(len(content), 1)
    return share if share < _WORTH_COMPRESSING else 1.0


def _create(file: Any, name: str, variable: xr.Variable, replicates: int) -> None:
    """A chunk has one model and procedure, and a tile's replicates or an even share of them."""
    sizes = dict(variable.sizes) | {"operating_model": 1, "procedure": 1, "replicate": 1}
    each = variable.dtype.itemsize * np.prod([sizes[axis] for axis in variable.dims])
    while replicates > 1 and replicates * each > CHUNK_BYTES:
        replicates = (replicates + 1) // 2
    chunks = [(sizes | {"replicate": replicates})[axis] for axis in variable.dims]
    sample = variable.isel(operating_model=slice(1), replicate=slice(_SAMPLED), missing_dims="ignore").values
    packing = {"zlib": stored_share(sample) < 1, "complevel": 1, "shuffle": False, "chunksizes": chunks}
    file.createVariable(name, "f8", variable.dims, fill_value=np.nan, **packing).setncatts(variable.attrs)


def write_tiles(results: xr.Dataset, source: TileSource, path: Path) -> None:
    """Write a file shaped as `results`, a tile at a time, with the values of its large variables from `source`."""
    large = {
        str(name): each.variable
        for name, each in results.data_vars.items()
        if each.dims[:1] == ("operating_model",) and each.ndim > 1 and each.size and each.dtype == float
        if all(axis in results.coords for axis in each.dims)
    }
    by_model, by_replicate = tile_places(results)
    replicates = tile_shape(results)[1]
    with _writing(path), netcdf_library() as netcdf:
        results.drop_vars(large).to_netcdf(path, engine="netcdf4")
        with netcdf.Dataset(path, "a") as file:
            for models in by_model:
                for span in by_replicate:
                    tile, places = source(models, span), {"operating_model": models, "replicate": span}
                    for name, each in large.items():
                        values = np.asarray(tile[name])
                        if name not in file.variables:
                            _create(file, name, xr.Variable(each.dims, values, each.attrs), replicates)
                        # What is never written reads as NaN.
                        if ("replicate" in each.dims or span.start == 0) and has_values(values):
                            file[name][tuple(places.get(str(axis), slice(None)) for axis in each.dims)] = values
                    del tile


def add_variables(path: Path, make: Callable[[xr.Dataset], xr.Dataset]) -> None:
    """Add to a results file what `make` returns for it, a few replicates at a time."""
    with _opened(path, 0) as results:
        spans = tile_places(results)[1]
    for span in spans:
        with _opened(path, 0) as results:
            made = make(results.isel(replicate=span)).load()
        with _writing(path), netcdf_library() as netcdf, netcdf.Dataset(path, "a") as file:
            for name, each in made.data_vars.items():
                if name not in file.variables:
                    _create(file, str(name), each.variable, span.stop - span.start)
                # A function that fails in some replicates gives no values for them, on other axes.
                if each.dims == file[name].dimensions:
                    file[name][tuple(span if axis == "replicate" else slice(None) for axis in each.dims)] = each.values


def save_results(results: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write results as netCDF. The file appears whole or not at all.

    Parameters
    ----------
    results
        A run's dataset.
    path
        A folder, or a file that ends in .nc.

    Returns
    -------
    Path
        Its path, which has a number added if a file of that name is in use and cannot be replaced.
    """
    target = Path(path) if Path(path).suffix == ".nc" else Path(path, RESULTS_FILE)
    target.parent.mkdir(parents=True, exist_ok=True)

    def write(unfinished: Path) -> None:
        with writable(unfinished) as usable:
            write_tiles(results, lambda models, replicates: tile_at(results, models, replicates), usable)

    return write_whole(target, write)


def open_results(results: Results) -> xr.Dataset:
    """Open a run's results. A large file stays on disk, and is read as values are asked for.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.

    Returns
    -------
    xarray.Dataset
        The dataset.
    """
    if isinstance(results, xr.Dataset):
        if dropped := [axis for axis in AXES if axis in results.coords and axis not in results.dims]:
            raise InputError(
                f"the results have lost the axis '{dropped[0]}'. Select with a list, as in .sel({dropped[0]}=[...])."
            )
        return results
    return _opened(Path(results), TILE_BYTES)


def load_results(results: Results) -> xr.Dataset:
    """Read a run's results into memory.

    Parameters
    ----------
    results
        A run's dataset, or its folder or file.

    Returns
    -------
    xarray.Dataset
        The dataset.
    """
    return open_results(results) if isinstance(results, xr.Dataset) else _opened(Path(results), np.inf)


def _opened(path: Path, most_loaded: float) -> xr.Dataset:
    path = path / RESULTS_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the folder of a finished `mse run` or `mse merge`.")
    try:
        opened = open_netcdf(path)
        version = opened.attrs.get("format_version")
        is_readable = isinstance(version, int | np.integer) and version <= FORMAT_VERSION
        if is_readable and opened.nbytes > most_loaded:
            return opened
        with opened:
            if is_readable:
                return opened.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as netCDF ({error}). Run the study again.") from None
    if version is None:
        raise InputError(f"{path}: these are not results of `mse run`. Give the folder that it wrote.")
    raise InputError(
        f"{path}: its format is version {version}, and this release reads {FORMAT_VERSION}. Upgrade fishery-mse."
    )
