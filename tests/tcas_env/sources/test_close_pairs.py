"""Finding the encounters in traffic."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from unaided import draw

from tcas_env import InputError, evaluate
from tcas_env.sources import describe, open_source
from tcas_env.sources.tracks import proximity


def random_traffic(seed, count=40):
    """Flights of three straight legs, which start at any time."""
    random, flights = np.random.default_rng(seed), {}
    for name in range(count):
        times_s = random.uniform(0, 300) + np.cumsum(random.uniform(20, 60, 4))
        legs = random.uniform(-1, 1, (3, 3)) * [800, 800, 50] * np.diff(times_s)[:, None]
        start = random.uniform([0, 0, 20_000], [80_000, 80_000, 24_000])
        flights[f"F{name}"] = np.column_stack([times_s, np.cumsum([start, *legs], axis=0)])
    rows = [(name, *row) for name, track in flights.items() for row in track]
    return flights, pd.DataFrame(rows, columns=["name", "t_s", "x_ft", "y_ft", "z_ft"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_pairs_are_those_of_a_search_of_every_pair_at_every_instant(seed, monkeypatch):
    monkeypatch.setattr(proximity, "_SLAB", 50)
    flights, table = random_traffic(seed)
    expected = set()
    for (one, a), (other, b) in combinations(flights.items(), 2):
        times_s = np.arange(max(a[0, 0], b[0, 0]), min(a[-1, 0], b[-1, 0]), 0.01)
        x, y, z = (
            np.interp(times_s, *a.T[[0, k]]) - np.interp(times_s, *b.T[[0, k]]) for k in (1, 2, 3)
        )
        inside = (np.hypot(x, y) <= 2 * 6076.115) & (np.abs(z) <= 500)
        if len(times_s) > 100 and inside.any():
            partings, _ = signal.find_peaks(np.sqrt(x**2 + y**2 + z**2), prominence=6076.115)
            meetings = sum(each.any() for each in np.split(inside, partings))
            expected |= {f"{one}-{other}" + f"-{n + 1}" * (n > 0) for n in range(meetings)}
    source = open_source(table, pairs="close", within_nm=2, within_ft=500)
    assert len(expected) > 5
    assert sorted(draw(source, source.count).labels) == sorted(expected)


def test_options_keep_one_pair_or_those_of_one_aircraft():
    _, table = random_traffic(0)
    labels = open_source(table, pairs="close").encounters.labels
    name = labels[0].split("-")[1]
    own = open_source(table, pairs="close", ownship=name).encounters.labels
    assert list(own) == [label for label in labels if name in label.split("-")]
    assert open_source(table, pairs="close", encounter=labels[3]).count == 1
    with pytest.raises(InputError, match=r"no two flights come within 0\.01 NM and 1 ft"):
        open_source(table, pairs="close", within_nm=0.01, within_ft=1)
    far = pd.concat([table, table[:4].assign(name="far", x_ft=table.x_ft[:4] + 1e6)])
    with pytest.raises(InputError, match="no encounter with the named aircraft"):
        open_source(far, pairs="close", ownship="far")
    with pytest.raises(InputError, match="has no aircraft F99"):
        open_source(table, pairs="close", ownship="F99")


@pytest.mark.slow
def test_a_swiss_day_gives_its_close_pairs_and_hardly_an_advisory(shared_data):
    source = open_source(shared_data / "adsb/switzerland.json.gz", pairs="close")
    assert source.count == pytest.approx(530, rel=0.03)
    assert source.encounters.plans.seconds.max() <= 120
    # The published 1,045 ft is the least at whole seconds. Between them it is 992 ft.
    assert describe(source)["least_distance_ft"]["min"] == pytest.approx(992, abs=25)
    table = evaluate("obedient", 2 * source.count, encounters=source).table
    assert table.advisory_time_s_0.notna().mean() < 0.01
    assert not table.nmac.any()
