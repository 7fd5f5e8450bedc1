"""Does one pickled job from stdin and writes its result, or its exception, to stdout."""

import os
import pickle
import sys
import threading


def _exit_when_orphaned() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        work = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_when_orphaned, daemon=True).start()
        result = work()
    except Exception as error:
        result = error
    pickle.dump(result, answer)
    answer.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
