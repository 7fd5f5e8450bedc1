"""Settings of the operator's page and of integrations."""

from hushnet.coordinator.settings.base import Group


class WebSettings(Group):
    pass
