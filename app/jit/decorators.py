"""The decorators that compile hot loops with numba.

Mark a function `compiled` if Python calls it, and `compilable` or `inlined` if compiled code does.
Compiled code works in arrays that its caller made, so reference counting is off. That makes it
quicker both to compile and to run.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from app.jit.cache import SourceCache

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = njit
_register: Any = register_jitable
_overload: Any = overload


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk. It may not allocate arrays.

    Other threads run meanwhile.
    """
    dispatcher = _njit(nogil=True, **_OPTIONS)(function)
    # What `cache=True` does, but with a cache that watches every source.
    dispatcher._cache = SourceCache(function)
    return cast(_Function, dispatcher)


def compilable(function: _Function) -> _Function:
    """Let compiled code call a function, which stays plain Python for other callers."""
    return cast(_Function, _register(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Like `compilable`, but for the innermost loops. It saves a call, and compiles more slowly."""
    return cast(_Function, _register(forceinline=True, **_OPTIONS)(function))


def compile_as(function: _Function, stand_in: Callable[..., Any]) -> None:
    """Make compiled code that calls `function` run `stand_in` instead, inlined."""
    options = {"forceinline": True, **_OPTIONS}
    _overload(function, jit_options=options, strict=False)(lambda *_: stand_in)


@compilable
def variable(constant: int) -> int:
    """Return the same number, so that numba does not compile a callee again for one constant."""
    return constant + 0


def record(*fields: str) -> np.dtype[np.void]:
    """Make the type of an array whose rows have these named integer fields."""
    return np.dtype([(field, np.int64) for field in fields], align=True)
