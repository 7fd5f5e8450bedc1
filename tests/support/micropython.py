"""Runs a script in the real MicroPython interpreter, with the firmware's packages on its path."""

import os
import subprocess

from support.tools import ROOT, require


def run_micropython(folder, script, *options):
    package = folder / "lib" / "hushnet"
    package.mkdir(parents=True, exist_ok=True)
    for name in ("protocol", "node"):
        if not (package / name).exists():
            (package / name).symlink_to(ROOT / name)
    (folder / "script.py").write_text(script)
    done = subprocess.run(
        [require("micropython"), *options, "script.py"],
        cwd=folder,
        env={**os.environ, "MICROPYPATH": f"{folder / 'lib'}:.frozen"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout
