"""The planning methods. Each is one file with one function of the `Solver` signature."""

from dataclasses import dataclass

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.planning.problem import Solver
from hushnet.coordinator.planning.solvers import anneal, equal, voronoi


@dataclass(frozen=True)
class Method:
    solve: Solver
    fits_events: bool = True
    """It tunes each threshold to the events it is given, so its plan needs a margin for unseen ones."""
    needs_model: bool = False
    """It works from distances, which say nothing about recorded readings."""
    has_paper_form: bool = False


METHODS = {
    "anneal": Method(anneal.anneal),
    "equal": Method(equal.equal, fits_events=False, has_paper_form=True),
    "voronoi-min": Method(voronoi.voronoi_min, fits_events=False, needs_model=True),
    "voronoi-mean": Method(voronoi.voronoi_mean, fits_events=False, needs_model=True),
    "voronoi-max": Method(voronoi.voronoi_max, fits_events=False, needs_model=True),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
