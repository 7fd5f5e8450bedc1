import itertools

import openpyxl
import pytest

from hushnet.coordinator.errors import InputError


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Saves text, bytes or a dictionary of sheets in a new folder."""
    root, numbers = tmp_path_factory.mktemp("files"), itertools.count()

    def save(content, name="table.csv", encoding="utf-8"):
        path = root / str(next(numbers)) / name
        path.parent.mkdir()
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            path = path.with_suffix(".xlsx")
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(scope="session")
def refusal():
    """The message with which a call is refused, which must be one printable line."""

    def refusal(function, *args, **kwargs):
        with pytest.raises(InputError) as caught:
            function(*args, **kwargs)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
