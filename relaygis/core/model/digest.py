"""What a plan stores of each layer's positions, to tell later whether they were edited."""

from __future__ import annotations

import zlib

import numpy as np

from ..arrays import Floats


def digest(coordinates: Floats) -> str:
    """A CRC-32 of the coordinates to 7 decimals. It is part of the plan format."""
    rounded = np.round(coordinates, 7) + 0.0  # adding zero turns −0 into 0
    return f"{zlib.crc32(rounded.astype('<f8').tobytes()):08x}"
