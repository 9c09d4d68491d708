"""`analyse` from end to end, on simulated movement."""

import dataclasses
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.gait import analyse, analyse_chunks, resampling, simulation, walk_spectrum
from benchmarks.datasets import evenly
from common.errors import InputError
from tests.support import ROOT


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def activities(analysis):
    return Counter(window.activity for window in analysis.windows)


def morning(rng, rate_hz=25):
    parts = [
        simulation.sitting(rng, 60, rate_hz=rate_hz),
        simulation.walking(rng, 90, rate_hz=rate_hz),
        simulation.hand_work(rng, 43, rate_hz=rate_hz),
        simulation.walking(rng, 15, rate_hz=rate_hz),
        simulation.sitting(rng, 20, rate_hz=rate_hz),
    ]
    return evenly(np.vstack(parts), rate_hz)


def everything(analysis):
    return {**vars(analysis), "spectrum": np.asarray(analysis.spectrum).tolist()}


@pytest.mark.parametrize("rest_s", [0, 3, 14])
def test_walking_without_gravity_is_missing_data_and_not_weak_walking(rng, rest_s):
    sound, stripped = simulation.walking(rng, 120), simulation.walking(rng, 120 + rest_s)
    before = analyse(*evenly(sound))
    analysis = analyse(*evenly(np.vstack([sound, stripped - stripped.mean(axis=0)])))
    assert activities(analysis) == {"walking": 4}
    assert (analysis.coverage_s, analysis.wear_s) == (120, 120)
    assert analysis.steps == pytest.approx(before.steps, abs=2)
    assert analysis.walks[0].intensity_g == pytest.approx(before.walks[0].intensity_g, rel=0.01)
    assert analysis.warnings[0].startswith(f"{120 + rest_s} s lack gravity")


def test_a_walk_is_found_where_it_is_and_measured(rng):
    t_us, xyz_g = morning(rng)
    analysis = analyse(t_us + 7_000_000, xyz_g)
    (walk,) = analysis.walks
    assert (walk.start_us, walk.offset_s, walk.duration_s) == (67_000_000, 60, 90)
    assert walk.steps == pytest.approx(1.5 * 105, abs=4)
    assert analysis.steps == pytest.approx(1.75 * 105, abs=8)
    assert analysis.samples == len(t_us)
    assert analysis.mean_g == pytest.approx(xyz_g.mean(axis=0))
    assert [window.offset_s for window in analysis.windows] == list(range(0, 210, 30))
    assert analysis.warnings == ()


@pytest.mark.parametrize("arm_swing", [0, 1, 2])
@pytest.mark.parametrize(
    ("cadence_spm", "intensity_g"),
    [(50, 0.04), (65, 0.06), (80, 0.1), (101.3, 0.2), (125, 0.35), (140, 0.04)],
)
def test_cadence_and_intensity_from_a_shuffle_to_a_march(rng, cadence_spm, intensity_g, arm_swing):
    gait = {"cadence_spm": cadence_spm, "intensity_g": intensity_g, "arm_swing": arm_swing}
    (walk,) = analyse(*evenly(simulation.walking(rng, 300, **gait))).walks
    assert walk.duration_s == 300
    assert walk.cadence_spm == pytest.approx(cadence_spm, abs=1)
    assert walk.steps == pytest.approx(5 * cadence_spm, rel=0.03)
    assert walk.intensity_g == pytest.approx(intensity_g, rel=0.05)


def test_entropy_rises_with_irregularity_and_ignores_vigour(rng):
    def walk(**gait):
        return analyse(*evenly(simulation.walking(rng, 600, **gait))).walks[0]

    entropies = [walk(irregularity=level).entropy for level in (0, 0.3, 0.6, 1)]
    assert min(np.diff(entropies)) > 0.2
    strong, weak = walk(intensity_g=0.2), walk(intensity_g=0.1)
    assert weak.entropy == pytest.approx(strong.entropy, rel=0.1)
    assert weak.published_entropy < 0.5 * strong.published_entropy


