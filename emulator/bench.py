"""A world and the real coordinator side by side on one emulated clock. A run carries their messages."""

import math

from hushnet.coordinator.control.jobs import Job
from hushnet.coordinator.control.pilot import Pilot
from hushnet.coordinator.core.coordinator import Coordinator, Counters
from hushnet.coordinator.model.battery import DAY_S
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.database import Store
from hushnet.emulator.ledger import Ledger
from hushnet.emulator.results import Books, EmulationResult, PlanChange, summarise
from hushnet.emulator.world import World

TICKS_PER_CHECKIN = 16


class Bench:
    def __init__(self, world: World, settings: Settings, store: Store, epoch_s: float) -> None:
        self.world, self.settings = world, settings
        self.coordinator = Coordinator(world.site, self.settings, store)
        self.pilot = Pilot(self.coordinator, self.settings)
        self._epoch_s = epoch_s
        self._tick_at = -math.inf

    def clock(self) -> float:
        return self._epoch_s + self.world.fleet.now_ms / 1000

    def next_job(self) -> Job | None:
        """Gives the coordinator its turn now and then. Jobs take no emulated time."""
        now = self.clock()
        if now < self._tick_at:
            return None
        self.coordinator.tick(now)
        job = self.pilot.next_job(now)
        if job is None:
            self._tick_at = now + self.settings.checkin_s / TICKS_PER_CHECKIN
        return job

    def restart_count(self) -> None:
        """Later results leave out what has happened so far."""
        self.world.fleet.ledger = Ledger(len(self.world.fleet.nodes))
        self.coordinator.counters = Counters()

    def result(self) -> EmulationResult:
        coordinator, ids = self.coordinator, self.world.site.nodes.ids
        store, acknowledged = coordinator.store, self.world.fleet.ledger.acknowledged
        stored = {(row.node, row.boot, row.seq) for _, row in store.reports_after(0)}
        books = Books(
            confirmed=sum(member.confirmed for member in coordinator.roster.members),
            stored=coordinator.counters.reports,
            acknowledged_not_stored=sum((ids[i], boot, seq) not in stored for i, boot, seq in acknowledged),
            duplicates=coordinator.counters.duplicates,
            alarms=coordinator.counters.alarms,
            declared_dead=[member.id for member in coordinator.roster.members if member.state == "dead"],
            chattering=sorted(self.pilot.chattering),
        )
        changes = [
            PlanChange((row.at - self._epoch_s) / DAY_S, row.reason) for row in reversed(store.plans())
        ]
        return summarise(
            self.world, books, coordinator.current.plan if coordinator.current else None, changes
        )
