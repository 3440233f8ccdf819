import numpy as np
import pandas as pd
import pytest

from tcas_env import InputError, Model

MODEL = Model()


def readings(count, seed=0):
    """Closing geometries at 30,000 ft, where TAU is 35 s, DMOD 1.1 NM, ZTHR 700 and ALIM 600 ft."""
    low, high = [500, -1200, -60, -1500, 30_000], [30_000, -100, 60, 1500, 30_000]
    return np.random.default_rng(seed).uniform(low, high, (count, 5))


def test_every_threat_label_of_daidalus_is_reproduced(shared_data):
    labels = pd.read_csv(shared_data / "daidalus" / "threat_labels.csv")
    order = ["range_ft", "range_rate_fps", "relative_rate_fps", "relative_altitude_ft"]
    advised = MODEL.clone(tcas={"separation_test": False}).advise(
        labels[[*order, "own_altitude_ft"]]
    )
    assert len(labels) == 3000
    np.testing.assert_array_equal(~np.isnan(advised), labels["threat"] == 1)


def test_the_separation_test_agrees_with_a_search_between_the_taus():
    rows = readings(3000)
    r, r_rate, h_rate, h, _ = rows.T
    modified = np.maximum((r**2 - (1.1 * 6076.1155) ** 2) / (-r * r_rate), 0)
    times = np.linspace(modified, np.minimum(r / -r_rate, 60), 2000)
    close = abs(h + h_rate * times).min(axis=0) <= 700
    threat = ~np.isnan(MODEL.clone(tcas={"separation_test": False}).advise(rows))
    assert (threat & ~close).sum() > 100
    np.testing.assert_array_equal(~np.isnan(MODEL.advise(rows)), threat & close)


@pytest.mark.parametrize("intent", [np.nan, 1, 0, -1])
def test_sense_and_strength_agree_with_flying_each_sense_finely(intent):
    rows = readings(1500, seed=1)
    own = np.random.default_rng(2).uniform(-30, 30, len(rows))
    r, r_rate, h_rate, h, _ = rows.T
    tau = np.minimum(r / -r_rate, 60)
    times = (np.arange(2000)[:, None] + 0.5) / 2000 * tau
    reach = 0.25 * 32.174 * np.maximum(times - 5, 0)
    senses = np.array([sense for sense in (1, 0, -1) if sense != intent])
    gains = [np.clip(25 * sense - own, -reach, reach).mean(axis=0) * tau for sense in senses]
    misses = abs(h + h_rate * tau - np.array(gains))
    expected = senses[misses.argmax(axis=0)] * np.where(misses.max(axis=0) >= 600, 25, 42)

    advised = MODEL.advise(rows, intent, own)
    ranked = np.sort(misses, axis=0)
    clear = ~np.isnan(advised) & (ranked[-1] - ranked[-2] > 0.1) & (abs(ranked[-1] - 600) > 0.1)
    assert clear.sum() > 200
    np.testing.assert_array_equal(advised[clear], expected[clear])


def test_a_vertically_mirrored_reading_gets_the_mirrored_advisory_even_at_a_tie():
    rows = readings(5000)
    rows[::2, 1] *= -1  # opening, so that every sense gives the same miss
    advised = MODEL.advise(rows, own_rates_fps=5)
    mirrored = MODEL.advise(rows * [1, 1, -1, -1, 1], own_rates_fps=-5)
    np.testing.assert_array_equal(mirrored, -advised)


def test_at_a_tie_the_advisory_leads_away_from_the_intruder():
    assert MODEL.advise([[3000, 50, 0, 200, 30_000], [3000, 50, 0, -200, 30_000]]).tolist() == [
        -42,
        42,
    ]


def test_there_is_no_advisory_up_to_1000_ft():
    low, high = MODEL.advise([[1000, -300, 0, 0, 1000], [1000, -300, 0, 0, 1000.1]])
    assert np.isnan(low)
    assert not np.isnan(high)


def test_a_range_of_zero_is_a_threat_and_an_advisory_serves_as_an_intent():
    assert MODEL.advise([[0, -100, 0, 50, 10_000]] * 2, [np.nan, -25]).tolist() == [-42, 0]


def test_readings_of_a_wrong_shape_are_refused():
    with pytest.raises(InputError, match=r"shape \(n, 5\)"):
        MODEL.advise(np.zeros((3, 4)))
