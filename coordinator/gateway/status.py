"""The retained status message, through which two gateways for one site also find each other."""

import json
import logging
import secrets
from dataclasses import asdict

from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.core.hooks import worth_logging
from hushnet.coordinator.core.wire import Publish
from hushnet.protocol import topics

log = logging.getLogger(__name__)

STATUS_VERSION = 1


class Status:
    """Two gateways would evict each other, or push rival plans, for ever. So the one that started later
    gives way, once it has seen the other's `serial` rise: a status left by a dead run never does.
    """

    def __init__(self, coordinator: Coordinator, started: float) -> None:
        self._coordinator = coordinator
        self.topic = topics.site_topic(coordinator.settings.name, "status")
        self._me = (started, secrets.token_hex(4))
        self.serial = 0
        self._other: tuple[tuple[float, str], int] | None = None
        self._answers = 0
        self.must_give_way = False
        self.echoed = False
        """The broker has passed our own status back, so it lets us publish and read."""

    def message(self, state: str) -> Publish:
        started, run = self._me
        body: dict[str, object] = {"version": STATUS_VERSION, "state": state}
        body["run"] = {"id": run, "started": started, "serial": self.serial}
        if state == "online":
            members = self._coordinator.roster.members
            body["storing"] = self._coordinator.store_error is None
            body["nodes"] = len(members)
            body["confirmed"] = sum(member.confirmed for member in members)
            body["dead"] = sum(member.state == "dead" for member in members)
            body["counters"] = asdict(self._coordinator.counters)
        return Publish(self.topic, json.dumps(body).encode(), 1, retain=True)

    def heard(self, payload: bytes) -> None:
        try:
            run = json.loads(payload)["run"]
            who, serial = (float(run["started"]), str(run["id"])), int(run["serial"])
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return
        if who == self._me:
            self.echoed = True
            return
        is_alive = self._other is not None and self._other[0] == who and serial > self._other[1]
        self._other = (who, serial)
        if who < self._me:
            self.must_give_way |= is_alive
        # Shows the other that we are alive. Nothing answers if it was only an earlier run of ours.
        self.serial += 1
        self._answers += is_alive
        if is_alive and who > self._me and worth_logging(self._answers):
            log.warning("a second gateway has started for this site; it will give way")
