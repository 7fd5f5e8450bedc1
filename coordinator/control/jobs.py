"""Slow work, described so that the caller chooses where it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Job:
    """`work` can be pickled and touches nothing shared, so a gateway runs it in another process.

    `done` takes its result and the time, and `failed` its exception and the time, back where the
    coordinator lives.
    """

    work: Callable[[], Any]
    done: Callable[[Any, float], None]
    failed: Callable[[Exception, float], None]
