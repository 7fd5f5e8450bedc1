"""The keys of site.toml. Each has the name of its command-line option, with `_` for `-`."""

from typing import Literal

from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.coordinator.settings.site import SiteSettings
from hushnet.coordinator.settings.tables import TableSettings


class Settings(SiteSettings, TableSettings, GatewaySettings):
    version: Literal[1] = 1
