"""What the compiled kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

Floats = NDArray[np.floating]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def kernel(function: Function) -> Function:
    """Compile with freedom to reorder arithmetic, which lets sums use vector instructions."""
    return _compile(function, fastmath=True)


def exact_kernel(function: Function) -> Function:
    """Compile with strict arithmetic, for code that may meet NaN."""
    return _compile(function, fastmath=False)


def _compile(function: Function, fastmath: bool) -> Function:
    options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy", "nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache, as in a read-only container
        return cast(Function, numba.njit(**options)(function))


def low_pass_taps(cutoff: float, half_width: int) -> NDArray[np.float32]:
    """A Kaiser-windowed sinc of unit gain. `cutoff` is in cycles a sample."""
    offsets = np.arange(-half_width, half_width + 1)
    taps = np.sinc(2 * cutoff * offsets) * np.kaiser(len(offsets), 4.0)
    return (taps / taps.sum()).astype(np.float32)
