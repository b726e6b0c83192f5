"""The decorators that mark a function as compiled."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mse.compiled.versions import IS_TESTED, check_untested

if IS_TESTED:  # These rest on numba's private classes, so another version may not even import them.
    from mse.compiled.cache import cache_folder, enable_cache
    from mse.compiled.linking import WholeProgram, call_as_part

Function = TypeVar("Function", bound=Callable[..., Any])
KernelType = numba.core.dispatcher.Dispatcher

# No fastmath: it would delete NaN checks, and make results depend on how a loop was vectorised.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_built_in: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Compile a component's method, or a function that it calls, with numba.

    Indices are checked, and division by zero gives infinity or NaN as in NumPy. The function is compiled anew in each
    run, so an edit always takes effect.

    Parameters
    ----------
    function
        It may use numbers, loops and NumPy.

    Returns
    -------
    Function
        The compiled function.
    """
    return cast(Function, numba.njit(boundscheck=True, **_OPTIONS)(function))


if not IS_TESTED:
    check_untested(kernel)


def builtin_kernel(function: Function) -> Function:
    """Compile one of the project's own kernels: cached, with unchecked indices, and unable to allocate.

    Setting NUMBA_BOUNDSCHECK=1 checks the indices.
    """
    _built_in.add(function)
    if not IS_TESTED:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    dispatcher = numba.njit(_nrt=False, pipeline_class=WholeProgram, **_OPTIONS)(function)
    if is_kernel(dispatcher):
        enable_cache(dispatcher)
        call_as_part(dispatcher)
    return cast(Function, dispatcher)


def kernel_folder() -> Path | None:
    """Where built-in kernels are kept between runs, or None if they are not kept."""
    return cache_folder() if IS_TESTED else None


def is_kernel(function: object) -> bool:
    """Whether a function is marked as compiled."""
    return isinstance(function, KernelType)


def plain(function: Any) -> Callable[..., Any]:
    """The Python source function of a kernel, or the function itself if it is not one."""
    return cast(Callable[..., Any], function.py_func if is_kernel(function) else function)


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, started: Any) -> None:
        if self._announce and started.data["dispatcher"].py_func in _built_in:
            self._announce()
            self._announce = None

    def on_end(self, ended: Any) -> None:
        """Only the start is announced."""


@contextlib.contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a built-in kernel is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
