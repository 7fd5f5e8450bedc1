"""Sorts sightings into events by time and place."""

import math
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.learning.history import History, Sightings
from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings.gateway import GatewaySettings

# In reaches, the distance at which the model's reading falls to the floor. The loudest node is not at the
# event, and unknown gains carry further than the model says.
EVENT_RADIUS = 2.5
# Two nodes this close can't sense different events without anyone sensing both.
STRAY_RADIUS = 1.3
# What is left of a clock's error, as a share of the check-in period, once its steady drift is taken out.
WANDER = 0.002


@dataclass(frozen=True, eq=False)
class Clusterer:
    xy: Floats
    reach_m: float
    window_s: float
    stray_s: float

    @staticmethod
    def of(site: Site, settings: GatewaySettings) -> "Clusterer":
        reach_m = math.inf if site.recorded is not None else float(np.median(site.range_m(site.floors)))
        if settings.group_radius_m is not None:
            reach_m = settings.group_radius_m / 2
        window_s = settings.group_window_s
        return Clusterer(site.nodes.xy, reach_m, window_s, max(window_s, WANDER * settings.checkin_s))

    def split(self, sightings: Sightings, until: float) -> tuple[History, Sightings]:
        """The events that are over by `until`, each with its loudest sighting first, and what is left."""
        sightings = sightings[np.argsort(sightings["at"], kind="stable")]
        known = int(np.searchsorted(sightings["at"], until))
        seeds = self._seeds(sightings[:known])
        over = np.flatnonzero(sightings["at"][seeds] < until - 2 * self.stray_s)
        order = over[np.lexsort((over != seeds[over], seeds[over]))]
        firsts, sizes = np.unique(seeds[order], return_counts=True)
        return History(len(self.xy), sightings["at"][firsts], sizes, sightings[order]), np.delete(
            sightings, over
        )

    def _seeds(self, sightings: Sightings) -> Ints:
        """For each sighting, the loudest one of its event. Loudest first, each gathers those around it."""
        at, nodes = sightings["at"].copy(), sightings["node"].copy()
        places = self.xy[nodes] @ np.array([1, 1j])
        seeds = np.full(len(at), -1, np.int64)
        sensers: dict[int, set[int]] = {}
        for seed in np.argsort(-sightings["reading"], kind="stable").tolist():
            if seeds[seed] >= 0:
                continue
            when = at[seed]
            bounds = (when - self.stray_s, when - self.window_s, when + self.window_s, when + self.stray_s)
            early, low, high, late = at.searchsorted(bounds).tolist()
            near = np.abs(places[low : high + 1] - places[seed]) <= EVENT_RADIUS * self.reach_m
            near &= (seeds[low : high + 1] < 0) & (at[low : high + 1] <= bounds[2])
            group = low + np.flatnonzero(near)
            members = set(nodes[group].tolist())
            if len(members) < len(group):  # A node senses an event once: keep its closest in time.
                group = group[np.lexsort((group != seed, np.abs(at[group] - when)))]
                group = group[np.unique(nodes[group], return_index=True)[1]]
            home = seed
            for other in sorted(set(seeds[early:late].tolist()) - {-1}):
                close = abs(places[other] - places[seed]) <= STRAY_RADIUS * self.reach_m
                if close and members.isdisjoint(sensers[other]):
                    home = other  # These nodes' clocks are off; it is that event.
                    break
            seeds[group] = home
            sensers.setdefault(home, set()).update(members)
        return seeds
