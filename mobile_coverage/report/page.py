"""The HTML report."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import Any

from mobile_coverage.files.atomic import write_atomic
from mobile_coverage.parameters import Parameters
from mobile_coverage.planning.plan import Plan
from mobile_coverage.report.recording import Recording

_PAGE = """<!doctype html><meta charset="utf-8"><title>{{ title }}</title><h1>{{ title }}</h1>
<img alt="Routes, and target against achieved shares" src="data:image/png;base64,{{ picture }}">
"""


def write_report(
    path: Path,
    title: str,
    recording: Recording,
    result: dict[str, Any],
    parameters: Parameters,
    plan: Plan | None,
) -> None:
    """Write one file that needs no network. ``result`` is the JSON form of the figures."""
    import jinja2
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    site = recording.trips.site
    figure = Figure(figsize=(12, 5))
    routes, shares = figure.subplots(1, 2)
    if site.map:
        from mobile_coverage.site.occupancy import load_map

        grid = load_map(site.map)
        routes.imshow(grid.cells != 0, origin="lower", extent=grid.extent, cmap="Greys")
    routes.add_collection(LineCollection(list(recording.legs), alpha=0.4))
    routes.plot(*site.positions.T, "ro")
    shares.barh(range(len(site.pois)), [poi["share"] for poi in result["pois"].values()])
    shares.plot(site.targets, range(len(site.pois)), "k|")
    image = io.BytesIO()
    figure.savefig(image, format="png")
    picture = base64.b64encode(image.getvalue()).decode()
    write_atomic(path, jinja2.Template(_PAGE, autoescape=True).render(title=title, picture=picture))
