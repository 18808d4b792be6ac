"""No wrong file, no lost byte and no false "done". benchmarks/fetching.py runs many more seeds."""

from collections import Counter

import pytest

from support.loggers import SERVERS
from support.unruly import Season, rehearse

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:DSA is deprecated")]


@pytest.mark.parametrize("scheme", SERVERS)
def test_the_promises_hold_whatever_the_sensor_does_and_whenever_we_are_killed(scheme, tmp_path):
    counts = Counter()
    for seed in range(5):
        season = Season(scheme, seed, tmp_path / str(seed)).run(contacts=5)
        assert season.faults == [], f"seed {seed}"
        counts += season.counts
    assert 0 < counts["done"] < counts["contacts"]


def test_they_hold_for_the_whole_of_collect(tmp_path):
    fetch = rehearse(tmp_path / "flown")
    for scheme in SERVERS:
        assert Season(scheme, 5, tmp_path / scheme, fetch).run(contacts=3).faults == [], scheme
