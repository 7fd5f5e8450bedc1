"""Brings a site's credentials folder, and its broker's, in line with the table of nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.security import layout
from hushnet.coordinator.security.broker_folder import BrokerFolder, put, read_certificate
from hushnet.coordinator.security.certificates import certificate_pem, checked_host
from hushnet.coordinator.security.logins import ROLES, Keyring, new_password, read_record, record_text
from hushnet.protocol import topics

TLS_PORT = 8883
IGNORED = b"# These hold passwords and keys.\n*.json\n/broker/\n"
MAX_FILE_NAME_CHARS = 240  # File systems allow 255, suffix included.


@dataclass(frozen=True)
class Issued:
    keyring: Keyring
    broker_dir: Path
    added: list[str]
    retired: list[str]


def issue(
    folder: Path,
    site: str,
    nodes: Sequence[str],
    host: str | None = None,
    port: int | None = None,
    broker_dir: Path | None = None,
    *,
    listeners: Sequence[str] = (),
    revoke_nodes: Sequence[str] = (),
    revoke_logins: Sequence[str] = (),
) -> Issued:
    """What is not given stays as it was, and only a revoked password changes. Safe to run again."""
    keyring = _keyring(folder, site, host)
    keyring.host, keyring.port = checked_host(host or keyring.host), port or keyring.port
    if broker_dir is not None:
        keyring.broker_dir = str(broker_dir.resolve())
    broker = BrokerFolder(folder / keyring.broker_dir)
    _check_match(folder, broker, site)
    _check_file_names([site], "the site's name")
    _check_file_names(nodes, "the node id")
    _check_file_names(listeners, "the listener")

    added = [node for node in nodes if node not in keyring.nodes]
    before = keyring.nodes
    known = keyring.retired | before
    for login in (*ROLES, *(f"listener-{topics.escape(name)}" for name in listeners)):
        keyring.roles.setdefault(login, new_password())
    _revoke(known, revoke_nodes, "--revoke")
    _revoke(keyring.roles, revoke_logins, "--revoke-login")
    keyring.nodes = {node: known.pop(node, "") or new_password() for node in nodes}
    keyring.retired = known

    (folder / layout.NODES).mkdir(parents=True, exist_ok=True)
    authority = broker.certify(keyring.host)
    # The keyring goes first: whatever a crash leaves undone, the next run makes from it.
    put(folder / layout.KEYRING, record_text(keyring).encode())
    put(folder / layout.CA_CERTIFICATE, certificate_pem(authority), layout.PUBLIC_MODE)
    if not (folder / ".gitignore").exists():
        put(folder / ".gitignore", IGNORED, layout.PUBLIC_MODE)
    _write_logins(folder, keyring)
    broker.admit(site, keyring.accounts())
    return Issued(keyring, broker.path, added, [node for node in before if node in keyring.retired])


def _keyring(folder: Path, site: str, host: str | None) -> Keyring:
    path = folder / layout.KEYRING
    if path.exists():
        keyring = read_record(path, Keyring)
        if keyring.site != site:
            raise InputError(
                f"{folder} holds the credentials of the site {keyring.site!r}; give {site!r} a folder of its "
                f"own with -o, and --broker-dir {folder / keyring.broker_dir} to share the broker"
            )
        return keyring
    if layout.login_file(folder, "coordinator").exists() or any(folder.glob(f"{layout.NODES}/*.json")):
        raise InputError(f"{path} is missing, and new passwords would lock every board out; restore it")
    if not host:
        raise InputError("--host is needed the first time: the name or IP address that boards will dial")
    return Keyring(
        site=site, host=host, port=TLS_PORT, broker_dir=layout.BROKER, roles={}, nodes={}, retired={}
    )


def _check_match(folder: Path, broker: BrokerFolder, site: str) -> None:
    if folder.resolve() == broker.path.resolve():
        raise InputError("--broker-dir must be another folder than -o")
    broker.check_is_ours()
    trusted = folder / layout.CA_CERTIFICATE
    if trusted.exists() and read_certificate(trusted) != broker.authority():
        raise InputError(
            f"{broker.path} lacks the CA in {trusted}, which the boards trust; "
            "give the broker's folder with --broker-dir"
        )
    if broker.serves(site) and not (folder / layout.KEYRING).exists():
        raise InputError(
            f"{broker.path} already serves a site named {site!r}; give that site's folder with -o, "
            "or this site another name"
        )


def _check_file_names(names: Sequence[str], what: str) -> None:
    for name in names:
        if not 0 < len(topics.escape(name)) <= MAX_FILE_NAME_CHARS:
            raise InputError(f"{what} {name!r} is empty or too long for a file name")


def _revoke(passwords: dict[str, str], names: Sequence[str], option: str) -> None:
    for name in names:
        if name not in passwords:
            raise InputError(f"{option}: {name!r} has no login")
        passwords[name] = new_password()


def _write_logins(folder: Path, keyring: Keyring) -> None:
    for node in keyring.retired:
        layout.login_file(folder, layout.node_login(node)).unlink(missing_ok=True)
    logins = {name: keyring.login(keyring.role_account(name)) for name in keyring.roles}
    for node in keyring.nodes:
        logins[layout.node_login(node)] = keyring.login(keyring.node_account(node), node)
    for name, login in logins.items():
        put(layout.login_file(folder, name), record_text(login).encode())
