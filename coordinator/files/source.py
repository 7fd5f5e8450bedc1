"""Opening a user's file and turning its bytes into text: the one place that knows about encodings."""

import codecs
import io
import logging
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.limits import MAX_IN_MEMORY_BYTES, MAX_LINE_CHARS, MB
from hushnet.coordinator.files.problems import shown

logger = logging.getLogger(__name__)

_CHUNK_BYTES = 1 << 20
_START_BYTES = 4096
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF; export the table as CSV or xlsx",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]
_DOS_END_OF_FILE = "\x1a"


class Source:
    """A file that can be read any number of times, even if it is a pipe."""

    def __init__(
        self, path: str | Path, max_bytes: int, encoding: str | None = None, secret: bool = False
    ) -> None:
        """No message quotes a `secret` file."""
        self.name = str(path) if str(path).isprintable() else repr(str(path))
        self._path, self._fallback_encoding, self._secret = Path(path), encoding, secret
        self._piped: bytes | None = None
        with self._open() as stream:
            status = self._path.stat()
            self.size = status.st_size
            if not stat.S_ISREG(status.st_mode):
                max_bytes = min(max_bytes, MAX_IN_MEMORY_BYTES)
                self._piped = stream.read(max_bytes + 1)
                self.size = len(self._piped)
        self.check_size(max_bytes)
        with self._open() as stream:
            self.start = stream.read(_START_BYTES)
        for magic, kind in _OTHER_FORMATS.items():
            if self.start.startswith(magic):
                raise InputError(f"{self.name}: the file is {kind}")

    def check_size(self, max_bytes: int) -> None:
        if self.size > max_bytes:
            raise InputError(f"{self.name}: the file is larger than the limit of {max_bytes // MB:,} MB")

    def data(self) -> bytes:
        with self._open() as stream:
            return stream.read()

    def text(self) -> str:
        """All of it, with `\\n` for every kind of line end."""
        with self._decoded() as stream:
            return stream.read().lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)

    def text_start(self) -> str:
        with self._decoded() as stream:
            return stream.read(_START_BYTES).lstrip("\ufeff \t\n")

    def lines(self) -> Iterator[str]:
        with self._decoded() as stream:
            for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARS), ""), 1):
                if len(line) >= MAX_LINE_CHARS:
                    raise InputError(f"{self.name}, line {number}: longer than {MAX_LINE_CHARS:,} characters")
                if "\0" in line:
                    raise InputError(
                        f"{self.name}, line {number}: NUL bytes; the file is damaged or isn't text"
                    )
                yield line.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        if "\0" in str(self._path):
            raise InputError(f"{self.name}: not a file name")
        try:
            with self._path.open("rb") if self._piped is None else io.BytesIO(self._piped) as stream:
                yield stream
        except FileNotFoundError:
            raise InputError(f"{self.name}: no such file") from None
        except IsADirectoryError:
            raise InputError(f"{self.name}: this is a folder, not a file") from None
        except OSError as error:
            raise InputError(
                f"{self.name}: can't read it: {(error.strerror or str(error)).lower()}"
            ) from None

    @contextmanager
    def _decoded(self) -> Iterator[io.TextIOWrapper]:
        encoding = self._encoding
        try:
            with self._open() as stream, io.TextIOWrapper(stream, encoding) as text:
                yield text
        except UnicodeError:
            raise InputError(
                f"{self.name}: not valid {encoding} text; save it as UTF-8, or give the right --encoding"
            ) from None

    @cached_property
    def _encoding(self) -> str:
        """What the file shows beats the option, since one option serves all of a site's files."""
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.start.startswith(mark):
                return encoding
        if b"\0" in self.start:
            return self._wide_encoding()
        sample = self._first_chunk_that_is_not_utf8()
        if sample is None:
            return "utf-8"
        return self._fallback_encoding or self._guess_code_page(sample)

    def _wide_encoding(self) -> str:
        """Without a byte-order mark, UTF-16 and UTF-32 show in where the zeros of ASCII characters fall."""
        zeros = [self.start[offset::4].count(0) > len(self.start) / 8 for offset in range(4)]
        patterns = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
        encoding = patterns.get("".join(str(int(zero)) for zero in zeros), self._fallback_encoding)
        if encoding is None:
            raise InputError(f"{self.name}: NUL bytes; the file is damaged or isn't text")
        return encoding

    def _first_chunk_that_is_not_utf8(self) -> bytes | None:
        decoder = codecs.getincrementaldecoder("utf-8")()
        with self._open() as stream:
            while chunk := stream.read(_CHUNK_BYTES) + stream.readline(_CHUNK_BYTES):
                try:
                    decoder.decode(chunk, final=not chunk.endswith(b"\n") and len(chunk) < _CHUNK_BYTES)
                except UnicodeDecodeError:
                    return chunk
        return None

    def _line_with(self, word: bytes) -> int:
        with self._open() as stream:
            return next((number for number, line in enumerate(stream, 1) if word in line), 1)

    def _guess_code_page(self, sample: bytes) -> str:
        """No file says which code page it is in, so the guess is shown with a word to check it by."""
        # Numbers would drown the few words that tell code pages apart.
        words = [word for word in re.split(rb"[,;\t\r\n\"]", sample) if not word.isascii()][:200]
        evidence = b"\n".join(words)
        as_utf8 = evidence.decode(errors="replace")
        if 0 < 2 * as_utf8.count("\ufffd") <= sum(not char.isascii() for char in as_utf8):
            damaged = next(word for word in words if "\ufffd" in word.decode(errors="replace"))
            raise InputError(
                f"{self.name}, line {self._line_with(damaged)}: not UTF-8, though the rest seems to be; "
                "type its accented letters again, or name the file's --encoding"
            )
        encoding = "cp1252"
        # Western text has its accents one or two at a time, and statistics on a few words go wrong.
        if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", evidence):
            from charset_normalizer import from_bytes

            best = from_bytes(evidence, cp_isolation=_CODE_PAGES).best()
            if best is None:
                raise InputError(f"{self.name}: not UTF-8 text; save it as UTF-8, or name its --encoding")
            encoding = best.encoding
        example = "its text" if self._secret else shown(words[0].decode(encoding, "replace").strip())
        logger.warning(
            "%s: not UTF-8, so read as %s. If %s looks wrong, save it as UTF-8%s",
            self.name,
            encoding,
            example,
            "" if self._secret else " or name its --encoding",
        )
        return encoding
