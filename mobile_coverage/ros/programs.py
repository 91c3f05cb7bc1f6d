"""The nodes as programs: ``python -m mobile_coverage.ros.programs NODE``, and the entry points."""

from __future__ import annotations

import os
import signal
import sys
import threading

from mobile_coverage.loading import load
from mobile_coverage.threads import limit_blas_threads


def run(name: str) -> int:
    """Run a node until SIGINT or SIGTERM, which are caught from before the slow imports."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    limit_blas_threads()
    try:
        spin = load("ros.spin:spin")
    except ModuleNotFoundError as error:
        print(f"error: the {name} needs ROS 2 ({error}); source a distro first", file=sys.stderr)
        return 2
    code: int = spin(load(f"ros.{name}:{name.capitalize()}"), stop)
    for number in (signal.SIGINT, signal.SIGTERM):  # launch may signal again while Python exits
        signal.signal(number, signal.SIG_IGN)
    if threading.active_count() > 1:
        # A search has outlasted the wind-down, and compiled code aborts if Python ends around it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    return code


def planner() -> int:
    return run("planner")


def scheduler() -> int:
    return run("scheduler")


def monitor() -> int:
    return run("monitor")


def vehicle() -> int:
    return run("vehicle")


if __name__ == "__main__":
    raise SystemExit(run(sys.argv.pop(1)))
