"""Time and memory to read a large recording: python benchmarks/read_readings.py [EVENTS [NODES]]"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from hushnet.coordinator.files.readings import read_readings

# Name, share of the nodes that hear an event, separator, decimal mark, not-heard cell (None: long form).
FORMS = [
    ("wide, 5 % heard", 0.05, ",", ".", ""),
    ("wide, 5 % heard, NA and decimal commas", 0.05, ";", ",", "NA"),
    ("wide, all heard", 1.0, ",", ".", ""),
    ("long, 5 % heard", 0.05, ",", ".", None),
]


def write(
    path: Path, events: int, ids: list[str], share: float, separator: str, mark: str, blank: str | None
) -> None:
    rng = np.random.default_rng(0)
    texts = np.array(
        [f"{level:.2f}".replace(".", mark) for level in np.arange(-100, -30, 0.01)], dtype=object
    )
    with path.open("w") as stream:
        print("event", *(["node", "reading"] if blank is None else ids), sep=separator, file=stream)
        for event in range(events):
            heard, cells = rng.random(len(ids)) < share, rng.choice(texts, len(ids))
            if blank is None:
                stream.writelines(f"{event},{ids[node]},{cells[node]}\n" for node in np.flatnonzero(heard))
            else:
                cells[~heard] = blank
                print(event, separator.join(cells), sep=separator, file=stream)


def measure(path: Path, ids: list[str]) -> str:
    start = time.process_time()
    readings = len(read_readings(path, ids).readings)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{readings:,} readings, {time.process_time() - start:.1f} s CPU, {peak_mb:.0f} MB peak"


def main(events: int = 100_000, nodes: int = 300) -> None:
    ids = [f"n{node}" for node in range(nodes)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "readings.csv"
        for name, *form in FORMS:
            write(path, events, ids, *form)  # type: ignore[arg-type]
            # A process of its own, so that each form has its own peak.
            with ProcessPoolExecutor(1) as pool:
                print(
                    f"{name}: {path.stat().st_size / 1e6:.0f} MB, {pool.submit(measure, path, ids).result()}"
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
