import dataclasses

import pytest

from mobile_coverage import InputError, Parameters, load_parameters
from mobile_coverage.parameters.sources import format_parameter_file

ROBOT_FILE = """
amcl:
  ros__parameters: {max_particles: 2000}
/**/planner:
  ros__parameters: {seed: 2, min_entropy: 1e-1}
/**:
  ros__parameters: {use_sim_time: true, seed: 1, period: 100}
yard:
  scheduler:
    ros__parameters: {stamped_cmd_vel: yes}
"""


def from_text(tmp_path, text, *assignments):
    (tmp_path / "robot.yaml").write_text(text)
    return load_parameters([tmp_path / "robot.yaml"], assignments)


def test_reads_the_robots_own_file_among_other_nodes(tmp_path):
    parameters = from_text(tmp_path, ROBOT_FILE)
    assert parameters == Parameters(seed=2, min_entropy=0.1, period=100.0, stamped_cmd_vel=True)
    assert isinstance(parameters.period, float)


def test_assignments_win_and_can_unset(tmp_path):
    parameters = from_text(
        tmp_path, ROBOT_FILE, "seed:=9", "period:=", "robots:=2", "robot_names:=[y, n]"
    )
    assert (parameters.seed, parameters.period, parameters.fleet) == (9, None, ("y", "n"))


def test_a_written_file_reads_back(tmp_path):
    parameters = Parameters(
        site='no: "#ü".yaml', retry_delay=1e-7, robots=2, robot_names=("on", "off")
    )
    assert from_text(tmp_path, format_parameter_file(dataclasses.asdict(parameters))) == parameters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/**:\n  ros__parameters:\n    metod: markov", "line 3.*did you mean 'method'"),
        ("/**:\n  ros__parameters:\n    method: markoff", "did you mean 'markov'"),
        ("/**:\n  ros__parameters:\n    seed: 1.5", "whole number"),
        ("/**:\n  ros__parameters:\n    min_entropy: .nan", "finite"),
        ("/**:\n  ros__parameters:\n    min_entropy: -1", "negative"),
        ("/**:\n  ros__parameters:\n    seed: 1\n    seed: 2", "line 4.*repeated"),
        ("monitor:\n  ros__parameters:\n    method: markov", "monitor would ignore"),
        ("schedular:\n  ros__parameters:\n    seed: 1", "no ros__parameters section"),
        ("seed: 1", "belong under a node"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"robot.yaml.*{message}"):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    "values",
    [
        {"objective": "qom"},
        {"method": "estimation", "solver": "annealing"},
        {"backoff": 1000},
        {"battery_reserve": 0.9},
        {"robots": 2, "robot_names": ("a", "a")},
        {"time_limit": float("nan")},
        {"robots": True},
    ],
)
def test_contradictions_and_nonsense_are_refused(values):
    with pytest.raises(InputError):
        Parameters(**values)
