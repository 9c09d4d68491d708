"""From samples to windows, bouts and walks, one batch of rows at a time."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait import calibration, rest, tremor
from analytics.gait.bouts import STEPPING, join_bouts, measure_stepping
from analytics.gait.classifier import Classifier, activity_features
from analytics.gait.features import frame_features
from analytics.gait.frames import FRAME_S, FRAMES, Frames, measure_frames
from analytics.gait.kernels import Floats, Ints, Mask
from analytics.gait.notices import warnings_for
from analytics.gait.resampling import WINDOW_US, Cutter, Rows
from analytics.gait.results import (
    ACTIVITIES,
    SPECTRUM_HZ,
    TRUNK_SITES,
    WINDOW_S,
    Analysis,
    Walk,
    Windows,
)
from analytics.gait.screening import Screen
from analytics.gait.spacing import evenly_spaced
from analytics.gait.spectra import INDEX_FIELDS, binned, movement_power, window_indices
from analytics.gait.steady import runs, steady_walking
from analytics.gait.step_band import step_band

WALKING, SLEEP, OTHER, NOT_WORN = map(ACTIVITIES.index, ("walking", "sleep", "other", "not-worn"))
WALKING_WINDOW_S = 24  # of stepping; more of a pause would distort the indices
LEAST_GRAVITY_G = 0.3  # in a row's steadiest frame; the public recordings never fall below 0.42
SCRAP_S = 9.5  # in less, some bouts are missed, so lost batches would read as less walking
AT_ONCE = 128  # windows whose working arrays fit the processor's cache

# All that is kept of a row once its samples have been dropped.
SUMMARY = np.dtype(
    [
        ("start_us", "i8"),
        ("span_s", "f8"),
        ("weightless_s", "f4"),
        ("is_window", "?"),
        ("activity", "i1"),
        ("walking_s", "f8"),
        ("steps", "f8"),
        ("movement_g", "f4"),
        ("magnitude_g", "f4"),
        ("gravity_g", "f4", 3),
        ("indices", "f4", len(INDEX_FIELDS)),
    ]
)


def run(
    chunks: Iterable[tuple[ArrayLike, ArrayLike]],
    site: str,
    classifier: Classifier,
    height_cm: float | None = None,
) -> Analysis:
    screen, cutter = Screen(), Cutter()
    batches = cutter.batches(screen.admit(*chunk) for chunk in evenly_spaced(chunks))
    digest = Digest(classifier, site, height_cm)
    for rows in batches:
        digest.add(rows)
    summary = np.frombuffer(digest.summaries, SUMMARY)
    bouts, steps, walking_s = join_bouts(np.frombuffer(digest.stepping, STEPPING), screen.start_us)
    shaking = np.frombuffer(digest.tremor, tremor.TREMOR)
    hiding_s = round(float(shaking["hiding_s"].sum(dtype=np.float64)), 2)
    error_g = float(np.mean(digest.errors_g)) if digest.errors_g else None
    windows = summary[summary["is_window"]]
    _mark_rest(windows)
    walking_windows = np.count_nonzero(windows["activity"] == WALKING)
    coverage_s = float(summary["span_s"].sum())
    offsets_s = (windows["start_us"] - screen.start_us) / 1e6
    return Analysis(
        samples=screen.samples,
        rate_hz=screen.rate_hz,
        start_us=screen.start_us,
        mean_g=screen.mean_g,
        steps=steps,
        walking_s=walking_s,
        windows=Windows(offsets_s, windows["activity"].copy()),
        walks=_walks(windows, screen.start_us),
        warnings=warnings_for(
            screen,
            site,
            windows["magnitude_g"],
            too_slow_s=cutter.too_slow_s,
            weightless_s=float(summary["weightless_s"].sum(dtype=np.float64)),
            uncorrected_g=None if digest.correction else error_g,
            tremor_hiding_s=hiding_s,
        ),
        coverage_s=coverage_s,
        wear_s=_wear_s(summary, windows),
        clipped_share=screen.clipped_share,
        calibration_error_g=error_g,
        spectrum=digest.walking_power / walking_windows if walking_windows else None,
        bouts=bouts,
        tremor_s=round(float(shaking["duration_s"].sum(dtype=np.float64)), 2),
        tremor_g=float(np.median(shaking["size_g"])) if len(shaking) else None,
        tremor_hiding_s=hiding_s,
        tremor_spells=tremor.join_spells(shaking, screen.start_us),
    )


def mean_spectrum(t_us: ArrayLike, xyz_g: ArrayLike) -> Floats:
    """The mean power of all the windows, whatever they hold, at SPECTRUM_HZ."""
    power, count = np.zeros(len(SPECTRUM_HZ)), 0
    screen = Screen()
    for rows in Cutter().batches(screen.admit(*chunk) for chunk in evenly_spaced([(t_us, xyz_g)])):
        magnitude_g = np.linalg.norm(rows.xyz_g[rows.is_window], axis=1)
        power += binned(movement_power(magnitude_g).sum(axis=0))
        count += len(magnitude_g)
    return power / max(count, 1)


class Digest:
    """What is kept of the batches. Byte arrays grow in place, so months are never held twice."""

    def __init__(self, classifier: Classifier, site: str, height_cm: float | None) -> None:
        self._classifier = classifier
        self._height_cm = height_cm if site in TRUNK_SITES else None
        self.summaries, self.stepping, self.tremor = bytearray(), bytearray(), bytearray()
        self.walking_power = np.zeros(len(SPECTRUM_HZ))
        self.errors_g: list[float] = []
        self.correction: calibration.Correction | None = None

    def add(self, rows: Rows) -> None:
        self._calibrate(rows)
        frames, band = measure_frames(rows.xyz_g), step_band(rows)
        by_frame, summary = frame_features(frames), _describe(rows, frames)
        has_gravity = summary["weightless_s"] == 0
        rows = replace(rows, span_us=rows.span_us * has_gravity)
        probability = self._classifier.walking_probability(by_frame)
        spans, stride_s = steady_walking(rows, frames, by_frame, probability)
        stepping = measure_stepping(rows, band, spans, stride_s, self._height_cm)
        summary["walking_s"], summary["steps"] = stepping.frame_s.sum(axis=1), stepping.row_steps
        scraps = ~rows.follows_on & (summary["span_s"] < SCRAP_S)
        summary["span_s"][scraps] = summary["walking_s"][scraps]

        walking = summary["is_window"] & (summary["walking_s"] >= WALKING_WINDOW_S)
        for part in _parts(walking):
            step_hz = summary["steps"][part] / summary["walking_s"][part]
            band_g = band.by_row(band.magnitude_g)[part]
            summary["indices"][part], power = window_indices(
                frames.magnitude_g[part], band_g, step_hz
            )
            self.walking_power += binned(power.sum(axis=0))
        if (others := summary["is_window"] & ~walking).any():
            features = [
                activity_features(rows.xyz_g[part], frames.magnitude_g[part], by_frame[part])
                for part in _parts(others)
            ]
            activities = self._classifier.activities(np.concatenate(features))
            summary["activity"][others] = np.where(activities == WALKING, OTHER, activities)
        summary["activity"][walking] = WALKING

        sizes_g = tremor.tremor_sizes(rows, frames, band)
        self.summaries += summary.tobytes()
        self.stepping += stepping.spans.tobytes()
        self.tremor += tremor.tremor_frames(rows, sizes_g, stepping.frame_s).tobytes()

    def _calibrate(self, rows: Rows) -> None:
        """A batch with too few still postures keeps the correction of the one before."""
        postures = calibration.still_postures(rows)
        if len(postures):
            self.errors_g.append(calibration.error_g(postures))
        self.correction = calibration.fit_correction(postures) or self.correction
        if self.correction:
            self.correction.apply(rows.xyz_g)


def _describe(rows: Rows, frames: Frames) -> np.ndarray:
    summary = np.zeros(len(rows), SUMMARY)
    summary["start_us"], span_s = rows.start_us, rows.span_us / 1e6
    has_gravity = _has_gravity(span_s, frames)
    summary["span_s"], summary["weightless_s"] = span_s * has_gravity, span_s * ~has_gravity
    summary["is_window"] = rows.is_window & has_gravity
    mean_g = frames.mean_g.mean(axis=1)
    variance_g2 = (frames.variance_g2 + (frames.mean_g - mean_g[:, None]) ** 2).mean(axis=1)
    summary["gravity_g"], summary["magnitude_g"] = mean_g[:, :3], mean_g[:, 3]
    summary["movement_g"] = np.sqrt(variance_g2[:, :3].sum(axis=1))
    return summary


def _has_gravity(span_s: Floats, frames: Frames) -> Mask:
    """Without it a sound walk reads as weak and irregular, so such a row counts as missing.

    Intake refuses what it can, but a batch of a few seconds is too short to judge.
    """
    sampled = np.arange(1, FRAMES + 1) * FRAME_S <= np.maximum(span_s, FRAME_S)[:, None]
    steady_g = np.linalg.norm(frames.mean_g[..., :3], axis=2)
    return (steady_g * sampled).max(axis=1) >= LEAST_GRAVITY_G


def _parts(chosen: Mask) -> list[Ints]:
    rows = np.flatnonzero(chosen)
    return [rows[start : start + AT_ONCE] for start in range(0, len(rows), AT_ONCE)]


def _mark_rest(windows: np.ndarray) -> None:
    start_us, movement_g = np.ascontiguousarray(windows["start_us"]), windows["movement_g"]
    resting = (windows["walking_s"] == 0) & (windows["activity"] != WALKING)
    windows["activity"][resting & rest.asleep(start_us, movement_g)] = SLEEP
    unworn = rest.not_worn(start_us, movement_g, windows["gravity_g"])
    windows["activity"][resting & unworn] = NOT_WORN


def _wear_s(summary: np.ndarray, windows: np.ndarray) -> float:
    """A still row that is too short to be a window is as worn as the window before it."""
    unworn = np.append(False, windows["activity"] == NOT_WORN)[np.cumsum(summary["is_window"])]
    return float(summary["span_s"][~(unworn & (summary["movement_g"] < rest.UNMOVED_G))].sum())


def _walks(windows: np.ndarray, start_us: int) -> tuple[Walk, ...]:
    is_walking = windows["activity"] == WALKING
    walking = {name: windows[name][is_walking] for name in ("start_us", "steps", "indices")}
    follows_on = np.diff(walking["start_us"], prepend=walking["start_us"][:1]) == WINDOW_US
    first, last = runs(np.ones(len(follows_on), bool), follows_on)
    walk = np.cumsum(~follows_on) - 1
    medians = [
        (ordered[(first + last) // 2] + ordered[(first + last + 1) // 2]) / 2
        for ordered in (index[np.lexsort((index, walk))] for index in walking["indices"].T)
    ]
    return tuple(
        Walk(
            start_us=walk_us,
            offset_s=(walk_us - start_us) / 1e6,
            duration_s=float(count * WINDOW_S),
            steps=round(steps),
            **dict(zip(INDEX_FIELDS, indices, strict=True)),
        )
        for walk_us, count, steps, indices in zip(
            walking["start_us"][first].tolist(),
            (last - first + 1).tolist(),
            np.bincount(walk, walking["steps"]).tolist(),
            np.column_stack(medians).tolist(),
            strict=True,
        )
    )
