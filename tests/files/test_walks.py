from datetime import date, datetime, time

import pytest

from hushnet.coordinator.files.walks import read_walks

LOCAL = datetime(2026, 3, 1, 9, 5).timestamp()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time\n2026-03-01 09:05:00\n\n1772370300.5\n", [LOCAL, 1772370300.5]),
        (
            "Walk\nplace;Timestamp\ngate;2026-03-01T14:05+01:00\ndoor;1772370300,5\n",
            [1772370300, 1772370300.5],
        ),
        ("date time\n2026-03-01 9:05\n", [LOCAL]),
        ({"A": [["datetime"], [datetime(2026, 3, 1, 9, 5)]]}, [LOCAL]),
        ({"A": [["Date", "Time"], [date(2026, 3, 1), time(9, 5)]]}, [LOCAL]),
        ("time\n", []),
    ],
)
def test_forms_of_time(save, caplog, content, expected):
    assert read_walks(save(content)) == expected
    assert not caplog.text


@pytest.mark.parametrize("text", ["01/03/2026 09:05", "2026-03-01", "09:05", "1772370300000", "nan"])
def test_unclear_times_are_refused(save, refusal, text):
    assert "line 2: a time must be" in refusal(read_walks, save(f"time\n{text}\n"))


def test_a_stopwatch_time_is_doubted(save, caplog):
    assert read_walks(save("time\n12.5\n")) == [12.5]
    assert "before 2001" in caplog.text
