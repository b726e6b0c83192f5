"""Which attributes of one argument a kernel reads or sets, in its own code and in the functions that it calls."""

import ast
import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FunctionType, MethodType
from typing import Any

from mse.compiled.kernels import plain
from mse.plugins.source import Definition, codes_in, definition_of, module_named, names_in
from mse.plugins.users_code import is_own, is_users_function

_NUMERICAL = ("numpy", "scipy", "numba", "pandas")
_INDIRECT = {"getattr", "setattr", "vars", "attrgetter", "eval", "exec", "__dict__", "__getattribute__"}
"""With one of these, code can reach an attribute that it does not name."""


@dataclass
class Use:
    """What is done with an argument."""

    own: set[str] = field(default_factory=set)
    """The attributes that the kernel's own source names."""
    in_helpers: set[str] = field(default_factory=set)
    """Those that are named in the functions that it is passed to."""
    in_library: set[str] = field(default_factory=set)
    """The same for this project's functions, such as `catch_at`."""
    is_lost: bool = False
    """Whether it goes where it cannot be followed, such as into a list."""
    lacks_source: bool = False
    """Whether it reaches code that could not be read, of which only `names_near` can tell."""


def _function_of(value: Any) -> FunctionType | None:
    value = plain(value.__func__ if isinstance(value, staticmethod | classmethod | MethodType) else value)
    return value if isinstance(value, FunctionType) else None


def _outer_values(function: FunctionType) -> dict[str, Any]:
    """Its globals, and the variables of its closure."""
    values = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # It is empty.
            values[name] = cell.cell_contents
    return values


def _parameters(definition: Definition) -> list[str]:
    return [each.arg for each in (*definition.args.posonlyargs, *definition.args.args)]


def _body(definition: Definition) -> ast.Module:
    return ast.Module([*definition.body] if isinstance(definition.body, list) else [ast.Expr(definition.body)], [])


def _mentions(node: ast.AST, name: str) -> Iterator[tuple[ast.Name, ast.AST, ast.AST]]:
    """Each place where a variable is read, with the node that holds it and the one that holds that."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, Definition) and name in _parameters(child):
            # Within it the name is another variable's, unless a default passes this one on, as in `lambda data=data`.
            defaults = ast.Tuple([each for each in (*child.args.defaults, *child.args.kw_defaults) if each])
            passed = [*_mentions(ast.Expr(defaults), name)]
            if passed:
                yield from _mentions(_body(child), name)
            own = dict(zip(_parameters(child)[::-1], child.args.defaults[::-1], strict=False)).get(name)
            yield from (each for each in passed if each[0] is not own)
            continue
        for each in ast.iter_child_nodes(child):
            if isinstance(each, ast.Name) and each.id == name and isinstance(each.ctx, ast.Load):
                yield each, child, node
        yield from _mentions(child, name)


class _Follower:
    """Follows an argument from call to call. `owner` is the component, which is the kernel's `self`."""

    def __init__(self, owner: object) -> None:
        self.use, self._owner = Use(), owner
        self._seen: set[tuple[FunctionType, str]] = set()

    def follow(self, function: FunctionType, argument: int | str, is_method: bool, named: set[str]) -> None:
        """Add to `named` what a function does with the argument at a position, or of a name."""
        if not (definition := definition_of(function)):
            self.use.lacks_source = True
            return
        positional = _parameters(definition)
        names = dict(enumerate(positional)) | {
            name: name for name in (*positional, *(each.arg for each in definition.args.kwonlyargs))
        }
        if argument not in names:  # It is among *args or **kwargs, as in a decorator's wrapper.
            self.use.lacks_source = True
            return
        if (function, names[argument]) in self._seen:
            return
        self._seen.add((function, names[argument]))
        for mention, parent, above in _mentions(_body(definition), names[argument]):
            call = above if isinstance(parent, ast.keyword) else parent
            if isinstance(parent, ast.Attribute):
                named.add(parent.attr)
            elif isinstance(call, ast.Call):
                keyword = parent.arg if isinstance(parent, ast.keyword) else None
                self._into_call(function, positional[0] if is_method else None, call, keyword or mention)
            else:
                self.use.is_lost = True

    def _into_call(self, caller: FunctionType, self_name: str | None, call: ast.Call, passed: ast.Name | str) -> None:
        callee, is_method = self._callee(caller, self_name, call.func)
        function = _function_of(callee)
        is_plain = passed in call.args and not any(isinstance(each, ast.Starred) for each in call.args)
        if function is None or not (isinstance(passed, str) or is_plain):
            self.use.is_lost = True
            return
        is_bound = is_method or isinstance(callee, classmethod | MethodType)
        argument = passed if isinstance(passed, str) else call.args.index(passed) + is_bound
        gets_self = bool(call.args) and isinstance(call.args[0], ast.Name) and call.args[0].id == self_name
        named = self.use.in_library if is_own(function) else self.use.in_helpers
        self.follow(function, argument, is_method or (gets_self and not is_bound), named)

    def _callee(self, caller: FunctionType, self_name: str | None, node: ast.expr) -> tuple[Any, bool]:
        """What an expression such as `helpers.trend` stands for, if anything, and whether it is the owner's method."""
        match node:
            case ast.Attribute(ast.Name(name), attribute) if name == self_name:
                found = inspect.getattr_static(self._owner, attribute, None)
                return found, isinstance(plain(found), FunctionType) and attribute not in vars(self._owner)
            case ast.Attribute(ast.Call(ast.Name("super"), []), attribute) if self_name:
                bases, own = type(self._owner).__mro__, _outer_values(caller).get("__class__")
                later = bases[bases.index(own) + 1 :] if own in bases else ()
                found = next((vars(base)[attribute] for base in later if attribute in vars(base)), None)
                return found, isinstance(plain(found), FunctionType)
            case ast.Attribute(holder, attribute):
                return getattr(self._callee(caller, self_name, holder)[0], attribute, None), False
            case ast.Name(name):
                local = {each for code in codes_in(caller.__code__) for each in (*code.co_varnames, *code.co_cellvars)}
                return None if name in local else _outer_values(caller).get(name), False
        return None, False


