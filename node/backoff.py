"""When to try again."""

ACK_TIMEOUT_MS = 1000  # Well above a round trip and a disk write on a busy gateway.
FIRST_SPREAD_MS = 1000  # Many slots wide, so that nodes which collided rarely collide again.
LONGEST_SPREAD_MS = 300000  # Spares the battery in an outage, yet delivers soon after it.


class Backoff:
    """Random, growing waits. Seeded by the boot id, so nodes differ and an emulation repeats."""

    def __init__(self, seed: int) -> None:
        self.state = seed

    def below(self, limit: int) -> int:
        self.state = (self.state * 1664525 + 1013904223) & 0xFFFFFFFF
        return self.state * limit >> 32

    def wait_ms(self, tries: int) -> int:
        """From sending try number `tries` to sending the next."""
        spread_ms = min(FIRST_SPREAD_MS << min(tries - 1, 10), LONGEST_SPREAD_MS)
        return ACK_TIMEOUT_MS + self.below(spread_ms)
