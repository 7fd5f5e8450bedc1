import numpy as np
import pytest

from hushnet.coordinator.files.plans import read_plan, write_plan
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.settings.tables import TableSettings

IDS = ("007", "Tür")
HEADER = "id,threshold,slot\n"


def test_version_1_is_written_exactly(tmp_path):
    write_plan(
        tmp_path / "p", Plan(("a", "=b", "c"), np.array([0.1 + 0.2, -70.0, np.nan]), np.array([0, 254, 1]))
    )
    assert (
        tmp_path / "p"
    ).read_bytes() == b"id,threshold,slot\na,0.30000000000000004,0\n'=b,-70.0,254\nc,,1\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "Tür,,0\n007,-72.125,3\n",
        "Plan of May\nSlot;ID;Threshold;note\n3,0;007;-72,125;\n;Tu\u0308r;standby;spare\n",
        "id threshold slot\n007 -72.1250 3\nTür  0\n",
        "id,threshold,slot,format_version\n007,-72.125,3,1\nTür,,,1\n",
        {"Plan": [["id", "threshold", "slot"], ["007", -72.125, 3.0], ["Tür"]]},
    ],
)
def test_forms_of_one_plan(save, content):
    """The options are those of some other table of the site, and must not disturb the plan."""
    plan = read_plan(save(content), IDS, TableSettings(decimal=",", columns="id=mac", encoding="cp1251"))
    assert (plan.ids, plan.slots.tolist()) == (IDS, [3, 0])
    np.testing.assert_equal(plan.thresholds, [-72.125, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "7,1,0\n", "line 2: id '7' is not one of the nodes; did you mean '007'?"),
        (HEADER + "007,1,0\n007,2,0\n", "line 3: duplicate id '007', first on line 2"),
        (HEADER + "007,1,0\n", "no row for 1 node: 'Tür'"),
        (HEADER + "007,1,0\nTür", "line 3: 1 cell under a header of 3"),
        (HEADER + "007,1,0\nTür,0.1", "line 3: slot is empty"),
        (HEADER + "007,0,5,0\n", "line 2: 4 cells"),
        (HEADER + "007,nan,0\n", "line 2: threshold is 'nan'"),
        (HEADER + "007,1e39,0\n", "beyond the limit"),
        *((HEADER + f"007,1,{slot}\n", "from 0 to 254") for slot in ("255", "-1", "1.5", "9" * 30)),
        ("id,threshold,slot,format_version\n007,a:b,0,2\n", "version '2'"),
        ("format_version,node,levels\n2,007,1\n", "newer format"),
        ("id,x,y\n007,1,2\n", "needs id, threshold, slot"),
    ],
)
def test_no_row_is_passed_over(save, refusal, text, message):
    assert message in refusal(read_plan, save(text), IDS, TableSettings(skip_bad_rows=True))


def test_a_plan_without_slots(save, caplog):
    assert read_plan(save("id,threshold\n007,1\nTür,2\n"), IDS).slots.tolist() == [0, 0]
    assert "no slot column" in caplog.text
