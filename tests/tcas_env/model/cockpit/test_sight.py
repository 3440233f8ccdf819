"""What a pilot sees from a cockpit: the traffic display and the window."""

import math

import numpy as np
import pandas as pd
import pytest
from scenes import NO_NOISE, NO_TCAS, Scene, aircraft, head_on
from scipy import integrate

from tcas_env import Config, InputError, Model, evaluate
from tcas_env.units import FT_PER_NM

CLEAR = {"preset": "cockpit", "sight.cloud_share": 0, "sight.visual_range_nm": (10, 10)}


def seen_in(scene, episodes=1, **settings):
    """Seat 0's observations, with their episode and step."""
    results = evaluate("ignore", episodes, config=CLEAR | settings, encounters=scene, record=True)
    steps = results.trajectories.query("seat == 0")
    seen = pd.DataFrame(Model.decode(np.stack(steps["observation"])))
    return seen.assign(episode=steps["episode"].to_numpy(), step=steps["step"].to_numpy())


@pytest.mark.parametrize(("visual_nm", "is_alerted"), [(3, False), (20, False), (10, True)])
def test_the_time_to_spot_an_intruder_follows_andrews_law(visual_nm, is_alerted):
    config = CLEAR | NO_NOISE | {"sight.visual_range_nm": (visual_nm, visual_nm)}
    config |= {} if is_alerted else NO_TCAS
    count, scene = 20_000, head_on(range_ft=42_000, left_ft=600)
    results = evaluate("ignore", count, config=config, encounters=scene)
    alert_s = results.events["time_s"].min() if is_alerted else math.inf

    def rate(time_s):
        range_ft = math.hypot(42_000 - 600 * time_s, 600)
        beta = 17_000 * (8 if time_s > alert_s else 1)
        return beta * 200 / range_ft**2 * math.exp(-2.996 * range_ft / (visual_nm * FT_PER_NM))

    for time_s in range(10, 70, 7):
        chance = -math.expm1(-integrate.quad(rate, -15, time_s, points=[min(alert_s, 0)])[0])
        share = (results.table["spotted_time_s_0"] <= time_s).mean()
        assert abs(share - chance) < 4 * math.sqrt(chance * (1 - chance) / count) + 1 / count


def test_nobody_sees_out_of_a_cloud_and_the_weather_is_as_set():
    table = evaluate("ignore", 4000, config="cockpit").table
    in_cloud = table["visual_range_ft"] == 0
    assert abs(in_cloud.mean() - 0.3) < 4 * math.sqrt(0.3 * 0.7 / 4000)
    assert table["spotted_time_s_0"][in_cloud].isna().all()
    visual_nm = table["visual_range_ft"][~in_cloud] / FT_PER_NM
    assert (round(visual_nm.min()), round(visual_nm.max())) == (3, 20)


def test_an_aircraft_that_overtakes_is_not_seen_until_it_is_within_110_degrees_of_the_nose():
    scene = Scene(aircraft(speed=200), aircraft(-4_000, 1_000, speed=300), 40)
    table = evaluate("ignore", 300, config=CLEAR, encounters=scene).table
    in_view_s = (4_000 - 1_000 * math.tan(math.radians(20))) / 100
    assert table["spotted_time_s_0"].min() == math.ceil(in_view_s) + 1
    assert table["spotted_time_s_1"].median() < 0


def test_estimates_have_their_stated_errors_and_two_of_them_keep_their_draws():
    scene = head_on(left_ft=900, above_ft=400)
    seen = seen_in(scene, 1500, **{"sight.search_rate": 1e6, "sight.area_ft2": 1e6})
    seen["range_ft"] = np.sqrt((30_000 - 600 * seen["step"]) ** 2 + 900**2 + 400**2)
    seen = seen[seen["step"].isin([10, 40])]
    draws = {
        "height": (seen["intruder_0_seen_above_ft"] - 400) / (10 + 0.01 * seen["range_ft"]),
        "miss": (seen["intruder_0_seen_miss_ft"] - 900) / (0.08 * seen["range_ft"]),
        "rate": seen["intruder_0_seen_rate_fps"] / (3 + 0.0006 * seen["range_ft"]),
    }
    for name, values in draws.items():
        early, late = values.to_numpy().reshape(-1, 2).T
        assert abs(early.mean()) < 4 / math.sqrt(1500)
        assert abs(late.std() - 1) < 4 / math.sqrt(3000)
        assert np.corrcoef(early, late)[0, 1] == pytest.approx(float(name != "rate"), abs=0.1)


