"""Finding the code of users that a study runs, and the software around it."""

import dis
import functools
import hashlib
import importlib.util
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mse.compiled.kernels import is_kernel, plain

_DISTRIBUTION = "fishery-mse"
_NUMERICAL = (_DISTRIBUTION, "numba", "llvmlite", "numpy", "scipy")


@functools.cache
def _own_packages() -> frozenset[str]:
    return frozenset(entry.module.partition(".")[0] for entry in metadata.distribution(_DISTRIBUTION).entry_points)


@functools.cache
def package_digest(name: str) -> str:
    """Of all the source of a top-level package. Line ends do not count."""
    spec, digest = importlib.util.find_spec(name), hashlib.sha256()
    folders = spec and spec.submodule_search_locations
    files = [file for folder in folders or () for file in sorted(Path(folder).rglob("*.py"))]
    for file in files or ([Path(spec.origin)] if spec and spec.origin and spec.has_location else []):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@functools.cache
def software() -> dict[str, str]:
    """The version of all that could change a number. Ours includes its source, since a checkout keeps its number."""
    source = hashlib.sha256("".join(map(package_digest, sorted(_own_packages()))).encode()).hexdigest()[:8]
    versions = {name: metadata.version(name) for name in _NUMERICAL} | {"Python": sysconfig.get_python_version()}
    return versions | {_DISTRIBUTION: f"{versions[_DISTRIBUTION]}+{source}"}


@functools.cache
def _library_folders() -> tuple[Path, ...]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple(Path(path).resolve() for path in (*paths, *site.getsitepackages(), site.getusersitepackages()))


def is_users(module: types.ModuleType | None) -> bool:
    """Whether it is a script or a loose file, and not something installed."""
    if module is None or module.__name__.partition(".")[0] in _own_packages():
        return False
    if module.__name__ == "__main__" or module.__name__.startswith("_mse_plugin_"):
        return True
    return bool(file := getattr(module, "__file__", None)) and not _is_installed(str(file))


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for each in dis.get_instructions(code):
        yield from _instructions(each.argval) if isinstance(each.argval, types.CodeType) else [each]


def _is_among(value: Any, others: list[Any]) -> bool:
    return isinstance(value, types.ModuleType) and any(value is each for each in others)


class UsersCode:
    """All that some settings reach through users' classes and functions, in the order that it is met."""

    def __init__(self, settings: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self.packages: dict[str, None] = {}
        """The installed ones of others that hold a component."""
        self.values: list[Any] = []
        """The instructions of that code, and the globals, closures, defaults and settings that it reads."""
        self._seen: dict[int, Any] = {}
        self._settings(settings)

    def _settings(self, value: Any) -> None:
        if isinstance(value, BaseModel):
            module = sys.modules.get(type(value).__module__)
            if is_users(module):
                self._reach(value)
            elif module and (package := module.__name__.partition(".")[0]) not in _own_packages():
                self.packages[package] = None
            value = dict(value)
        if isinstance(value, Mapping | tuple | list):
            for each in value.values() if isinstance(value, Mapping) else value:
                if not isinstance(each, float | int | str):
                    self._settings(each)
        elif callable(value):
            self._reach(value)

    def _is_users(self, thing: Any) -> bool:
        module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(getattr(thing, "__module__", ""))
        if module and is_users(module):
            self.modules[module.__name__] = module
            return True
        return False

    def _reach(self, value: Any) -> None:
        if isinstance(value, str | int | float | None):
            self.values.append(value)
        elif isinstance(value, tuple | frozenset) or id(value) not in self._seen:
            self._seen[id(value)] = value
            for each in self._within(value):
                self._reach(each)

    def _within(self, value: Any) -> Iterator[Any]:
        if is_kernel(value):
            yield plain(value)
        elif isinstance(value, staticmethod | classmethod | property | functools.cached_property):
            yield next(getattr(value, key) for key in ("__func__", "fget", "func") if hasattr(value, key))
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, types.FunctionType):
            yield from self._read_by(value)
        elif isinstance(value, type):
            for base in filter(self._is_users, value.__mro__):
                names = [name for name in vars(base) if not name.startswith(("__", "_abc_", "_numba_", "model_config"))]
                yield from (vars(base)[name] for name in (*names, "__init__", "__call__") if name in vars(base))
        elif isinstance(value, types.ModuleType):
            self._is_users(value)
        elif isinstance(value, Mapping):
            yield from (each for pair in value.items() for each in pair)
        elif isinstance(value, list | tuple | set | frozenset):
            yield from sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        elif hasattr(value, "__wrapped__"):
            yield value.__wrapped__
        elif self._is_users(type(value)) and hasattr(value, "__dict__"):
            yield from (type(value), vars(value))
        else:
            self.values.append(value)

    def _read_by(self, function: types.FunctionType) -> Iterator[Any]:
        if not self._is_users(function):
            return
        steps = [(each.opname, each.argval) for each in _instructions(function.__code__)]
        names = [name for _, name in steps if isinstance(name, str) and not name.startswith("__")]
        found = [function.__globals__.get(name) for name in names if ("LOAD_GLOBAL", name) in steps]
        found += [sys.modules.get(name) for name in names if ("IMPORT_NAME", name) in steps]
        # Any of its names may belong to a module of the user's.
        for each in found:
            if isinstance(each, types.ModuleType) and self._is_users(each):
                found += [
                    vars(each)[name] for name in names if name in vars(each) and not _is_among(vars(each)[name], found)
                ]
        yield from (steps, *found, function.__defaults__, function.__kwdefaults__)
        yield from (cell.cell_contents for cell in function.__closure__ or ())
