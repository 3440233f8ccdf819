import numpy as np
import pytest
from scipy import stats

from tcas_env.model.streams import branches, episode_keys, normals, uniforms

KEYS = episode_keys(0, np.arange(2000))


def test_a_stream_is_splitmix64():
    # The first outputs of Vigna's reference implementation from state 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert branches(1234567, [0, 1, 2]).tolist() == expected


def test_uniforms_are_uniform():
    assert stats.kstest(uniforms(KEYS, 500).ravel(), "uniform").pvalue > 1e-3


def test_normals_are_normal_in_the_body_and_in_the_tails():
    draws = normals(KEYS, 4000).ravel()
    edges = np.concatenate([[-np.inf], np.linspace(-4.4, 4.4, 177), [np.inf]])
    expected = np.diff(stats.norm.cdf(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize(
    "others", [episode_keys(1, np.arange(2000)), np.roll(KEYS, 1), branches(KEYS, 1)]
)
def test_neighbouring_seeds_episodes_and_branches_are_uncorrelated(others):
    ours, theirs = normals(KEYS, 100).ravel(), normals(others, 100).ravel()
    assert abs(np.corrcoef(ours, theirs)[0, 1]) < 4 / np.sqrt(len(ours))


def test_no_two_seeds_share_an_episode():
    keys = episode_keys(np.arange(300)[:, None], np.arange(300))
    assert len(np.unique(keys)) == keys.size
