"""Ends a command in good order when the system asks."""

import signal
from types import FrameType


def _as_ctrl_c(_number: int, _frame: FrameType | None) -> None:
    signal.raise_signal(signal.SIGINT)


def treat_sigterm_as_ctrl_c() -> None:
    """So that `finally` blocks run, and temporary folders and retained messages are removed."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, _as_ctrl_c)
