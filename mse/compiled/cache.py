"""The cache of compiled kernels.

numba's own cache sits beside the source, which may be read-only, and does not notice a change to a function
in another file. This one sits in the user's cache folder, and names each file after its kernel's stamp.
It has no index, which workers that compile at once could garble.
"""

import contextlib
import functools
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from mse.compiled.stamps import UnstampableError, digest, note_source, stamp_of
from mse.files import replacing


@functools.cache
def cache_folder() -> Path | None:
    """The writable folder for this installation's kernels, or None if there is none."""
    versions = [each.__version__ for each in (numba, llvmlite, np)]
    name = digest(f"{Path(__file__).resolve()} {sys.version} {versions} {numba.config.BOUNDSCHECK}".encode())
    try:
        if chosen := os.environ.get("MSE_CACHE_DIR"):
            folder = Path(chosen, name)
        else:
            base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
            folder = Path(base or Path.home() / ".cache", "fishery-mse", name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def _described(kind: Any) -> Any:
    """An argument's type. A struct's name holds a digest of its fields, but a named tuple's leaves their names out."""
    if isinstance(kind, numba.types.BaseTuple):
        return str(kind), getattr(kind, "fields", ()), [_described(each) for each in kind]
    return str(kind)


class _KernelCache(caching.NullCache):
    """A kernel's machine code: one whole file for each stamp, signature and kind of processor."""

    def __init__(self, kernel: Any, folder: Path) -> None:
        self._kernel, self._folder = kernel, folder
        self._name = f"{kernel.py_func.__module__}.{kernel.py_func.__qualname__}".replace("<locals>", "")

    def _file(self, signature: Any, codegen: Any) -> Path:
        arguments = [_described(each) for each in getattr(signature, "args", signature)]
        variant = digest(repr([arguments, codegen.magic_tuple()]).encode())
        return self._folder / f"{self._name}-{stamp_of(self._kernel, self._folder)}-{variant}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None if it is missing or damaged. numba's own method first imports all that it can compile, which is slow."""
        try:
            checksum, _, code = self._file(signature, context.codegen()).read_bytes().partition(b"\n")
        except (OSError, UnstampableError):
            return None
        if checksum != digest(code).encode():
            return None
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A full disk only costs compiling again. Code that holds an address in this process is not saved."""
        if compiled.library.has_dynamic_globals:
            return
        # No kernel reads the Python environments of what it calls, and loading them would import SciPy.
        *parts, _environments = compiled._reduce()
        code = serialize.dumps((*parts, ()))
        with contextlib.suppress(OSError, UnstampableError):
            file = self._file(signature, compiled.codegen)
            self._remove_outdated(file.name.rpartition("-")[0])
            with replacing(file) as unfinished:
                unfinished.write_bytes(f"{digest(code)}\n".encode() + code)

    def _remove_outdated(self, current: str) -> None:
        """Closures are kept, because several of one name can be in use."""
        for file in self._folder.glob(f"{self._name}-*"):
            if not file.name.startswith(current) and not self._kernel.py_func.__closure__:
                file.unlink(missing_ok=True)


def enable_cache(kernel: Any) -> None:
    """Keep a kernel's machine code between runs, where a folder can be written."""
    if folder := cache_folder():
        note_source(kernel.py_func)
        kernel._cache = _KernelCache(kernel, folder)
