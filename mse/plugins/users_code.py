"""Finding the code of users that a study runs, and the software around it."""

import ast
import contextlib
import copyreg
import functools
import hashlib
import os
import random
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from importlib import metadata
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from mse.compiled.kernels import is_kernel, plain
from mse.compiled.structs import Struct
from mse.errors import PLUGIN_ERRORS
from mse.plugins.source import codes_in, definition_of, imports_in, module_named, names_in

_DISTRIBUTION = "fishery-mse"
_NUMERICAL = (_DISTRIBUTION, "numba", "llvmlite", "numpy", "scipy")
_OF_THE_PROCESS = (os.environ, vars(random)["_inst"], vars(np.random.mtrand)["_rand"])
"""Their contents differ between runs of one study. Each of SciPy's distributions holds the last."""
_METHODS = (types.FunctionType, staticmethod, classmethod)


@functools.cache
def _own_packages() -> frozenset[str]:
    return frozenset(entry.module.partition(".")[0] for entry in metadata.distribution(_DISTRIBUTION).entry_points)


def _source_files(spec: ModuleSpec) -> Iterator[bytes]:
    """The text of each file of a module or package. Line ends do not count."""
    files = [file for folder in spec.submodule_search_locations or () for file in sorted(Path(folder).rglob("*.py"))]
    for file in files or ([Path(spec.origin)] if spec.origin and spec.has_location else []):
        yield file.read_bytes().replace(b"\r\n", b"\n")


@functools.cache
def package_digest(name: str) -> str:
    """Of all the source of a top-level package. One that was made in memory, as Cython's own is, has none."""
    spec = module_named(name)
    return hashlib.sha256(b"".join(_source_files(spec) if spec else ())).hexdigest()[:12]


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
    if module is None or is_own(module):
        return False
    if module.__name__ == "__main__" or module.__name__.startswith("_mse_plugin_"):
        return True
    return _is_loose(getattr(module, "__file__", None), getattr(module, "__path__", None))


def is_own(thing: Any) -> bool:
    """Whether a module, class or function is this project's."""
    module = thing.__name__ if isinstance(thing, types.ModuleType) else getattr(thing, "__module__", None)
    return isinstance(module, str) and module.partition(".")[0] in _own_packages()


def is_users_function(function: types.FunctionType) -> bool:
    """Whether its code is in a user's module, or in none, as that of `exec` is."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    return is_users(module) or not function.__globals__.get("__spec__")


def _is_loose(file: str | None, folders: Any) -> bool:
    """A package without an __init__.py has only folders."""
    return any(not _is_installed(str(each)) for each in ([file] if file else folders or ()))


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))


def _identity(code: types.CodeType) -> Iterator[Any]:
    """What tells it from other code, wherever it stands in a file. Its instructions are only ever hashed."""
    for each in codes_in(code):
        constants = tuple(constant for constant in each.co_consts if not isinstance(constant, types.CodeType))
        yield from (each.co_code, each.co_names, each.co_varnames, constants)


def _is_among(value: Any, others: list[Any]) -> bool:
    return isinstance(value, types.ModuleType) and any(value is each for each in others)


def _reduced(value: Any) -> Iterator[Any]:
    """What pickle would rebuild it from. That reaches slots, private attributes and the objects of libraries."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        parts = reducer(value) if reducer else value.__reduce_ex__(4)
        found = [parts] if isinstance(parts, str) else [*parts[:3], *(list(each or ()) for each in parts[3:5])]
    except Exception:  # It runs the value's own code, and fails for such things as locks.
        found = [getattr(value, "__dict__", None)] if is_users(sys.modules.get(type(value).__module__)) else []
    yield from found


