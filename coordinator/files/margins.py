"""Rows that frame a table without being part of it: units below the header, and totals at the end."""

import logging
import re
from collections.abc import Iterator

from hushnet.coordinator.files.cells import Row
from hushnet.coordinator.files.problems import places
from hushnet.coordinator.files.table import Table

logger = logging.getLogger(__name__)

# No length but metres, since skipping "ft" would misread every position.
_UNIT = re.compile(r"[(\[]?(-*|m|met(re|er)s?|db[amv]?|m?v|m?s|deg(rees)?|°|units?)[)\]]?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|average|mean|median|count)\s*:?", re.IGNORECASE)


def without_margins(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    closing: list[Row] = []
    for count, (line, cells) in enumerate(rows):
        first = next(filter(None, cells), "").strip()
        if count == 0 and first and _is_units(cells):
            logger.warning("%s: skipped as a row of units", table.place(line))
        elif _SUMMARY.fullmatch(first) or (closing and not first):
            closing.append((line, cells))
        else:
            if closing:
                yield from closing
                closing.clear()
            yield line, cells
    if closing:
        lines = places(table.grid.unit, [line for line, cells in closing if any(cells)])
        logger.warning(
            "%s, %s: skipped as a summary of the rows above; if it is data, move it up", table.name, lines
        )


def _is_units(cells: list[str]) -> bool:
    texts = [cell.strip() for cell in cells]
    # Dashes alone may be an event that no node heard, unless they are a rule or lack a name.
    is_marked = any(text.strip("-") or len(text) > 2 for text in texts[1:])
    is_marked = is_marked or (not texts[0] and texts.count("-") > 1)
    return is_marked and all(map(_UNIT.fullmatch, texts))
