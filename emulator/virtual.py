"""Runs a bench in virtual time, with function calls in place of a broker."""

from collections.abc import Sequence

import msgpack

from hushnet.coordinator.core.wire import encode
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Progress, no_progress
from hushnet.emulator.addresses import node_topics
from hushnet.emulator.bench import Bench
from hushnet.emulator.radio import Frame
from hushnet.protocol.messages import Ack, Config

# A fixed start makes runs repeat exactly, config versions and alarm times included.
EPOCH_S = 1_767_225_600.0


class VirtualRun:
    """Nodes sleep as boards do: one gets its retained config only when it next sends something."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._world, self._fleet, self._coordinator = bench.world, bench.world.fleet, bench.coordinator
        self._topics = node_topics(bench.settings.name, bench.world.site.nodes.ids)
        self._ack_owners = {own[Ack.TOPIC]: index for index, own in enumerate(self._topics)}
        self._config_owners = {own[Config.TOPIC]: index for index, own in enumerate(self._topics)}
        self._unread_configs: dict[int, bytes] = {}

    def start(self, plan: Plan | None) -> None:
        """Power the nodes on and let them take the first plan."""
        self._coordinator.connected(self.bench.clock())
        self.bench.pilot.start(plan, self.bench.clock())
        self._do_jobs()
        self._publish()
        while not self._coordinator.rollout.complete:
            self.step()

    def play(self, events: int, progress: Progress = no_progress) -> None:
        world = self._world
        world.play(events)
        shown = events
        while not world.finished:
            self.step()
            if shown - world.remaining >= 100:
                shown = world.remaining
                progress(1 - shown / events)

    def step(self) -> None:
        frames = self._world.step()
        self._do_jobs()
        if frames:
            self._exchange(frames)

    def _do_jobs(self) -> None:
        while job := self.bench.next_job():
            job.done(job.work(), self.bench.clock())

    def _exchange(self, frames: Sequence[Frame]) -> None:
        now = self.bench.clock()
        for index, message in frames:
            self._coordinator.receive(self._topics[index][message.TOPIC], encode(message), now)
        self._publish()
        for index, _ in frames:
            if index in self._unread_configs and self._fleet.deliver(index, self._unread_configs[index]):
                del self._unread_configs[index]

    def _publish(self) -> None:
        for message in self._coordinator.flush():
            if message.alarm:
                self._coordinator.published(message.alarm)
            elif message.topic in self._config_owners:
                self._unread_configs[self._config_owners[message.topic]] = message.payload
            else:
                _, _, boot, seq = msgpack.unpackb(message.payload)
                self._fleet.deliver(self._ack_owners[message.topic], message.payload, (boot, seq))
