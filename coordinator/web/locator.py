"""A note in the data folder that tells `hushnet status` where the running gateway listens."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from hushnet.coordinator.files.atomic import write_text

FILE_NAME = "web.json"
VERSION = 1
RUN_HEADER = "Hushnet-Run"


class Location(NamedTuple):
    url: str
    run: str
    """New at each start. After a crash the note stays, and another gateway may have taken the port."""


def new_run() -> str:
    return secrets.token_hex(8)


@contextmanager
def announced(folder: Path, location: Location) -> Iterator[None]:
    path = folder / FILE_NAME
    write_text(path, json.dumps({"version": VERSION, **location._asdict()}) + "\n")
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()


def locate(folder: Path) -> Location | None:
    try:
        note = json.loads((folder / FILE_NAME).read_bytes())
        return Location(str(note["url"]), str(note["run"]))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
