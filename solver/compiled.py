"""The array types of the solvers, and the decorators that compile their loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_F = TypeVar("_F", bound=Callable[..., Any])

# Without the GIL, so that threads use all cores. No fast-math: a seed must give one plan.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """Compile a function that Python may call, and keep the result on disk."""
    return cast(_F, numba.njit(cache=True, **_OPTIONS)(function))


def inner(function: _F) -> _F:
    """Compile a function for compiled callers only. It gets no wrapper, so Python must never call it."""
    return cast(_F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def by_model(implementations: dict[type, _F]) -> _F:
    """A function for compiled callers that runs the implementation for its first argument's class.

    The choice is made while compiling, so a model that is never used is never compiled.
    """

    def chosen(*arguments: Any) -> Any:
        return implementations[type(arguments[0])](*arguments)

    def compiled(*arguments: Any) -> Any:
        implementation = implementations[arguments[0].instance_class]
        return lambda *arguments: implementation(*arguments)

    numba.extending.overload(chosen, jit_options=_OPTIONS, strict=False)(compiled)
    return cast(_F, chosen)


def floats(values: ArrayLike) -> Floats:
    """A fresh array in the one layout that kernels are compiled for."""
    return np.array(values, np.float64, order="C")
