"""Reports that wait for their slot or their ACK."""


class Pending:
    """`at_ms` is None for a report from before a power loss, whose age nobody knows."""

    def __init__(
        self, boot: int, seq: int, at_ms: "int | None", reading: float, due_ms: int, tries: int = 0
    ) -> None:
        self.boot = boot
        self.seq = seq
        self.at_ms = at_ms
        self.reading = reading
        self.due_ms = due_ms
        self.tries = tries


class Outbox:
    """When full it drops the oldest report, since the newest alarm is the one still worth acting on."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.reports: list[Pending] = []
        self.dropped = 0
        self.dropped_told = 0  # As many of them as the coordinator has acknowledged hearing of.

    def add(self, report: Pending) -> None:
        self.reports.append(report)
        if len(self.reports) > self.size:
            self.reports.pop(0)
            self.dropped += 1

    def take(self, boot: int, seq: int) -> "Pending | None":
        for report in self.reports:
            if report.seq == seq and report.boot == boot:
                self.reports.remove(report)
                return report
        return None
