"""Runs a command until stdin closes, then kills it and removes its folder: `guard.py FOLDER COMMAND...`.

The parent holds the other end of stdin, so the command ends with the parent, even after a SIGKILL.
This file is run as a script and imports nothing of hushnet.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading


def main(folder: str, command: list[str]) -> None:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as child:

        def kill_when_orphaned() -> None:
            while os.read(0, 1024):
                pass
            child.kill()

        signal.signal(signal.SIGTERM, lambda *_: child.kill())
        threading.Thread(target=kill_when_orphaned, daemon=True).start()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
