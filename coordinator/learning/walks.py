"""The walk test: events known to have happened, which show those that no node sensed."""

import json
from collections.abc import Sequence

import numpy as np

from hushnet.coordinator.files.walks import parse_time
from hushnet.coordinator.model.arrays import Floats

# Someone who presses a button and then sets off the event is this far from the nodes' time.
TOLERANCE_S = 5.0
LARGEST_MESSAGE = 500


def parse_message(payload: bytes, now: float) -> float:
    """A JSON object with an optional `time`. Raises ValueError."""
    body = json.loads(payload) if len(payload) <= LARGEST_MESSAGE else None
    if not isinstance(body, dict):
        raise ValueError("not a small JSON object")
    return parse_time(body["time"]) if "time" in body else now


def unsensed(walks: Sequence[float], sensed_times: Floats) -> list[float]:
    padded = np.concatenate([[-np.inf], np.sort(sensed_times), [np.inf]])
    after = np.searchsorted(padded, walks)
    return [
        at
        for at, i in zip(walks, after, strict=True)
        if min(at - padded[i - 1], padded[i] - at) > TOLERANCE_S
    ]
