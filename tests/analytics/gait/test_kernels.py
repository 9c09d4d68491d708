"""The fast code against plain NumPy and SciPy."""

import numpy as np
import pytest
import xgboost
from scipy import ndimage, signal, stats
from scipy.interpolate import CubicHermiteSpline

from analytics.gait import frames, simulation, step_band
from analytics.gait.features import FRAME_FEATURES, frame_features
from analytics.gait.forest import forest_of
from analytics.gait.kernels import low_pass_taps
from analytics.gait.paper_features import PAPER_FEATURES, paper_features
from analytics.gait.resampling import Rows
from analytics.gait.spectra import INDEX_FIELDS, window_indices
from analytics.gait.training.examples import windows_of
from analytics.gait.training.recordings import evenly_sampled
from benchmarks.datasets import evenly


@pytest.fixture(scope="module")
def windows():
    rng = np.random.default_rng(0)
    parts = [simulation.walking(rng, 30), simulation.hand_work(rng, 30), simulation.tremor(rng, 30)]
    return windows_of(np.vstack(parts))


def frame_band(window):
    channels = np.vstack([window, np.linalg.norm(window, axis=0)]).astype(float)
    padded = np.pad(channels, ((0, 0), (10, 10)), "edge")
    smooth = np.array([np.convolve(one, frames.TAPS, "valid")[::2] for one in padded])
    trend = np.array([np.convolve(one, np.ones(25) / 25, "valid") for one in smooth])
    return smooth - np.pad(trend, ((0, 0), (12, 12)), "edge")


@pytest.mark.parametrize("rate_hz", [10, 25])
def test_interpolation_is_a_catmull_rom_spline(rate_hz):
    rng = np.random.default_rng(0)
    t_us = np.cumsum(rng.uniform(0.3, 1.7, 70 * rate_hz) * 1e6 / rate_hz).astype(np.int64)
    xyz_g = rng.normal(1, 0.2, (len(t_us), 3))
    t, x = np.pad(t_us, 1, "edge"), np.pad(xyz_g, ((1, 1), (0, 0)), "edge")
    spline = CubicHermiteSpline(t_us, xyz_g, (x[2:] - x[:-2]) / (t[2:] - t[:-2])[:, None])
    (even,) = evenly_sampled(t_us, xyz_g)
    np.testing.assert_allclose(even, spline(np.arange(t_us[0], t_us[-1] + 1, 40_000)), atol=2e-4)


def test_samples_that_keep_step_with_25_hz_give_the_same_spline():
    rng = np.random.default_rng(0)
    t_us = np.arange(3000) * 40_010 + rng.integers(0, 30_000, 3000)
    xyz_g = rng.normal(1, 0.2, (len(t_us), 3))
    t, x = np.pad(t_us, 1, "edge"), np.pad(xyz_g, ((1, 1), (0, 0)), "edge")
    spline = CubicHermiteSpline(t_us, xyz_g, (x[2:] - x[:-2]) / (t[2:] - t[:-2])[:, None])
    (even,) = evenly_sampled(t_us, xyz_g)
    np.testing.assert_allclose(even, spline(np.arange(t_us[0], t_us[-1] + 1, 40_000)), atol=2e-4)


@pytest.mark.parametrize("classes", [1, 3])
def test_trees_give_what_xgboost_gives(classes):
    rng = np.random.default_rng(0)
    features = rng.integers(-9, 9, (700, 6)).astype(np.float32)  # many lie on a threshold
    targets = (features[:, 0] * features[:, 1] > 0) + (classes > 1) * (features[:, 2] > 3) * 1
    rules = {"objective": "multi:softprob", "num_class": 3} if classes > 1 else {}
    rules = {"objective": "binary:logistic", "nthread": 1, "gamma": 2} | rules  # some lone leaves
    booster = xgboost.train(rules, xgboost.DMatrix(features, targets), 30)
    expected = booster.inplace_predict(features, predict_type="margin").reshape(700, -1)
    np.testing.assert_allclose(forest_of(booster).scores(features), expected, atol=1e-4)


def test_fast_samples_are_filtered_and_thinned():
    xyz_g = np.random.default_rng(0).normal(1, 0.2, (6500, 3))
    padded = np.pad(xyz_g, ((32, 32), (0, 0)), "edge")
    expected = signal.convolve(padded, low_pass_taps(0.11, 32)[:, None], "valid")[::4]
    np.testing.assert_allclose(next(evenly_sampled(*evenly(xyz_g, 100))), expected, atol=1e-5)


def test_frame_means_and_variances(windows):
    measured = frames.measure_frames(windows)
    by_frame = windows.reshape(3, 3, 5, 150).transpose(0, 2, 1, 3).astype(float)
    np.testing.assert_allclose(measured.mean_g[..., :3], by_frame.mean(axis=3), atol=1e-6)
    np.testing.assert_allclose(measured.variance_g2[..., :3], by_frame.var(axis=3), atol=1e-6)


