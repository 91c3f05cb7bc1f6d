"""A timeline as one thin picture for each PoI."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor

from mobile_coverage.report.html import COLOURS, png_url
from mobile_coverage.report.recording import Recording
from mobile_coverage.report.scales import Scale
from mobile_coverage.report.visits import Timeline

_FAINTEST = 0.4  # the opacity of a bin with any coverage at all
_LEVELS = 6


class Strips(NamedTuple):
    """A titled timeline, with the address of each PoI's picture."""

    title: str
    scale: Scale
    pictures: list[str]


def timelines(recording: Recording) -> list[Strips]:
    """Return the whole run, after its opening if the whole is too dense to show single visits."""
    visits, duration = recording.visits, recording.duration
    if not duration:
        return []
    visits.reach(duration)
    whole = _strips("The whole run", visits.whole, duration)
    if visits.opening and duration > 2 * visits.opening.span:
        return [_strips("The start of the run", visits.opening, visits.opening.span), whole]
    return [whole]


def _strips(title: str, timeline: Timeline, duration: float) -> Strips:
    bins = math.ceil(duration / timeline.width)
    filled = np.minimum(timeline.covered[:, :bins] / timeline.width, 1)
    opacity = _FAINTEST + (1 - _FAINTEST) * np.rint(filled * _LEVELS) / _LEVELS
    palette = np.array([ImageColor.getrgb(colour) for colour in COLOURS])
    colours = palette[timeline.robot[:, :bins] % len(palette)]
    pixels = np.dstack([colours, 255 * opacity * (filled > 0)]).astype(np.uint8)
    pictures = [png_url(Image.fromarray(row[None])) for row in pixels]
    return Strips(title, Scale.of_time(bins * timeline.width), pictures)
