"""One spell with the radio on: connect, send what waits, take ACKs and config, all before one deadline."""

import gc

from hushnet.node.board.link import CONFIG_WAIT_MS, LONGEST_WAIT_MS, Link
from hushnet.node.board.settings import Settings
from hushnet.node.board.storage import Storage
from hushnet.node.compat import const
from hushnet.protocol.messages import encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SLOT_WAIT_MS = const(2000)  # Staying on this long for a report's slot is cheaper than joining again.


class Exchange:
    """`keep_watch` samples if it is time, and returns when it next is: the radio never blinds the node."""

    def __init__(self, settings: Settings, storage: Storage, keep_watch: "Callable[[], int]") -> None:
        self.storage = storage
        self.node = storage.state.node
        self.now_ms = storage.clock.now_ms
        self.keep_watch = keep_watch
        self.deadline_ms = self.now_ms() + settings.deadline_ms
        self.link = Link(settings, self._spare_ms)

    def run(self) -> bool:
        """True if nothing is left unanswered."""
        gc.collect()  # TLS needs about 20 KB that the last spell's garbage may still hold.
        try:
            self.link.open()
            self._talk()
            return True
        except Exception as error:  # The Wi-Fi driver and TLS raise several kinds; each means "later".
            print("hushnet:", self.link.step, "failed:", repr(error))
            return self.link.step == "exchange" and not self._is_busy()
        finally:
            self.link.close()

    def _spare_ms(self) -> int:
        until_ms = min(self.keep_watch(), self.deadline_ms)
        now_ms = self.now_ms()
        if now_ms >= self.deadline_ms:
            raise OSError("no answer before the deadline")
        return max(0, min(until_ms - now_ms, LONGEST_WAIT_MS))

    def _talk(self) -> None:
        node = self.node
        node.link_up(self.now_ms())
        config_wait_ends_ms = self.now_ms() + CONFIG_WAIT_MS
        while self._is_busy() or self.now_ms() < config_wait_ends_ms:
            # Made only now, after the join, so that ages and ACK timeouts count from the real sending.
            messages = node.outgoing(self.now_ms())
            if messages:
                self.storage.save_rtc()  # A number that has been sent must never be used again.
            for message in messages:
                self.link.publish(message.TOPIC, encode(message))
            for is_config, payload in self.link.receive():
                config = node.config
                node.receive(payload, self.now_ms())
                if is_config:
                    config_wait_ends_ms = 0
                if node.config is not config:
                    self.storage.save()  # Before the echo promises that it is in force.

    def _is_busy(self) -> bool:
        node, now_ms = self.node, self.now_ms()
        for report in node.outbox.reports:
            if report.tries or report.due_ms <= now_ms + _SLOT_WAIT_MS:
                return True
        return node.checkin_tries > 0 or node.checkin_due_ms <= now_ms
