"""RViz, and the map for it to show where no Nav2 is running."""

from __future__ import annotations

from pathlib import Path

from launch.action import Action
from launch_ros.actions import Node

from mobile_coverage.parameters.sources import format_value
from mobile_coverage.ros.launching.arguments import warn
from mobile_coverage.ros.launching.nodes import missing_packages, require_packages, tied_to_launch
from mobile_coverage.ros.launching.settings import Settings


def start_rviz(settings: Settings, config: Path, backdrop: Path | None = None) -> list[Action]:
    """Start RViz on simulated time if ``use_rviz`` is set, and serve ``backdrop`` as its map."""
    if not settings.flag("use_rviz"):
        return []
    require_packages("use_rviz:=true", "rviz2")
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        exec_name="rviz",
        namespace=settings.namespace or None,
        arguments=["-d", str(config), "-f", settings.site.frame],
        parameters=[{"use_sim_time": True}],
        prefix=tied_to_launch(),
    )
    return [rviz, *(serve_map(backdrop, settings) if backdrop else [])]


def serve_map(path: Path, settings: Settings) -> list[Action]:
    """Publish a map in the site's frame, if Nav2's map server is installed."""
    if missing := missing_packages("nav2_map_server", "nav2_lifecycle_manager"):
        warn(f"RViz shows no walls without {missing}")
        return []
    programs: dict[str, dict[str, object]] = {
        "map_server": {"yaml_filename": str(path), "frame_id": settings.site.frame},
        "lifecycle_manager": {"node_names": ["map_server"], "autostart": True},
    }
    return [
        Node(
            package=f"nav2_{name}",
            executable=name,
            exec_name=name,
            namespace=settings.namespace or None,
            ros_arguments=[w for k, v in values.items() for w in ("-p", f"{k}:={format_value(v)}")],
            prefix=tied_to_launch(),
        )
        for name, values in programs.items()
    ]
