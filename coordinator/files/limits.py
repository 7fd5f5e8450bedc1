"""Sizes past which a file is refused: well above real use, and below what would stall a gateway."""

MB = 1_000_000

MAX_SITE_BYTES = 4 * MB
MAX_NODES_BYTES = 64 * MB
"""For plans too, which also have a row per node."""
MAX_READINGS_BYTES = 2000 * MB
MAX_IN_MEMORY_BYTES = 256 * MB
"""For workbooks and for pipes, which can't be read twice."""
MAX_UNPACKED_BYTES = 1000 * MB
"""A small workbook can unpack to any size."""

MAX_LINE_CHARS = 8_000_000
MAX_SHEET_ROWS = 1_048_576
"""Excel's own limit."""
MAX_NODES = 100_000
MAX_EVENTS = 5_000_000
MAX_READINGS = 100_000_000
"""Each takes 8 bytes of memory."""

MAX_ID_CHARS = 64
MAX_SLOT = 254
MAX_COORDINATE_M = 1e9
"""More than any map grid uses."""
MAX_READING = 3.4028235e38
"""The largest 32-bit float, which is what a board compares."""
