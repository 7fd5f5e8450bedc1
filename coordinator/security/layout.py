"""The names of the files in a site's credentials folder and in its broker's folder."""

from pathlib import Path

from hushnet.protocol import topics

SECRET_MODE = 0o600
PUBLIC_MODE = 0o644

CA_CERTIFICATE = "ca.crt"  # In both folders.

KEYRING = "keyring.json"
NODES = "nodes"
BROKER = "broker"

CA_KEY = "ca.key"
CERTIFICATE = "server.crt"
KEY = "server.key"
PASSWORDS = "passwords"
ACL = "acl"
SITES = "sites"


def node_login(node: str) -> str:
    return f"{NODES}/{topics.escape(node)}"


def login_file(folder: Path, login: str) -> Path:
    return folder / f"{login}.json"
