"""Fixtures for every test."""

import os

import pytest

from mobile_coverage.threads import limit_blas_threads

limit_blas_threads()


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    """Keep launch_testing from importing other modules: a skip at their top would end the run."""
    if module_path.parent.name != "real_stack":
        return pytest.Module.from_parent(parent, path=module_path)
    return None


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """Give a loopback-only ROS domain of this test's own; see ``support.ros``."""
    if not os.environ.get("MOBILE_COVERAGE_REQUIRE_ROS"):
        pytest.importorskip("rclpy", reason="needs rclpy; scripts/test installs it")
    from mobile_coverage.ros.processes import private_domain
    from support.ros import Ros

    with private_domain() as environment:
        for name, value in (environment | {"ROS_LOG_DIR": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)
        harness = Ros(tmp_path)
        yield harness
        harness.close()