def test_the_display_shows_tracks_hundreds_of_feet_an_arrow_and_one_symbol():
    own, intruder = aircraft(heading=1.0), aircraft(z=30_640, heading=1 + math.pi, rate=-9)
    intruder[:2] = 48_000 * math.cos(1.01), 48_000 * math.sin(1.01)
    seen = seen_in(Scene(own, intruder, 80), **NO_NOISE, **{"sight.cloud_share": 1})
    first = seen.iloc[0].filter(like="intruder_0_").rename(lambda name: name[11:])
    assert first["range_ft"] == pytest.approx(48_004, abs=1)
    assert first["range_rate_fps"] == pytest.approx(-600, abs=1)
    assert math.atan2(first["bearing_sin"], first["bearing_cos"]) == pytest.approx(0.01, abs=1e-4)
    assert first["above_ft"] == pytest.approx(600, abs=50)
    np.testing.assert_allclose(
        seen["intruder_0_above_ft"], seen["intruder_0_above_ft"].round(-2), 1e-6
    )
    assert set(seen["intruder_0_arrow"]) <= {-1, 0}
    assert seen["intruder_0_arrow"].mean() < -0.5

    symbols = seen[[f"intruder_0_{name}" for name in ("proximate", "traffic", "threat")]]
    assert symbols.sum(axis=1).max() == 1
    assert list(dict.fromkeys(symbols.to_numpy() @ [1, 2, 3])) == [0, 1, 2, 3]
    assert seen["intruder_0_threat"].equals(seen["has_advisory"].rename("intruder_0_threat"))
    assert not seen.filter(regex="seen_|in_sight|intruder_[1-3]").to_numpy().any()


def test_in_cloud_nothing_shows_the_intruders_equipage_before_it_is_advised():
    cloud = {"sight.cloud_share": 1}
    both, one = (
        seen_in(head_on(range_ft=50_000), **cloud, **{"tcas.equipped": (True, theirs)})
        for theirs in (True, False)
    )
    before = int(both["has_advisory"].argmax())
    assert before > 20
    pd.testing.assert_frame_equal(both[:before], one[:before])


def test_an_aircraft_without_tcas_has_only_its_window():
    seen = seen_in(head_on(left_ft=600), 20, **NO_TCAS)
    assert seen["intruder_0_in_sight"].any()
    assert seen["intruder_0_present"].tolist() == seen["intruder_0_in_sight"].tolist()
    assert (
        not seen.filter(regex="0_(range|bearing|above|arrow|prox|traffic|threat)").to_numpy().any()
    )


@pytest.mark.parametrize("intruders", [1, 7])
def test_the_number_of_blocks_changes_only_the_padding(intruders):
    usual, other = seen_in(head_on()), seen_in(head_on(), **{"sight.intruders": intruders})
    assert f"intruder_{intruders - 1}_present" in other
    assert f"intruder_{intruders}_present" not in other
    shared = usual.columns.intersection(other.columns)
    pd.testing.assert_frame_equal(usual[shared], other[shared])


@pytest.mark.parametrize(
    ("preset", "key", "value", "cause"),
    [
        ("paper", "sight.kind", "cockpit", "sequential game.*preset cockpit"),
        ("paper", "moves.later_delay_s", 1, "sequential game.*preset sequential"),
        ("paper", "meetings", 5, "only with sight.kind=cockpit"),
        ("sequential", "sight.cloud_share", 0, "only with sight.kind=cockpit"),
        (
            "sequential",
            "kinematics.acceleration_g",
            1,
            "only with kinematics.response=acceleration",
        ),
        ("sequential", "separation.clearing_s", 5, "only with separation.ending=cleared"),
        ("cockpit", "kinematics.vertical_tau_s", 1, "only with kinematics.response=filter"),
        ("cockpit", "noise.pilot.position_ft", 1, "only with sight.kind=direct"),
        ("cockpit", "control", "once", "one-shot game"),
        ("cockpit", "sight.visual_range_nm", (5, 2), "least value first"),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused_by_name(preset, key, value, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}"):
        Config.preset(preset).updated({key: value})
