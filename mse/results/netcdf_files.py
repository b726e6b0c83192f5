"""netCDF files in places that its library cannot use: a non-ASCII path on Windows, or a disk without locks.

Python itself can use them, so the library works on a copy in a temporary folder.
"""

import contextlib
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from mse.files import write_whole

CHUNK_BYTES = 2**20
_REFUSALS = (OSError, RuntimeError, UnicodeError)


@contextlib.contextmanager
def netcdf_library() -> Iterator[Any]:
    """The library, without its cache of chunks, which would grow to 16 MB for each variable."""
    # No file is written once it has its name, so HDF5's locks guard nothing. It reads this as it is loaded.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    import netCDF4

    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(CHUNK_BYTES // 8)
    try:
        yield netCDF4
    finally:
        netCDF4.set_chunk_cache(*usual)


def _can_create(path: Path) -> bool:
    with contextlib.suppress(*_REFUSALS), netcdf_library() as netcdf:
        netcdf.Dataset(path, "w").close()
        return path.is_file()  # It may have misread the name, and made another.
    return False


@functools.cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    """A folder that the library can use, until Python ends. On Windows, the usual one has the user's name in it."""
    for parent in (tempfile.gettempdir(), *filter(None, map(os.environ.get, ("PUBLIC", "PROGRAMDATA")))):
        with contextlib.suppress(OSError):
            folder = tempfile.TemporaryDirectory(prefix="mse-", dir=parent, ignore_cleanup_errors=True)
            if _can_create(Path(folder.name, "trial.nc")):
                return folder
            folder.cleanup()
    raise OSError(
        f"netCDF files can be made neither there nor in {tempfile.gettempdir()}. "
        "Set TMPDIR to a folder on a local disk, with only ASCII letters in its path"
    )


def _scratch_file() -> Path:
    handle, name = tempfile.mkstemp(".nc", dir=_scratch().name)
    os.close(handle)
    return Path(name)


@contextlib.contextmanager
def writable(path: Path) -> Iterator[Path]:
    """Where the library can write the file that is to be at `path`. It is there once the block ends."""
    path.touch()  # A folder that nothing can write to gives its own error.
    path.unlink()
    if _can_create(path):
        yield path
        return
    local = _scratch_file()
    try:
        yield local
        shutil.copyfile(local, path)
    finally:
        with contextlib.suppress(OSError):
            local.unlink()


@functools.cache
def _local_copy(path: Path, size: int, modified: int) -> Path:
    """One for each state of the file. It stays, because a dataset may read from it at any time."""
    return shutil.copyfile(path, _scratch_file())


def open_netcdf(path: Path) -> xr.Dataset:
    """A file's dataset, whose values are read as they are asked for."""
    with netcdf_library():
        try:
            return xr.open_dataset(path, engine="netcdf4", cache=False)
        except _REFUSALS:
            status = path.stat()
            local = _local_copy(path.absolute(), status.st_size, status.st_mtime_ns)
            return xr.open_dataset(local, engine="netcdf4", cache=False)


def load_netcdf(path: Path) -> xr.Dataset:
    """A file's dataset, in memory."""
    with open_netcdf(path) as opened:
        return opened.load()


def save_netcdf(dataset: xr.Dataset, path: Path) -> Path:
    """Write a dataset, as `write_whole` does."""

    def write(unfinished: Path) -> None:
        with writable(unfinished) as usable:
            dataset.to_netcdf(usable, engine="netcdf4")

    return write_whole(path, write)
