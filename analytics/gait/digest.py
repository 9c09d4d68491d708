"""Analyse one batch of rows after another, and keep only what the results need."""

from dataclasses import replace

import numpy as np

from analytics.gait import calibration, rest, tremor
from analytics.gait.bouts import Stepping, measure_stepping
from analytics.gait.classifier import Classifier, activity_features
from analytics.gait.features import FRAME_FEATURES, frame_features
from analytics.gait.frames import FRAME_S, FRAMES, Frames, measure_frames
from analytics.gait.kernels import Floats, Ints, Mask
from analytics.gait.machines import mechanical
from analytics.gait.resampling import Rows
from analytics.gait.results import ACTIVITIES, SPECTRUM_HZ, TRUNK_SITES
from analytics.gait.spectra import INDEX_FIELDS, binned, window_indices
from analytics.gait.step_band import StepBand, step_band
from analytics.gait.stepping import find_stepping
from analytics.gait.workspace import Workspace

WALKING, OTHER = map(ACTIVITIES.index, ("walking", "other"))
WALKING_WINDOW_S = 24  # of stepping; more of a pause would distort the indices
LEAST_GRAVITY_G = 0.3  # in a row's steadiest frame; the public recordings never fall below 0.42
SCRAP_S = 9.5  # in less, some bouts are missed, so lost batches would read as less walking
SPILL_S = 1.5  # a bout's end may reach this far into a row of stillness
VIGOROUS_G = 0.45  # in the step band: too much for sitting or standing, so no model is asked
AT_ONCE = 192  # windows whose working arrays fit the processor's cache

# All that is kept of a row once its samples have been dropped.
SUMMARY = np.dtype(
    [
        ("start_us", "i8"),
        ("covered_us", "i4"),
        ("is_window", "?"),
        ("activity", "i1"),
        ("stepping", "?"),
        ("quiet", "?"),
        ("unmoved", "?"),
        ("gravity_g", "f2", 3),
    ]
)
WALKING_WINDOW = np.dtype(
    [("start_us", "i8"), ("steps", "f4"), ("indices", "f4", len(INDEX_FIELDS))]
)


