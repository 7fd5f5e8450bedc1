"""Settings from a site.toml and the command line, and other TOML files in the same way."""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.limits import MAX_SITE_BYTES
from hushnet.coordinator.files.setting_errors import dotted, explain
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.toml_lines import KeyPath, line_of
from hushnet.coordinator.settings import Settings

Model = TypeVar("Model", bound=BaseModel)

_BACKSLASH_ADVICE = "write / in paths, or put them in 'single quotes'"


def load_settings(path: str | Path, /, **overrides: object) -> Settings:
    """`path` is a site.toml, or else a table of nodes. Overrides that were given win over the file.

    Paths in the file, and default paths, start at the file's folder; paths in overrides stay as they are.
    """
    path = Path(path)
    given = {key: value for key, value in overrides.items() if not _is_unset(value)}
    # Notepad adds .txt to a name without showing it.
    if path.name.lower().endswith((".toml", ".toml.txt")):
        return read_model(path, Settings, given)
    return _validated(Settings, "", "", {}, {"nodes": path} | given)


def read_model(path: str | Path, model: type[Model], overrides: dict[str, object] | None = None) -> Model:
    """Any TOML file, checked by `model`. The default of its `version` field is the newest that it reads."""
    given = overrides or {}
    name, text, stored = read_toml(path)
    result = _validated(model, name, text, stored, given)
    from_file = {key: value for key, value in result if key not in given}
    return _with_paths_from(Path(path).parent, result, from_file)


def _validated(
    model: type[Model], name: str, text: str, stored: dict[str, Any], given: dict[str, object]
) -> Model:
    def refusal(key: KeyPath, cause: str) -> InputError:
        if key and key[0] in given:
            flag = f"--{str(key[0]).replace('_', '-')} {dotted(key[1:])}"
            return InputError(f"{flag.strip()}: {cause}")
        line = line_of(text, key)
        place = f"{name}, line {line}" if line else name
        return InputError(": ".join(filter(None, [place, dotted(key), cause])))

    # First, because a later version may have keys that this one would call misspelt.
    version, field = stored.get("version"), model.model_fields.get("version")
    if field and isinstance(version, int) and version > field.default:
        cause = f"{version} is newer than this release reads ({field.default}); upgrade hushnet"
        raise refusal(("version",), cause)
    try:
        result = model.model_validate(stored | given)
    except ValidationError as failure:
        raise refusal(*explain(failure, stored | given, model)) from None
    for key, cause in _misreads((), {key: stored[key] for key in stored if key not in given}, result):
        raise refusal(key, cause)
    return result


def _is_unset(value: object) -> bool:
    return value is None or (isinstance(value, tuple) and not value)


def read_toml(path: str | Path) -> tuple[str, str, dict[str, Any]]:
    """The file's name for messages, its text and its values."""
    source = Source(path, MAX_SITE_BYTES, secret=True)
    text = source.text()
    try:
        return source.name, text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        lines = text.rstrip("\n").split("\n")
        at = re.match(r"line (\d+)", where)
        line = min(int(at[1]), len(lines)) if at else len(lines)
        advice = _syntax_advice(cause, lines[line - 1])
        raise InputError(f"{source.name}, line {line}: not valid TOML: {advice}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source.name}: a value is nested too deeply or far too long") from None


def _syntax_advice(cause: str, line: str) -> str:
    """Never quotes the line, which may hold a password."""
    if cause.startswith("Cannot overwrite"):
        return "this key is set twice"
    if "\\" in line:
        advice = _BACKSLASH_ADVICE
    elif re.search("[\u201c\u201d\u2018\u2019\u201e]", line):
        advice = 'use straight quotes (")'
    elif re.search("[\xa0\u200b\u202f\u3000]", line):
        advice = "it has a no-break or invisible space; type the line again"
    elif re.search(r"=\s*-?\d+,\d+", line):
        advice = "write numbers with a decimal point"
    elif re.search(r"=\s*(True|False|TRUE|FALSE|yes|no)\s*(#|$)", line):
        advice = "write true or false"
    elif re.search(r"=\s*(\d+[xX]|[A-Za-z/~]|\.[./])", line):
        advice = "put text in quotes"
    else:
        advice = ""
    return "; ".join(filter(None, [cause[:1].lower() + cause[1:], advice]))


def _misreads(key: KeyPath, written: object, read: object) -> Iterator[tuple[KeyPath, str]]:
    """Values that pass validation as something their writer can't have meant."""
    if isinstance(read, BaseModel):
        read = dict(read)
    if isinstance(written, dict) and isinstance(read, dict):
        for name in written:
            if name in read:
                yield from _misreads((*key, name), written[name], read[name])
    elif isinstance(written, list) and isinstance(read, list | tuple):
        for index, pair in enumerate(zip(written, read, strict=False)):
            yield from _misreads((*key, index), *pair)
    elif isinstance(written, bool) and not isinstance(read, bool):
        yield key, "should not be true or false"
    elif isinstance(written, str) and isinstance(read, Path):
        if not written.strip():
            yield key, "the path is empty; remove the key or name a file"
        elif re.search(r"[\x00-\x1f]", written):
            yield key, f"a backslash in the path turned into a control character; {_BACKSLASH_ADVICE}"


def _with_paths_from(folder: Path, model: Model, fields: dict[str, Any]) -> Model:
    resolved = {key: _resolved(folder, value) for key, value in fields.items()}
    return model.model_copy(update={key: value for key, value in resolved.items() if value != fields[key]})


def _resolved(folder: Path, value: object) -> object:
    if isinstance(value, Path):
        # A site file written on Windows is often taken to a Linux gateway.
        return folder / os.path.expanduser(str(value).replace("\\", "/"))  # noqa: PTH111 (Path's raises)
    if isinstance(value, BaseModel):
        return _with_paths_from(folder, value, dict(value))
    if isinstance(value, dict):
        return {key: _resolved(folder, item) for key, item in value.items()}
    if type(value) in (list, tuple) and isinstance(value, list | tuple):
        return type(value)(_resolved(folder, item) for item in value)
    return value
