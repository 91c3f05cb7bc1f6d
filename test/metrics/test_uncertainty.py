"""The covariance recursion on the visits really made."""

import numpy as np
import pytest

from mobile_coverage.metrics.uncertainty import observe_uncertainty
from mobile_coverage.parameters import Parameters
from mobile_coverage.simulation.run import simulate
from support.estimation import chains, consensus, error_of, flow, line, watched
from support.sites import site_at

ONWARD = np.roll(np.eye(4), 1, axis=1)
ROUND_THE_RING = 5.59695


def simulated(trips, plan, steps, seed=0):
    parameters = Parameters(seed=seed, robots=len(plan.routines), coordination="none")
    return simulate(trips, parameters, plan, steps * plan.step)


def mean_of_runs(trips, plan, runs, steps):
    errors = [
        simulated(trips, plan, steps, seed).overall["estimation_error"] for seed in range(runs)
    ]
    return np.mean(errors)


def observer(trips, step):
    return observe_uncertainty(trips.site, step, np.random.default_rng(0))


def test_on_consensus_the_mean_of_many_runs_is_just_under_the_bound():
    trips = consensus()
    plan = chains(trips, [0.3, 0.2, 0.2, 0.3], step=23)
    assert 5.77 < mean_of_runs(trips, plan, runs=20, steps=1000) < error_of(trips, plan)


@pytest.mark.parametrize(
    ("process", "rules"),
    [
        ({"packet_loss": 0.4}, [[0.25] * 4]),
        ({"packet_loss": {"to_bad": 0.1, "to_good": 0.2}}, [(ONWARD + ONWARD.T) / 2]),
        ({}, [[0.25] * 4, [0.5, 0.5, 0, 0]]),
    ],
    ids=["loss", "bursts", "two robots"],
)
def test_simulation_and_bound_agree(process, rules):
    trips = consensus(**process)
    plan = chains(trips, *rules, step=23)
    assert mean_of_runs(trips, plan, 1, 5000) == pytest.approx(error_of(trips, plan), rel=0.02)


def test_driving_past_a_poi_reads_nothing():
    trips = flow()
    figures = simulated(trips, chains(trips, np.eye(6)[[5, 0, 0, 0, 0, 0]], step=51), 1000)
    bound = error_of(trips, chains(trips, np.eye(6)[[5, 0, 0, 0, 0, 0]]))
    assert figures.pois["covered"][2] > 0
    assert figures.overall["estimation_error"] == pytest.approx(bound, rel=3e-3)


@pytest.mark.parametrize("reach", [1, 6, 10])
def test_a_round_with_no_pause_and_no_slack_has_its_bound(reach):
    trips = consensus({"pause": 0, "sensing_range": reach})
    plan = chains(trips, ONWARD, step=10)
    assert mean_of_runs(trips, plan, 1, 1000) == pytest.approx(error_of(trips, plan), rel=2e-3)


def test_the_mean_diverges_on_a_site_that_the_conditions_reject():
    trips = watched(line(3), dynamics=[2, 3**0.5, 0.5**0.5])
    plan = chains(trips, [0.5, 0.5, 0], step=23)
    short, long = (mean_of_runs(trips, plan, 20, steps) for steps in (5, 500))
    assert long > 30 * short


@pytest.mark.filterwarnings("error")
def test_divergence_is_reported_and_a_reading_ends_it():
    watch = observer(watched(line(2), dynamics=[[3, 0], [1, 0.5]]), 10)
    watch.cover(0, 0, 1)
    lost = watch.figures(20_000)
    assert lost.overall == {"estimation_error": np.inf, "diverged": True}
    watch.cover(0, 20_001, 21_000)
    assert 1 < watch.figures(21_000).pois["uncertainty_now"].max() < 3


@pytest.mark.parametrize("start", [0.0, 3.3, 1e6 + 7.7, 1.7e9 + 0.1])
def test_a_monitor_finds_the_schedulers_steps_from_late_piecemeal_stretches(start):
    watch, rng = observer(consensus(), 12), np.random.default_rng(0)
    watch.figures(start)
    for step in range(400):
        end = start + 12 * (step + 1)
        edges = np.linspace(end - rng.uniform(1.2, 3), end + 1.2, 5).tolist()
        for piece in range(4):
            watch.figures(edges[piece + 1] + 0.3)
            watch.cover(step % 4, edges[piece], edges[piece + 1])
    error = watch.figures(end).overall["estimation_error"]
    assert error == pytest.approx(ROUND_THE_RING, rel=3e-3)


def test_poses_that_lag_behind_the_clock_still_count():
    watch = observer(consensus(), 12)
    for step in range(400):
        watch.cover(step % 4, 12 * step + 9, 12 * step + 13)
        unread = watch.figures(12 * (step + 6)).pois["uncertainty_now"].sum()
    assert unread > 7
    error = watch.figures(12 * 400).overall["estimation_error"]
    assert error == pytest.approx(ROUND_THE_RING, rel=3e-3)


def test_there_is_nothing_to_observe_without_a_process_or_a_step():
    assert observe_uncertainty(site_at(line(2)), 10, np.random.default_rng(0)) is None
    assert observer(consensus(), None) is None
    assert observer(consensus(step=12), None) is not None
