"""Pydantic's findings about the settings, put as one key and one cause."""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hushnet.coordinator.files.problems import shown
from hushnet.coordinator.files.toml_lines import KeyPath

_SECRET_KEY = re.compile("broker|url|pass|token|secret|key|auth|credential|psk|webhook", re.IGNORECASE)


def explain(
    failure: ValidationError, given: Mapping[str, object], model: type[BaseModel]
) -> tuple[KeyPath, str]:
    errors = [(_key_path(error, given), error) for error in failure.errors()]
    # A misspelt key also makes the right one go missing, so it is the better thing to report.
    errors.sort(key=lambda found: found[1]["type"] != "extra_forbidden")
    # A value that may take several forms fails once for each. The deepest failure is of the form meant.
    rivals = [found for found in errors if found[0][:1] == errors[0][0][:1]]
    path, error = errors[0]
    if error["type"] == "extra_forbidden":
        return path, f"unknown key{_suggestion(path, error['input'], model)}"
    if error["loc"][-1:] == ("[key]",) and error["type"] == "literal_error":
        known = re.findall(r"'(\w+)'", error["msg"])
        return path, f"unknown key{_nearest(str(error['input']), known) or _all_of(known)}"
    path, error = max(rivals, key=lambda found: (len(found[0]), not found[1]["type"].endswith("_type")))
    if error["type"] == "missing":
        return path, 'missing; name the table of nodes, as in nodes = "nodes.csv"' if path == (
            "nodes",
        ) else "missing"
    return path, _cause(path, error)


def dotted(path: KeyPath) -> str:
    """Entries of a list count from 1, as people do."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{_spelled(part)}" for part in path)
    return "".join(parts).removeprefix(".")


def _spelled(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]{1,64}", key) else shown(key)


def _key_path(error: ErrorDetails, given: object) -> KeyPath:
    """The location without the names that pydantic gives to the members of a union."""
    path: list[str | int] = []
    for part in error["loc"]:
        inside = dict(enumerate(given)) if isinstance(given, list | tuple) else given
        if isinstance(inside, Mapping) and part in inside:
            given = inside[part]
            path.append(part)
    return (*path, error["loc"][-1]) if error["type"] == "missing" else tuple(path)


def _cause(path: KeyPath, error: ErrorDetails) -> str:
    cause = re.sub(r"^(Value error, |Assertion failed, |Input |String |Value )", "", error["msg"])
    cause = " ".join(re.sub(r"a valid (tuple|list)", "a list", cause).split())
    if error["type"] == "path_type":
        cause = "should be a file name in quotes"
    value = error["input"]
    if not path or any(_SECRET_KEY.search(str(part)) for part in path):
        return cause.replace(value, "...") if isinstance(value, str) and len(value) > 3 else cause
    if isinstance(value, str) and "://" not in value and value not in cause:
        return f"{cause} (got {shown(value)})"
    return f"{cause} (got {value})" if isinstance(value, int | float) else cause


def _suggestion(path: KeyPath, value: object, model: type[BaseModel]) -> str:
    name = str(path[-1]).lower().replace("-", "_")
    keys = _keys_at(path[:-1], model)
    if isinstance(value, dict) and value and value.keys() <= set(keys):
        return "; its keys belong at the top of the file, under no [heading]"
    if len(path) > 1 and name in model.model_fields and name not in keys:
        return "; it belongs at the top of the file, above the first [heading]"
    return _nearest(name, keys) or (_all_of(keys) if len(path) > 1 else "")


def _nearest(name: str, keys: list[str]) -> str:
    close = difflib.get_close_matches(name, keys, n=1) or [key for key in keys if name in key.split("_")]
    return f"; did you mean {close[0]}?" if close else ""


def _all_of(keys: list[str]) -> str:
    return f"; the keys here are {', '.join(keys)}"


def _keys_at(path: KeyPath, top: type[BaseModel]) -> list[str]:
    models: list[type[BaseModel]] = [top]
    for part in path:
        fields = [
            model.model_fields[part]
            for model in models
            if isinstance(part, str) and part in model.model_fields
        ]
        # An index of a list or a key of a dictionary leaves the model as it is.
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return [name for model in models for name in model.model_fields]


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
