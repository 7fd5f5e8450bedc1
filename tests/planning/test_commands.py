import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from hushnet.cli.main import main
from support.command import hushnet_json
from support.planning import recount, walk

EXAMPLE = Path(__file__).parents[2] / "examples" / "warehouse"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("id,x,y\n$\\bad{$,1,1\n[red]b,7,2\n\u706b,3,6\nd,8,8\n", encoding="utf-8")


def test_plan_then_evaluate_the_example():
    shutil.copytree(EXAMPLE, "site")
    planned = json.loads(
        run("plan", "site/site.toml", "-o", "plan.csv", "--plot", "map.png", "--json").stdout
    )
    scored = json.loads(run("evaluate", "site/site.toml", "--plan", "plan.csv", "--seed", 5, "--json").stdout)
    assert planned["feasible"] and planned["tx_per_event"] < 0.7 * planned["equal"]["tx_per_event"]
    assert scored["loss"] == pytest.approx(planned["loss"], abs=0.0015)
    assert scored["blind_spots"] and scored["critical_nodes"] and scored["new_node"]
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_a_missed_target_writes_the_plan_and_exits_3():
    result = run(
        "plan",
        "nodes.csv",
        "--area",
        "60x60",
        "--method",
        "bcd",
        "-o",
        "plan.csv",
        "--plot",
        "map.svg",
        status=3,
    )
    assert "out of range" in result.stderr
    assert all(word in result.stdout for word in ("bcd", "equal", "not met", "barely matter", "[red]b"))
    assert min(float(row["threshold"]) for row in rows_of("plan.csv") if row["threshold"]) >= 1e-4


def test_a_recorded_plan_scores_the_same_from_the_files_in_64_bits(caplog):
    dense = (walk(400, 0)[:, :4] + np.random.default_rng(0).integers(0, 3, (400, 4)) * 0.01).round(2)
    Path("four.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,0,1\nd,1,1\n")
    Path("walk.csv").write_text("a,b,c,d\n" + "".join(",".join(map(str, row)) + "\n" for row in dense))
    site = ["four.csv", "--readings", "walk.csv"]
    run("plan", *site, "--method", "equal", "--max-loss", 0.1, "-o", "plan.csv", "--plot", "map.png")
    scored = json.loads(run("evaluate", *site, "--plan", "plan.csv", "--json").stdout)
    lost, reports = recount(
        dense, [float(row["threshold"]) for row in rows_of("plan.csv")], [0] * 4, "reliable"
    )
    assert (scored["loss"], scored["tx_per_event"]) == (lost / 400, reports / 400)
    assert "nearly every event" not in caplog.text
    Path("plan.csv").write_text("id,threshold,slot\na,-200,0\nb,,0\nc,,0\nd,,0\n")
    run("evaluate", *site, "--plan", "plan.csv")
    assert "node 'a' would fire on nearly every event" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("plan nodes.csv -o nodes.csv", "would replace"),
        ("plan nodes.csv -o a.png --plot a.png", "would replace"),
        ("plan nodes.csv -o nowhere/plan.csv", "folder doesn't exist"),
        ("plan nodes.csv --plot map.txt", "must end in"),
        ("plan nodes.csv --area 10", "area"),
        ("plan nodes.csv --area 5x5 --hole 9x9", "nothing is left"),
        ("plan nodes.csv --area 5x5 --zone 9x9=0", "no event can happen"),
        ("plan nodes.csv --zone 9x9", "SHAPE=WEIGHT"),
        ("plan nodes.csv --pin d=loud", "not a number"),
        ("plan nodes.csv --eta nan", "eta"),
        ("plan nodes.csv --board pdp11", "unknown board"),
        ("plan nodes.csv --channel slotted --redundancy 2", "needs 2 slots"),
        ("evaluate nodes.csv", "--plan"),
        ("study -o . --quick", "other files"),
        ("study --methods magic", "unknown method"),
        ("study --sizes 0", "--sizes"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(arguments, cause):
    before = Path("nodes.csv").read_bytes()
    assert cause in run(*arguments.split(), status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["nodes.csv"]
    assert Path("nodes.csv").read_bytes() == before


def test_a_study_resumes_and_refuses_other_conditions():
    study = ["study", "--quick", "--sizes", 10, "--methods", "voronoi-min,equal/paper", "--jobs", 2]
    summary = hushnet_json(*study, "--sites", 2)["summary"]
    assert [(row["method"], row["sites"], row["collided"] > 0) for row in summary] == [
        ("voronoi-min", 2, False),
        ("equal/paper", 2, True),
    ]
    assert summary[0]["power_w"] == pytest.approx(0.1 * summary[0]["tx_per_event"] / 10)
    assert (summary[0]["paper_feasible_rate"], summary[0]["feasible_rate"]) == (1, 0)
    assert {"power.png", "feasibility.png", "losses.png", "summary.csv"} < {
        path.name for path in Path("study").iterdir()
    }

    first = rows_of("study/runs.csv")
    lines = Path("study/runs.csv").read_text().splitlines()
    Path("study/runs.csv").write_text(
        "\n".join([lines[0], lines[1].rsplit(",", 1)[0] + ",-1.0", *lines[2:-1]])
    )
    run(*study, "--sites", 2)
    second = rows_of("study/runs.csv")
    assert second[0]["cpu_s"] == "-1.0", "a finished run is not repeated"
    assert [row["loss"] for row in second] == [row["loss"] for row in first]

    assert "seed = 0, not 1" in run(*study, "--seed", 1, status=2).stderr
    Path("study/runs.csv").write_text(lines[0] + "\n10,0,equal,0.")
    assert "line 2" in run(*study, status=2).stderr
    Path("study/runs.csv").write_text(lines[0].replace(",", ";"))
    assert "not the header" in run(*study, status=2).stderr
