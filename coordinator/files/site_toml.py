"""Settings from a site.toml and from the command line."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.settings import Settings


def load_settings(path: str | Path, /, **overrides: object) -> Settings:
    """`path` is a site.toml, or else a table of nodes. Overrides that were given win over the file."""
    path = Path(path)
    given = {key: value for key, value in overrides.items() if value is not None and value != ()}
    is_toml = path.suffix.lower() == ".toml"
    try:
        stored = tomllib.loads(path.read_text("utf-8-sig")) if is_toml else {"nodes": path}
        settings = Settings.model_validate(stored | given)
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {first['loc']}: {first['msg']}") from None
    paths = {k: path.parent / v for k, v in settings if is_toml and isinstance(v, Path) and k not in given}
    return settings.model_copy(update=paths)
