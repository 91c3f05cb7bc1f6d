"""Which nodes a launch starts, and with what parameters. Needs no ROS."""

import json

import pytest

from mobile_coverage.errors import InputError
from mobile_coverage.ros.launching.settings import Settings
from support.sites import SQUARE

PLAN = {
    "format": 1,
    "method": "periodic",
    "pois": list("abcd"),
    "visits": [{"poi": name, "pause": 4} for name in "abcd"],
}


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "home"))
    (tmp_path / "site.yaml").write_text(SQUARE)
    (tmp_path / "plan.json").write_text(json.dumps(PLAN))

    def make(file="", outer="", **arguments):
        (tmp_path / "params.yaml").write_text(file)
        given = {"site": "site.yaml", "params_file": file and "params.yaml"} | arguments
        return Settings(given, outer)

    return make


def team(settings):
    return {f"{m.robot}/{m.role}".lstrip("/"): m for m in settings.team(settings.unattended)}


def section(name, **values):
    return f"{name}: {{ros__parameters: {json.dumps(values)}}}\n"


def test_an_argument_that_was_not_given_leaves_the_file_alone(settings, tmp_path):
    file = section("/**", site="site.yaml", navigator="direct", state_dir="kept", use_sim_time=True)
    scheduler = team(settings(file, site="", navigator="", state_dir="", use_sim_time=""))[
        "scheduler"
    ]
    assert scheduler.use_sim_time
    assert scheduler.values == {
        "site": str(tmp_path / "site.yaml"),
        "navigator": "direct",
        "state_dir": str(tmp_path / "kept"),
    }


def test_an_argument_wins_over_a_nodes_own_section(settings):
    file = section("/**", backoff=5) + section("scheduler", navigator="direct", use_sim_time=True)
    scheduler = team(settings(file, navigator="nav2", use_sim_time="False"))["scheduler"]
    assert (scheduler.values["navigator"], scheduler.use_sim_time) == ("nav2", False)


def test_a_bare_node_name_holds_in_a_namespace_and_only_for_that_node(settings):
    nodes = team(settings(section("planner", seed=3) + section("/**", seed=4), namespace="a/b"))
    assert (nodes["planner"].values["seed"], nodes["scheduler"].values["seed"]) == (3, 4)


def test_the_monitor_learns_the_schedulers_navigator(settings):
    nodes = team(settings(section("scheduler", navigator="direct")))
    assert nodes["monitor"].values["navigator"] == "direct"


@pytest.mark.parametrize("name", ["/bert/scheduler", "/site/yard/bert/scheduler", "/**/bert/*"])
def test_one_robots_section_does_not_reach_another(settings, name):
    file = section(name, navigator="direct")
    nodes = team(settings(file, outer="/site", namespace="yard", robot_names="[albert, bert]"))
    assert {name for name, node in nodes.items() if "navigator" in node.values} == {
        "bert/scheduler"
    }


@pytest.mark.parametrize(
    ("file", "arguments", "planner"),
    [
        ("", {}, True),
        ("", {"plan": "plan.json"}, False),
        (section("scheduler", plan="plan.json"), {}, False),
        (section("/**/scheduler", policy="wrw"), {}, False),
        (section("/robot1/scheduler", policy="wrw"), {"robots": "2"}, True),
    ],
)
def test_a_planner_is_started_only_if_a_robot_needs_one(settings, file, arguments, planner):
    assert ("planner" in team(settings(file, **arguments))) == planner


def test_state_is_kept_under_ros_home_unless_turned_off(settings, tmp_path):
    default = str(tmp_path / "home" / "mobile_coverage")
    assert {node.values["state_dir"] for node in team(settings()).values()} == {default}
    assert team(settings(state_dir="none"))["monitor"].values["state_dir"] is None


def test_the_built_in_vehicle_never_gets_a_robots_state_or_navigator(settings):
    given = settings(section("/**", state_dir="robot", navigator="nav2"))
    members = given.team(given.on_vehicle, simulated=True, vehicle=True)
    assert {(m.values["state_dir"], m.values["navigator"]) for m in members} == {(None, "direct")}
    assert [m.role for m in members if m.use_sim_time] == ["scheduler", "monitor"]
    assert members[-1].values["time_scale"] == 10


@pytest.mark.parametrize(
    ("file", "arguments", "words"),
    [
        ("", {"site": ""}, "add site:=FILE"),
        ("", {"site": "absent.yaml"}, "absent.yaml"),
        ("", {"params_file": "absent.yaml"}, "absent.yaml"),
        ("", {"plan": "site.yaml"}, "site.yaml"),
        ("", {"navigator": "nav"}, "navigator:=nav.*did you mean 'nav2'"),
        ("", {"use_sim_time": "maybe"}, "use_sim_time:=maybe.*true or false"),
        ("", {"namespace": "my robot"}, "no ROS name"),
        ("", {"robots": "3", "robot_names": "a,b"}, "that many different names"),
        (section("scheduler", backof=3), {}, "params.yaml.*did you mean 'backoff'"),
        (section("scheduler", backoff=30), {"max_backoff": "20"}, "longer than max_backoff"),
        (section("amcl", alpha1=0.2), {}, "has no ros__parameters section"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(settings, file, arguments, words):
    with pytest.raises(InputError, match=words):
        team(settings(file, **arguments))
