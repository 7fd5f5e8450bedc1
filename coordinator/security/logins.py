"""The stored forms of a site's passwords: one file for each login, and the keyring they all come from."""

import json
import secrets
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.limits import MAX_NODES_BYTES
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.security.rules import Account, node_rights, role_rights
from hushnet.protocol import topics

Record = TypeVar("Record", bound=BaseModel)

ROLES = ("coordinator", "operator", "listener")
PASSWORD_BYTES = 16

Password = Annotated[str, Field(pattern=r"^[0-9a-f]{32,}$")]
RoleLogin = Annotated[str, Field(pattern=r"^(coordinator|operator|listener(-[\w~-]+)?)$")]


def new_password() -> str:
    return secrets.token_hex(PASSWORD_BYTES)


class Login(BaseModel):
    version: Literal[1] = 1
    site: str
    node: str | None = None
    host: str
    port: int = Field(ge=1, le=65535)
    username: str
    password: str = Field(repr=False)


class Keyring(BaseModel):
    version: Literal[1] = 1
    site: str
    host: str
    port: int = Field(ge=1, le=65535)
    broker_dir: str
    """Absolute, or from the keyring's folder."""
    roles: dict[RoleLogin, Password] = Field(repr=False)
    nodes: dict[str, Password] = Field(repr=False)
    retired: dict[str, Password] = Field(repr=False)
    """Nodes that left the table. They can't log in, but a slip in the table costs no reflashing."""

    def role_account(self, login: str) -> Account:
        rights = role_rights(self.site, login.partition("-")[0])
        return Account(f"{topics.escape(self.site)}.{login}", self.roles[login], rights)

    def node_account(self, node: str) -> Account:
        username = f"{topics.escape(self.site)}.node.{topics.escape(node)}"
        return Account(username, self.nodes[node], node_rights(self.site, node))

    def accounts(self) -> list[Account]:
        return [*map(self.role_account, self.roles), *map(self.node_account, self.nodes)]

    def login(self, account: Account, node: str | None = None) -> Login:
        where = self.model_dump(include={"site", "host", "port"})
        return Login(**where, node=node, username=account.username, password=account.password)


def record_text(record: BaseModel) -> str:
    return record.model_dump_json(indent=1, exclude_none=True) + "\n"


def read_record(path: Path, kind: type[Record]) -> Record:
    """No error quotes the file."""
    if not path.exists():
        raise InputError(f"{path}: no such file; `hushnet credentials` writes it")
    text = Source(path, MAX_NODES_BYTES, secret=True).text()
    try:
        return kind.model_validate(json.loads(text))
    except ValidationError as failure:
        first = failure.errors()[0]
        key = next(iter(first["loc"]), "its content")
        is_newer = key == "version" and isinstance(first["input"], int) and first["input"] > 1
        cause = "written by a newer release of hushnet" if is_newer else f"{key} is missing or wrong"
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not valid JSON"
    except (RecursionError, ValueError):
        cause = "not valid JSON"
    raise InputError(f"{path}: {cause}")
