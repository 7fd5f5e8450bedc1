"""What all tables share: encodings, decimal marks, workbooks and limits."""

import gzip
import os
import re
import threading
import zipfile

import pytest

from hushnet.coordinator.files import nodes as nodes_module
from hushnet.coordinator.files import xlsx
from hushnet.coordinator.files.limits import MAX_LINE_CHARS, MAX_NODES_BYTES
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.files.readings import read_readings
from hushnet.coordinator.settings.tables import TableSettings

TEXT = "id,x,y\nKüche,1,2\n"
ROWS = [["id", "x", "y"], ["a", 1, 2]]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_unicode_is_found_whatever_the_option_says(save, caplog, encoding):
    assert read_nodes(save(TEXT, encoding=encoding), TableSettings(encoding="cp1251")).ids == ("Küche",)
    assert not caplog.text


@pytest.mark.parametrize(("name", "encoding"), [("Küche", "cp1252"), ("Северная дверь склада", "cp1251")])
def test_a_guessed_code_page_is_shown(save, caplog, name, encoding):
    assert read_nodes(save(f"id,x,y\n{name},1,2\n", encoding=encoding)).ids == (name,)
    assert name in caplog.text
    assert "--encoding" in caplog.text


def test_a_named_code_page(save, caplog):
    path = save("id,x,y\nŁódź,1,2\n", encoding="cp1250")
    assert read_nodes(path, TableSettings(encoding="cp1250")).ids == ("Łódź",)
    assert not caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode() + b"T\xfcr,3,4\n", "line 3: not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
        (TEXT.encode() + b"\0\0\0", "NUL"),
        (gzip.compress(TEXT.encode()), "compressed"),
        (b"\xd0\xcf\x11\xe0", ".xls"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"a" * MAX_LINE_CHARS, "line 1: longer than"),
    ],
    ids=range(7),
)
def test_files_that_are_no_table(save, refusal, data, message):
    assert message in refusal(read_nodes, save(data))


def test_missing_file_and_folder(tmp_path, refusal):
    assert refusal(read_nodes, tmp_path / "no.csv") == f"{tmp_path / 'no.csv'}: no such file"
    assert "folder" in refusal(read_nodes, tmp_path)


def test_settings_given_as_a_table_keep_their_secrets(save, refusal):
    assert "hunter2" not in refusal(read_nodes, save('password = "hunter2"\n', "site.conf"))


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[TEXT.encode()], daemon=True).start()
    assert read_nodes(pipe).ids == ("Küche",)


def test_limits(save, refusal, monkeypatch):
    os.truncate(huge := save(TEXT), MAX_NODES_BYTES + 1)
    assert "limit of 64 MB" in refusal(read_nodes, huge)
    monkeypatch.setattr(nodes_module, "MAX_NODES", 1)
    assert "limit of 1 nodes" in refusal(read_nodes, save(TEXT + "b,3,4\n"))
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more" in refusal(read_nodes, save({"A": ROWS}))


@pytest.mark.parametrize(
    ("separator", "cells", "decimal", "expected"),
    [
        (",", "1.234,5", None, [1.234, 5]),
        (",", "1.234,5", ",", [1.234, 5]),
        (",", '"1,234",0.5', None, [1234, 0.5]),
        (",", '"1,234","0,5"', None, [1.234, 0.5]),
        (",", '"1,234",5', None, None),
        (",", '"1,234",5', ",", [1.234, 5]),
        (",", '"1,234",5', ".", [1234, 5]),
        (";", "1,234;5", None, [1.234, 5]),
        (";", "1.234;0,5", None, [1234, 0.5]),
        (";", "1.234;0.5", None, [1.234, 0.5]),
        (";", "1.234;5000", None, [1.234, 5000]),
        (";", "1.234;987", None, None),
        (";", "1.234;987", ",", [1234, 987]),
        ("\t", "1,234\t5", None, None),
        ("\t", "1,234\t1.234", None, None),
        ("\t", "1,234,567\t1'234.5", None, [1234567, 1234.5]),
    ],
)
def test_decimal_marks(save, refusal, separator, cells, decimal, expected):
    path = save(separator.join(["id", "x", "y\na", cells]))
    options = TableSettings(decimal=decimal)
    if expected is None:
        assert re.search("line 2: .*--decimal", refusal(read_nodes, path, options))
    else:
        assert read_nodes(path, options).xy.tolist() == [expected]
        assert read_readings(path, ["x", "y"], options).readings.tolist() == pytest.approx(expected)


def test_a_doubtful_number_after_many_whole_ones(save, refusal):
    path = save("a\tb\n" + "1\t2\n" * 11_000 + "1,234\t2\n")
    assert "line 11002" in refusal(read_readings, path, ["a", "b"])


def test_workbook_cells_keep_their_kind(save):
    rows = [
        ["Survey"],
        [],
        [None, "ID", "X", "Y"],
        [None, 7.0, 1.234, "2,5"],
        [],
        [None, "007", "1,234", 4, "note"],
    ]
    nodes = read_nodes(save({"Notes": [["Read me"]], "Hall": rows}))
    assert nodes.ids == ("7", "007")
    assert nodes.xy.tolist() == [[1.234, 2.5], [1.234, 4]]


def test_choosing_a_sheet(save, refusal):
    path = save({"Old": ROWS, "New": [ROWS[0], ["b", 3, 4]], "Readings": [["b"], [-70]]})
    assert "'Old', 'New'" in refusal(read_nodes, path)
    assert "no sheet is called 'Next'" in refusal(read_nodes, path, TableSettings(sheet="Next"))
    assert read_nodes(path, TableSettings(sheet="new")).ids == ("b",)
    assert read_readings(path, ["c", "b"], TableSettings(sheet="Old")).readings.tolist() == [-70]


def rewritten(path, *replacements):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for pattern, new in replacements:
        members["xl/worksheets/sheet1.xml"], count = re.subn(
            pattern, new, members["xl/worksheets/sheet1.xml"]
        )
        assert count == 1
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def test_formulas_count_by_their_results_and_never_as_not_heard(save, refusal):
    path = save({"A": [["a", "b"], [1, 2], ["=1+2", '=""'], [5, 6]]})
    assert "row 3: node 'a': its reading is a formula" in refusal(read_readings, path, ["a", "b"])
    rewritten(
        path,
        (rb"1\+2</f><v ?(/>|></v>)", b"1+2</f><v>3</v>"),
        (rb'<c r="B3"', b'<c r="B3" t="str"'),
        (rb'ref="A1:B4"', b'ref="A1:A1"'),
    )
    assert read_readings(path, ["a", "b"]).readings.tolist() == [1, 2, 3, 5, 6]
