"""From a site's settings to its broker: where it is, how to log in, and starting it if it is ours."""

import ipaddress
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.gateway.address import Address, parse_url
from hushnet.coordinator.gateway.embedded import LOOPBACK, Protection, embedded_broker
from hushnet.coordinator.security import layout
from hushnet.coordinator.security.logins import Keyring, Login, read_record
from hushnet.coordinator.security.rules import nats_users
from hushnet.coordinator.settings.gateway import GatewaySettings

MAX_PASSWORD_BYTES = 1_000_000


def broker_address(settings: GatewaySettings, login: str = "coordinator") -> Address:
    """`login` matters only with credentials: "operator", "listener" or `layout.node_login(id)`.

    The secured Mosquitto allows one connection for each login, so only the gateway may be "coordinator".
    """
    address = parse_url(settings.broker) if settings.broker else None
    if settings.credentials is None:
        return _with_own_login(address, settings) if address else Address(LOOPBACK, settings.broker_port)
    if settings.broker_ca or settings.broker_password_file or (address and address.username):
        raise InputError("credentials holds the login and the CA; give no other login, password file or CA")
    if address and not address.tls:
        raise InputError("with credentials the broker URL must start with mqtts://")
    path = layout.login_file(settings.credentials, login)
    mine = read_record(path, Login)
    if mine.site != settings.name:
        raise InputError(f"{path}: made for the site {mine.site!r}, but this one is {settings.name!r}")
    host, port = (address.host, address.port) if address else (_reachable(settings.broker_bind), mine.port)
    ca_file = settings.credentials / layout.CA_CERTIFICATE
    return Address(host, port, True, mine.username, mine.password, ca_file, mine.host)


def _with_own_login(address: Address, settings: GatewaySettings) -> Address:
    if settings.broker_ca and not address.tls:
        raise InputError("with broker_ca the broker URL must start with mqtts://")
    if settings.broker_password_file:
        if address.username is None:
            raise InputError("with broker_password_file the broker URL must name a user: mqtts://user@host")
        password = Source(settings.broker_password_file, MAX_PASSWORD_BYTES, secret=True).text().strip("\n")
        if not password or "\n" in password:
            raise InputError(f"{settings.broker_password_file}: should hold one line, the password")
        address = replace(address, password=password)
    return replace(address, ca_file=settings.broker_ca)


def _reachable(bind: str) -> str:
    try:
        return LOOPBACK if ipaddress.ip_address(bind).is_unspecified else bind
    except ValueError:
        raise InputError(f"broker_bind: {bind!r} is not an IP address; 0.0.0.0 is every interface") from None


def _protection(settings: GatewaySettings) -> Protection | None:
    if settings.credentials is None:
        if settings.broker_bind != LOOPBACK:
            raise InputError(
                f"broker_bind: the embedded broker leaves {LOOPBACK} only with credentials; "
                "`hushnet credentials` makes them"
            )
        return None
    keyring = read_record(settings.credentials / layout.KEYRING, Keyring)
    folder = settings.credentials / keyring.broker_dir
    users = nats_users(keyring.accounts())
    return Protection(settings.broker_bind, folder / layout.CERTIFICATE, folder / layout.KEY, users)


@asynccontextmanager
async def site_broker(settings: GatewaySettings) -> AsyncIterator[Address]:
    """The coordinator's address at the broker that the settings name, or else at an embedded one."""
    address = broker_address(settings)
    if settings.broker:
        yield address
    else:
        async with embedded_broker(address.port, _protection(settings)) as started:
            yield replace(address, port=started.port)
