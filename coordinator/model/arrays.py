"""Short names for the array types in use, and two operations on them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Readings = NDArray[np.float32]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]


def as_readings(values: ArrayLike) -> Readings:
    """Rounded to 32 bits, as a board holds them."""
    with np.errstate(over="ignore"):
        return np.asarray(values).astype(np.float32)


def spans(starts: Ints, lengths: Ints) -> Ints:
    """The indices of several ranges, one range after the other."""
    offsets = starts - (lengths.cumsum() - lengths)
    indices: Ints = offsets.repeat(lengths)
    indices += np.arange(len(indices))
    return indices