def use_of(owner: object, kernel: Any, position: int) -> Use:
    """What a component's kernel does with the argument at a position."""
    follower = _Follower(owner)
    if function := _function_of(inspect.unwrap(plain(kernel))):
        follower.follow(function, position, True, follower.use.own)
    # A decorator's wrapper may read it too.
    follower.use.lacks_source |= function is not plain(kernel)
    return follower.use


def own_names(function: Any) -> set[str]:
    """All that a function's own code names, whatever it names them on, and the keywords of its calls."""
    if not (found := _function_of(inspect.unwrap(plain(function)))):
        return set()
    tuples = [each for code in codes_in(found.__code__) for each in code.co_consts if isinstance(each, tuple)]
    return {*names_in(found.__code__), *(each for own in tuples for each in own if isinstance(each, str))}


def _is_library(module: Any) -> bool:
    """Whether a module, by name, is one whose functions know nothing of a kernel's arguments."""
    return isinstance(module, str) and module.partition(".")[0] in (*_NUMERICAL, *sys.stdlib_module_names)


def _may_be_imported(name: str) -> bool:
    """Whether it names a module of code, and not only a folder."""
    spec = None if _is_library(name) else module_named(name)
    return bool(spec and (spec.has_location or "." in name))


def _is_inert(value: Any) -> bool:
    """Whether a value holds no code that could read a kernel's arguments."""
    if inspect.ismodule(value):
        return _is_library(value.__name__) or is_own(value)
    if isinstance(value, type):
        is_from_exec = value.__module__ == "builtins" and any(map(_function_of, vars(value).values()))
        return is_own(value) or (_is_library(value.__module__) and not is_from_exec)
    if hasattr(value, "__wrapped__"):
        return _is_library(getattr(value, "__module__", None))
    return not isinstance(value, functools.partial) and _is_inert(type(value))


def names_near(owner: object, kernel: Any) -> tuple[set[str], bool]:
    """All that is named in a kernel and in the user's functions that it names, and whether it can reach no more."""
    names, is_all = set[str](), True
    waiting, seen = [kernel], dict[int, Any]()
    while waiting:
        if id(value := waiting.pop()) in seen:
            continue
        seen[id(value)] = value
        if isinstance(value, list | tuple | set | dict):
            waiting += value.values() if isinstance(value, dict) else value
        elif not (function := _function_of(value)):
            is_all &= _is_inert(value)
        elif is_users_function(function):
            own, outer = names_in(function.__code__), _outer_values(function)
            names.update(own)
            is_all &= not any(name in _INDIRECT or (name not in outer and _may_be_imported(name)) for name in own)
            waiting += [outer[name] for name in (*own, *function.__code__.co_freevars) if name in outer]
            waiting += [*(function.__defaults__ or ()), *(inspect.getattr_static(owner, name, None) for name in own)]
        else:
            is_all &= is_own(function) or _is_library(function.__module__)
    return names, is_all
