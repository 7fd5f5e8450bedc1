"""Node ids: which are allowed, and finding them again in other files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from hushnet.coordinator.files.cells import clean
from hushnet.coordinator.files.export import guard
from hushnet.coordinator.files.limits import MAX_ID_CHARS
from hushnet.coordinator.files.problems import BadRowError, shown

# Controls, line separators, overrides of the writing direction, and halves of surrogate pairs.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_UNIT = re.compile(r"[(\[](db[amv]?|m?v|rssi)[)\]]$", re.IGNORECASE)


def read_id(cell: str) -> str:
    node = clean(cell)
    if not node:
        raise BadRowError("the id is empty")
    if len(node) > MAX_ID_CHARS:
        raise BadRowError(f"id {shown(node)} is longer than {MAX_ID_CHARS} characters")
    if _CONTROL.search(node):
        raise BadRowError(f"id {shown(node)} has a control character")
    return node


def read_label(cell: str) -> str:
    """On one line, as it will be shown."""
    return " ".join(_CONTROL.sub(" ", clean(cell)).split())


def _loose(node: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFC", node).strip().casefold())


class IdIndex:
    """Finds a node's index by its id, exactly or as another program may have rewritten it."""

    def __init__(self, ids: Sequence[str]) -> None:
        # macOS stores accents apart from their letters, which makes no other id.
        self._exact = {
            unicodedata.normalize(form, clean(guard(node))): index
            for index, node in enumerate(ids)
            for form in ("NFC", "NFD")
        }
        self._exact |= {node: index for index, node in enumerate(ids)}
        keys = [_loose(node) for node in ids]
        uses = Counter(keys)
        self._loose = {key: index for index, key in enumerate(keys) if uses[key] == 1}

    def exact(self, text: str) -> int | None:
        return self._exact.get(text)

    def loose(self, text: str) -> int | None:
        """Also in another case, as 7.0 for 7 or with a unit, where only one node fits."""
        if text in self._exact:
            return self._exact[text]
        return self._loose.get(_loose(text), self._loose.get(_loose(_UNIT.sub("", text))))
