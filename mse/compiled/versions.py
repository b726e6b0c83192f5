"""The versions of numba on which the cache and the linking of kernels are tested, and what happens on any other."""

import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mse.compiled.structs import Array1, Struct

OLDEST, NEWEST = (0, 62), (0, 68)
IS_TESTED = OLDEST <= tuple(numba.version_info.short) <= NEWEST
_REMEDY = f'Install a tested version, with: pip install "numba<{NEWEST[0]}.{NEWEST[1] + 1}"'


class _Probe(Struct):
    written: Array1


def _write_after_closure(probe: _Probe) -> None:
    value = (lambda: 2.0)()
    for each in (probe,):
        each.written[0] = value


def check_untested(compile_kernel: Callable[[Any], Any]) -> None:
    """Warn that each run compiles anew. Raise ImportError if `lowering._keep_writes` has stopped working."""
    probe = _Probe(written=np.zeros(1))
    compile_kernel(_write_after_closure)(probe)
    if probe.written[0] != 2:
        raise ImportError(f"numba {numba.__version__} drops writes to arrays, so results would be wrong. {_REMEDY}")
    warnings.warn(
        f"numba {numba.__version__} has not been tested with this package, so the models are compiled in every run, "
        f"which takes minutes. {_REMEDY}",
        RuntimeWarning,
        stacklevel=2,
    )
