"""Short bouts, speed, tremor, machines and wear, on simulated movement."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.gait import analyse, pipeline, resampling, simulation
from benchmarks.datasets import evenly
from common.errors import InputError

UP = np.array([0.0, 0.0, 1.0])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def still(rng, duration_s, posture=UP):
    return rng.normal(posture, 0.004, (25 * duration_s, 3))


def tone(duration_s, hz, phase=0.0):
    return np.sin(2 * np.pi * hz * np.arange(25 * duration_s) / 25 + phase)[:, None]


def trunk_walk(rng, duration_s, bounce_g=0.25):
    """At 96 steps a minute."""
    sway_g = 0.5 * tone(duration_s, 0.8) * (0, 1, 0) + 0.6 * tone(duration_s, 1.6, 1) * (1, 0, 0)
    return still(rng, duration_s) + bounce_g * (tone(duration_s, 1.6) * UP + sway_g)


@pytest.mark.parametrize(("cadence_spm", "intensity_g"), [(75, 0.07), (100, 0.18), (125, 0.1)])
def test_short_bouts_measure_as_a_long_walk_does(rng, cadence_spm, intensity_g):
    gait = {"cadence_spm": cadence_spm, "intensity_g": intensity_g}
    analysis = analyse(*evenly(simulation.short_bouts(rng, 1800, **gait)))
    assert analysis.walks == ()
    assert len(analysis.bouts) == pytest.approx(1800 / 51, abs=4)
    for name, value in gait.items():
        assert np.mean([getattr(bout, name) for bout in analysis.bouts]) == pytest.approx(
            value, rel=0.03
        )


def test_a_recording_of_a_few_seconds_has_its_bout(rng):
    (bout,) = analyse(*evenly(simulation.walking(rng, 5))).bouts
    assert bout.steps == pytest.approx(9, abs=1.5)
    assert bout.speed_m_s is None


def test_a_long_walk_is_one_bout_across_batches_and_a_hesitation(rng, monkeypatch):
    monkeypatch.setattr(resampling, "BATCH_ROWS", 4)
    xyz_g = simulation.walking(rng, 600, irregularity=0.7)
    xyz_g[5000:5040] = xyz_g.mean(axis=0)
    (bout,) = analyse(*evenly(xyz_g)).bouts
    assert bout.duration_s == pytest.approx(600, abs=1)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), site=st.sampled_from(["wrist", "waist"]))
def test_bouts_are_in_order_within_the_samples_and_add_up(seed, site):
    rng = np.random.default_rng(seed)
    kinds = [simulation.walking, simulation.sitting, simulation.hand_work, simulation.tremor]
    t_us, xyz_g = evenly(np.vstack([rng.choice(kinds)(rng, rng.uniform(1, 40)) for _ in range(12)]))
    t_us += np.cumsum(rng.random(len(t_us)) < 0.002) * 600_000
    analysis = analyse(t_us, xyz_g, site, height_cm=170)
    assert sum(bout.steps for bout in analysis.bouts) == analysis.steps
    assert sum(bout.duration_s for bout in analysis.bouts) == pytest.approx(
        analysis.walking_s, abs=0.01
    )
    edges_s = [(bout.offset_s, bout.offset_s + bout.duration_s) for bout in analysis.bouts]
    assert np.all(np.diff(np.ravel(edges_s)) > 0)
    stretch = np.cumsum(np.diff(t_us, prepend=0) > 500_000)
    for bout, (start_s, stop_s) in zip(analysis.bouts, edges_s, strict=True):
        assert np.ptp(stretch[t_us.searchsorted([start_s * 1e6 - 1, stop_s * 1e6 - 40_001])]) == 0
        assert 30 < bout.cadence_spm < 230
        assert (bout.speed_m_s is None) == (site == "wrist")
    assert sum(spell.duration_s for spell in analysis.tremor_spells) == pytest.approx(
        analysis.tremor_s, abs=0.01
    )


def test_speed_follows_the_pendulum_and_needs_the_trunk_and_a_height(rng):
    recording = evenly(trunk_walk(rng, 20))
    rise_m = 2 * 0.25 * 9.81 / (2 * np.pi * 1.6) ** 2
    (bout,) = analyse(*recording, "lower-back", 170).bouts
    assert bout.speed_m_s == pytest.approx(1.15 * 2 * np.sqrt(2 * 1.02 * rise_m) * 1.6, rel=0.03)
    assert analyse(*recording, "lower-back").bouts[0].speed_m_s is None
    assert analyse(*recording, "wrist", 170).bouts[0].speed_m_s is None


@pytest.mark.parametrize("height_cm", [1.7, 0, -170, 1700, float("nan")])
def test_a_height_that_cannot_be_in_cm_is_refused(rng, height_cm):
    with pytest.raises(InputError, match="height must be from 50 to 250 cm"):
        analyse(*evenly(trunk_walk(rng, 10)), "waist", height_cm)


def test_a_trembling_freeze_adds_no_steps_at_the_trunk(rng):
    freeze_g = trunk_walk(rng, 10, bounce_g=0.03) + 0.25 * tone(10, 6) * (1, 0.5, 0.5)
    analysis = analyse(
        *evenly(np.vstack([trunk_walk(rng, 20), freeze_g, trunk_walk(rng, 20)])), "waist"
    )
    assert len(analysis.bouts) == 2
    assert analysis.steps == pytest.approx(64, abs=3)


@pytest.mark.parametrize("frequency_hz", [4, 5.5, 8])
def test_tremor_is_timed_and_sized(rng, frequency_hz):
    shaking = simulation.tremor(rng, 120, frequency_hz=frequency_hz, amplitude_g=0.2)
    analysis = analyse(*evenly(np.vstack([simulation.sitting(rng, 60), shaking])))
    assert analysis.tremor_s == pytest.approx(120, abs=12)
    assert analysis.tremor_g == pytest.approx(0.2 / 2**0.5, rel=0.15)
    assert analysis.tremor_spells[0].offset_s == pytest.approx(60, abs=6)
    assert (analysis.tremor_hiding_s, analysis.warnings) == (0, ())


def test_other_movement_is_no_tremor(rng):
    kinds = (simulation.walking, simulation.hand_work, simulation.driving, simulation.sleeping)
    analysis = analyse(*evenly(np.vstack([kind(rng, 300) for kind in kinds])))
    assert (analysis.tremor_s, analysis.tremor_g, analysis.tremor_spells) == (0, None, ())


def test_a_tremor_that_could_hide_walking_is_warned_of(rng):
    analysis = analyse(*evenly(simulation.tremor(rng, 60, amplitude_g=1)))
    assert analysis.tremor_hiding_s == pytest.approx(60, abs=6)
    assert "could hide walking" in analysis.warnings[0]


@pytest.mark.parametrize("frequency_hz", [4, 6])
def test_tremor_moves_neither_entropy_nor_intensity(rng, frequency_hz):
    xyz_g = simulation.walking(rng, 120, intensity_g=0.12)
    shake_g = simulation.shaking(rng, 120, frequency_hz=frequency_hz, amplitude_g=0.5)
    calm, shaken = analyse(*evenly(xyz_g)), analyse(*evenly(xyz_g + shake_g))
    assert shaken.walks[0].entropy == pytest.approx(calm.walks[0].entropy, rel=0.03)
    assert shaken.walks[0].intensity_g == pytest.approx(calm.walks[0].intensity_g, rel=0.01)
    assert shaken.bouts[0].intensity_g == pytest.approx(calm.bouts[0].intensity_g, rel=0.01)


@pytest.mark.parametrize("site", ["wrist", "lower-back"])
@pytest.mark.parametrize("hz", [0.8, 1, 1.4, 1.9, 2.4])
@pytest.mark.parametrize("size_g", [0.03, 0.1, 0.4])
def test_a_shaker_and_a_swaying_table_give_no_steps(rng, size_g, hz, site):
    orbit_g = tone(70, hz) * (1, 0, 0) + tone(70, hz, np.pi / 2) * (0, 1, 0)
    for movement_g in (orbit_g, tone(70, hz) * (0.4, 0.3, 1), orbit_g[:, [0, 2, 1]]):
        xyz_g = np.vstack([still(rng, 17), still(rng, 70) + size_g * movement_g, still(rng, 20)])
        assert analyse(*evenly(xyz_g), site).steps == 0


def between_walks(rng, *parts):
    walk = simulation.walking(rng, 60)
    return analyse(*evenly(np.vstack([walk, *parts, walk])))


@pytest.mark.parametrize("hz", [2, 6, 9.3, None])
def test_a_humming_table_is_not_worn_and_has_no_tremor(rng, hz):
    hum_g = 0.05 * tone(6000, hz) * (0.5, 0.3, 1) if hz else rng.normal(0, 0.03, (150_000, 3))
    analysis = between_walks(rng, still(rng, 6000) + hum_g)
    assert (analysis.wear_s, analysis.tremor_s) == (pytest.approx(120, abs=1), 0)


def test_a_knocked_table_is_not_worn(rng):
    table_g = still(rng, 6000)
    for start in (50_000, 100_475):
        table_g[start : start + 50] += rng.normal(0, 0.3, (50, 3))
    assert between_walks(rng, table_g).wear_s == pytest.approx(120, abs=1)


@pytest.mark.parametrize("idle", [False, True])
@pytest.mark.parametrize(("hours", "worn"), [(2, True), (5, False)])
def test_very_still_sleep_is_worn_but_not_for_ever(rng, hours, worn, idle):
    """A logger's idle sleep repeats its last sample."""
    lying_g = still(rng, hours * 3600, (0.1, -0.7, 0.707))
    lying_g = np.broadcast_to(lying_g[0], lying_g.shape) if idle else lying_g
    analysis = between_walks(
        rng, still(rng, 1200, (0, 0.6, 0.8)), lying_g, still(rng, 1200, (0.6, 0, 0.8))
    )
    assert analysis.wear_s == pytest.approx(2520 + worn * hours * 3600, abs=1)


def test_rest_is_judged_alike_however_much_is_judged_at_once(rng, monkeypatch):
    parts = [simulation.sleeping(rng, 3600), still(rng, 7200), simulation.sitting(rng, 900)]
    whole = between_walks(rng, *parts)
    monkeypatch.setattr(pipeline, "REST_ROWS", 70)
    in_parts = between_walks(rng, *parts)
    assert (in_parts.windows, in_parts.wear_s) == (whole.windows, whole.wear_s)


@pytest.mark.parametrize(
    ("gain", "warned"), [(0.8, True), (0.97, False), (1.03, False), (1.2, True)]
)
def test_a_wrong_gain_is_noticed_without_a_still_period(rng, gain, warned):
    analysis = analyse(*evenly(gain * simulation.walking(rng, 70, intensity_g=0.16)))
    assert any("sensor's gain" in warning for warning in analysis.warnings) == warned
