"""The sheets of an Excel workbook."""

import io
import logging
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import count
from typing import Any

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import Exact, Grid, Row
from hushnet.coordinator.files.limits import MAX_IN_MEMORY_BYTES, MAX_SHEET_ROWS, MAX_UNPACKED_BYTES, MB
from hushnet.coordinator.files.problems import listed, shown
from hushnet.coordinator.files.source import Source

logger = logging.getLogger(__name__)

ZIP_MAGIC = b"PK\x03\x04"


class Workbook:
    def __init__(self, source: Source) -> None:
        source.check_size(MAX_IN_MEMORY_BYTES)
        self._name, self._data = source.name, source.data()
        with self._reading(), zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{self._name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB:,} MB"
                )
        self._book = self._load(results=False)

    def grids(self, wanted: str | None) -> dict[str, Grid]:
        """By title: the sheet that the user named, or else all that are visible."""
        titles = [sheet.title for sheet in self._book.worksheets]
        visible = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]
        named = [title for title in titles if title.strip().casefold() == (wanted or "").strip().casefold()]
        if wanted and not named:
            if len(visible) != 1:
                raise InputError(f"{self._name}: no sheet is called {shown(wanted)}; it has {listed(titles)}")
            logger.warning(
                "%s: no sheet is called %s; reading %s", self._name, shown(wanted), listed(visible)
            )
        return {
            title: Grid(f"{self._name}, sheet {shown(title)}", "row", None, partial(self._rows, title))
            for title in named or visible
        }

    @cached_property
    def _results(self) -> Any:
        return self._load(results=True)

    def _load(self, results: bool) -> Any:
        import openpyxl

        with self._reading():
            book = openpyxl.load_workbook(
                io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False
            )
            for sheet in book.worksheets:
                # Some programs state a size that is too small, which would cut the table short.
                sheet.reset_dimensions()
        return book

    def _rows(self, title: str, _header_row: int | None) -> Iterator[Row]:
        # Formulas and their results are separate views. Only both together tell an empty result from a
        # formula that was never calculated, so the second is read from the first formula on.
        rows, results = self._book[title].iter_rows(), None
        for number in count(1):
            with self._reading():
                row = next(rows, None)
                if row is None:
                    return
                if results is None and any(cell.data_type == "f" for cell in row):
                    results = self._results[title].iter_rows(min_row=number)
                if results is not None:
                    row = [_calculated(cell, result) for cell, result in zip(row, next(results), strict=True)]
                cells = [_text(cell) for cell in row]
            if number > MAX_SHEET_ROWS:
                raise InputError(f"{self._name}: sheet {shown(title)} has more than {MAX_SHEET_ROWS:,} rows")
            yield number, cells

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # They concern styles and other parts not read here.
                yield
        except InputError:
            raise
        except Exception as error:  # A damaged workbook surfaces in openpyxl as any kind of exception.
            raise InputError(
                f"{self._name}: damaged, or not an xlsx workbook; save it as xlsx or CSV"
            ) from error


def _calculated(cell: Any, result: Any) -> Any:
    return cell if result.value is None and result.data_type != "str" else result


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) not in (int, float):
        return str(value)
    text = Exact.of(value)
    # A format such as 000 is how a sheet shows 7 as the id 007.
    if text.isdigit() and set(cell.number_format) == {"0"}:
        return Exact(text.zfill(len(cell.number_format)))
    return text
