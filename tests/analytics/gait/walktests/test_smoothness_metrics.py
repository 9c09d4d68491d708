import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.gait.walktests.smoothness import harmonic_ratio, ldlj, sparc
from analytics.gait.walktests.statistics import describe, mann_whitney_p, reliability, wilcoxon_p
from common.errors import InputError


@given(st.integers(1, 12), st.floats(1e-3, 1e3), st.sampled_from([100, 128, 400]))
def test_ldlj_of_whole_cycles_of_a_sine(cycles, amplitude, per_cycle):
    sine = amplitude * np.sin(2 * np.pi * np.arange(cycles * per_cycle + 1) / per_cycle)
    assert ldlj(sine) == pytest.approx(-np.log(2 * np.pi**2 * cycles**2), abs=1e-3)


def test_sparc_of_a_bell():
    bell = np.exp(-5 * np.arange(-1, 1, 0.01) ** 2)
    assert sparc(bell, 100, cutoff_hz=10, windowed=False) == pytest.approx(-1.41403, abs=5e-6)


def test_the_window_keeps_a_cut_off_sine_from_seeming_rough():
    sine = np.sin(2 * np.pi * 1.87 * np.arange(400) / 100)
    assert sparc(sine, 100) > sparc(sine, 100, windowed=False) + 1


def test_a_ripple_makes_every_metric_worse():
    phase = 2 * np.pi * np.arange(400) / 100
    smooth = np.sin(2 * phase) + 0.05 * np.sin(phase)
    both = np.column_stack([smooth, smooth + 0.3 * np.sin(9 * phase)])
    for values in (ldlj(both), sparc(both, 100), harmonic_ratio(both, 4)):
        assert values[0] > values[1]


@given(st.lists(st.floats(0.01, 1), min_size=24, max_size=24), st.integers(1, 5))
def test_the_harmonic_ratio_is_exact_on_the_first_twenty_harmonics(sizes, strides):
    phase = 2 * np.pi * np.arange(110 * strides) / 110
    signal = 1 + sum(size * np.cos(n * phase + n) for n, size in enumerate(sizes, 1))
    ratio = sum(sizes[1:20:2]) / sum(sizes[0:20:2])
    assert harmonic_ratio(signal, strides) == pytest.approx(ratio)
    assert harmonic_ratio(signal, strides, sideways=True) == pytest.approx(1 / ratio)


def test_reliability_matches_shrout_and_fleiss():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    found = reliability(ratings)
    assert (found.icc, found.icc_low, found.icc_high) == pytest.approx(
        (0.17, -0.13, 0.72), abs=0.005
    )
    assert found.sdc == pytest.approx(1.96 * np.sqrt(2 * 6.26), abs=0.005)


def test_the_sdc_holds_95_percent_of_repeats_with_unequal_numbers_of_them():
    rng = np.random.default_rng(0)
    people = [rng.normal(rng.normal(0, 2), 1, rng.integers(1, 7)) for _ in range(3000)]
    found = reliability(people)
    within = [abs(values[0] - values[1]) <= found.sdc for values in people if len(values) > 1]
    assert found.icc == pytest.approx(0.8, abs=0.02)
    assert np.mean(within) == pytest.approx(0.95, abs=0.015)


def test_the_rank_tests_give_exact_probabilities():
    assert mann_whitney_p([1, 2, 3, None], [4, 5, 6, 7]) == pytest.approx(2 / 35)
    assert wilcoxon_p([1, 2, 3, 4, 5, None], [2, 4, 6, 8, 10, 0]) == pytest.approx(2 / 32)


def test_groups_without_values_or_spread():
    assert mann_whitney_p([None], [1]) is None and wilcoxon_p([None], [1]) is None
    assert mann_whitney_p([1, 1], [1]) == wilcoxon_p([1, 2], [1, 2]) == 1
    assert describe([None])["mean"] is None and describe([1, 1, 1])["shapiro_p"] is None
    assert describe([1, 1.1, 1.2, 1.3, 1.4, 50])["shapiro_p"] < 0.01
    with pytest.raises(InputError, match="same size"):
        wilcoxon_p([1], [1, 2])
