"""The table of observers that add figures to a ledger."""

from __future__ import annotations

import numpy as np

from mobile_coverage.loading import load
from mobile_coverage.metrics.ledger import Observer
from mobile_coverage.site.model import Site

# Each takes (site, step, rng) and returns an Observer, or None where it does not apply.
OBSERVERS = ("metrics.qom.sampling:observe_events", "metrics.uncertainty:observe_uncertainty")


def make_observers(site: Site, step: float | None, rng: np.random.Generator) -> list[Observer]:
    """Return the observers for ``site``; ``step`` is the plan's step length, if it has one."""
    made = (load(reference)(site, step, rng) for reference in OBSERVERS)
    return [observer for observer in made if observer is not None]
