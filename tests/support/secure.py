"""A site secured as a user's is: by the credentials command's code and the shipped Mosquitto config."""

import getpass
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from hushnet.coordinator.gateway.access import broker_address, site_broker
from hushnet.coordinator.security.issuing import issue
from hushnet.coordinator.security.layout import node_login
from hushnet.coordinator.settings import Settings
from support.brokers import Mosquitto
from support.tools import ROOT, free_port


@dataclass
class SecureSite:
    credentials: Path
    port: int
    settings: Settings
    mosquitto: Mosquitto | None = None

    def address(self, login="operator"):
        """Mosquitto allows one connection for each login."""
        return broker_address(self.settings, login)

    def node_address(self, node):
        return self.address(node_login(node))


def shipped_mosquitto(folder, broker_dir, port):
    """deploy/mosquitto.conf, moved to loopback and to this folder."""
    shipped = (ROOT / "deploy" / "mosquitto.conf").read_text()
    assert "\nlistener 8883\n" in shipped
    config = shipped.replace("\nlistener 8883\n", f"\nlistener {port} 127.0.0.1\n")
    config = config.replace("/etc/mosquitto/hushnet", str(broker_dir))
    local = (
        f"user {getpass.getuser()}\npersistence_location {folder}/\nlog_dest file {folder}/mosquitto.log\n"
    )
    return Mosquitto(folder, port, local + config)


@asynccontextmanager
async def secure_site(folder, node_ids, kind="mosquitto", host="localhost", **options):
    """`options` are further settings. The certificate holds `host`, localhost and 127.0.0.1."""
    credentials, port = folder / "credentials", free_port()
    fixed = {"nodes": folder / "nodes.csv", "data_dir": folder / "data", "credentials": credentials}
    embedded = Settings.model_validate(fixed | options)
    settings = embedded.model_copy(update={"broker": f"mqtts://127.0.0.1:{port}"})
    issued = issue(credentials, settings.name, list(node_ids), host, port)
    if kind == "embedded":
        async with site_broker(embedded):
            yield SecureSite(credentials, port, settings)
    else:
        with shipped_mosquitto(folder, issued.broker_dir, port) as mosquitto:
            yield SecureSite(credentials, port, settings, mosquitto)