def test_how_frames_repeat(windows):
    measured = frames.measure_frames(windows)
    for row, band in enumerate(map(frame_band, windows)):
        for frame, lag in np.ndindex(frames.FRAMES, frames.LAGS):
            start = np.clip(75 * frame - lag // 4 * 2, 0, 375 - 76 - lag // 4 * 4)
            a, b = band[:, start : start + 72], band[:, start + lag : start + lag + 72]
            for match, part in ((measured.vector_match, np.s_[:3]), (measured.magnitude_match, 3)):
                energy = np.sum(a[part] ** 2 + b[part] ** 2) + 144 * frames.FLOOR_G2
                expected = 2 * np.sum(a[part] * b[part]) / energy
                assert abs(match[row, frame, lag] - expected) < 1e-3


def test_the_shape_of_the_movement(windows):
    features = frame_features(frames.measure_frames(windows))
    for row, frame in np.ndindex(2, frames.FRAMES):
        band = frame_band(windows[row])[:, 75 * frame + 1 :][:, :72]
        covariance, magnitude = band[:3] @ band[:3].T / 72, band[3]
        shares = np.linalg.eigvalsh(covariance) / np.trace(covariance)
        up = windows[row, :, 150 * frame : 150 * frame + 150].mean(axis=1)
        expected = {
            "band_g2": np.trace(covariance),
            "linearity": np.sum(shares**2),
            "bulk": 27 * shares.prod(),
            "vertical_share": up @ covariance @ up / (up @ up) / np.trace(covariance),
            "skewness": np.mean(magnitude**3) / np.mean(magnitude**2) ** 1.5,
            "kurtosis": np.mean(magnitude**4) / np.mean(magnitude**2) ** 2,
            "steadiness": (magnitude**2).reshape(3, 24).mean(axis=1).min() / np.mean(magnitude**2),
        }
        found = dict(zip(FRAME_FEATURES, features[row, frame], strict=True))
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-3)


def test_the_indices_follow_the_papers_equations(windows):
    magnitude_g = np.linalg.norm(windows, axis=1)
    rows = Rows(np.arange(3) * 10**9, np.full(3, 30_000_000), windows)
    band_g = step_band.step_band(rows).magnitude_g.reshape(3, -1)
    indices, _ = window_indices(magnitude_g, band_g, np.full(3, 1.8))
    hz = np.fft.rfftfreq(750, 1 / 25)
    for found, window in zip(indices, windows.astype(float), strict=True):
        magnitude = np.linalg.norm(window, axis=0)
        slow = np.linalg.norm(ndimage.convolve1d(window, step_band.TAPS, mode="mirror"), axis=0)[
            ::2
        ]
        published = np.abs(np.fft.rfft(magnitude)) ** 2
        power = np.abs(np.fft.rfft(magnitude - magnitude.mean())) ** 2
        mean_hz = np.average(hz, weights=power)
        expected = {
            "entropy": stats.entropy(np.abs(np.fft.rfft(slow)[1:120]) ** 2),
            "mean_frequency_hz": mean_hz,
            "frequency_variance_hz2": np.average((hz - mean_hz) ** 2, weights=power),
            "published_entropy": stats.entropy(published),
            "published_mean_hz": np.average(hz, weights=published),
            "intensity_g": slow.std(),
        }
        assert {n: found[INDEX_FIELDS.index(n)] for n in expected} == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize("cadence_spm", [52.3, 99.0, 99.4, 100.0, 137.7])
def test_cadence_is_finer_than_the_spectrums_bins(cadence_spm):
    magnitude_g = 1 + 0.2 * np.sin(2 * np.pi * cadence_spm / 60 * np.arange(750) / 25)
    indices, _ = window_indices(
        magnitude_g[None], magnitude_g[None, ::2], np.array([cadence_spm / 62])
    )
    assert indices[0, INDEX_FIELDS.index("cadence_spm")] == pytest.approx(cadence_spm, abs=0.05)


def test_the_papers_39_features(windows):
    assert len(set(PAPER_FEATURES)) == 39
    magnitude_g = np.linalg.norm(windows, axis=1)
    window, magnitude = windows[0].astype(float), magnitude_g[0].astype(float)
    found = dict(zip(PAPER_FEATURES, paper_features(windows, magnitude_g)[0], strict=True))

    for axis, values in zip(("x", "y", "z", ""), (*window, magnitude), strict=True):
        assert (found[f"{axis}min"], found[f"{axis}max"]) == (values.min(), values.max())
        ranks = [np.mean(values < found[axis + name]) for name in ("q25", "med", "q75")]
        assert ranks == pytest.approx([0.25, 0.5, 0.75], abs=0.04)

    power = np.abs(np.fft.rfft(magnitude - magnitude.mean()) / 750) ** 2
    first, second = sorted(signal.find_peaks(power)[0], key=lambda peak: -power[peak])[:2]
    expected = {"f1": first / 30, "f2": second / 30, "p1": power[first], "p2": power[second]}
    expected["pentropy"] = stats.entropy(power)
    gravity = window.reshape(3, 15, 50).mean(axis=2)
    for name, (a, b) in {"roll": (1, 2), "pitch": (0, 2), "yaw": (1, 0)}.items():
        angles = np.arctan2(gravity[a], gravity[b])
        expected[f"{name}g"] = np.arctan2(window[a].mean(), window[b].mean())
        expected[f"avg{name}"], expected[f"sd{name}"] = angles.mean(), angles.std()
    for name, (a, b) in {"xycorr": (0, 1), "yzcorr": (1, 2), "zxcorr": (2, 0)}.items():
        expected[name] = np.corrcoef(window[a], window[b])[0, 1]
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)

    peaks, about = signal.find_peaks(magnitude, prominence=0.25)
    assert found["numPeaks"] == pytest.approx(len(peaks) / 30, abs=0.04)
    assert found["peakPromin"] == pytest.approx(about["prominences"].mean(), rel=0.1)
