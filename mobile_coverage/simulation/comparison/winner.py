"""The files with which the simulator, the demo and the robot run a comparison's winner."""

from __future__ import annotations

from pathlib import Path

from mobile_coverage.files.atomic import open_atomic
from mobile_coverage.parameters.sources import format_parameter_file
from mobile_coverage.planning.plan_file import save_plan
from mobile_coverage.simulation.comparison.ranking import Ranking


def plan_beside(parameter_file: Path) -> Path:
    """Return where the plan of a parameter file goes."""
    return parameter_file.parent / f"{parameter_file.stem}.plan.json"


def write_winner(ranking: Ranking, path: Path) -> Path | None:
    """Write the ROS parameter file, and the very plan that was scored; return the plan's path.

    Paths in the file are absolute, since nodes start in any folder.
    """
    winner = ranking.winner
    plan_file = plan_beside(path) if winner.plan else None
    values = winner.candidate.values | {"site": str(Path(ranking.site.source).absolute())}
    if plan_file:
        values["plan"] = str(plan_file.absolute())
    with open_atomic(path) as stream:
        stream.write(f"# {winner.candidate.name}: the winner of compare by {ranking.metric}\n")
        stream.write(format_parameter_file(values))
        if winner.plan and plan_file:
            save_plan(winner.plan, plan_file)
    return plan_file
