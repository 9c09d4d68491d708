import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from analytics.gait import simulation
from analytics.gait.walktests.pace import (
    PACES,
    PaceModel,
    fit_paces,
    fitting,
    pace_shares,
    rank_sites,
)
from analytics.gait.walktests.pace.discriminants import criterion
from analytics.gait.walktests.pace.features import FEATURES, fourier_2d
from analytics.gait.walktests.steady import PIECE_S, one_pace_pieces
from analytics.gait.walktests.stretches import split_at_gaps
from benchmarks import pace as benchmark
from benchmarks.datasets import evenly
from common.errors import InputError

GAITS = {"slow": (85, 0.12), "normal": (105, 0.2), "fast": (125, 0.32)}


def walk(pace, seed=0, duration_s=60, rate_hz=100):
    cadence_spm, intensity_g = GAITS[pace]
    rng = np.random.default_rng([seed, cadence_spm])
    gait = {"rate_hz": rate_hz, "cadence_spm": cadence_spm, "intensity_g": intensity_g}
    return (*evenly(simulation.walking(rng, duration_s, **gait), rate_hz), None)


@pytest.fixture(scope="module")
def fit():
    return fit_paces(*map(walk, PACES))


@pytest.mark.parametrize("features", FEATURES)
def test_three_paces_separate(features):
    fit = fit_paces(*map(walk, PACES), features)
    assert fit.separated and fit.criterion > 500 and fit.held_out_accuracy > 0.95
    assert [np.shape(fit.clouds[pace]) for pace in PACES] == [(100, 2)] * 3
    assert criterion([np.array(c) for c in fit.clouds.values()]) == pytest.approx(
        fit.criterion, 0.01
    )
    assert list(fit.intensity_g.values()) == pytest.approx([0.12, 0.2, 0.32], rel=0.1)
    assert fit.warnings == ()


def test_the_criterion_against_a_worked_example():
    cloud = np.array([[1, 0], [-1, 0], [0, 3], [0, -3]])  # distances 1, 1, 3 and 3
    clouds = [cloud, cloud + np.array([3, 0]), 2 * cloud + np.array([0, 4])]
    assert criterion(clouds) == pytest.approx(3 * 4 * 5 / (2 * (4 / 3) ** 1.5))


def test_the_papers_features_show_how_often_a_pattern_repeats():
    t_s = np.arange(300) / 100
    slab_g = np.zeros((1, 3, 300))
    slab_g[0, 1] = 1 + 0.2 * (1 + np.sin(2 * np.pi * 1.4 * t_s)) * np.sin(2 * np.pi * 20 * t_s)
    image = fourier_2d(slab_g).reshape(10, 16)[1:]
    repeat, tone = np.unravel_index(image.argmax(), image.shape)
    assert ((repeat + 1) / (19 * 0.15), tone / 0.3) == pytest.approx((1.4, 20), abs=0.1)


@pytest.mark.parametrize("features", FEATURES)
def test_one_file_three_times_does_not_separate(features):
    fit = fit_paces(*[walk("normal")] * 3, features)
    assert (fit.separated, fit.criterion) == (False, 0)
    assert fit.held_out_accuracy == pytest.approx(1 / 3, abs=0.15)


@pytest.mark.parametrize("seed", range(0, 15, 3))
def test_three_walks_at_one_pace_do_not_separate(seed):
    fit = fit_paces(*(walk("normal", seed + n, rate_hz=25) for n in range(3)))
    assert not fit.separated and fit.held_out_accuracy < 0.65
    with pytest.raises(InputError, match="did not separate"):
        pace_shares(fit.model, *walk("slow")[:2])


def test_two_paces_alike_do_not_separate_whatever_the_criterion():
    fit = fit_paces(walk("slow"), walk("fast", 1), walk("fast", 2))
    assert fit.criterion > 500 and not fit.separated
    assert "normal and fast walks could not be told apart" in fit.warnings[0]


def test_accuracy_is_of_slabs_that_the_fit_never_saw():
    # Noise with more features than pieces is learnt by heart, and is a guess on anything unseen.
    rng = np.random.default_rng(0)
    rows = [np.repeat(rng.normal(size=(12, 1, 200)), 10, axis=1) for _ in PACES]
    seen = [fitting._fit(rows, FEATURES["spectra"]).distances(own[:, 0]) for own in rows]
    unseen = fitting._unseen_distances(rows, FEATURES["spectra"])
    right = [np.mean([d.argmin(1) == at for at, d in enumerate(ds)]) for ds in (seen, unseen)]
    assert right[0] > 0.7 and right[1] < 0.5