class Digest:
    """The byte arrays grow in place, so months are never held twice."""

    def __init__(self, classifier: Classifier, site: str, height_cm: float | None) -> None:
        self._classifier = classifier
        self._on_trunk = site in TRUNK_SITES
        self._height_cm = height_cm if self._on_trunk else None
        self.summaries = bytearray()  # of SUMMARY
        self.walking_windows = bytearray()  # of WALKING_WINDOW
        self.stepping = bytearray()  # of bouts.STEPPING
        self.tremor = bytearray()  # of tremor.TREMOR
        self.walking_power = np.zeros(len(SPECTRUM_HZ))
        self.weightless_s = 0.0
        self.correction: calibration.Correction | None = None
        self.errors_g: list[float] = []  # at rest, for each batch that has any
        self.gains: list[float] = []  # for each batch that has a window

    def add(self, rows: Rows, workspace: Workspace) -> None:
        self._calibrate(rows)
        frames, band = measure_frames(rows.xyz_g, workspace), step_band(rows, workspace)
        has_gravity = _has_gravity(rows, frames)
        self.weightless_s += rows.span_us[~has_gravity].sum() / 1e6
        rows = replace(rows, span_us=rows.span_us * has_gravity)

        by_frame, machine = frame_features(frames), mechanical(rows, frames)
        found = find_stepping(
            rows, frames, by_frame, band, machine, self._classifier, self._on_trunk
        )
        stepping = measure_stepping(rows, band, *found, self._height_cm)
        summary = self._summarise(rows, frames, machine, stepping)
        walking = rows.is_window & (stepping.row_s >= WALKING_WINDOW_S)
        summary["activity"] = np.where(walking, WALKING, OTHER)
        vigorous = by_frame[..., FRAME_FEATURES.index("band_g2")].mean(axis=1) > VIGOROUS_G**2
        if (others := rows.is_window & ~walking & ~vigorous).any():
            summary["activity"][others] = self._activities(rows, frames, by_frame, others)
        self._add_walking(rows, frames, band, stepping, walking)
        sizes_g = tremor.tremor_sizes(rows, frames, band, stepping.frame_s)
        self.tremor += tremor.tremor_frames(rows, sizes_g, stepping.frame_s).tobytes()
        self.stepping += stepping.spans.tobytes()
        self.summaries += summary.tobytes()

    def _calibrate(self, rows: Rows) -> None:
        """A batch with too few still postures keeps the correction of the one before."""
        postures = calibration.still_postures(rows)
        if len(postures):
            self.errors_g.append(calibration.error_g(postures))
        self.correction = calibration.fit_correction(postures) or self.correction
        if self.correction:
            self.correction.apply(rows.xyz_g)

    def _summarise(
        self, rows: Rows, frames: Frames, machine: Mask, stepping: Stepping
    ) -> np.ndarray:
        mean_g = np.einsum("ijk->ik", frames.mean_g) / FRAMES
        spread_g2 = frames.variance_g2 + (frames.mean_g - mean_g[:, None]) ** 2
        movement_g = np.sqrt(np.einsum("ijk->i", spread_g2[..., :3]) / FRAMES)
        if rows.is_window.any():
            self.gains.append(
                calibration.apparent_gain(mean_g[rows.is_window], movement_g[rows.is_window])
            )
        scraps = ~rows.follows_on & (rows.span_us < SCRAP_S * 1e6)
        summary = np.zeros(len(rows), SUMMARY)
        summary["start_us"], summary["is_window"] = rows.start_us, rows.is_window
        summary["covered_us"] = np.where(scraps, stepping.row_s * 1e6, rows.span_us)
        summary["stepping"], summary["quiet"] = stepping.row_s > SPILL_S, movement_g < rest.QUIET_G
        summary["unmoved"] = (
            rest.unmoved(frames, machine, movement_g, mean_g[:, :3]) & ~summary["stepping"]
        )
        summary["gravity_g"] = mean_g[:, :3].clip(-100, 100)
        return summary

    def _activities(self, rows: Rows, frames: Frames, by_frame: Floats, chosen: Mask) -> Ints:
        features = [
            activity_features(rows.xyz_g[part], frames.magnitude_g[part], by_frame[part])
            for part in _parts(chosen)
        ]
        activities = self._classifier.activities(np.concatenate(features))
        return np.where(activities == WALKING, OTHER, activities)

    def _add_walking(
        self, rows: Rows, frames: Frames, band: StepBand, stepping: Stepping, walking: Mask
    ) -> None:
        for part in _parts(walking):
            windows = np.empty(len(part), WALKING_WINDOW)
            windows["start_us"], windows["steps"] = rows.start_us[part], stepping.row_steps[part]
            windows["indices"], power = window_indices(
                frames.magnitude_g[part],
                band.by_row(band.magnitude_g)[part],
                stepping.row_steps[part] / stepping.row_s[part],
            )
            self.walking_power += binned(power.sum(axis=0))
            self.walking_windows += windows.tobytes()


def _has_gravity(rows: Rows, frames: Frames) -> Mask:
    """Without it a sound walk reads as weak and irregular, so such a row counts as missing.

    Intake refuses what it can, but a batch of a few seconds is too short to judge.
    """
    sampled = rows.sampled_s(FRAME_S) == FRAME_S
    sampled[:, 0] = True
    steady_g = np.linalg.norm(frames.mean_g[..., :3], axis=2)
    return (steady_g * sampled).max(axis=1) >= LEAST_GRAVITY_G


def _parts(chosen: Mask) -> list[Ints]:
    rows = np.flatnonzero(chosen)
    return [rows[start : start + AT_ONCE] for start in range(0, len(rows), AT_ONCE)]