class UsersCode:
    """All that some settings reach through users' classes and functions, in the order that it is met."""

    def __init__(self, settings: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self.packages: dict[str, None] = {}
        """The installed ones of others that hold a component, or that its code uses."""
        self.values: list[Any] = []
        """That code, and the globals, closures, defaults and settings that it reads."""
        self._seen: dict[int, tuple[int, Any]] = {}
        self._settings(settings)

    def _settings(self, value: Any) -> None:
        if isinstance(value, BaseModel):
            if self._is_users(type(value)):
                self.reach(value)
            # A default that is stated overrides what a setting would inherit, as a survey does from its fit.
            self.values.append(sorted(value.model_fields_set))
            value = dict(value)
        if isinstance(value, Mapping | tuple | list):
            for each in value.values() if isinstance(value, Mapping) else value:
                if not isinstance(each, float | int | str):
                    self._settings(each)
        elif callable(value):
            self.reach(value)

    def _is_users(self, thing: Any) -> bool:
        """Either way, where it comes from is noted."""
        module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(getattr(thing, "__module__", ""))
        if module and is_users(module):
            self.modules[module.__name__] = module
            return True
        if module:
            self._note_package(module.__name__)
        return False

    def _note_package(self, module: str) -> None:
        package = module.partition(".")[0]
        if not (package in sys.stdlib_module_names or package in _own_packages() or package in _NUMERICAL):
            self.packages[package] = None

    def reach(self, value: Any) -> None:
        """Add any value, and all that it holds."""
        waiting = [value]
        while waiting:
            value = waiting.pop()
            if isinstance(value, str | int | float | None):
                self.values.append(value)
            elif isinstance(value, bytes):
                self.values.append(hashlib.sha256(value).hexdigest())
            elif id(value) in self._seen and not isinstance(value, tuple | frozenset):
                self.values.append([self._seen[id(value)][0]])
            else:
                self._seen[id(value)] = (len(self.values), value)
                waiting += reversed([*self._within(value)])

    def _within(self, value: Any) -> Iterator[Any]:
        if is_kernel(value):
            yield plain(value)
        elif isinstance(value, staticmethod | classmethod | property | functools.cached_property):
            yield next(getattr(value, key) for key in ("__func__", "fget", "func") if hasattr(value, key))
        elif isinstance(value, types.FunctionType):
            yield from self._read_by(value)
        elif isinstance(value, type):
            yield value.__qualname__
            for base in filter(self._is_users, value.__mro__):
                for name, each in vars(base).items():
                    if isinstance(each, _METHODS) or not name.startswith(("__", "_abc_", "_numba_", "model_config")):
                        yield from (name, each)
        elif isinstance(value, types.ModuleType):
            self._is_users(value)
            yield value.__name__
        else:
            yield type(value)
            if not any(value is each for each in _OF_THE_PROCESS):
                yield from self._contents(value)

    def _contents(self, value: Any) -> Iterator[Any]:
        if isinstance(value, Mapping):
            yield from (len(value), *(each for pair in value.items() for each in pair))
        elif isinstance(value, list | tuple | set | frozenset):
            yield from (len(value), *(sorted(value, key=repr) if isinstance(value, set | frozenset) else value))
        elif type(value) is np.ndarray:
            yield from (str(value.dtype), value.shape, value.tolist() if value.dtype.hasobject else value.tobytes())
        elif isinstance(value, os.PathLike):
            yield os.fspath(value)
        elif isinstance(value, Struct):
            yield from (getattr(value, name) for name in value._numba_type_.fields)
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif self._is_users(type(value)):
            yield from _reduced(value)
        elif is_own(type(value)) and hasattr(value, "_table"):
            yield value._table()
        else:
            if callable(value):
                self._is_users(value)
            yield from [value.__wrapped__] if hasattr(value, "__wrapped__") else _reduced(value)

    def _imported(self, function: types.FunctionType, name: str, names: Any, level: int) -> Any:
        """What an import inside a function gives, if it is the user's. It may not have run yet."""
        with contextlib.suppress(*PLUGIN_ERRORS):  # The function will meet the same error, if it gets that far.
            package = name.partition(".")[0]
            if level or is_users(sys.modules.get(package)):
                return __import__(name, function.__globals__, None, names, level)
            if spec := module_named(package):
                if _is_loose(spec.origin if spec.has_location else None, spec.submodule_search_locations):
                    return __import__(name, fromlist=names)
                self._note_package(package)
        return None

    def _files_of(self, name: str) -> list[bytes]:
        """The source of any module of the user's that has this name. It may be no import at all, so it is not run."""
        if not (spec := module_named(name)):
            return []
        if _is_loose(spec.origin if spec.has_location else None, spec.submodule_search_locations):
            return list(_source_files(spec)) if spec.has_location or "." in name else []
        self._note_package(name)
        return []

    def _read_by(self, function: types.FunctionType) -> Iterator[Any]:
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # It is empty.
                yield cell.cell_contents
        if not self._is_users(function):
            yield f"{function.__module__}.{function.__qualname__}"
            return
        definition = definition_of(function)
        names = [name for name in names_in(function.__code__) if not name.startswith("__")]
        if definition:
            variables = {node.id for node in ast.walk(definition) if isinstance(node, ast.Name)}
            found = [function.__globals__.get(name) for name in names if name in variables]
            found += [self._imported(function, *each) for each in imports_in(definition)]
        else:
            found = [function.__globals__.get(name) for name in names]
            found += [self._files_of(name) for name in names if name not in function.__globals__]
        # Any of its names may belong to a module of the user's.
        for each in found:
            if isinstance(each, types.ModuleType) and self._is_users(each):
                found += [
                    vars(each)[name] for name in names if name in vars(each) and not _is_among(vars(each)[name], found)
                ]
        yield from (*_identity(function.__code__), *found, function.__defaults__, function.__kwdefaults__)
