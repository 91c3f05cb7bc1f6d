"""``mobile-coverage simulate``."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from mobile_coverage.cli.inputs import check_outputs, read_parameters, seconds, site_files
from mobile_coverage.cli.output import print_figures
from mobile_coverage.cli.plan import plan_with_progress
from mobile_coverage.cli.progress import progress_bar
from mobile_coverage.errors import InputError
from mobile_coverage.planning.plan_file import load_plan
from mobile_coverage.report.page import write_report
from mobile_coverage.report.recording import Recording
from mobile_coverage.simulation.robot import PoseSink
from mobile_coverage.simulation.run import simulate
from mobile_coverage.simulation.trace import trace_writer
from mobile_coverage.site.reader import load_site
from mobile_coverage.site.trips import Trips


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("--plan", type=Path, help="without one, a plan is made where needed")
    parser.add_argument(
        "--duration", type=seconds, default=28_800.0, metavar="SECONDS", help="default: 8 hours"
    )
    parser.add_argument("--trace", type=Path, metavar="CSV", help="write the robots' poses")
    parser.add_argument("--report", type=Path, metavar="HTML", help="write a report")


def run(arguments: argparse.Namespace) -> None:
    parameters = read_parameters(arguments)
    site = load_site(arguments.site)
    planned = parameters.policy == "plan"
    if arguments.plan and not planned:
        raise InputError(f"--plan: the policy {parameters.policy!r} takes no plan")
    plan_file = arguments.plan or (Path(parameters.plan) if parameters.plan and planned else None)
    inputs = [*site_files(site), plan_file, *arguments.params]
    check_outputs([arguments.trace, arguments.report], inputs)
    trips = Trips(site)
    plan = load_plan(plan_file, site) if plan_file else None
    if planned and plan is None:
        plan = plan_with_progress(trips, parameters)
    parameters = read_parameters(arguments, plan)

    recording = Recording(trips) if arguments.report else None
    with ExitStack() as stack:
        sinks: list[PoseSink] = [recording.add] if recording else []
        if arguments.trace:
            sinks.append(stack.enter_context(trace_writer(arguments.trace, parameters.fleet)))

        def on_pose(time: float, robot: int, x: float, y: float) -> None:
            for sink in sinks:
                sink(time, robot, x, y)

        result = simulate(
            trips,
            parameters,
            plan,
            arguments.duration,
            on_pose=on_pose if sinks else None,
            progress=stack.enter_context(progress_bar("simulating")),
        ).to_json(site.names)
    if recording:
        write_report(arguments.report, "Simulated patrol", recording, result, parameters, plan)
    print_figures(result, arguments.json)
    if recording and not arguments.json:
        print(f"\nReport: {arguments.report}")
