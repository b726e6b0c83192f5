"""Results on disk."""

import os
from pathlib import Path

import xarray as xr

from mse.errors import InputError

FORMAT_VERSION = 1
RESULTS_FILE = "results.nc"

Results = xr.Dataset | str | os.PathLike[str]
"""A dataset, a run's folder, or its results file."""

_AXES = ("operating_model", "procedure", "replicate", "year", "species", "fleet")
_CHUNK_BYTES = 2**20


def save_results(results: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write results as netCDF, to a folder or a file that ends in .nc. The file appears whole or not at all."""
    target = Path(path) if Path(path).suffix == ".nc" else Path(path, RESULTS_FILE)
    target.parent.mkdir(parents=True, exist_ok=True)
    encoding = {}
    for name, variable in results.data_vars.items():
        if variable.dims[:3] == ("operating_model", "procedure", "replicate"):
            replicates = min(variable.shape[2], max(1, _CHUNK_BYTES // variable[0, 0, 0].nbytes))
            chunks = (1, 1, replicates, *variable.shape[3:])
            encoding[name] = {"zlib": True, "complevel": 1, "shuffle": False, "chunksizes": chunks}
    unfinished = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        results.to_netcdf(unfinished, engine="netcdf4", encoding=encoding)
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)
    return target


def load_results(results: Results) -> xr.Dataset:
    """Read a run's results into memory, from its folder or file. A dataset is returned as it is."""
    if isinstance(results, xr.Dataset):
        if dropped := [axis for axis in _AXES if axis in results.coords and axis not in results.dims]:
            raise InputError(
                f"the results have lost the axis '{dropped[0]}'. Select with a list, as in .sel({dropped[0]}=[...])."
            )
        return results
    path = Path(results, RESULTS_FILE) if Path(results).is_dir() else Path(results)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the folder that `mse run` wrote.")
    try:
        loaded = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as netCDF ({error}). Run the study again.") from None
    version = loaded.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: these are not results of `mse run`. Give the folder that it wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format is version {version}, and this release reads {FORMAT_VERSION}. Upgrade fishery-mse."
        )
    return loaded
