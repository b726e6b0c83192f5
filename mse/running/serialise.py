"""Packing a plan with the users' code that it runs, for another process."""

import functools
import io
import marshal
import pickle
import sys
import types
from typing import Any

from mse.compiled.kernels import is_kernel, plain
from mse.errors import InputError
from mse.plugins.users_code import is_users
from mse.simulation.plan import Plan

_OF_IMPORTING = ("__builtins__", "__loader__", "__spec__", "__path__")


class UnsendableError(InputError):
    """A plan that runs only in the process that made it."""


@functools.lru_cache(8)
def parcel_of(plan: Plan) -> bytes:
    """A plan with the users' code that it runs, for a worker that cannot see their files."""
    import cloudpickle

    modules: list[types.ModuleType] = []

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, types.CodeType):
                # cloudpickle alone would drop the names of files, which tracebacks need.
                return marshal.loads, (marshal.dumps(thing),)
            if isinstance(thing, types.ModuleType) and is_users(thing):
                contents = {name: value for name, value in vars(thing).items() if name not in _OF_IMPORTING}
                return types.ModuleType, (thing.__name__,), contents
            if is_kernel(thing) or isinstance(thing, type | types.FunctionType | functools._lru_cache_wrapper):
                module = sys.modules.get(thing.__module__)
                if not module or not is_users(module):
                    if is_kernel(thing) and getattr(module, name := plain(thing).__qualname__, None) is thing:
                        return name
                elif module.__name__ not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
                    cloudpickle.register_pickle_by_value(module)
                    modules.append(module)
                if is_kernel(thing):
                    # numba would use a pickler of its own, which only names the user's modules and classes.
                    return _rebuilt_kernel, (type(thing), thing._reduce_states())
                if isinstance(thing, functools._lru_cache_wrapper) and is_users(module):
                    return _cached, (thing.__wrapped__, thing.cache_parameters())
            return super().reducer_override(thing)

    try:
        Pickler(parcel := io.BytesIO()).dump(plan.alone())
        return parcel.getvalue()
    except Exception as error:  # Pickling runs the values' own code.
        raise UnsendableError(
            f"a component cannot be sent to other processes ({error}). Open files and connections inside its methods."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _rebuilt_kernel(kind: Any, states: dict[str, Any]) -> Any:
    """It is compiled when it is used, since the globals that it reads may not have arrived yet."""
    return kind._rebuild(**states | {"sigs": [], "can_compile": True})


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def unpacked(parcel: bytes) -> Plan:
    """The inverse of `parcel_of`."""
    try:
        plan: Plan = pickle.loads(parcel)
    except Exception as error:
        raise UnsendableError(f"a worker cannot load a component ({error!r}). Install the same everywhere.") from error
    return plan
