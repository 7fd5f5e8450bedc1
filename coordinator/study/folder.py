"""A study's folder: its conditions and the runs finished so far."""

import csv
from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.atomic import write_text
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.study.design import Conditions, Run

_CONDITIONS, _RUNS = "study.json", "runs.csv"


def open_folder(folder: Path, conditions: Conditions) -> list[Run]:
    """Starts a study in a new or empty folder, or returns the runs of the same study found there."""
    marker = folder / _CONDITIONS
    if not marker.exists():
        if folder.is_dir() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise InputError(f"{folder}: holds other files than a study; choose a new or empty folder")
        folder.mkdir(parents=True, exist_ok=True)
        write_text(marker, conditions.model_dump_json(indent=2) + "\n")
        return []
    try:
        stored = Conditions.model_validate_json(marker.read_bytes())
    except ValidationError as error:
        raise InputError(f"{marker}: damaged, or from a newer release: {_cause(error)}") from None
    for key, value in conditions:
        if getattr(stored, key) != value:
            raise InputError(
                f"{folder}: holds a study with {key} = {getattr(stored, key)}, not {value}; "
                "repeat its options or choose another folder"
            )
    return _read_runs(folder / _RUNS)


def save_runs(folder: Path, runs: Iterable[Run]) -> None:
    rows = (run.model_dump().values() for run in sorted(runs, key=lambda run: run.key))
    write_csv(folder / _RUNS, Run.model_fields, rows)


def _read_runs(path: Path) -> list[Run]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
        reader = csv.DictReader(stream, restkey="extra cells")
        try:
            if reader.fieldnames not in (None, list(Run.model_fields)):
                raise InputError(
                    f"{path}: line 1: not the header that hushnet wrote; was the file saved again?"
                )
            return [Run.model_validate(row) for row in reader]
        except (ValidationError, csv.Error) as error:
            cause = _cause(error) if isinstance(error, ValidationError) else error
            raise InputError(
                f"{path}: line {reader.line_num}: {cause}; delete the line to run it again"
            ) from None


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    return " ".join([*(repr(part)[:40] for part in first["loc"]), first["msg"].lower()])
