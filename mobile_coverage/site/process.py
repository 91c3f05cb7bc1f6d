"""The ``process`` section of a site file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mobile_coverage.files.fields import Field

if TYPE_CHECKING:
    from mobile_coverage.site.model import Site


@dataclass(frozen=True)
class Process:
    """What evolves at the PoIs."""

    section: Field


def read_process(section: Field, site: Site, folder: Path) -> Process:
    """Return the process of ``site``; files that it names are relative to ``folder``."""
    return Process(section)
