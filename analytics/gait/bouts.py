"""Measure the stepping in a batch of rows, and join it into bouts."""

from typing import NamedTuple

import numpy as np

from analytics.gait import measuring
from analytics.gait.frames import BAND_FRAME, BAND_RATE_HZ, BAND_SAMPLES, FRAMES
from analytics.gait.kernels import Floats
from analytics.gait.resampling import SAMPLE_US, WINDOW_SAMPLES, Rows
from analytics.gait.results import Bout, Records
from analytics.gait.steady import stretch_limits
from analytics.gait.step_band import StepBand

LONGEST_PAUSE_US = 2_500_000  # within a bout

# Stepping without a pause. Sums, so that those of one bout can be added.
STEPPING = np.dtype(
    [
        ("start_us", "i8"),
        ("stop_us", "i8"),
        ("stretch_us", "i8", 2),  # the start and end of the samples around it
        ("stepping_s", "f4"),
        ("steps", "f4"),
        ("intensity_g_s", "f4"),
        ("distance_m", "f4"),
    ]
)
SUMMED = ("stepping_s", "steps", "intensity_g_s", "distance_m")


class Stepping(NamedTuple):
    spans: np.ndarray  # of STEPPING
    frame_s: Floats  # (rows, FRAMES): the time spent stepping
    row_s: Floats
    row_steps: Floats


def measure_stepping(
    rows: Rows, band: StepBand, pieces: measuring.Pieces, rough_hz: Floats, height_cm: float | None
) -> Stepping:
    step_hz, bounce_g, intensity_g = measuring.measure(band.magnitude_g, pieces, rough_hz)
    piece_s = (pieces.stop - pieces.start) / BAND_RATE_HZ
    steps = piece_s * step_hz
    length_m = np.full(len(steps), np.nan)
    if height_cm:
        length_m = measuring.step_lengths_m(step_hz, bounce_g, height_cm)

    first = np.flatnonzero(np.diff(pieces.span, prepend=-1))
    starts, stops = pieces.start[first], np.maximum.reduceat(pieces.stop, first)
    row = (starts // BAND_SAMPLES).astype(int)
    origin_us = rows.start_us[row] - row * WINDOW_SAMPLES * SAMPLE_US
    found = np.empty(len(first), STEPPING)
    found["start_us"] = origin_us + np.rint(2 * starts * SAMPLE_US).astype(np.int64)
    found["stop_us"] = origin_us + np.rint(2 * stops * SAMPLE_US).astype(np.int64)
    found["stretch_us"] = origin_us[:, None] + np.transpose(stretch_limits(rows))[row] * SAMPLE_US
    sums = (piece_s, steps, piece_s * intensity_g, steps * length_m)
    for name, values in zip(SUMMED, sums, strict=True):
        found[name] = np.add.reduceat(values, first)
    frame_s = _shared_out(pieces, piece_s, BAND_FRAME, len(rows) * FRAMES).reshape(-1, FRAMES)
    return Stepping(
        found, frame_s, frame_s.sum(axis=1), _shared_out(pieces, steps, BAND_SAMPLES, len(rows))
    )


def join_bouts(spans: np.ndarray, origin_us: int) -> tuple[Records[Bout], int, float]:
    """The bouts, their steps and their seconds. A pause adds time to a bout, but no steps."""
    goes_on = spans["start_us"][1:] - spans["stop_us"][:-1] <= LONGEST_PAUSE_US
    goes_on &= spans["stretch_us"][1:, 0] <= spans["stretch_us"][:-1, 1]
    first = np.flatnonzero(np.append(True, ~goes_on)[: len(spans)])
    start_us, stop_us = spans["start_us"][first], np.maximum.reduceat(spans["stop_us"], first)
    stepping_s, steps, intensity_g_s, distance_m = (
        np.add.reduceat(spans[name], first, dtype=np.float64) for name in SUMMED
    )
    duration_s, counts = (stop_us - start_us) / 1e6, np.rint(steps).astype(np.int32)
    measures = (values / stepping_s for values in (60 * steps, intensity_g_s, distance_m))
    table = np.rec.fromarrays(
        [start_us, (start_us - origin_us) / 1e6, duration_s, counts, *measures]
    )
    return Records(Bout, np.asarray(table)), int(counts.sum()), round(float(duration_s.sum()), 2)


def _shared_out(pieces: measuring.Pieces, amounts: Floats, size: int, count: int) -> Floats:
    """How much of the pieces' amounts falls in each of `count` parts of `size` samples."""
    if not len(amounts):
        return np.zeros(count)
    so_far = np.cumsum(amounts)
    knots = np.column_stack([pieces.start, pieces.stop]).ravel()
    totals = np.column_stack([so_far - amounts, so_far]).ravel()
    return np.diff(np.interp(np.arange(count + 1) * size, knots, totals)).round(6)
