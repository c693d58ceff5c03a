"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[Any]
Ints = NDArray[np.int64]

# Callers hand in every array, so reference counting is off: it would cost more than the loops.
_OPTIONS = {"cache": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls. It may not allocate."""
    return cast(Function, cast(Any, numba.njit)(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled code may call, which compiles sooner."""
    return cast(Function, cast(Any, numba.njit)(**_OPTIONS, no_cpython_wrapper=True)(function))


@inner
def variable(constant: int) -> int:
    """The same number. Handed a constant itself, numba compiles the callee again just for it."""
    return constant + 0


def record(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(field, np.int64) for field in fields], align=True)
