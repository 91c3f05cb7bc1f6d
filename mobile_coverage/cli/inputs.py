"""What the commands read, and the check that they will not write over it."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mobile_coverage.errors import InputError
from mobile_coverage.files.numbers import parse_number
from mobile_coverage.parameters import Parameters
from mobile_coverage.parameters.sources import given_values
from mobile_coverage.planning.plan import Plan
from mobile_coverage.site.model import Site
from mobile_coverage.site.reader import MAX_SECONDS


def seconds(text: str) -> float:
    """Parse a positive time for argparse."""
    return _positive(text, MAX_SECONDS)


def percent(text: str) -> float:
    """Parse a positive percentage for argparse."""
    return _positive(text.removesuffix("%"), 100)


def _positive(text: str, most: float) -> float:
    try:
        value = parse_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not 0 < value <= most:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most {most:g}")
    return value


def read_values(arguments: argparse.Namespace, plan: Plan | None = None) -> dict[str, Any]:
    """Return the values given. Unless they say otherwise, a fleet plan brings its size."""
    values = given_values(arguments.params, arguments.assignments)
    if plan and len(plan.routines) > 1:
        values.setdefault("robots", len(plan.routines))
    return values


def read_parameters(arguments: argparse.Namespace, plan: Plan | None = None) -> Parameters:
    """Return the values given, with the defaults for the rest."""
    return Parameters(**read_values(arguments, plan))


def site_files(site: Site) -> list[Path | None]:
    """Return the files that a site was read from."""
    return [
        Path(site.source),
        site.map,
        site.keepout,
        *(site.process.files if site.process else ()),
    ]


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before any long work, outputs that cannot be written or would replace an input."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        real = os.path.realpath(path)
        if real in taken:
            raise InputError(
                f"{path}: is also read or written by this command; choose another name"
            )
        taken.add(real)
        try:
            existing = next(p for p in (path, *path.absolute().parents) if p.exists())
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        if existing.is_dir() == (existing is path):
            cause = "it is a folder" if existing is path else f"{existing} is no folder"
            raise InputError(f"{path}: cannot be written: {cause}")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{path}: cannot be written: permission denied")
