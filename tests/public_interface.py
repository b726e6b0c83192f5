"""The public names, signatures, settings and flags, as plain data."""

import importlib
import inspect

import typer.main

from mse.cli.app import app

PACKAGES = ("mse", "operating_models", "procedures")


def _parameters(function):
    """Each by name, with its position if it can be given by one, and its default."""
    found = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = "required" if each.default is each.empty else repr(each.default).partition(" at 0x")[0]
        found[each.name] = f"{'keyword' if each.kind == each.KEYWORD_ONLY else position}, {default}"
    return found


def _members(cls):
    if hasattr(cls, "model_fields"):
        found = {name: "required" if each.is_required() else "optional" for name, each in cls.model_fields.items()}
    else:
        found = {name: "field" for base in cls.__mro__ for name in inspect.get_annotations(base)}
    for base in (each for each in cls.__mro__[::-1] if each.__module__.partition(".")[0] in PACKAGES):
        found |= {name: "member" for name in vars(base) if name not in found and not name.startswith("model_")}
        found |= {
            name: _parameters(each)
            for name, each in vars(base).items()
            if inspect.isfunction(each) and each.__name__ == name
        }
    return {name: each for name, each in found.items() if not name.startswith("_")}


def commands():
    return typer.main.get_command(app).commands


def public_interface():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            each = getattr(package, name)
            each = getattr(each, "py_func", each)
            described = (
                _members(each) if inspect.isclass(each) else _parameters(each) if inspect.isfunction(each) else {}
            )
            found[f"{package.__name__}.{name}"] = described
    for name, command in commands().items():
        found[f"mse {name}"] = {
            flag: repr(each.default) for each in command.params for flag in (*each.opts, *each.secondary_opts)
        }
    return found
