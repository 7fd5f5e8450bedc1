"""Events per second in virtual time: python benchmarks/emulator_speed.py

Counts everything after the nodes have their plan: sensing, reports, ACKs, check-ins with journals, the
database, and rebuilding events from the journals. The large site has ten times the area, nodes and events
per day, so that each node lives as it does on the small one.
"""

import math
import time

from hushnet.coordinator import make_plan, random_site
from hushnet.emulator import Scenario
from hushnet.emulator.api import default_settings, open_bench
from hushnet.emulator.virtual import VirtualRun

EVENTS = 30_000


def seconds_per_event(scale: int) -> float:
    side_m = 50 * math.sqrt(scale)
    site = random_site(250 * scale, side_m, side_m)
    with open_bench(site, default_settings(), scenario=Scenario(events_per_day=8640 * scale)) as bench:
        run = VirtualRun(bench)
        run.start(make_plan(site).plan)
        began = time.process_time()
        run.play(EVENTS)
        each_s = (time.process_time() - began) / EVENTS
        result = bench.result()
    print(
        f"N = {result.nodes}: {1 / each_s:.0f} events per CPU second; "
        f"loss {result.loss:.4f}, {result.tx_per_event:.2f} reports per event"
    )
    return each_s


if __name__ == "__main__":
    small, large = seconds_per_event(1), seconds_per_event(10)
    print(f"An event costs {large / small:.2f} times as much on the large site.")
