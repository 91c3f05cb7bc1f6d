"""The nodes on the built-in vehicle, at a speed that can be watched."""

from pathlib import Path

from launch import Action, LaunchDescription

from mobile_coverage.ros.launching.arguments import describe
from mobile_coverage.ros.launching.nodes import start_team
from mobile_coverage.ros.launching.settings import Settings
from mobile_coverage.ros.launching.view import start_rviz
from mobile_coverage.simulation.demo_settings import DEMO_SITE

_RVIZ_CONFIG = Path(__file__).parents[1] / "config" / "patrol.rviz"


def generate_launch_description() -> LaunchDescription:
    arguments = "site params_file plan namespace robots time_scale use_rviz"
    return describe(_demo, arguments.split(), DEMO_SITE)


def _demo(settings: Settings) -> list[Action]:
    team = settings.team(settings.on_vehicle, simulated=True, vehicle=True)
    rviz = start_rviz(settings, _RVIZ_CONFIG, settings.site.map)
    return [*start_team(team, settings.namespace), *rviz]
