"""Writing a file so that a crash or a full disk leaves the old one whole."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hushnet.coordinator.errors import InputError

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2, "/dev/fd/1": 1, "/dev/fd/2": 2}


def write_text(path: str | Path, text: str, mode: int | None = None) -> None:
    """Write UTF-8, with line ends as they are in `text`. See `replacing` for `mode`."""
    write_bytes(path, text.encode(), mode)


def write_bytes(path: str | Path, data: bytes, mode: int | None = None) -> None:
    with replacing(path, mode) as stream:
        stream.write(data)


@contextmanager
def replacing(path: str | Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` once the block ends without an error.

    `mode` sets the permissions; without it a file keeps the ones it had. A symbolic link stays and
    its target is replaced. Devices and pipes can't be replaced, so they are written directly.
    """
    path = Path(path)
    try:
        if str(path) in _STANDARD_STREAMS:
            # Opening it by name would truncate a file that the shell redirected it to.
            sys.stdout.flush()
            with os.fdopen(_STANDARD_STREAMS[str(path)], "wb", closefd=False) as stream:
                yield stream
        elif path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
        else:
            with _beside(Path(os.path.realpath(path)), mode) as new:
                yield new
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: can't write it: its folder doesn't exist") from None
    except OSError as error:
        raise InputError(f"{path}: can't write it: {(error.strerror or str(error)).lower()}") from None


@contextmanager
def _beside(target: Path, mode: int | None) -> Iterator[BinaryIO]:
    with suppress(FileNotFoundError):
        old_mode = stat.S_IMODE(target.stat().st_mode)
        # A rename would get round the protection of a read-only file.
        if not old_mode & stat.S_IWUSR:
            raise PermissionError("it is read-only")
        mode = old_mode if mode is None else mode
    temporary = target.with_name(f".hushnet-{secrets.token_hex(8)}.tmp")
    # The mode applies from the start, so that a secret is never readable by others.
    first_mode = 0o666 if mode is None else mode
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, first_mode)) as stream:
            if mode is not None:
                with suppress(PermissionError):  # FAT, as on a board's drive, has no permissions.
                    temporary.chmod(mode)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Make the rename last through a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
