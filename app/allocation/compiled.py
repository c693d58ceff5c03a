"""How this package uses numba.

Compiled code works in arrays that its caller made, so reference counting is off. That makes it
quicker both to compile and to run.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_register: Any = register_jitable
_overload: Any = overload


def compiled(function: _Function) -> _Function:
    """For a way in from Python."""
    return cast(_Function, njit(cache=True, **_OPTIONS)(function))


def compilable(function: _Function) -> _Function:
    """The function stays plain Python, and compiled code may call it too."""
    return cast(_Function, _register(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """As `compilable`, for the innermost loops. It saves the call, and is slower to compile."""
    return cast(_Function, _register(forceinline=True, **_OPTIONS)(function))


def compile_as(function: _Function, stand_in: Callable[..., Any]) -> None:
    """Compiled code that calls `function` runs `stand_in`, inlined."""
    options = {"forceinline": True, **_OPTIONS}
    _overload(function, jit_options=options, strict=False)(lambda *_: stand_in)
