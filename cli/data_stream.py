"""Standard output for a file's content."""

import io
import sys
from typing import TextIO, cast

from hushnet.cli.output import say


class _Terminal(io.TextIOBase):
    def write(self, text: str) -> int:
        say(text.removesuffix("\n"))
        return len(text)


def data_stream() -> TextIO:
    """Write whole lines. A pipe gets them exactly, as UTF-8; a terminal with control characters escaped."""
    if sys.stdout.isatty():
        return cast(TextIO, _Terminal())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    return sys.stdout
