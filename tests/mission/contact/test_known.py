"""What a flight's record does to what is known, on cases that can be checked by hand."""

from dataclasses import replace
from datetime import date

import pytest

from dronetank.mission.fetched import Contact
from dronetank.mission.known import after_flight, answer_chance, as_planned
from dronetank.mission.settings import Settings
from dronetank.mission.site import RadioKnown, Sensor, Site

SITE = Site(tuple(Sensor(name, 47.0, 8.0, data_mb=10.0) for name in "abcde"))


def contact(sensor, mb=0.0, done=False, left_mb=None, **more):
    left = None if left_mb is None else round(left_mb * 1e6)
    return Contact(sensor=sensor, start_s=0, end_s=1, bytes=round(mb * 1e6), done=done, left_bytes=left, **more)


def sizes(site):
    return [sensor.data_mb for sensor in site.sensors]


def test_what_is_left_is_listed_or_counted_down():
    contacts = [contact("a", 9, done=True), contact("b", 1, left_mb=11), contact("b", 3), contact("c", 4)]
    site = after_flight(SITE, [*contacts, contact("stranger", 5)], date(2026, 5, 1))
    assert (sizes(site), site.known_on) == ([0, 8, 6, 10, 10], date(2026, 5, 1))
    assert [sensor.data_spread for sensor in site.sensors[:2] + site.sensors[3:]] == [0, 0, None, None]


def test_sizes_that_were_far_off_scale_the_guesses_once():
    site = after_flight(SITE, [contact(name, 5, left_mb=20) for name in "abc"] + [contact("d", 5)])
    assert (sizes(site), site.radio.size_factor) == ([20, 20, 20, 20, 25], 2.5)
    assert sizes(after_flight(site, [contact(name, 20, done=True) for name in "abc"])) == [0, 0, 0, 20, 25]


def test_silence_is_counted_by_flights_and_forgotten_on_an_answer():
    flight = [contact("a", silent=True), contact("a", silent=True), contact("b")]
    twice = after_flight(after_flight(SITE, flight), flight)
    assert [sensor.silent_flights for sensor in twice.sensors[:2]] == [2, 0]
    assert answer_chance(twice.sensors[0], twice.radio) < 0.1
    assert after_flight(twice, [contact("a", 1)]).sensors[0].silent_flights == 0


def test_the_next_plan_gets_the_radio_as_measured():
    radio = RadioKnown(gain_db=-9.0, ceiling_kbps=1000.0, connect_s=15.0)
    site = after_flight(SITE, [contact("a", 1, link_gain_db=-4.0, radio=radio)])
    site, settings = as_planned(site, Settings())
    assert [sensor.link_gain_db for sensor in site.sensors[:2]] == [-4, -9]
    assert (settings.radio.max_rate_kbps, settings.radio.min_rate_kbps, settings.radio.connect_s) == (1000, 1000, 15)


def test_a_changed_link_is_followed_within_a_few_flights():
    site = replace(SITE, sensors=(replace(SITE.sensors[0], link_gain_db=0.0, link_flights=50),))
    for _ in range(4):
        site = after_flight(site, [contact("a", 1, link_gain_db=-10.0)])
    assert site.sensors[0].link_gain_db == pytest.approx(-8, abs=0.1)


def test_one_silent_sensor_casts_no_doubt_on_those_that_answered():
    site = after_flight(SITE, [contact("a", 1, done=True), contact("b", left_mb=1), contact("c", silent=True)])
    chances = [answer_chance(sensor, site.radio) for sensor in site.sensors]
    assert chances[:2] + chances[3:] == [1, 1, 0.75, 0.75]
    assert chances[2] == pytest.approx(0.0656, abs=1e-4)  # 30 %, over 1 + 0.25 / 0.07
    as_one_of_many = answer_chance(site.sensors[2], replace(site.radio, silent_share=0.01))
    assert 0.05 <= chances[2] < 0.1 < as_one_of_many < 0.3
