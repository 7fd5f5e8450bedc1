"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import math
import re
from collections.abc import Iterable
from itertools import chain
from numbers import Number
from pathlib import Path
from typing import TextIO

import numpy as np

from hushnet.coordinator.files.atomic import replacing

# Text that already has apostrophes before a formula gets one more, so that `unguard` is exact.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def guard(text: str) -> str:
    """An apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(target: str | Path | TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write row by row, to a text stream or atomically to a path.

    Pass numbers as numbers: a string is text, whatever it holds. None and NaN give an empty cell.
    """
    if isinstance(target, str | Path):
        with replacing(target) as stream:
            _write(codecs.getwriter("utf-8")(stream), chain([header], rows))
    else:
        _write(target, chain([header], rows))


def _write(stream: TextIO | codecs.StreamWriter, rows: Iterable[Iterable[object]]) -> None:
    plain = csv.writer(stream, lineterminator="\n")
    # A spreadsheet that splits at semicolons or tabs would start a new cell, and so perhaps a formula,
    # inside unquoted text. The csv module doesn't quote for those, nor for a lone carriage return.
    quoted = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [_cell(value) for value in row]
        (quoted if re.search(r"[;\t\r]", "".join(cells)) else plain).writerow(cells)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    return str(value) if isinstance(value, Number) else guard(str(value))
