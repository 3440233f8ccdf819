import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tcas_env import Model
from tcas_env.model.separation import Vector, is_nmac, least_square_ft2

RULES = Model().rules.view(np.recarray)[0]
TIMES = np.linspace(0, 1, 20_001)[:, None]


def vectors(flat, vertical):
    return st.builds(
        Vector, *(st.integers(-most, most).map(float) for most in (flat, flat, vertical))
    )


@given(vectors(900, 200), vectors(1500, 200))
def test_a_segment_agrees_with_a_fine_simulation(offset, velocity):
    path = offset + TIMES * velocity
    assert (
        abs(least_square_ft2(offset, velocity, RULES) ** 0.5 - np.linalg.norm(path, axis=1).min())
        < 0.1
    )
    depth = np.minimum(500 - np.hypot(path[:, 0], path[:, 1]), 100 - abs(path[:, 2])).max()
    if abs(depth) > 0.1:
        assert is_nmac(offset, velocity, RULES) == (depth > 0)


def test_both_limits_must_be_broken_at_one_instant():
    # Inside 500 ft until t = 0.2, and inside 100 ft from t = 0.5.
    assert not is_nmac(Vector(400, 0, 150), Vector(500, 0, -100), RULES)
    assert is_nmac(Vector(400, 0, 110), Vector(500, 0, -100), RULES)
