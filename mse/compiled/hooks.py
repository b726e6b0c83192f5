"""Hooks: a kernel bound to its settings, which the loop calls without knowing whose it is.

Compiled code calls a hook through its address. So the loop is compiled once, whatever the components.
If a hook is plain Python, every kernel above it runs from its Python source instead, and the hooks beside
it stay compiled.
"""

import functools
import types as python_types
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.errors import NumbaError
from pydantic import BaseModel

from mse.compiled.kernels import is_kernel, plain
from mse.compiled.lowering import HookType
from mse.compiled.structs import Struct, numba_type
from mse.errors import InputError

_RETURNS = "returns a value, which would be lost. Store results in its arguments, as in `advice.tac = 500`."


def takes(*arguments: Any) -> HookType:
    """The type of a hook with these arguments, for use as `Annotated[Hook, takes(Truth, int)]`."""
    return HookType(tuple(numba_type(argument) for argument in arguments))


@functools.cache
def _struct_class(settings: type[BaseModel]) -> type[Struct]:
    annotations = {name: field.annotation for name, field in settings.model_fields.items()}
    readable = {name: annotation for name, annotation in annotations.items() if numba_type(annotation)}
    return python_types.new_class(
        settings.__name__, (Struct,), {"frozen": True}, lambda body: body.update(__annotations__=readable)
    )


def _as_struct(settings: object) -> Struct:
    if isinstance(settings, Struct):
        return settings
    if not isinstance(settings, BaseModel):
        raise InputError(f"a compiled kernel cannot read a {type(settings).__name__}. Return an mse.Struct.")
    struct_class = _struct_class(type(settings))
    return struct_class(**{name: getattr(settings, name) for name in struct_class._numba_type_.fields})


@functools.cache
def _compile(function: Any, arguments: tuple[Any, ...]) -> tuple[int, Callable[..., None]]:
    name = function.py_func.__qualname__
    try:
        function.compile(arguments)
    except (NumbaError, TypeError) as error:
        raise InputError(f"{name} cannot be compiled. Correct it, or remove @kernel.\n{error}") from error
    compiled = function.overloads[arguments]
    if compiled.signature.return_type != types.none:
        raise InputError(f"{name} {_RETURNS}")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), compiled.entry_point


def _run_plain(function: Callable[..., Any], settings: object, *arguments: Any) -> None:
    if function(settings, *arguments) is not None:
        raise TypeError(f"{function.__qualname__} {_RETURNS}")


class Hook:
    """`function` bound to its first argument. `hook.run(...)` passes the rest, in Python and in kernels."""

    run: Callable[..., None]

    def __init__(self, function: Any, settings: object, kind: HookType) -> None:
        self._numba_type_ = kind
        self.settings: Any = settings
        self._runs_compiled = is_kernel(function) and getattr(settings, "_runs_compiled", True)
        self.addresses = (0, 0)
        if self._runs_compiled:
            struct = _as_struct(settings)
            address, entry_point = _compile(function, (struct._numba_type_, *kind.arguments))
            self.addresses = (address, struct._address)
            self.run = functools.partial(entry_point, struct)
        else:
            self.run = functools.partial(_run_plain, plain(function), settings)


def unbound(kind: HookType) -> Any:
    """What a struct holds in place of a hook until `bind` gives it one. It must not be run."""
    return python_types.SimpleNamespace(_numba_type_=kind, _runs_compiled=True, addresses=(0, 0))


def bind(holder: Struct, name: str, function: Any, settings: Struct) -> None:
    """Give `holder` a hook whose settings contain `holder`, and so could not be made before it."""
    field = holder._numba_type_.fields[name]
    holder._store(field, Hook(function, settings, field.type))
