"""The files of one broker, which any number of sites share."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.atomic import replacing
from hushnet.coordinator.security import certificates, layout
from hushnet.coordinator.security.certificates import Key
from hushnet.coordinator.security.rules import Account, mosquitto_acl, mosquitto_passwords
from hushnet.protocol import topics

HEADING = b"# Written by `hushnet credentials` from the files in sites/. Changes made here are lost.\n"


def put(path: Path, content: bytes, mode: int = layout.SECRET_MODE) -> None:
    """A file keeps its owner, so that a broker which could read it still can."""
    old = path.stat() if path.exists() else None
    if old and path.read_bytes() == content:
        return
    with replacing(path, None if old else mode) as stream:
        if old and hasattr(os, "fchown"):
            with suppress(PermissionError):
                os.fchown(stream.fileno(), old.st_uid, old.st_gid)
        stream.write(content)


def read_certificate(path: Path) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(path.read_bytes())
    except ValueError:
        raise InputError(f"{path}: not a PEM certificate") from None


def _key_at(path: Path) -> Key:
    if not path.exists():
        put(path, certificates.key_pem(certificates.new_key()))
    with suppress(ValueError, TypeError):
        if isinstance(key := load_pem_private_key(path.read_bytes(), None), Key):
            return key
    raise InputError(f"{path}: not a key that `hushnet credentials` wrote")


class BrokerFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def authority(self) -> x509.Certificate | None:
        path = self.path / layout.CA_CERTIFICATE
        return read_certificate(path) if path.exists() else None

    def serves(self, site: str) -> bool:
        return self._share(site, layout.PASSWORDS).exists()

    def check_is_ours(self) -> None:
        for name in (layout.PASSWORDS, layout.ACL, layout.CERTIFICATE, layout.CA_CERTIFICATE):
            if (self.path / name).exists() and not (self.path / layout.SITES).is_dir():
                raise InputError(f"{self.path / name} is not hushnet's; give --broker-dir an empty folder")

    def certify(self, host: str) -> x509.Certificate:
        """Make the broker's certificate valid for `host` too, and return the authority's."""
        (self.path / layout.SITES).mkdir(parents=True, exist_ok=True)
        authority = self.authority()
        if authority is None:
            authority = certificates.new_authority(_key_at(self.path / layout.CA_KEY))
            put(
                self.path / layout.CA_CERTIFICATE, certificates.certificate_pem(authority), layout.PUBLIC_MODE
            )
        path, key = self.path / layout.CERTIFICATE, _key_at(self.path / layout.KEY)
        old = read_certificate(path) if path.exists() else None
        # Boards in the field still ask for the earlier names.
        names = certificates.names_in(old) if old else set(certificates.LOCAL_NAMES)
        if old and host in names and (old.public_key(), old.issuer) == (key.public_key(), authority.subject):
            return authority
        signer = self.path / layout.CA_KEY
        if not signer.exists() or _key_at(signer).public_key() != authority.public_key():
            raise InputError(f"{signer}: a new server certificate needs the key of {layout.CA_CERTIFICATE}")
        new = certificates.new_server_certificate(names | {host}, key, authority, _key_at(signer))
        put(path, certificates.certificate_pem(new), layout.PUBLIC_MODE)
        return authority

    def admit(self, site: str, accounts: Sequence[Account]) -> None:
        """Replace this site's accounts, and keep those of every other."""
        for kind, text in (
            (layout.ACL, mosquitto_acl(accounts)),
            (layout.PASSWORDS, mosquitto_passwords(accounts)),
        ):
            put(self._share(site, kind), text.encode())
            shares = sorted((self.path / layout.SITES).glob(f"*.{kind}"))
            put(self.path / kind, HEADING + b"".join(path.read_bytes().rstrip() + b"\n" for path in shares))

    def _share(self, site: str, kind: str) -> Path:
        return self.path / layout.SITES / f"{topics.escape(site)}.{kind}"