def test_turns_stops_and_gaps_are_left_out():
    t_us, xyz_g, _ = walk("normal", duration_s=80)
    up = xyz_g.mean(axis=0) / np.linalg.norm(xyz_g.mean(axis=0))
    gyro_dps = np.zeros_like(xyz_g)
    gyro_dps[2000:2200] = 90 * up
    xyz_g[4000:4500] = up
    t_us[6000:] += 1_000_000
    stretches = split_at_gaps(t_us, xyz_g, gyro_dps, shortest_s=PIECE_S)
    starts_s = [stretches[p.stretch].offset_s + p.start_s for p in one_pace_pieces(stretches)]
    assert len(starts_s) >= 13 and np.diff(starts_s).min() >= PIECE_S
    for start_s, stop_s in [(20, 22), (40.5, 44.5), (60.1, 61)]:
        assert not [s for s in starts_s if start_s - PIECE_S < s < stop_s]


@pytest.mark.parametrize("kind", ["table", "sitting", "tremor", "hand_work", "driving"])
def test_what_is_not_walking_is_refused(kind):
    other = (*evenly(getattr(simulation, kind)(np.random.default_rng(0), 180)), None)
    with pytest.raises(InputError, match="normal walk has no steady walking"):
        fit_paces(walk("slow"), other, walk("fast"))


@pytest.mark.parametrize(
    ("fast", "cause"),
    [
        (walk("fast", duration_s=12), "fast walk is too short"),
        (walk("fast", rate_hz=12.5), "fast walk was sampled at 1[23] Hz"),
        (([], [], None), "fast walk: The recording holds fewer"),
    ],
)
def test_a_poor_recording_is_named(fast, cause):
    with pytest.raises(InputError, match=cause):
        fit_paces(walk("slow"), walk("normal"), fast)


def test_short_walks_and_a_wrong_order_are_warned_of():
    warnings = " ".join(fit_paces(walk("normal"), walk("slow"), walk("fast", 0, 30)).warnings)
    assert "flatters the criterion" in warnings and "Check their order" in warnings


def test_a_stored_model_judges_daily_life_at_another_rate_and_orientation(fit):
    model = PaceModel.from_json(json.loads(json.dumps(fit.model.to_json(), allow_nan=False)))
    day = [walk(pace, 7, s, 25)[1] for pace, s in zip(PACES, (200, 120, 80), strict=True)]
    xyz_g = np.vstack([*day, simulation.sitting(np.random.default_rng(0), 300)])
    found = pace_shares(model, *evenly(Rotation.random(None, 1).apply(xyz_g)))
    assert list(found.shares.values()) == pytest.approx([0.5, 0.3, 0.2], abs=0.03)
    assert sum(found.seconds.values()) == pytest.approx(400, abs=25)
    assert pace_shares(model, *evenly(xyz_g[-2000:])).shares is None


def test_a_model_says_when_it_cannot_be_used(fit):
    assert fit.model.unusable_because(25) is None
    assert "20 Hz is needed" in fit.model.unusable_because(12.5)
    assert "100 Hz is needed" in replace(fit.model, features="paper").unusable_because(25)
    assert "only 80 %" in replace(fit.model, held_out_accuracy=0.8).unusable_because()


@pytest.mark.parametrize(
    "change",
    [{"format": 2}, {"features": "x"}, {"mean": [1]}, {"centroids": None}, {"rate_hz": []}],
)
def test_a_damaged_model_is_refused(fit, change):
    with pytest.raises(InputError, match="pace model"):
        PaceModel.from_json(fit.model.to_json() | change)


def test_sites_rank_by_separation_then_accuracy_then_criterion():
    outcomes = {
        "a": (False, 1, 9e4),
        "b": (True, 0.9, 9e3),
        "c": (True, 1, 600),
        "d": (True, 1, 900),
    }
    fits = {
        site: SimpleNamespace(separated=separated, held_out_accuracy=accuracy, criterion=score)
        for site, (separated, accuracy, score) in outcomes.items()
    }
    assert [site for site, _ in rank_sites(fits)] == ["d", "c", "b", "a"]


def test_real_people_at_the_thigh(shared_data):
    fits = [benchmark.fit(walks) for walks in benchmark.selfback("thigh")]
    assert np.mean([fit.criterion > 500 for fit in fits]) >= 0.87
    assert np.mean([fit.held_out_accuracy for fit in fits]) >= 0.92
