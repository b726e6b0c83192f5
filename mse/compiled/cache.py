"""The cache of compiled kernels.

numba's own cache sits beside the source, which may be read-only, and does not notice a change to a function
in another file. This one sits in the user's cache folder, and stamps each kernel with the source of every
module that its module imports, directly or not.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

_IMPORT = re.compile(rb"^(?:from|import) ([\w.]+)", re.MULTILINE)
_packages_with_kernels = {"mse"}


@functools.cache
def cache_folder() -> Path | None:
    """The writable folder for this installation's kernels, or None if there is none."""
    installation = f"{Path(__file__).resolve()} {numba.config.BOUNDSCHECK}"
    name = hashlib.sha256(installation.encode()).hexdigest()[:12]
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


@functools.cache
def _digest_and_imports(module: str) -> tuple[bytes, list[str]]:
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    return hashlib.sha256(source).digest(), [name.decode() for name in _IMPORT.findall(source)]


@functools.cache
def _source_stamp(module: str) -> str:
    _packages_with_kernels.add(module.partition(".")[0])
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name in sys.modules and name.partition(".")[0] in _packages_with_kernels:
            digests[name], imports = _digest_and_imports(name)
            waiting += imports
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._module = function.__module__
        self._py_file = file

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _source_stamp(self._module)

    def get_disambiguator(self) -> str:
        return self._module

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        """As numba's, without first importing all that it can compile, which would be a fifth of a run's start."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def enable_cache(dispatcher: Any) -> None:
    """Keep a kernel's machine code between runs, where a folder can be written."""
    if cache_folder() is not None:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
