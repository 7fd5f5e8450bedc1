"""Which plan a coordinator starts on."""

import hashlib

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.settings.site import SiteSettings

# They change no plan, or are covered by the content of the files they name.
_NOT_PLANNED_FROM = {"nodes", "plan", "readings", "quiet", "pins", "board", "battery_mah", "events_per_day"}


def fingerprint(site: Site, settings: Settings, given: Plan | None) -> str:
    """Changes when the user changes what the plan comes from. Until then a restart keeps what was learned."""
    digest = hashlib.sha256(repr(site.nodes.ids).encode())
    if given is not None:
        digest.update(repr((given.thresholds.tolist(), given.slots.tolist())).encode())
        return digest.hexdigest()
    keys = set(SiteSettings.model_fields) - _NOT_PLANNED_FROM
    digest.update(settings.model_dump_json(include=keys, exclude_defaults=True).encode())
    for array in (site.nodes.xy, site.floors, site.nodes.gains, site.recorded and site.recorded.readings):
        if isinstance(array, np.ndarray):
            digest.update(array.tobytes())
    return digest.hexdigest()


def carried_over(plan: Plan, site: Site) -> Plan:
    """An earlier plan for today's nodes. A new node reports all it senses, unless that would jam others."""
    known = {node: index for index, node in enumerate(plan.ids)}
    everything = np.maximum(site.floors, float(np.finfo(np.float32).min))
    thresholds = everything if site.channel == "reliable" else np.full(len(site.nodes), np.nan)
    slots = np.zeros(len(site.nodes), np.int64)
    for index, node in enumerate(site.nodes.ids):
        if node in known:
            thresholds[index], slots[index] = plan.thresholds[known[node]], plan.slots[known[node]]
    return Plan(site.nodes.ids, thresholds, slots)
