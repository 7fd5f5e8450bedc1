"""Virtual emulations that a test can stop, look into and steer."""

import numpy as np

from hushnet.coordinator import Plan
from hushnet.coordinator.store.database import Store
from hushnet.emulator import Scenario
from hushnet.emulator.api import default_settings
from hushnet.emulator.bench import Bench
from hushnet.emulator.fleet import Fleet
from hushnet.emulator.results import score_on_truth
from hushnet.emulator.virtual import EPOCH_S, VirtualRun
from hushnet.emulator.world import World

INTERVAL_S = 60  # On a small site every node senses most events; this keeps them within its journal.


def started(site, plan, scenario=None, folder=None, interval_s=INTERVAL_S, **settings):
    scenario, settings = Scenario(**scenario or {}), default_settings(**settings)
    world = World(
        site, Fleet(site, settings.slot_ms, settings.seed, scenario), interval_s, settings.seed, scenario
    )
    run = VirtualRun(Bench(world, settings, Store(folder), EPOCH_S))
    run.start(plan)
    return run


def restarted(run, plan, folder, **settings):
    """The same nodes under a new coordinator on the same data."""
    run.bench.coordinator.flush()
    run.bench.coordinator.store.close()
    again = VirtualRun(Bench(run.bench.world, default_settings(**settings), Store(folder), EPOCH_S))
    again.start(plan)
    return again


def wait(run, periods):
    """Let check-in periods pass without events."""
    deadline = run.bench.clock() + periods * run.bench.settings.checkin_s
    while run.bench.clock() < deadline:
        run.step()


def held_plan(run):
    """What the nodes really hold."""
    nodes = run.bench.world.fleet.nodes
    thresholds = np.array([node.threshold for node in nodes], float)
    return Plan(run.bench.world.site.nodes.ids, thresholds, np.array([node.config.slot for node in nodes]))


def true_score(run):
    return score_on_truth(run.bench.world, held_plan(run))


def reasons(run):
    run.step()
    return [row.reason for row in reversed(run.bench.coordinator.store.plans())]