@pytest.mark.parametrize("length_s", [10, 14, 20])
def test_short_bouts_add_steps_but_no_walks(rng, length_s):
    parts = []
    for _ in range(12):
        parts += [simulation.sitting(rng, rng.uniform(30, 60)), simulation.walking(rng, length_s)]
    analysis = analyse(*evenly(np.vstack([*parts, simulation.sitting(rng, 30)])))
    assert analysis.walks == ()
    assert analysis.walking_s == pytest.approx(12 * length_s, rel=0.1)
    assert analysis.steps == pytest.approx(12 * length_s * 105 / 60, rel=0.1)


@pytest.mark.parametrize(("length_s", "steps"), [(1.2, 0), (4, 7)])
def test_a_few_steps_are_a_bout_and_two_are_not(rng, length_s, steps):
    walk = simulation.walking(rng, length_s)
    parts = [simulation.sitting(rng, 31), walk, simulation.sitting(rng, 30)]
    assert analyse(*evenly(np.vstack(parts))).steps == pytest.approx(steps, rel=0.2)


@pytest.mark.parametrize("rate_hz", [25, 100])
@pytest.mark.parametrize("frequency_hz", [4, 5, 6.5, 8])
def test_tremor_is_not_walking(rng, frequency_hz, rate_hz):
    shake = {"rate_hz": rate_hz, "frequency_hz": frequency_hz, "amplitude_g": 0.4}
    assert analyse(*evenly(simulation.tremor(rng, 300, **shake), rate_hz)).steps == 0


