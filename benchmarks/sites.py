"""Generated sites of any size."""

from __future__ import annotations

import numpy as np

from mobile_coverage.site.model import Poi, Site


def scattered(count: int, seed: int = 0) -> Site:
    """Return PoIs about 10 m apart on open ground, with weights from 1 to 4."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 10 * np.sqrt(count), (count, 2)).tolist()
    weights = rng.integers(1, 5, count).tolist()
    pois = tuple(Poi(f"p{i}", *points[i], weight=float(weights[i])) for i in range(count))
    return Site(pois, speed=1.0, sensing_range=1.0, pause=5.0)
