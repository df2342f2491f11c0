"""The array types of the corrections. Time runs along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]


def clamp(values: Array, low: float | Array, high: float | Array) -> Array:
    """`np.clip`, at a third of its cost on the short arrays of a live tick."""
    return np.minimum(np.maximum(values, low), high)


def everywhere(mask: Mask) -> bool:
    """`mask.all()`, at a quarter of its cost on short arrays."""
    return bool(np.count_nonzero(mask) == mask.size)
