"""The keys of site.toml. Each has the name of its command-line option, with `_` for `-`."""

from typing import Literal

from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.coordinator.settings.learning import LearningSettings
from hushnet.coordinator.settings.site import SiteSettings
from hushnet.coordinator.settings.tables import TableSettings
from hushnet.coordinator.settings.web import WebSettings


class Settings(SiteSettings, TableSettings, GatewaySettings, LearningSettings, WebSettings):
    version: Literal[1] = 1
