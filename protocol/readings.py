"""Readings and thresholds as a board holds them."""

import struct

# From its bits, since a board that parses the decimal in 32 bits may round it up to infinity.
LARGEST: float = struct.unpack(">f", b"\x7f\x7f\xff\xff")[0]


def single(value: float) -> float:
    """Round to a finite 32-bit float. NaN stays NaN.

    Boards compute in 32 bits and PCs in 64. Rounding both sides of a comparison first makes them agree.
    """
    if value > LARGEST:
        return LARGEST
    if value < -LARGEST:
        return -LARGEST
    rounded: float = struct.unpack("f", struct.pack("f", value))[0]
    return rounded
