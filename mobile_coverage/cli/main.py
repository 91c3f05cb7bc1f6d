"""The table of commands, and how they end."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from mobile_coverage import __version__
from mobile_coverage.errors import InputError
from mobile_coverage.loading import load
from mobile_coverage.threads import limit_blas_threads

# Each command's module in cli/ has configure(parser) and run(arguments).
COMMANDS = {
    "plan": ("plan", "optimise a plan and print what to expect"),
    "evaluate": ("evaluate", "long-run figures of any plan, by formula"),
    "simulate": ("simulate", "run a patrol without ROS"),
    "compare": ("compare", "rank the policies on a site"),
    "audit": ("audit", "score a recorded patrol"),
    "import": ("import_", "make a site file from waypoints, a mission or a graph"),
    "world": ("world", "write a Gazebo world and a matching Nav2 map"),
    "demo": ("demo", "run the real nodes on the built-in vehicle"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives 2, a failure of anything else 1."""
    limit_blas_threads()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words[0] if words else "").parse_args(words)
    logging.basicConfig(format="warning: %(message)s")
    try:
        load(f"cli.{COMMANDS[arguments.command][0]}:run")(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except ChildProcessError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def program() -> int:
    """Run as a process of its own, which SIGTERM ends as tidily as Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    return main()


def _parser(chosen: str) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that help comes at once."""
    parser = argparse.ArgumentParser(
        prog="mobile-coverage",
        description="Decide where a mobile sensor goes next and how long it stays.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            load(f"cli.{module}:configure")(command)
            _add_shared_options(command)
    return parser


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a ROS parameter file, as the robot uses it",
    )
    parser.add_argument(
        "-p",
        dest="assignments",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter; wins over --params",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
