"""Settings that say how to read a table where the file itself doesn't."""

from hushnet.coordinator.settings.base import Group


class TableSettings(Group):
    encoding: str | None = None
