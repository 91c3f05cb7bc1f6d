import json
import subprocess
import sys

import pytest

from mobile_coverage import load_site
from mobile_coverage.simulation.demo_settings import DEMO_SITE

pytest.importorskip("rclpy")
pytestmark = pytest.mark.ros


def demo(folder, *arguments):
    command = [sys.executable, "-m", "mobile_coverage", "demo", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_the_demo_patrols_the_building_and_names_its_report_last(tmp_path):
    done = demo(tmp_path, "--duration", "400", "-p", "seed:=1")
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert all(word in lines[0] for word in ("target", "predicted", "measured"))
    assert [line.split()[0] for line in lines[1:9]] == list(load_site(DEMO_SITE).names)
    assert all(float(line.split()[3]) > 0 for line in lines[1:9])
    assert lines[-1] == f"Report: {tmp_path / 'out' / 'demo.html'}"
    assert "server_room" in (tmp_path / "out" / "demo.html").read_text()


def test_the_demo_prints_one_json_object_and_predicts_for_the_whole_fleet(tmp_path):
    done = demo(tmp_path, "--duration", "20", "--json", "-p", "robots:=2", "-p", "seed:=1")
    result = json.loads(done.stdout)
    assert {"deviation", "idleness", "pois", "report"} <= result.keys()
    assert 45 < result["predicted"]["idleness"] < 90  # one robot leaves 135 s


def test_what_a_node_refuses_is_the_demos_error(tmp_path):
    done = demo(tmp_path, "-p", "min_entropy:=50")
    assert done.returncode == 2
    assert "min_entropy" in done.stderr and "Traceback" not in done.stderr
