"""Runs `hushnet` as a user does, in a process of its own."""

import json
import subprocess
import sys

HUSHNET = [sys.executable, "-P", "-m", "hushnet.cli"]


def hushnet(*arguments, cwd=None, status=0):
    command = [*HUSHNET, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def hushnet_json(*arguments, **options):
    return json.loads(hushnet(*arguments, "--json", **options).stdout)
