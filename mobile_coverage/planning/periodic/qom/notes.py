"""What a user should know about a plan for QoM."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mobile_coverage.metrics.figures import Figures
from mobile_coverage.planning.demands import late_pois
from mobile_coverage.site.model import Site
from mobile_coverage.wording import listed

MISSED = 1e-4  # percent; a deviation that is more than rounding

_NAMED = 5
_HARDLY_MOVING = 0.011  # of the time


def warnings(site: Site, figures: Figures, period: float | None) -> Iterator[str]:
    """Yield the notes for a plan with these figures; ``period`` is the one asked for."""
    overall, pois = figures.overall, figures.pois
    if overall["deviation"] >= MISSED:
        worst = int(np.argmax(pois["share"] - site.targets))
        cause = f"within a period of {period:g} s" if period else "on this site"
        yield (
            f"the target shares cannot be met exactly {cause}; the nearest found deviates by "
            f"{overall['deviation']:.3g}%. {site.names[worst]!r} gets "
            f"{100 * pois['share'][worst]:.3g}% for a target of {100 * site.targets[worst]:.3g}%: "
            "it is covered in passing, in least pauses or from another PoI"
        )
    if overall["qom"] == 0:
        yield "QoM is 0: no event is observed for long enough to have any utility"
    elif period is None and 0 < overall["moving"] < _HARDLY_MOVING:
        yield (
            f"the robot hardly moves, and a round takes {overall['period']:,.0f} s; long pauses "
            "serve brief events and very unequal weights best. Set period to limit the round"
        )
    if late := [repr(site.names[poi]) for poi in late_pois(site, figures)]:
        yield (
            f"max_gap is exceeded at {listed(late, _NAMED)}; only objective 'idleness' plans for it"
        )
