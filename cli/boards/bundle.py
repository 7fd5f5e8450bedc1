"""The files that make a board a node: main.py, and the packages under lib/."""

import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from pathlib import Path

from hushnet.coordinator.errors import HushnetError, InputError
from hushnet.coordinator.files.atomic import write_bytes

Files = dict[str, bytes]  # By path on the board.

PACKAGE = "lib/hushnet"
MAIN = b"from hushnet.node.board.start import start\n\nstart()\n"
SETTINGS_FILE = "hushnet.json"


def build(compiled: bool = True) -> Files:
    sources = {
        path: data
        for name in ("protocol", "node")
        for path, data in _sources(resources.files(f"hushnet.{name}"), f"{PACKAGE}/{name}")
    }
    if compiled:
        sources = {f"{path[:-3]}.mpy": bytecode(path[len("lib/") :], data) for path, data in sources.items()}
    return sources | {"main.py": MAIN}


def _sources(folder: Traversable, path: str) -> Iterator[tuple[str, bytes]]:
    for child in sorted(folder.iterdir(), key=lambda child: child.name):
        if child.is_dir():
            yield from _sources(child, f"{path}/{child.name}")
        elif child.name.endswith(".py"):
            yield f"{path}/{child.name}", child.read_bytes()


def bytecode(name: str, source: bytes) -> bytes:
    """Plain bytecode has no machine code, so one file suits every chip. `name` appears in tracebacks."""
    try:
        import mpy_cross
    except ImportError:
        raise HushnetError("mpy-cross is not installed: run `pip install mpy-cross`") from None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_bytes(source)
        compiler = mpy_cross.run("-s", name, "-o", "out.mpy", "in.py", cwd=folder, stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode(errors="replace")
        if compiler.returncode:
            cause = " ".join(complaint.split()).rpartition('", ')[2]
            raise InputError(f"{name}: MicroPython can't compile it: {cause}")
        return Path(folder, "out.mpy").read_bytes()


def package_json(files: Mapping[str, bytes]) -> bytes:
    """What mip reads: where under lib/ each file goes, and where it is relative to package.json."""
    urls = [[path.removeprefix("lib/"), path] for path in files if path.startswith("lib/")]
    try:
        version = metadata.version("hushnet")
    except metadata.PackageNotFoundError:
        version = "0"
    return json.dumps({"urls": urls, "deps": [], "version": version}, indent=1).encode()


def write(files: Mapping[str, bytes], folder: Path) -> None:
    for path, data in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        write_bytes(folder / path, data, 0o600 if path == SETTINGS_FILE else None)


def replace(files: Mapping[str, bytes], folder: Path) -> None:
    """Write into a new folder or over an earlier bundle, but never over someone else's program."""
    main = folder / "main.py"
    is_bundle = main.is_file() and b"hushnet.node" in main.read_bytes()
    for path in () if is_bundle else files:
        if (folder / path).exists() and (folder / path).read_bytes() != files[path]:
            raise InputError(f"{folder / path}: it exists and is not from a bundle; choose another folder")
    write(files, folder)
    # MicroPython prefers x.py to x.mpy, so a leftover would run in place of the new code.
    for old in (folder / PACKAGE).rglob("*.*py"):
        if old.relative_to(folder).as_posix() not in files:
            old.unlink()
