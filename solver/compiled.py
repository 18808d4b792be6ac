"""The array types of the solvers, and the decorators that compile their loops."""

import zlib
from collections.abc import Callable
from inspect import isfunction
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from dronetank.solver.arrays import Floats as Floats
from dronetank.solver.arrays import Ints as Ints
from dronetank.solver.arrays import floats as floats
from dronetank.solver.arrays import on_formula

_F = TypeVar("_F", bound=Callable[..., Any])

# Without the GIL, so that threads use all cores. No fast-math: a seed must give one plan.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

on_formula(register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False))


def _fingerprint(function: Any) -> int:
    """Of a function's code, and of all the functions and constants that it uses."""
    functions = [function]
    found = 0
    for caller in functions:
        code = caller.__code__
        used = [getattr(value, "py_func", value) for value in map(caller.__globals__.get, code.co_names)]
        functions += [value for value in used if isfunction(value) and value not in functions]
        numbers = [value for value in (*used, *code.co_consts) if isinstance(value, int | float | tuple)]
        found = zlib.crc32(code.co_code + repr((code.co_names, numbers)).encode(), found)
    return found


def _compiled(function: _F, **options: bool) -> _F:
    """Compiled on first use. The first run waits for that, so two of numba's habits are curbed."""
    if "cache" in options:  # numba names the cache after it, and would miss a change in another file
        function.__qualname__ += f"_{_fingerprint(function):08x}"
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    template_for, compile_for = dispatcher.get_call_template, dispatcher.compile

    # It would compile one more copy for each constant that a caller passes, or counter that starts as a constant.
    def without_constants(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)

    # It would optimise an inner function alone, and again in each caller; and vectorise loops that gain nothing.
    def with_less_work(signature: Any) -> Any:
        with global_compiler_lock:
            usual = numba.config.OPT, numba.config.LOOP_VECTORIZE
            numba.config.OPT, numba.config.LOOP_VECTORIZE = type(usual[0])(2 if "cache" in options else 1), 0
            try:
                return compile_for(signature)
            finally:
                numba.config.OPT, numba.config.LOOP_VECTORIZE = usual

    dispatcher.get_call_template, dispatcher.compile = without_constants, with_less_work
    return cast(_F, dispatcher)


def kernel(function: _F) -> _F:
    """Compile a function that Python may call, and keep the result on disk."""
    return _compiled(function, cache=True, _nrt=True)


def inner(function: _F) -> _F:
    """Compile a function for compiled callers only. It gets no wrapper, so Python must never call it."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=True)


def lean_kernel(function: _F) -> _F:
    """A `kernel` that neither makes nor returns an array. It counts no references, so it compiles and runs faster."""
    return _compiled(function, cache=True, _nrt=False)


def inlined(function: _F) -> _F:
    """A `lean` function that is so hot, or so small, that handing over its arguments would tell."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def lean(function: _F) -> _F:
    """Likewise, an `inner` function that neither makes nor returns an array."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)
