"""A planner and a monitor for the fleet, and a scheduler in each robot's namespace."""

from launch import Action, LaunchDescription

from mobile_coverage.errors import InputError, suggestion
from mobile_coverage.ros.launching.arguments import describe
from mobile_coverage.ros.launching.nodes import start_team
from mobile_coverage.ros.launching.settings import Member, Settings


def generate_launch_description() -> LaunchDescription:
    fleet = "robots robot_names only vehicle"
    arguments = f"site params_file plan namespace use_sim_time navigator state_dir {fleet}"
    return describe(_fleet, arguments.split())


def _fleet(settings: Settings) -> list[Action]:
    settings.impose(robot_names=settings.parameters.fleet)  # even a fleet of one has namespaces
    vehicle = settings.flag("vehicle")
    complete = settings.on_vehicle if vehicle else settings.unattended
    team = settings.team(complete, simulated=vehicle, vehicle=vehicle)
    return start_team(_part(team, settings.names("only")), settings.namespace)


def _part(team: list[Member], wanted: list[str]) -> list[Member]:
    known = {"planner", *(member.robot or member.role for member in team)}
    for name in wanted:
        if name not in known:
            raise InputError(f"only: unknown part {name!r}; {suggestion(name, sorted(known))}")
    part = [member for member in team if not wanted or (member.robot or member.role) in wanted]
    if not part:
        raise InputError("only: there is nothing to start, since this patrol needs no planner")
    return part
