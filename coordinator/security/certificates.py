"""A private certificate authority and the broker's certificate."""

import ipaddress
import re
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from hushnet.coordinator.errors import InputError

Key = ec.EllipticCurvePrivateKey

# Neither a board nor a Pi knows the date after a power cut, and an expiry would silence every alarm.
VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
VALID_UNTIL = datetime(2099, 12, 31, tzinfo=UTC)
LOCAL_NAMES = ("localhost", "127.0.0.1")

_LABEL = r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?"
_MAX_NAME_CHARS = 253


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def checked_host(host: str) -> str:
    host = host.lower()
    if address := _as_address(host):
        usable = not address.is_unspecified and "%" not in host
    else:
        is_name = re.fullmatch(rf"{_LABEL}(\.{_LABEL})*", host) and not host.rpartition(".")[2].isdigit()
        usable = bool(is_name) and len(host) <= _MAX_NAME_CHARS
    if not usable:
        raise InputError("--host: give the name or IP address that boards reach the broker by, with no port")
    return host


def new_key() -> Key:
    """P-256 is small and quick on a board."""
    return ec.generate_private_key(ec.SECP256R1())


def key_pem(key: Key) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def certificate_pem(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.PEM)


def names_in(certificate: x509.Certificate) -> set[str]:
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return set(names.get_values_for_type(x509.DNSName))


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _draft(subject: x509.Name, key: Key, issuer: x509.Name, issuer_key: Key) -> x509.CertificateBuilder:
    is_ca = key is issuer_key
    usage = x509.KeyUsage(
        digital_signature=not is_ca,
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    serial = x509.random_serial_number()
    return (
        x509.CertificateBuilder(issuer, subject, key.public_key(), serial, VALID_FROM, VALID_UNTIL)
        .add_extension(x509.BasicConstraints(is_ca, 0 if is_ca else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), critical=False
        )
    )


def new_authority(key: Key) -> x509.Certificate:
    name = _name(f"hushnet CA {secrets.token_hex(4)}")
    return _draft(name, key, name, key).sign(key, hashes.SHA256())


def new_server_certificate(
    hosts: Iterable[str], key: Key, authority: x509.Certificate, authority_key: Key
) -> x509.Certificate:
    """An IP address goes in as a name too, since older mbedTLS compares names only."""
    hosts = sorted(hosts)
    names: list[x509.GeneralName] = [x509.DNSName(host) for host in hosts]
    names += [x509.IPAddress(address) for host in hosts if (address := _as_address(host))]
    return (
        _draft(_name("hushnet broker"), key, authority.subject, authority_key)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(authority_key, hashes.SHA256())
    )
