"""Loss and reports of the default method on random sites, and on recordings with held-out rows.

python benchmarks/plan_quality.py [--sites 10] [--recordings FOLDER ...]

Each FOLDER holds nodes.csv, train.csv and test.csv.
"""

import argparse
from pathlib import Path

import numpy as np

from hushnet.coordinator import evaluate, load_site, make_plan, random_site

CASES = [
    ("reliable", 1, 100),
    ("reliable", 1, 250),
    ("slotted", 1, 50),
    ("slotted", 1, 100),
    ("slotted", 1, 250),
    ("slotted", 4, 100),
    ("slotted", 4, 250),
]
OTHER_SEED = 999
RECORDED_TARGET = 0.05


def random_sites(sites: int, channels: list[str]) -> None:
    print("channel  slots nodes |    loss reports busiest  met | equal: loss reports busiest | busier")
    for channel, slots, nodes in (case for case in CASES if case[0] in channels):
        figures, met, busier = [], 0, 0
        for seed in range(sites):
            site = random_site(nodes, 50, 50, seed, channel=channel, slots=slots)
            result = make_plan(site, seed=seed)
            mine, equal = (evaluate(site, plan, seed=OTHER_SEED) for plan in (result.plan, result.equal.plan))
            figures.append([[each.loss, each.tx_per_event, each.busiest_share] for each in (mine, equal)])
            met += mine.loss <= 0.01
            busier += result.equal.feasible and mine.busiest_share > equal.busiest_share
        ours, theirs = (
            f"{loss:7.2%} {reports:7.3f} {busiest:7.2%}"
            for loss, reports, busiest in np.mean(figures, axis=0)
        )
        print(
            f"{channel:8} {slots:5} {nodes:5} | {ours} {met:4} |     {theirs} | {busier} of {sites}",
            flush=True,
        )


def recording(folder: Path) -> None:
    train, test = (
        load_site(folder / "nodes.csv", readings=folder / name) for name in ("train.csv", "test.csv")
    )
    result = make_plan(train, max_loss=RECORDED_TARGET)
    for name, fit in (("anneal", result), ("equal", result.equal)):
        held_out, (low, high) = evaluate(test, fit.plan), fit.score.loss_interval
        print(
            f"{folder.name} {name}: printed {fit.score.loss:.1%} ({low:.1%} to {high:.1%}), "
            f"held out {held_out.loss:.1%} with {held_out.tx_per_event:.2f} reports, "
            f"busiest {held_out.busiest_share:.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10)
    parser.add_argument("--recordings", type=Path, nargs="*", default=[])
    parser.add_argument("--channels", nargs="*", default=["reliable", "slotted"])
    arguments = parser.parse_args()
    for folder in arguments.recordings:
        recording(folder)
    if arguments.sites:
        random_sites(arguments.sites, arguments.channels)


if __name__ == "__main__":
    main()
