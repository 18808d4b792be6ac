"""The array types, and the mark for functions that run as Python and compiled. Needs no numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_F = TypeVar("_F", bound=Callable[..., Any])

_formulas: list[Callable[..., Any]] = []
_compilers: list[Callable[[Any], object]] = []


def formula(function: _F) -> _F:
    """Mark a plain function that kernels may call too. So the drone runs it without numba."""
    _formulas.append(function)
    for register in _compilers:
        register(function)
    return function


def on_formula(register: Callable[[Any], object]) -> None:
    """Hand every formula to a compiler: those marked so far, and those still to come."""
    _compilers.append(register)
    for function in _formulas:
        register(function)


def floats(values: ArrayLike) -> Floats:
    """A fresh array in the one layout that kernels are compiled for."""
    return np.array(values, np.float64, order="C")
