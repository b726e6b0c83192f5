"""Finding components and studies: installed ones by name, and users' own by file."""

import functools
import hashlib
import importlib.util
import sys
import types
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

from mse.errors import PLUGIN_ERRORS, InputError, StudyWarning, error_text, suggestion

_GROUP = "mse.plugins"
DEFAULT = "default"
SOURCE = "__mse_source__"
"""In the module of a user's file: what was run, since the file may be edited afterwards."""


@functools.cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=_GROUP)}


def kinds() -> list[str]:
    """The kinds of thing that are installed, such as "study" and "control_law"."""
    return sorted({name.partition(".")[0] for name in _entry_points()})


def names(kind: str) -> list[str]:
    """The installed names of one kind."""
    found = [name.partition(".")[2] for name in _entry_points() if name.startswith(f"{kind}.")]
    return sorted(name for name in found if name != DEFAULT)


def names_beside(kind: str, name: str) -> list[str]:
    """The names of one kind that come from the same package as this one. It imports nothing."""
    packages = {each: _entry_points()[f"{kind}.{each}"].module.partition(".")[0] for each in names(kind)}
    return [each for each, package in packages.items() if package == packages[name]]


def has_default(kind: str) -> bool:
    """Whether one component of this kind is used when none is named."""
    return f"{kind}.{DEFAULT}" in _entry_points()


def installed(kind: str, name: str) -> Any:
    """Import an installed component or study."""
    entry = _entry_points().get(f"{kind}.{name}")
    if entry is None:
        raise ValueError(f"there is no {kind.replace('_', ' ')} '{name}'. {suggestion(name, names(kind))}")
    package = entry.module.partition(".")[0]
    found = importlib.util.find_spec(package)
    if found and package != entry.module and found.submodule_search_locations is None:
        raise InputError(f"{found.origin} hides the installed package '{package}'. Rename that file.")
    return entry.load()


def _module_from_file(path: Path) -> types.ModuleType:
    """Run a user's file under a private name, so that it cannot replace an installed package."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Paths are relative to the file that gives them.")
    if path.stem in {entry.module.partition(".")[0] for entry in _entry_points().values()}:
        warnings.warn(
            f"{path} has the name of the installed package '{path.stem}', and hides it from any script "
            "that is run in that folder. Rename the file.",
            StudyWarning,
            stacklevel=2,
        )
    source = path.read_bytes()
    name = f"_mse_plugin_{hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path.resolve())
        vars(module)[SOURCE] = source
        try:
            exec(compile(source, module.__file__, "exec"), vars(module))
        except PLUGIN_ERRORS as error:
            del sys.modules[name]
            problem = error_text(error) if isinstance(error, SystemExit) else f"{error!r}. Correct that line."
            if getattr(error, "code", None) == "model-field-missing-annotation":
                problem = "a setting of this class has no type. Write it as in `gain: float = 1.0`."
            raise InputError(f"{path}{_line_of(error, module.__file__)}: {problem}") from error
    return sys.modules[name]


def _line_of(error: BaseException, file: str) -> str:
    line = error.lineno if isinstance(error, SyntaxError) else None
    frame = error.__traceback__
    while frame:
        line = frame.tb_lineno if frame.tb_frame.f_code.co_filename == file else line
        frame = frame.tb_next
    return f", line {line}" if line else ""


def find(kind: str, name: str, folder: Path) -> Any:
    """The class behind an installed name, or behind "file.py:Class" with the file relative to `folder`."""
    file, _, class_name = name.rpartition(":")
    if not file.endswith(".py"):
        if name.endswith(".py"):
            raise ValueError(f"name the class too, as in '{name}:MyClass'.")
        return installed(kind, name)
    module = _module_from_file(folder / file)
    if not hasattr(module, class_name):
        what = "function" if kind == "measure" else "class"
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        classes = [key for key, value in vars(module).items() if getattr(value, "kind", None) == kind]
        raise ValueError(f"{file} has no {what} '{class_name}'. {suggestion(class_name, classes or own)}")
    return getattr(module, class_name)


def name_of(component: type[Any]) -> str:
    """The name by which a study file would ask for this class."""
    for name in names(component.kind):
        if _entry_points()[f"{component.kind}.{name}"].value == f"{component.__module__}:{component.__name__}":
            return name
    return name_in_file(component)


class NameInFile(str):
    """A name such as "file.py:Name", which knows where the file is."""

    file: Path


def name_in_file(thing: Any) -> str:
    """A class or a function as "file.py:Name"."""
    file = getattr(sys.modules.get(thing.__module__), "__file__", None)
    own = getattr(thing, "__name__", type(thing).__name__)
    if not file:
        return f"{thing.__module__}:{own}"
    name = NameInFile(f"{Path(file).name}:{own}")
    name.file = Path(file)
    return name
