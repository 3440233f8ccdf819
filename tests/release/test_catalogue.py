"""The pins are the outputs of the releases. They show that nothing drifted, and nothing else."""

import catalogue
import named_arrays
import numpy as np
import pytest

PINS = named_arrays.load(catalogue.PINS)


@pytest.mark.parametrize("name", PINS)
def test_a_case_gives_what_it_gave_when_it_was_released(name):
    found = named_arrays.thinned(catalogue.play(catalogue.CASES[name]))
    faults = named_arrays.differences(found, PINS[name])
    assert not faults, "\n".join(faults)


def test_every_case_is_pinned():
    assert {name for name, arrays in PINS.items() if arrays} == set(catalogue.CASES)


@pytest.mark.parametrize("found", [{}, {"a": [1.00001]}, {"a": [np.nan]}, {"a": [1.0, 1.0]}])
def test_a_lost_or_changed_array_is_a_difference(found):
    assert named_arrays.differences(named_arrays.flatten(found), {"a": np.ones(1)})


def test_the_last_bit_is_a_difference_only_when_exact():
    found, expected = {"a": np.nextafter([1.0], 2), "added": np.ones(1)}, {"a": np.ones(1)}
    assert not named_arrays.differences(found, expected)
    assert named_arrays.differences(found, expected, exact=True)


def test_a_change_in_a_row_that_thinning_drops_is_a_difference():
    expected = np.ones((200, 22))
    found = expected.copy()
    found[1, 3] += 0.01
    assert named_arrays.differences(*(named_arrays.thinned({"a": a}) for a in (found, expected)))
