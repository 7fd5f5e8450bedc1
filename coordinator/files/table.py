"""Rows of a text table."""

import csv
import math
from pathlib import Path

from hushnet.coordinator.errors import InputError


def read_rows(path: str | Path) -> list[tuple[str, dict[str, str]]]:
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    reader = csv.DictReader(lines, delimiter="," if "," in "".join(lines[:1]) else " ")
    return [(f"{path}, line {reader.line_num}", row) for row in reader]


def number(place: str, text: str) -> float:
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{place}: {text!r} is not a finite number")