@pytest.mark.parametrize("amplitude_g", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("frequency_hz", [4, 4.5, 6])
def test_nor_is_a_perfectly_steady_tremor(rng, frequency_hz, amplitude_g):
    t_us, xyz_g = evenly(rng.normal((0, 0, 1), 0.01, (7500, 3)))
    xyz_g[:, 2] += amplitude_g * np.sin(2 * np.pi * frequency_hz * t_us / 1e6)
    assert analyse(t_us, xyz_g).steps == 0


def test_a_walk_shows_through_tremor(rng):
    t_us, xyz_g = evenly(simulation.walking(rng, 120, cadence_spm=85, intensity_g=0.12))
    (walk,) = analyse(t_us, xyz_g + 0.12 * np.sin(2 * np.pi * 5e-6 * t_us)[:, None]).walks
    assert (walk.duration_s, walk.cadence_spm) == (120, pytest.approx(85, abs=1))


def test_hand_work_and_noise_are_not_walking(rng):
    for xyz_g in (simulation.hand_work(rng, 1800), rng.normal((0, 0, 1), 0.15, (45_000, 3))):
        analysis = analyse(*evenly(xyz_g))
        assert analysis.walks == ()
        assert analysis.walking_s < 20


@pytest.mark.parametrize("site", ["wrist", "waist"])
@pytest.mark.parametrize("bounce_hz", [1.2, 1.5, 1.9])
def test_driving_gives_no_steps(rng, bounce_hz, site):
    rng.normal(size=(45_000, 3))  # moves the generator on to a drive that once gave 40 s of bouts
    assert analyse(*evenly(simulation.driving(rng, 1800, bounce_hz=bounce_hz)), site).steps == 0


def test_a_worn_day_without_a_walk(rng):
    analysis = analyse(*evenly(simulation.sitting(rng, 3 * 3600)))
    assert activities(analysis) == {"sit-stand": 360}
    assert (analysis.steps, analysis.walking_s, analysis.spectrum) == (0, 0, None)
    assert analysis.wear_s == pytest.approx(3 * 3600, abs=1)


def test_sleep_needs_a_long_stillness(rng):
    assert activities(analyse(*evenly(simulation.sleeping(rng, 3 * 3600)))) == {"sleep": 360}
    assert activities(analyse(*evenly(simulation.sleeping(rng, 300)))) == {"sit-stand": 10}


def test_a_watch_on_a_table_at_1_04_g_is_not_worn(rng):
    parts = [simulation.sitting(rng, 1800), 1.04 * simulation.table(rng, 8 * 3600)]
    analysis = analyse(*evenly(np.vstack([*parts, simulation.sitting(rng, 1800)])))
    assert activities(analysis) == {"not-worn": 960, "sit-stand": 120}
    assert analysis.wear_s == pytest.approx(3600, abs=1)
    assert analysis.calibration_error_g is not None


@pytest.mark.parametrize("signs", [(-1, -1, -1), (-1, -1, 1), (-1, 1, 1), (1, -1, -1)])
def test_either_wrist_and_either_way_up_give_the_same(rng, signs):
    t_us, xyz_g = morning(rng)
    usual, turned = analyse(t_us, xyz_g), analyse(t_us, xyz_g * signs)
    assert (turned.walks, turned.windows, turned.steps) == (usual.walks, usual.windows, usual.steps)


def test_any_rotation_gives_the_same_walks(rng):
    t_us, xyz_g = morning(rng)
    (usual,) = analyse(t_us, xyz_g).walks
    (turned,) = analyse(t_us, xyz_g @ np.linalg.qr(rng.normal(size=(3, 3)))[0]).walks
    assert dataclasses.astuple(turned) == pytest.approx(dataclasses.astuple(usual), rel=1e-4)


@pytest.fixture(scope="module")
def broken_morning():
    """Jittered, at two rates, with gaps of many lengths."""
    rng = np.random.default_rng(1)
    (slow_us, slow_g), (fast_us, fast_g) = morning(rng), morning(rng, 50)
    t_us = np.concatenate([slow_us, slow_us[-1] + 20_000 + fast_us])
    t_us += rng.integers(-6000, 6000, len(t_us))
    for row, gap_us in ((40, 600_000), (1400, 10**11), (4000, 2_000_000), (4300, 480_000)):
        t_us[row:] += gap_us
    return t_us, np.vstack([slow_g, fast_g])


@settings(max_examples=30)
@given(cuts=st.lists(st.integers(0, 17_100), max_size=40), near=st.sampled_from([40, 1400, 2200]))
def test_chunks_may_be_cut_anywhere(broken_morning, cuts, near):
    cuts = sorted([*cuts, *range(near - 2, near + 3)])
    chunks = zip(*(np.split(array, cuts) for array in broken_morning), strict=True)
    whole = analyse(*broken_morning)
    assert len(whole.walks) == 2
    assert everything(analyse_chunks(chunks)) == everything(whole)


def test_a_walk_goes_on_from_one_batch_to_the_next(rng, monkeypatch):
    monkeypatch.setattr(resampling, "BATCH_ROWS", 3)
    analysis = analyse(*evenly(simulation.walking(rng, 300)))
    assert [walk.duration_s for walk in analysis.walks] == [300]
    assert analysis.walking_s == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("count", [0, 1, 2, 300])
def test_too_little_for_a_window(rng, count):
    analysis = analyse(*evenly(simulation.sitting(rng, count / 25)))
    assert (analysis.samples, analysis.windows, analysis.walks) == (count, (), ())
    assert bool(analysis.warnings) == bool(count)


def test_no_chunks():
    assert analyse_chunks([]).samples == 0


def test_a_walks_spectrum_peaks_at_its_step_rate_and_holds_its_power(rng):
    recording = evenly(simulation.walking(rng, 120, cadence_spm=96))
    hz, power = walk_spectrum(*recording)
    assert hz[power.argmax()] == 1.6
    assert power.sum() == pytest.approx(np.linalg.norm(recording[1], axis=1).var(), rel=0.05)
    assert power == pytest.approx(analyse(*recording).spectrum, rel=1e-3)


def test_an_untested_site_says_so_and_an_unknown_one_is_refused(rng):
    recording = morning(rng)
    assert "not been tested at the shank" in analyse(*recording, site="shank").warnings[0]
    with pytest.raises(InputError, match="body site"):
        analyse(*recording, site="ankle")


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, analytics.gait, analytics.gait.simulation; analytics.gait.algorithm_version();"
        "print({'numba', 'xgboost', 'scipy', 'django'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"
