import io
import os
import stat

import numpy as np
import pytest

from hushnet.coordinator.files.atomic import write_bytes, write_text
from hushnet.coordinator.files.export import write_csv


def permissions(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_permissions_are_set_or_kept(tmp_path, refusal):
    write_text(path := tmp_path / "token", "a", mode=0o600)
    write_text(path, "ü\n")
    assert (path.read_bytes(), permissions(path)) == ("ü\n".encode(), 0o600)
    path.chmod(0o400)
    assert "read-only" in refusal(write_text, path, "b")


def test_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to("target")
    write_bytes(link, b"new")
    assert link.is_symlink()
    assert (tmp_path / "target").read_bytes() == b"new"


def test_standard_output_is_added_to(capfd):
    print("before")
    write_text("/dev/stdout", "text\n")
    assert capfd.readouterr().out == "before\ntext\n"


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_bytes(pipe, b"data")
        assert reader.read() == b"data"


def test_places_that_cannot_be_written(tmp_path, refusal):
    assert "folder doesn't exist" in refusal(write_text, tmp_path / "no" / "file", "")
    assert "is a directory" in refusal(write_text, tmp_path, "")


def test_a_failure_halfway_leaves_the_old_file_and_nothing_else(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(path, ["a"], rows())
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_text_stays_text_and_numbers_stay_numbers():
    stream = io.StringIO()
    rows = [
        ["+1", "-1", "@a", " =a", "'=a", "it's"],
        [-1, np.float32(-70.1), None, np.nan],
        ["a;=b"],
        ["\tc"],
    ]
    write_csv(stream, ["=id"], iter(rows))
    assert stream.getvalue() == "'=id\n'+1,'-1,'@a,' =a,''=a,it's\n-1,-70.1,,\n\"a;=b\"\n\"'\tc\"\n"
