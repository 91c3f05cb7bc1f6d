import dataclasses
import json

import numpy as np
import pytest

from mobile_coverage.errors import InputError
from mobile_coverage.files.fields import Field
from mobile_coverage.metrics.ledger import Ledger
from mobile_coverage.patrol.driver import Moment
from mobile_coverage.patrol.team.intervals import Intervals, total
from mobile_coverage.patrol.team.link import Link
from support.sites import SQUARE, site_from

SITE = site_from(SQUARE)


def link(robot, robots=2, life=1):
    return Link(SITE, robot, robots, life, timeout=10.0)


def talk(links, now=0.0, rounds=3):
    for _ in range(rounds):
        for sender in links:
            text = sender.write(Moment(now, now), True)
            for receiver in links:
                receiver.read(text, Moment(now, now))


def test_intervals_report_only_what_is_new():
    union = Intervals(8)
    assert union.add(2, 4) + union.add(6, 8) == [(2, 4), (6, 8)]
    assert union.add(0, 10) == [(0, 2), (4, 6), (8, 10)]
    assert union.add(3, 7) == []
    assert union.within(9) == [(9, 10)]


def test_what_intervals_have_forgotten_is_not_new_again():
    union = Intervals(2)
    for start in (0, 2, 4):
        union.add(start, start + 1)
    assert total(union.within(0)) == 2
    assert union.add(0, 1) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_network_and_different_clocks_still_give_the_true_coverage(seed):
    rng = np.random.default_rng(seed)
    links, truth, in_flight = [link(i, 3) for i in range(3)], Ledger(SITE.targets), []
    clocks = [0.0, 5000.0, 77.7]
    for now in range(1, 130):
        moments = [Moment(now + ahead, now) for ahead in clocks]
        for robot, sender in enumerate(links):
            if now < 120:
                poi = int(rng.integers(4))
                truth.cover(poi, now - 1, now)
                sender.coverage.cover(poi, moments[robot].now - 1, moments[robot].now)
            text = sender.write(moments[robot], True)
            for receiver in range(3):
                if 40 < now < 80 and (robot == 0) != (receiver == 0):
                    continue  # a partition
                copies = rng.choice([0, 1, 3]) if 1 < now < 120 else 1
                lateness = rng.choice([0, 0, 0, 0, 3, 30], copies) * (1 < now < 120)
                in_flight += [(now + late, receiver, text) for late in lateness]
        for _, receiver, text in (item for item in in_flight if item[0] == now):
            links[receiver].read(text, moments[receiver])
    assert truth.redundant > 50
    for robot in links:
        assert robot.coverage.covered == links[0].coverage.covered
        assert robot.coverage.covered == pytest.approx(truth.covered)


def test_three_robots_at_one_poi_count_once():
    links = [link(i, 3) for i in range(3)]
    for robot in links:
        robot.coverage.cover(0, 0, 6)
    talk(links, 6.0)
    for robot, end in zip(links, (8, 10, 9), strict=True):  # credited after the others were heard
        robot.coverage.cover(0, 6, end)
        talk(links, 10.0)
    assert [robot.coverage.covered[0] for robot in links] == [10, 10, 10]


@pytest.mark.parametrize("saves", [False, True])
@pytest.mark.parametrize("clock_step", [1000, 0, -1000])
def test_restarts_lose_nothing_count_nothing_twice_and_take_no_room(saves, clock_step):
    steady, saved = link(0), None
    for start in range(12):
        restarted, now = link(1, life=10**6 + start * clock_step), 100.0 * start
        if saves and saved:
            restarted.restore(Field(json.loads(saved), "state"))
        talk([steady, restarted], now)
        restarted.coverage.cover(1, now, now + 3)
        saved = json.dumps(restarted.to_json())
        restarted.coverage.cover(1, now + 3, now + 5)  # heard by the other, but never saved
        talk([steady, restarted], now + 5)
        assert steady.coverage.covered == restarted.coverage.covered == [0, 5 * start + 5, 0, 0]
    assert len(steady.to_json()) <= 5


def test_a_restarted_robot_learns_of_a_dead_robots_coverage_from_a_third():
    links = [link(i, 3) for i in range(3)]
    links[2].coverage.cover(3, 0, 7)
    talk(links, 7.0)
    newcomer = link(0, 3, life=2)
    talk([newcomer, links[1]], 8.0)
    assert newcomer.coverage.covered == [0, 0, 0, 7]


def test_bulletins_stay_small_with_and_without_a_listener():
    first, second = link(0), link(1)
    for now in range(2000):
        first.coverage.cover(now % 4, now, now + 0.5)
        if now < 100:
            talk([first, second], now + 1.0, rounds=1)
        if now in (99, 1999):
            assert len(first.write(Moment(now + 1.0, now + 1.0), True)) < 600
    assert len(first.coverage.stretches(0.0)) <= 4 * 64


def test_a_robot_is_missed_when_silent_or_off_patrol_and_no_echo_revives_it():
    first, second = link(0), link(1)
    old = second.write(Moment(0, 0), True)
    first.read(old, Moment(0, 0))
    first.review(9.0)
    assert not first.team.absent
    first.read(old, Moment(11, 11))
    first.review(11.0)
    assert first.team.absent == {1}
    first.read(second.write(Moment(12, 12), False), Moment(12, 12))
    assert first.team.absent == {1}
    first.read(second.write(Moment(13, 13), True), Moment(13, 13))
    assert not first.team.absent


def test_a_robot_never_heard_is_waited_for_from_setting_out():
    first = link(0)
    first.write(Moment(0, 0), False)
    first.write(Moment(50, 50), True)
    first.review(55.0)
    assert not first.team.absent
    first.review(61.0)
    assert first.team.absent == {1}


def test_a_malformed_bulletin_changes_nothing():
    first, second = link(0), link(1)
    second.coverage.cover(2, 0, 5)
    good = json.loads(second.write(Moment(5, 5), True))
    texts = ["", "[]", "{", "null", "[" * 10**5, json.dumps(good)[:-9]]
    odd = [{}, "text", -1e300, float("nan"), [[1]], [[9, 0, 1]], 10**400]
    texts += [json.dumps(good | {key: value}) for key in good for value in odd]
    for covered in ([1, 2], [0, 0, -1, 0], [0, 0, 1e300, 0], [0, 0, float("inf"), 0]):
        texts.append(json.dumps(good | {"tallies": [good["tallies"][0] | {"covered": covered}]}))
    stranger = Link(dataclasses.replace(SITE, frame="other"), 1, 2, 1, 10.0)
    texts += [sender.write(Moment(5, 5), True) for sender in (stranger, link(1, robots=3))]
    for text in texts:
        with pytest.raises(InputError):
            first.read(text, Moment(5, 5))
    assert first.coverage.covered == [0, 0, 0, 0]
    first.read(json.dumps(good | {"added_later": 1}), Moment(5, 5))
    assert first.coverage.covered == [0, 0, 5, 0]
