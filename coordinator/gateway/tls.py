"""How a client verifies the broker."""

import ssl
from typing import Any

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.address import Address


class _NamedContext(ssl.SSLContext):
    """paho checks the certificate against the host it dials, which in a container has another name."""

    server_name: str

    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        options["server_hostname"] = self.server_name
        return super().wrap_socket(*arguments, **options)


def client_context(address: Address) -> ssl.SSLContext:
    context = _NamedContext(ssl.PROTOCOL_TLS_CLIENT)
    context.server_name = address.server_name or address.host
    if address.ca_file is None:
        context.load_default_certs()
        return context
    try:
        context.load_verify_locations(address.ca_file)
    except ssl.SSLError:
        raise InputError(f"{address.ca_file}: not a PEM certificate") from None
    except OSError as error:
        raise InputError(f"{address.ca_file}: can't read it: {str(error.strerror).lower()}") from None
    return context
