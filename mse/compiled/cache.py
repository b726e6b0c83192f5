"""The cache of compiled kernels.

numba's own cache sits beside the source, which may be read-only, and does not notice a change to a function
in another file. This one sits in the user's cache folder, and stamps each kernel with the source of every
module that its module imports, directly or not. It has no index, which workers that compile at once could garble.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from mse.files import replacing

_IMPORT = re.compile(rb"^(?:from|import) ([\w.]+)", re.MULTILINE)
_packages_with_kernels = {"mse"}
_CHECKSUM_BYTES = 8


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

    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        """Without the Python environments of what it calls. No kernel reads one, and loading them imports SciPy."""
        *rest, _environments = super().reduce(compiled)
        return (*rest, ())


class _Files:
    """A kernel's machine code: one whole file for each source, signature and kind of processor."""

    def __init__(self, folder: Path, kernel: str, stamp: str) -> None:
        self._folder, self._kernel = folder, kernel
        self._current = f"{kernel}.{_checksum(f'{stamp} {numba.__version__}'.encode()).hex()}"

    def _path(self, key: Any) -> Path:
        signature, *rest = key
        arguments = [str(each) for each in getattr(signature, "args", signature)]
        return self._folder / f"{self._current}.{_checksum(repr([arguments, rest]).encode()).hex()}.nbc"

    def load(self, key: Any) -> Any:
        """None if it is missing or damaged."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(code) if checksum == _checksum(code) else None

    def save(self, key: Any, data: Any) -> None:
        """A full disk only costs compiling again."""
        code = serialize.dumps(data)
        with contextlib.suppress(OSError):
            for old in self._folder.glob(f"{self._kernel}.*"):
                if not old.name.startswith(self._current):
                    old.unlink(missing_ok=True)
            with replacing(self._path(key)) as unfinished:
                unfinished.write_bytes(_checksum(code) + code)


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_CHECKSUM_BYTES]


class _KernelCache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(Path(self._cache_path), self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """As numba's, without first importing all that it can compile, which would be a fifth of a run's start."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def enable_cache(dispatcher: Any) -> None:
    """Keep a kernel's machine code between runs, where a folder can be written."""
    if cache_folder() is not None:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
