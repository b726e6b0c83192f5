"""What a function's code names: exactly, from its source, or roughly, from the names that Python lists for it.

Nothing here reads bytecode, whose instructions change with each version of Python.
"""

import ast
import contextlib
import functools
import importlib.util
import linecache
import warnings
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from types import CodeType, FunctionType

from mse.plugins.registry import SOURCE

Definition = ast.FunctionDef | ast.Lambda


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """It, and the functions, classes and comprehensions that are defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> list[str]:
    """The attributes, globals and imported modules that it names, with nothing to tell them apart."""
    return list(dict.fromkeys(name for each in codes_in(code) for name in each.co_names))


def module_named(name: str) -> ModuleSpec | None:
    """The top-level module that `import name` would load. Nothing is run."""
    with contextlib.suppress(ImportError, ValueError):
        return importlib.util.find_spec(name.partition(".")[0])
    return None


def _signature(code: CodeType) -> tuple[object, ...]:
    return code.co_name, code.co_firstlineno, code.co_varnames, *names_in(code)


@functools.lru_cache(maxsize=64)
def _definitions(source: str | bytes) -> dict[tuple[object, ...], Definition]:
    """The functions in a file, by their signatures. Lambdas that share a line are left out."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They were given when it was run.
            tree = ast.parse(source)
            compiled = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    nodes: dict[tuple[str, int], list[Definition]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            nodes.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            nodes[node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])] = [node]
    return {
        _signature(code): found[0]
        for code in codes_in(compiled)
        if len(found := nodes.get((code.co_name, code.co_firstlineno), [])) == 1
    }


def definition_of(function: FunctionType) -> Definition | None:
    """Its syntax tree. None if it has no source, as at a prompt, or if its file has been changed since it was run."""
    code, module = function.__code__, function.__globals__
    # A script that is run by `exec` may have a file, though its code does not name it.
    for file in filter(None, (code.co_filename, module.get("__file__"))):
        linecache.checkcache(file)
        source = module.get(SOURCE) or "".join(linecache.getlines(file, module))
        if definition := _definitions(source).get(_signature(code)):
            return definition
    return None


def imports_in(definition: Definition) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """The module, the names taken from it and the leading dots of each import inside a function."""
    for node in ast.walk(definition):
        if isinstance(node, ast.Import):
            yield from ((each.name, (), 0) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or "", tuple(each.name for each in node.names), node.level
