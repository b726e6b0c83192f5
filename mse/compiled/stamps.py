"""The stamp of a kernel: a digest of everything that can reach its machine code.

That is its syntax tree, the values of the names that it reads, the same for each kernel that it calls, and the code
that compiles it. Comments, docstrings, annotations, line numbers and the plain Python beside it are left out.
The fields of structs are part of the signature, which the cache adds.
"""

import ast
import contextlib
import functools
import hashlib
import json
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from mse.files import replacing

_LIBRARIES = ("builtins.", "math.", "cmath.", "_operator.", "numpy.", "numba.", "mse.compiled.")
"""The cache's folder is named after the versions of the others, and the last is part of every stamp."""
_GENERATE_NO_CODE = ("hooks.py", "structs.py", "versions.py")
_COMPILER = [
    file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")) if file.name not in _GENERATE_NO_CODE
]
_INNER_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

_sources: dict[Callable[..., Any], bytes] = {}


class UnstampableError(Exception):
    """A kernel depends on something whose changes would not be noticed, so it must not be cached."""


def digest(content: bytes) -> str:
    """Sixteen hexadecimal digits."""
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def _read(file: Path, modified: int) -> bytes:
    return file.read_bytes()


def note_source(function: Callable[..., Any]) -> None:
    """Keep the text of a kernel's file as it is on import, because it may be edited before the kernel is compiled."""
    file = Path(function.__code__.co_filename)
    with contextlib.suppress(OSError):
        _sources[function] = _read(file, file.stat().st_mtime_ns)


def _without_prose(tree: ast.AST) -> ast.AST:
    """Remove docstrings and annotations, which numba does not read."""
    for node in ast.walk(tree):
        match node:
            case ast.Expr(value=ast.Constant(value=str())):
                node.value = ast.Constant(None)
            case ast.arg() | ast.AnnAssign():
                node.annotation = ast.Constant(None)
            case ast.FunctionDef():
                node.returns = None
                node.body = node.body[ast.get_docstring(node) is not None :]
    return tree


def _assigned(node: ast.AST) -> Iterator[str]:
    """The names that are bound in a function's own scope."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.arg):
            yield child.arg
        elif isinstance(child, ast.Name) and isinstance(child.ctx, ast.Store):
            yield child.id
        elif not isinstance(child, _INNER_SCOPES):
            yield from _assigned(child)


def _names(node: ast.AST) -> Iterator[list[str]]:
    """Each name under a node, with the attributes that follow it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield [node.id, *attributes]
    for child in ast.iter_child_nodes(node):
        yield from _names(child)


def _summarise(source: bytes) -> dict[str, Any]:
    """The digest of a module, and of each decorated function, by first line, with the outer names that it reads."""
    tree = _without_prose(ast.parse(source))
    summary: dict[str, Any] = {"module": digest(ast.dump(tree).encode())}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.decorator_list:
            local = set(_assigned(node))
            read = {".".join(name) for line in node.body for name in _names(line) if name[0] not in local}
            summary[f"{node.name} {node.decorator_list[0].lineno}"] = [digest(ast.dump(node).encode()), sorted(read)]
    return summary


@functools.cache
def _summary(source: bytes, folder: Path) -> Any:
    """Summaries are stored, because parsing every module would slow each start."""
    file = folder / f"{digest(b''.join([source, *_COMPILER]))}.json"
    with contextlib.suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    summary = _summarise(source)
    with contextlib.suppress(OSError), replacing(file) as unfinished:
        unfinished.write_text(json.dumps(summary), "utf-8")
    return summary


def _described(value: Any, kernels: list[Any]) -> Any:
    """What numba would compile in for a value. A kernel is added to `kernels`, and described by its position there."""
    if isinstance(value, Dispatcher):
        if value not in kernels:
            kernels.append(value)
        return "kernel", kernels.index(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.descr, value.shape, value.strides, value.tobytes()
    if value is None or type(value) in (bool, int, float, complex, str, bytes):
        return value
    if isinstance(value, tuple):
        return _described(type(value), kernels), [_described(each, kernels) for each in value]
    name = f"{getattr(value, '__module__', None)}.{getattr(value, '__name__', None)}"
    if isinstance(value, type) and hasattr(value, "_fields"):
        return name, value._fields, _described(value.__new__.__defaults__, kernels)
    is_error = isinstance(value, type) and issubclass(value, BaseException)
    if is_error or isinstance(value, np.ufunc) or (callable(value) and name.startswith(_LIBRARIES)):
        return name
    raise UnstampableError(repr(value))


def _values_read(function: Any, names: list[str]) -> Iterator[Any]:
    """The values of a function's outer names. Python's built-in names are left out."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    for dotted in names:
        name, *attributes = dotted.split(".")
        if name in cells or name in function.__globals__:
            value = cells[name].cell_contents if name in cells else function.__globals__[name]
            while attributes and isinstance(value, types.ModuleType):
                value = getattr(value, attributes.pop(0), None)
            yield dotted, value


def stamp_of(kernel: Any, folder: Path) -> str:
    """Raises UnstampableError if a source is missing, or a value is of a kind that is not described."""
    parts = [_summary(source, folder)["module"] for source in _COMPILER]
    kernels = [kernel]
    for each in kernels:  # The list grows as calls are found.
        function = each.py_func
        place = f"{function.__code__.co_name} {function.__code__.co_firstlineno}"
        if function not in _sources or place not in (summary := _summary(_sources[function], folder)):
            raise UnstampableError(f"the source of {function.__qualname__}")
        tree, names = summary[place]
        defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        parts += [tree, _described((*defaults, *_values_read(function, names)), kernels)]
    return digest(repr(parts).encode())
