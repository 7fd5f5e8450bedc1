"""The picture under the map."""

from pathlib import Path
from typing import NamedTuple

from hushnet.coordinator.errors import InputError

MAX_BYTES = 32 << 20  # A phone must be able to load and draw it.
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}
_SVG_PROLOGUE_BYTES = 4096


class Picture(NamedTuple):
    data: bytes
    content_type: str


def read_floor_plan(path: Path) -> Picture:
    """Judged by content, so that a slip in the site file can't put some other file on the web."""
    if not path.is_file():
        raise InputError(f"{path}: no such floor plan")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a floor plan may have up to {MAX_BYTES >> 20} MB; scale it down")
    data = path.read_bytes()
    for signature, content_type in _SIGNATURES.items():
        if data.startswith(signature):
            return Picture(data, content_type)
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return Picture(data, "image/webp")
    if b"<svg" in data[:_SVG_PROLOGUE_BYTES]:
        return Picture(data, "image/svg+xml")
    raise InputError(f"{path}: a floor plan must be a PNG, JPEG, GIF, WebP or SVG picture")
