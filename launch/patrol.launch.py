"""Patrol with one robot, beside its running Nav2."""

from launch import Action, LaunchDescription

from mobile_coverage.errors import InputError
from mobile_coverage.ros.launching.arguments import describe
from mobile_coverage.ros.launching.nodes import start_team
from mobile_coverage.ros.launching.settings import Settings


def generate_launch_description() -> LaunchDescription:
    arguments = "site params_file plan namespace use_sim_time navigator state_dir"
    return describe(_patrol, arguments.split())


def _patrol(settings: Settings) -> list[Action]:
    if settings.parameters.robot_prefixes != [""]:
        robots = ", ".join(settings.parameters.fleet)
        raise InputError(f"this is a fleet ({robots}); start it with fleet.launch.py")
    return start_team(settings.team(settings.unattended), settings.namespace)
