"""The planning methods. Each is one file with one function of the `Solver` signature."""

from dataclasses import dataclass

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.planning.problem import Objective, Solver
from hushnet.coordinator.planning.solvers import anneal, bcd, equal, ga, knn, pso, q, sca, voronoi


@dataclass(frozen=True)
class Method:
    solve: Solver
    fits_events: bool = True
    """It tunes each threshold to the events it is given, so its plan needs a margin for unseen ones."""
    has_paper_form: bool = False
    """It can optimise the paper's closed forms in place of the counted loss."""
    beats_equal: bool = False
    """It promises a plan no worse than the equal threshold's, and falls back on that if need be."""


METHODS = {
    "anneal": Method(anneal.anneal, beats_equal=True),
    "equal": Method(equal.equal, fits_events=False, has_paper_form=True),
    "voronoi-min": Method(voronoi.voronoi_min, fits_events=False),
    "voronoi-mean": Method(voronoi.voronoi_mean, fits_events=False),
    "voronoi-max": Method(voronoi.voronoi_max, fits_events=False),
    "knn": Method(knn.knn),
    "sca": Method(sca.sca, has_paper_form=True),
    "bcd": Method(bcd.bcd, has_paper_form=True),
    "ga": Method(ga.ga, has_paper_form=True),
    "pso": Method(pso.pso, has_paper_form=True),
    "q": Method(q.q),
}


def find_method(name: str, objective: Objective = "true") -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    if objective == "paper" and not METHODS[name].has_paper_form:
        able = ", ".join(other for other, method in METHODS.items() if method.has_paper_form)
        raise InputError(f"method {name} has no paper objective; these have: {able}")
    return METHODS[name]
