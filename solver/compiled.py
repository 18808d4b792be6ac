"""The decorators that compile the solvers' loops with numba.

A new user's first run waits for that, so `quick_compiling` cuts it short where it can.
"""

import zlib
from collections.abc import Callable
from inspect import isfunction
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from dronetank.solver import quick_compiling
from dronetank.solver.arrays import on_formula

_F = TypeVar("_F", bound=Callable[..., Any])

# Without the GIL, so that threads use all cores. No fast-math: a seed must give one plan.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {"no_cpython_wrapper": True, **quick_compiling.inner_options()}

on_formula(register_jitable(_nrt=False, **_OPTIONS, **_INNER))


def _fingerprint(function: Any) -> int:
    """Of a function's code, and of all the functions and constants that it uses."""
    functions = [function]
    found = 0
    for caller in functions:
        code = caller.__code__
        named = map(caller.__globals__.get, code.co_names)
        used = [getattr(value, "py_func", value) for value in named]
        functions += [value for value in used if isfunction(value) and value not in functions]
        numbers = [x for x in (*used, *code.co_consts) if isinstance(x, int | float | tuple)]
        found = zlib.crc32(code.co_code + repr((code.co_names, numbers)).encode(), found)
    return found


def _compiled(function: _F, **options: Any) -> _F:
    if "cache" in options:  # numba names the cache after it, and would miss a change elsewhere
        function.__qualname__ += f"_{_fingerprint(function):08x}"
    return cast(_F, quick_compiling.curbed(numba.njit(**_OPTIONS, **options)(function)))


def kernel(function: _F) -> _F:
    """Compile a function that Python may call, on first use, and keep the result on disk."""
    return _compiled(function, cache=True, _nrt=True)


def inner(function: _F) -> _F:
    """Compile a function for compiled callers only. Python must never call it."""
    return _compiled(function, _nrt=True, **_INNER)


def lean_kernel(function: _F) -> _F:
    """A `kernel` that neither makes nor returns an array. Counting no references is faster."""
    return _compiled(function, cache=True, _nrt=False)


def lean(function: _F) -> _F:
    """Likewise, an `inner` function that neither makes nor returns an array."""
    return _compiled(function, _nrt=False, **_INNER)


def inlined(function: _F) -> _F:
    """A `lean` function that is so hot, or so small, that handing over its arguments would tell."""
    return _compiled(function, _nrt=False, forceinline=True, **_INNER)
