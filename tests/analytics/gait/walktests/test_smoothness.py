"""Simulated walks, whose true course is known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.gait import simulation
from analytics.gait.walktests.smoothness import MEASURES, SIGNALS, measure_smoothness
from analytics.gait.walktests.smoothness.simulation import trunk_walk
from benchmarks.datasets import evenly
from benchmarks.smoothness_data import rotated, with_lost_packets
from common.errors import InputError


def walk(**options):
    return trunk_walk(np.random.default_rng(1), **options)


def measure(*signals, **options):
    results = measure_smoothness(*signals, **options).results()
    json.dumps(results, allow_nan=False)
    return results


def values(results):
    return [each.of(results) for each in MEASURES.values()]


def test_the_axes_the_turns_and_the_passes_are_found():
    found = measure(*walk(passes=4))
    assert found["passes"] == 4 and not found["warnings"]
    assert found["cadence_spm"] == pytest.approx(108, rel=0.015)
    assert np.array(list(found["axes"].values())) == pytest.approx(np.diag([1, -1, 1]), abs=0.03)
    middles_s = [(turn["start_s"] + turn["end_s"]) / 2 for turn in found["turns"]]
    assert middles_s == pytest.approx([14, 25, 36], abs=0.15)
    assert [turn["angle_deg"] for turn in found["turns"]] == pytest.approx([180] * 3, abs=8)


@pytest.mark.parametrize("seed", range(5))
def test_the_mounting_makes_no_difference(seed):
    assert values(measure(*rotated(walk(), seed))) == pytest.approx(
        values(measure(*walk())), abs=0.01
    )


@pytest.mark.parametrize("rate_hz", [25, 50, 128, 400])
def test_a_known_stride_gives_its_harmonic_ratios_at_any_rate(rate_hz):
    phase = 2 * np.pi * np.arange(40 * rate_hz) / rate_hz / 1.1
    up = 1 + 0.2 * np.cos(2 * phase) + 0.04 * np.cos(phase)
    left = 0.09 * np.cos(phase) + 0.03 * np.cos(4 * phase)
    forward = -0.12 * np.sin(2 * phase) + 0.03 * np.cos(3 * phase)
    found = measure(*evenly(np.column_stack([up, left, forward]), rate_hz))
    assert list(found["harmonic_ratio"].values())[:3] == pytest.approx([5, 3, 4], rel=0.02)
    assert found["cadence_spm"] == pytest.approx(120 / 1.1, rel=0.001)


def test_a_walk_without_turns_is_cut_into_sevens():
    found = measure_smoothness(*walk(passes=1, pass_s=60))
    assert {len(segment) for [segment] in found.course.passes} == {8}
    assert found.results()["passes"] in (14, 15) and not found.course.turns


def test_the_length_of_a_pass_does_not_move_the_metrics():
    short, long = (measure(*walk(pass_s=pass_s))["ldlj"]["acc_v"] for pass_s in (7, 30))
    assert short == pytest.approx(long, abs=0.1)


def test_the_papers_segments_are_the_first_seven_steps_of_each_pass():
    course = measure_smoothness(*walk(), paper_segments=True).course
    assert [[list(s) for s in segments] for segments in course.passes] == [
        [list(run_s[:8])] for run_s in course.straights
    ]


def test_very_slow_uneven_walking_is_measured_and_found_worse():
    well = measure(*walk())
    frail = measure(
        *walk(cadence_spm=42, vigour=0.3, limp=0.5, unsteadiness=0.08, pass_s=30, turn_s=9)
    )
    assert frail["passes"] == 2 and frail["cadence_spm"] == pytest.approx(42, rel=0.03)
    assert frail["harmonic_ratio"]["acc_v"] < 0.6 * well["harmonic_ratio"]["acc_v"]
    assert frail["step_symmetry_percent"] == pytest.approx(
        100 * (np.pi - 0.4) / (np.pi + 0.4), abs=4
    )
    assert frail["stride_time_cv_percent"] > 1.5 * well["stride_time_cv_percent"]


@pytest.mark.parametrize("gyro_dps", [None, 0.0, np.nan])
def test_without_a_gyroscope_the_accelerometer_gives_the_rest(gyro_dps):
    t_us, xyz_g, real_dps = walk()
    found = measure(t_us, xyz_g, None if gyro_dps is None else np.full_like(real_dps, gyro_dps))
    assert [found["ldlj"][signal] is None for signal in SIGNALS] == [False] * 4 + [True] * 4
    assert found["passes"] == 2 and "no gyroscope" in found["warnings"][0]
    assert found["ldlj"]["acc_v"] == pytest.approx(measure(*walk())["ldlj"]["acc_v"], abs=0.1)


def test_a_gyroscope_read_on_every_second_row_is_used():
    t_us, xyz_g, gyro_dps = walk()
    gyro_dps[::2] = np.nan
    assert len(measure(t_us, xyz_g, gyro_dps)["turns"]) == 1


def test_radians_taken_for_degrees_earn_a_warning():
    t_us, xyz_g, gyro_dps = walk()
    assert measure(t_us, xyz_g, gyro_dps)["warnings"] == []
    assert "rad/s" in measure(t_us, xyz_g, np.radians(gyro_dps))["warnings"][0]


def test_a_biased_gyroscope_makes_no_turn_and_hides_none():
    t_us, xyz_g, gyro_dps = walk()
    assert len(measure(t_us, xyz_g, gyro_dps + 9)["turns"]) == 1


def test_a_slow_sensor_says_what_was_left_out():
    found = measure(*walk(rate_hz=25))
    assert found["harmonics"] == 12 and found["passes"] == 2
    assert "12.5 Hz and harmonics 13 to 20" in found["warnings"][0]


def test_lost_packets_are_bridged_and_a_long_gap_is_stepped_round():
    t_us, xyz_g, gyro_dps = with_lost_packets(walk(pass_s=15), share=0.12)
    kept = (t_us < 11e6) | (t_us > 12e6)
    order = np.random.default_rng(0).permutation(np.flatnonzero(kept))
    found = measure(t_us[order], xyz_g[order], gyro_dps[order])
    assert found["passes"] == 2 and found["cadence_spm"] == pytest.approx(108, rel=0.015)
    assert not any(run["start_s"] < 11.5 < run["end_s"] for run in found["straights"])
    assert found["lost_share"] == pytest.approx(0.12, abs=0.04) and "lost" in found["warnings"][0]


def test_a_short_path_uses_fewer_steps_and_says_so():
    found = measure(*walk(passes=6, pass_s=3.4))
    assert found["steps_per_segment"] < 7 and "longer path" in found["warnings"][0]


@pytest.mark.parametrize("activity", ["table", "sitting", "tremor", "hand_work", "sleeping"])
def test_a_recording_without_a_walk_is_refused(activity):
    xyz_g = getattr(simulation, activity)(np.random.default_rng(0), 60, rate_hz=50)
    with pytest.raises(InputError, match="No walk was found"):
        measure_smoothness(*evenly(xyz_g, 50))


@pytest.mark.parametrize(
    ("count", "rate_hz", "cause"),
    [(0, 50, "too short"), (100, 50, "too short"), (300, 5, "at least 15"), (9, 1e-4, "Cut it")],
)
def test_unusable_recordings_name_the_cause(count, rate_hz, cause):
    with pytest.raises(InputError, match=cause):
        measure_smoothness(*evenly(np.ones((count, 3)), rate_hz))


@given(st.integers(0, 10**6))
def test_a_battered_recording_is_measured_or_refused_but_never_breaks(seed):
    rng = np.random.default_rng(seed)
    t_us, xyz_g, gyro_dps = trunk_walk(
        rng,
        passes=rng.integers(1, 4),
        pass_s=rng.uniform(1, 12),
        standing_s=rng.choice([0, 2]),
        rate_hz=rng.uniform(16, 140),
        cadence_spm=rng.uniform(35, 170),
        limp=rng.uniform(0, 1),
        unsteadiness=rng.uniform(0, 0.15),
    )
    t_us += rng.integers(0, rng.choice([1, 30_000]), len(t_us))
    t_us[rng.integers(len(t_us)) :] += rng.choice([0, 400_000, 20_000_000])
    for values in (xyz_g, gyro_dps):
        values[rng.random(len(t_us)) < rng.uniform(0, 0.12)] = np.nan
    xyz_g[:, 1] *= rng.integers(2)
    try:
        found = measure(t_us, xyz_g, gyro_dps)
    except InputError as error:
        assert "walk" in str(error) or "samples a second" in str(error)
    else:
        assert 25 < found["cadence_spm"] < 210 and 0 < found["step_symmetry_percent"] <= 100
