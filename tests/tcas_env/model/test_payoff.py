import math

import pytest
from scenes import aircraft

from tcas_env import Model
from tcas_env.model.payoff import COMPLIANCE, compliance

STATES = [[aircraft(rate=10, turn=math.radians(1)), aircraft()]]


def test_utility_is_the_papers_formula():
    expected = 100 * math.log(1 + 2000) - 1 * 40 - 0.35 * 55
    assert Model().utility(STATES, [25, 0], [-30, 0], 2000) == pytest.approx([expected])


def test_a_degree_a_second_costs_as_much_as_50_fps():
    model = Model({"horizontal.advisor": "maintain"})
    utility = model.utility(STATES, [10, math.radians(3)], [10, math.radians(-1)], 0)
    assert utility == pytest.approx([-1 * 2 * 50 - 0.35 * 4 * 50])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("move", "before", "advisory", "expected"),
    [
        (24.995, 0, 25, "full"),
        (30, 40, 25, "full"),
        (24.9, 0, 25, "partial"),
        (-10.005, -10, 25, "partial"),
        (5, 10, 25, "opposite"),
        (5, 10, 0, "none"),
        (5, 10, math.nan, "none"),
    ],
)
def test_compliance(sign, move, before, advisory, expected):
    assert COMPLIANCE[compliance(sign * move, sign * before, sign * advisory)] == expected
