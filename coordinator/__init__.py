"""Planning thresholds and serving a site. The public names are listed here; the modules are internal."""

from hushnet.coordinator.errors import BrokerError, HushnetError, InputError, StoreError
from hushnet.coordinator.files.plans import read_plan, write_plan
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.loading import load_site
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site, random_site
from hushnet.coordinator.planning.planner import PlanResult, evaluate, make_plan
from hushnet.coordinator.planning.scoring import Score

__all__ = [
    "BrokerError",
    "HushnetError",
    "InputError",
    "Plan",
    "PlanResult",
    "Score",
    "Site",
    "StoreError",
    "evaluate",
    "load_settings",
    "load_site",
    "make_plan",
    "random_site",
    "read_plan",
    "write_plan",
]
