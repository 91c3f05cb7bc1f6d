import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import mobile_coverage
from mobile_coverage.cli.main import main
from support.command import error_of, figures_of
from support.sites import REPOSITORY, SQUARE


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.yaml").write_text(SQUARE)


def test_plan_evaluate_and_simulate_agree(capsys):
    planned = figures_of(
        capsys, "plan", "site.yaml", "-o", "plan.json", "-p", "min_entropy:=0.5", "-p", "seed:=1"
    )
    evaluated = figures_of(capsys, "evaluate", "site.yaml", "plan.json")
    simulated = figures_of(
        capsys, "simulate", "site.yaml", "--plan", "plan.json", "--duration", "1e6", "-p", "seed:=1"
    )
    assert (
        evaluated["pois"]
        == planned["pois"]
        == json.loads(Path("plan.json").read_text())["predicted"]["pois"]
    )
    for name, poi in simulated["pois"].items():
        assert poi["qom"] is None
        for key in ("share", "exposure", "idleness"):
            assert poi[key] == pytest.approx(evaluated["pois"][name][key], rel=0.02)


def test_a_seed_repeats_a_run_and_without_one_runs_differ(capsys):
    figures_of(capsys, "plan", "site.yaml", "-o", "plan.json", "-p", "min_entropy:=1")
    run = ("simulate", "site.yaml", "--plan", "plan.json")
    assert figures_of(capsys, *run, "-p", "seed:=3") == figures_of(capsys, *run, "-p", "seed:=3")
    assert figures_of(capsys, *run) != figures_of(capsys, *run)


def test_simulate_writes_a_trace_and_a_report_and_prints_a_table(capsys):
    words = [
        "simulate",
        "site.yaml",
        "--duration",
        "500",
        "--trace",
        "t.csv",
        "--report",
        "new/r.html",
    ]
    assert main(words) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split()[:2] == ["a", "40.0"]
    assert lines[-1] == "Report: new/r.html"
    assert "<html" in Path("new/r.html").read_text()
    head, first, *_, last = csv.reader(Path("t.csv").read_text().splitlines())
    assert (head, float(first[0]), float(last[0])) == (["time", "robot", "x", "y"], 0, 500)


def test_a_tolerance_gives_a_pause_scale_that_keeps_it(capsys):
    words = ["site.yaml", "--tolerance", "1%", "--duration", "200000", "-p", "seed:=1"]
    result = figures_of(capsys, "simulate", *words)
    assert result["advice"]["deviation"] <= 1
    assert result["deviation"] <= 1.1


def test_the_intruder_is_caught_only_given_a_whole_period(capsys):
    figures_of(capsys, "plan", "site.yaml", "-o", "plan.json", "-p", "method:=periodic")
    run = ("evaluate", "site.yaml", "plan.json", "--intruder")
    assert [figures_of(capsys, *run, time)["caught"] for time in (5, 500)] == [0, 1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan missing.yaml -o p.json", "missing.yaml: cannot be read"),
        ("plan site.yaml -o site.yaml", "also read or written"),
        ("plan site.yaml -o .", "it is a folder"),
        ("plan site.yaml -o site.yaml/p.json", "is no folder"),
        ("plan site.yaml -o p.json -p sed:=1", "did you mean 'seed'"),
        ("plan site.yaml -o p.json -p seed=1", "expected name:=value"),
        ("plan site.yaml -o p.json --params site.yaml", "ros__parameters"),
        ("evaluate site.yaml site.yaml", "not valid JSON"),
        ("simulate site.yaml --duration nan", "finite"),
        ("simulate site.yaml --tolerance 2 -p policy:=cr", "is for the policy 'wrw'"),
        ("simulate site.yaml --plan p.json -p policy:=wrw", "takes no plan"),
        ("simulate site.yaml --duration 0", "above 0"),
        ("simulate site.yaml --trace x --report x", "also read or written"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(capsys, words, message):
    assert message in error_of(capsys, *words.split())
    assert [path.name for path in Path().iterdir()] == ["site.yaml"]
    assert Path("site.yaml").read_text() == SQUARE


def loaded_by(*words):
    script = (
        "import sys\nfrom mobile_coverage.cli.main import main\n"
        "try: main(sys.argv[1:])\nexcept SystemExit: pass\nprint(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, *words]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_help_loads_no_numpy_and_simulating_no_ros():
    assert "numpy" not in loaded_by("--help")
    loaded = loaded_by("simulate", "site.yaml")
    assert "scipy" in loaded
    assert not loaded & {"rclpy", "matplotlib"}


def test_the_public_names_exist_and_the_version_is_the_manifests():
    assert all(callable(getattr(mobile_coverage, name)) for name in mobile_coverage.__all__)
    assert f"<version>{mobile_coverage.__version__}<" in (REPOSITORY / "package.xml").read_text()
