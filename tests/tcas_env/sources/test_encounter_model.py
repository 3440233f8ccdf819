"""Samples against the model's own counts, which these tests read for themselves."""

import re

import numpy as np
import pytest
from sample_files import model_file, saved
from scipy import stats
from unaided import NO_TCAS, draw, fly_unaided, states_unaided

from tcas_env import evaluate
from tcas_env.model.streams import Purpose, branches, episode_keys
from tcas_env.sources import open_source

FT_PER_NM = 1852 / 0.3048
COUNT = 40_000
RARELY = 1e-4


def variables(source, count):
    keys = branches(episode_keys(0, np.arange(count)), Purpose.GEOMETRY)
    return open_source(source).variables(keys)


class Counts:
    def __init__(self, file, prior=1):
        self.prior = prior
        parts = re.split(r"# (\w+)\n", file.read_text())
        self.text = dict(zip(parts[1::2], parts[2::2], strict=True))
        lines = self.text["boundaries"].splitlines()
        self.edges = [None if "*" in line else np.array(line.split(), float) for line in lines]

    def tables(self, net, first=0):
        """Each variable's chances, with an axis for it and for each parent, and those variables."""
        bins, counts = (np.array(self.text[f"{key}_{net}"].split(), int) for key in "rN")
        graph = np.array(self.text[f"G_{net}"].split(), int).reshape(len(bins), -1)
        for variable in range(first, len(bins)):
            axes = [variable, *np.flatnonzero(graph[:, variable]).tolist()]
            own, counts = np.split(counts, [bins[axes].prod()])
            table = own.reshape(bins[axes], order="F") + self.prior
            yield table / table.sum(axis=0), axes

    def marginal(self, *wanted):
        operands = [part for table in self.tables("initial") for part in table]
        return np.einsum(*operands, list(wanted), optimize=("greedy", 10**7))

    def bins(self, variable, values):
        edges = self.edges[variable]
        return values.astype(int) - 1 if edges is None else np.digitize(values, edges[1:-1])


@pytest.fixture
def cor(shared_data):
    return shared_data / "lincoln/cor_v1.txt"


def assert_fits(bins, chances):
    counts = np.bincount(bins, minlength=len(chances))
    tails = (
        stats.binom.cdf(counts, len(bins), chances),
        stats.binom.sf(counts - 1, len(bins), chances),
    )
    assert np.min(tails) > RARELY / len(chances)


@pytest.mark.parametrize("name", ["cor_v1.txt", "littoral_cor_v1.txt"])
def test_samples_match_the_marginals_that_the_counts_give(shared_data, name):
    file = shared_data / "lincoln" / name
    counts = Counts(file)
    for index, values in enumerate(variables(file, COUNT).values()):
        assert_fits(counts.bins(index, values), counts.marginal(index))


@pytest.mark.parametrize(("name", "excess"), [("cor_v1.txt", 0.08), ("littoral_cor_v1.txt", 0.46)])
def test_the_prior_has_the_documented_effect_on_the_closest_misses(shared_data, name, excess):
    file = shared_data / "lincoln" / name
    usual, none = (Counts(file, prior).marginal(14, 15)[0, 0] for prior in (1, 1e-12))
    assert usual / none - 1 == pytest.approx(excess, abs=0.005)
    source = f"{file},importance=true,prior=0"
    sampled = variables(source, 5000)
    close = (sampled["horizontal_miss_nm"] * FT_PER_NM < 500) & (sampled["vertical_miss_ft"] < 100)
    terms = draw(source, 5000).weights * close
    assert terms.mean() == pytest.approx(none, abs=4 * stats.sem(terms))


def test_weighted_samples_match_the_joint_chances_of_side_and_misses(cor):
    counts, source = Counts(cor), f"{cor},importance=true"
    assert counts.marginal(14, 15)[0, 0] == pytest.approx(0.0026, abs=0.0001)
    values, weights = list(variables(source, COUNT).values()), draw(source, COUNT).weights
    for pair in [(14, 15), (2, 14), (1, 15)]:
        expected = counts.marginal(*pair)
        cells = np.ravel_multi_index([counts.bins(at, values[at]) for at in pair], expected.shape)
        for cell in np.flatnonzero(np.bincount(cells) >= 100):
            terms = weights * (cells == cell)
            assert terms.mean() == pytest.approx(expected.flat[cell], abs=4.5 * stats.sem(terms))


def test_a_value_is_uniform_in_its_bin_or_zero_in_one_that_straddles_zero(cor):
    sampled = variables(cor, COUNT)
    rates_fpm = sampled["vertical_rate_0_fpm"]
    assert not rates_fpm[np.abs(rates_fpm) < 400].any()
    for values, (low, high) in [(rates_fpm, (400, 1000)), (sampled["vertical_miss_ft"], (0, 100))]:
        inside = values[(values >= low) & (values < high)]
        assert stats.kstest(inside, stats.uniform(low, high - low).cdf).pvalue > RARELY


