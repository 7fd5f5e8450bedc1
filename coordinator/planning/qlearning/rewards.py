"""What a report is worth, given what the other nodes do."""

import numpy as np

from hushnet.coordinator.model.arrays import Flags, Floats, Ints


def worth(
    events: Ints, slots: Ints | None, sending: Flags, event_count: int, needed: int
) -> tuple[Floats, int]:
    """For each entry, what sending it adds: +1 if the event would be lost without it, -1 if it destroys
    the report that gets the event through, else 0. Also counts the events that are lost as things stand.

    `slots` is each entry's slot, or None on a reliable channel. An event needs `needed` reports.
    """
    if slots is None:
        delivered = np.bincount(events[sending], minlength=event_count)
        without = delivered[events] - sending
        return (without == needed - 1).astype(float), int((delivered < needed).sum())
    width = int(slots.max(initial=0)) + 1
    lanes = events * width + slots
    senders = np.bincount(lanes[sending], minlength=event_count * width)
    delivered = (senders.reshape(event_count, width) == 1).sum(axis=1)
    rivals = senders[lanes] - sending
    elsewhere = delivered[events] - (senders[lanes] == 1)
    adds = (rivals == 0).astype(float) - (rivals == 1)
    return adds * (elsewhere == needed - 1), int((delivered < needed).sum())
