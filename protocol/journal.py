"""Journal entries as they travel in a check-in: fixed-size records, so that many fit one message."""

import struct

SENT = 1  # The reading reached the threshold.
ACKNOWLEDGED = 2  # The report's first try was acknowledged.

ENTRY_FORMAT = "<IIfB"  # sequence number, age in ms, peak reading, flags
ENTRY_BYTES = 13
PAGE_ENTRIES = 14  # With the largest header this leaves a few bytes for later fields.


def unpack_page(page: bytes) -> "list[tuple[int, int, float, int]]":
    return [struct.unpack_from(ENTRY_FORMAT, page, at) for at in range(0, len(page), ENTRY_BYTES)]