def test_manoeuvres_change_bins_as_the_transition_counts_say(cor):
    counts, count = Counts(cor), 10_000
    rates = draw(cor, count).plans.rates.reshape(count, 50, 2, 3)[:, :49]
    series = np.concatenate([rates[..., 1] * 60, np.degrees(rates[..., 0])], axis=2)
    bins = {1: np.repeat(variables(cor, count)["layer"].astype(int) - 1, 48)}
    for index in range(4):
        own = counts.bins(10 + index, series[..., index])
        bins[10 + index], bins[16 + index] = own[:, :-1].ravel(), own[:, 1:].ravel()
    for table, (variable, *parents) in counts.tables("transition", 16):
        rows = np.ravel_multi_index([bins[parent] for parent in parents], table.shape[1:])
        for row in np.argsort(np.bincount(rows))[-12:]:
            assert_fits(bins[variable][rows == row], table.reshape(len(table), -1)[:, row])


def test_a_rate_that_keeps_its_bin_is_redrawn_at_the_resample_rate(tmp_path):
    rates = draw(saved(tmp_path, model_file()), 2000).plans.rates.reshape(-1, 50, 2, 3)[:, :49]
    for axis, chance in [(0, 0.25), (1, 0.05)]:
        series = rates[:, :, 1, axis]
        changed = np.diff(series[series[:, 0] != 0]) != 0
        assert stats.binomtest(changed.sum(), changed.size, chance).pvalue > RARELY


def test_without_tcas_the_aircraft_pass_at_the_sampled_misses_and_angle(cor):
    sampled, states = variables(cor, 2000), states_unaided(cor, 2000, 40)
    lasted = ~np.isnan(states[40, :, 0, 0])
    assert (lasted | fly_unaided(cor, 2000)[1]).all()
    sampled = {name: values[lasted] for name, values in sampled.items()}
    x, y, z, heading, _, _, speed = states[40, lasted].T
    # Aircraft 1 in the frame of aircraft 0, as complex numbers.
    offset = (x[1] - x[0] + 1j * (y[1] - y[0])) * np.exp(-1j * heading[0])
    velocity = speed[1] * np.exp(1j * (heading[1] - heading[0])) - speed[0]
    np.testing.assert_allclose(np.abs(offset), sampled["horizontal_miss_nm"] * FT_PER_NM, atol=1e-6)
    np.testing.assert_allclose(z[0] - z[1], sampled["vertical_miss_ft"], atol=1e-6)
    np.testing.assert_allclose(np.degrees(heading[1] - heading[0]), sampled["angle_deg"])
    np.testing.assert_allclose((offset / velocity).real, 0, atol=1e-6)
    assert ((offset.real > 0) == (sampled["side"] == 1)).all()
    layers = np.digitize(z[0], [1000, 3000, 10_000, 18_000, 29_000, 50_000])
    assert (layers == sampled["layer"]).all()


def test_speeds_start_as_sampled_and_follow_the_acceleration(cor):
    sampled, rates = variables(cor, 500), draw(cor, 500).plans.rates.reshape(500, 50, 2, 3)
    for seat in range(2):
        speeds_kt = np.hypot(*rates[:, [0, 2], seat, 1:].T) * 3600 / FT_PER_NM
        change_kt = np.outer([0, 2], sampled[f"acceleration_{seat}_ktps"])
        np.testing.assert_allclose(speeds_kt, sampled[f"speed_{seat}_kt"] + change_kt)


@pytest.mark.slow
def test_importance_sampling_agrees_with_plain_at_a_twentieth_of_the_variance(cor):
    def nmacs(source, seed):
        return evaluate("ignore", 150_000, seed, config=NO_TCAS, encounters=source).table

    plain, focused = nmacs(cor, 0).nmac, nmacs(f"{cor},importance=true", 1)
    share = np.average(focused.nmac, weights=focused.weight)
    variance = np.mean((focused.weight * (focused.nmac - share)) ** 2)
    error = np.sqrt((plain.var() + variance) / len(plain))
    assert share == pytest.approx(plain.mean(), abs=3.5 * error)
    assert share * (1 - share) / variance >= 20


def test_weights_hold_in_a_model_whose_manoeuvres_depend_on_the_miss(tmp_path):
    source = f"{saved(tmp_path, model_file(speed_follows_miss=True))},importance=true"
    terms = draw(source, COUNT).weights * (variables(source, COUNT)["vertical_miss_ft"] < 100)
    assert terms.mean() == pytest.approx(0.5, abs=4 * stats.sem(terms))


@pytest.mark.parametrize("options", ["", ",importance=true"])
def test_an_episode_is_the_same_in_any_batch(cor, options):
    alone, among = draw(f"{cor}{options}", [7]), draw(f"{cor}{options}", 10)
    assert (alone.states[0] == among.states[7]).all()
    assert (alone.plans.rates == among.plans.rates[350:400]).all()


def test_no_sampled_aircraft_climbs_more_steeply_than_45_degrees(shared_data):
    capped, free = (
        open_source(shared_data / "lincoln/cor_v1.txt", cap_climb=each) for each in (True, False)
    )
    steepest_deg = []
    for source in (capped, free):
        _, up_fps, along_fps = draw(source, 20_000).plans.rates.T
        steepest_deg.append(np.degrees(np.arctan2(np.abs(up_fps), along_fps)).max())
    assert steepest_deg[0] == pytest.approx(45)
    assert steepest_deg[1] > 60
    assert capped.digest != free.digest
