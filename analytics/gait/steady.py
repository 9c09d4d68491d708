"""Steady walking: join the walking frames, and find their ends to the step."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.gait.features import FRAME_FEATURES
from analytics.gait.frames import FRAME_SAMPLES, FRAMES, Frames
from analytics.gait.kernels import Floats, Ints, Mask, kernel
from analytics.gait.resampling import SAMPLE_US, WINDOW_SAMPLES, Rows
from analytics.gait.results import RATE_HZ
from analytics.gait.strides import find_strides

LIKELY = 0.5
POSSIBLE = 0.05  # enough for a frame amid others whose mean is AMID
AMID = 0.45
NO_PAUSE = 0.4  # of the neighbouring frames' power
CONVINCING = 0.7  # a bout needs one such frame, unless it is as long as a window
SURE_FRAMES = 3.5  # a likely frame counts for little here, and a certain one for 1
SHORTEST_BOUT_S = 7  # shorter ones are left to the search for single steps
NEARBY = 4  # rows with walking, each way
ALIKE = 0.4  # how well a stride must match its neighbour for a bout to extend over it


class Spans(NamedTuple):
    """Stretches of stepping, in order. Places count the step band's samples through all rows."""

    starts: Floats
    stops: Floats


def steady_walking(
    rows: Rows, frames: Frames, by_frame: Floats, probability: Floats
) -> tuple[Spans, Mask, Floats]:
    """Where it is, which spans need no second opinion, and each row's stride or 0.

    `probability` is the classifier's, by row and frame.
    """
    walking = _walking_frames(rows, by_frame, probability)
    stride_s = _row_strides(frames, by_frame, walking)
    walking &= stride_s[:, None] > 0
    first, last = runs(walking.ravel(), frame_follows_on(rows))
    lowest, highest = stretch_limits(rows)
    starts, stops = first * FRAME_SAMPLES, (last + 1) * FRAME_SAMPLES
    first_row, last_row = first // FRAMES, last // FRAMES
    starts = _follow(rows.xyz_g, starts, stride_s[first_row], lowest[first_row], -1)
    stops = _follow(rows.xyz_g, stops, stride_s[last_row], highest[last_row], 1)
    starts[1:] = np.maximum(starts[1:], stops[:-1])

    best = np.maximum.reduceat((probability * walking).ravel(), first) if len(first) else first
    kept = stops - starts >= SHORTEST_BOUT_S * RATE_HZ
    kept &= (best >= CONVINCING) | (last - first + 1 >= FRAMES)
    # A bout may reach into a row that has no walking frame, and so no stride, of its own.
    for inside, reached in ((first_row, starts), (last_row, stops - 1)):
        outside = reached[kept] // WINDOW_SAMPLES
        stride_s[outside] = np.where(stride_s[outside], stride_s[outside], stride_s[inside[kept]])
    so_far = np.append(0, np.cumsum(probability.ravel() ** 4, dtype=np.float64))
    sure = so_far[last + 1] - so_far[first] >= SURE_FRAMES
    return Spans(starts[kept] / 2, stops[kept] / 2), sure[kept], stride_s


def _walking_frames(rows: Rows, by_frame: Floats, probability: Floats) -> Mask:
    sampled = (np.arange(FRAMES) + 0.6) * FRAME_SAMPLES * SAMPLE_US <= rows.span_us[:, None]
    chance, joined = (probability * sampled).ravel(), frame_follows_on(rows)
    walking = (chance >= LIKELY) | (_around(chance, joined) >= AMID) & (chance >= POSSIBLE)
    # A gesture or a turn hides the rhythm for a frame. Unlike a pause, it does not stop the bounce.
    bounce = by_frame[..., FRAME_FEATURES.index("magnitude_band_g2")].ravel()
    goes_on = bounce[1:-1] > NO_PAUSE * np.minimum(bounce[:-2], bounce[2:])
    walking[1:-1] |= walking[:-2] & walking[2:] & joined[1:-1] & joined[2:] & goes_on
    return walking.reshape(-1, FRAMES)


def _around(chance: Floats, follows_on: Mask) -> Floats:
    """The mean over five frames, or as many of them as lie in the stretch."""
    first, last = runs(np.ones(len(chance), bool), follows_on)
    place, lengths = np.arange(len(chance)), last - first + 1
    start = np.maximum(place - 2, np.repeat(first, lengths))
    stop = np.minimum(place + 2, np.repeat(last, lengths)) + 1
    so_far = np.append(0, np.cumsum(chance, dtype=np.float64))
    return (so_far[stop] - so_far[start]) / (stop - start)


def frame_follows_on(rows: Rows) -> Mask:
    follows_on = np.ones((len(rows), FRAMES), bool)
    follows_on[:, 0] = rows.follows_on
    return follows_on.ravel()


def _row_strides(frames: Frames, by_frame: Floats, walking: Mask) -> Floats:
    """The stride of each row's walking frames taken together, or 0.

    A close call between a stride and its half or double is settled by the walking before and after.
    """
    stride_s = np.zeros(len(walking))
    if (chosen := walking.any(axis=1)).any():
        weights = (walking / np.maximum(walking.sum(axis=1, keepdims=True), 1)).astype(np.float32)
        vector, magnitude, energy = (
            np.einsum("ij,ijk->ik", weights, values)[chosen]
            for values in (frames.vector_match, frames.magnitude_match, by_frame[..., :2])
        )
        band_g2, magnitude_g2 = energy.T
        alone_s = find_strides(vector, magnitude, band_g2, magnitude_g2)[:, 0]
        nearby_s = sliding_window_view(np.pad(alone_s, NEARBY, "reflect"), 2 * NEARBY + 1)
        expected_s = np.sort(nearby_s)[:, NEARBY]
        stride_s[chosen] = find_strides(vector, magnitude, band_g2, magnitude_g2, expected_s)[:, 0]
    return stride_s


def runs(chosen: Mask, follows_on: Mask) -> tuple[Ints, Ints]:
    """The first and last index of each unbroken run of chosen items."""
    continues = chosen & np.roll(chosen, 1) & follows_on
    return np.flatnonzero(chosen & ~continues), np.flatnonzero(chosen & ~np.roll(continues, -1))


def stretch_limits(rows: Rows) -> tuple[Ints, Ints]:
    """Where each row's stretch starts and stops, counting samples through all the rows."""
    first, last = runs(np.ones(len(rows), bool), rows.follows_on)
    stop = last * WINDOW_SAMPLES + rows.samples[last]
    return np.repeat(first * WINDOW_SAMPLES, last - first + 1), np.repeat(stop, last - first + 1)


@kernel
def _follow(xyz_g: Floats, edges: Ints, stride_s: Floats, limits: Ints, way: int) -> Ints:
    """Move each edge to where the stepping ends, going forwards (1) or backwards (−1).

    From the middle of the bout's outer frame, go on while each stride is like the one before.
    """
    out = np.empty(len(edges), np.int64)
    ahead = np.empty((3, 3 * FRAME_SAMPLES), np.float32)  # the samples, in the order they are met
    for bout in range(len(edges)):
        at = edges[bout] - way * (FRAME_SAMPLES // 2)
        for i in range(ahead.shape[1]):
            place = min(max(at + way * (i - FRAME_SAMPLES), 0), len(xyz_g) * WINDOW_SAMPLES - 1)
            for axis in range(3):
                ahead[axis, i] = xyz_g[place // WINDOW_SAMPLES, axis, place % WINDOW_SAMPLES]
        stride = int(stride_s[bout] * RATE_HZ + 0.5)
        room = way * (limits[bout] - at)
        gone = reached = 0
        while gone < FRAME_SAMPLES * 3 // 2 and gone - reached <= stride:
            if gone + stride * 3 // 4 > room:  # the samples end within the next stride
                reached = room if reached == gone else reached
                break
            gone += stride // 4
            if _likeness(ahead, FRAME_SAMPLES + gone - stride // 2, stride) >= ALIKE:
                reached = gone
        out[bout] = at + way * min(reached + stride // 4, room)  # the last step has no like
    return out


@kernel
def _likeness(xyz_g: Floats, start: int, stride: int) -> float:
    """2 Σ a·b / Σ (a² + b²) of a stride and the one before it, each less its mean."""
    product = energy = 0.0
    for axis in range(3):
        sum_a = sum_b = ab = squares = np.float32(0)
        for i in range(stride):
            a = xyz_g[axis, np.uint64(start + i)] - xyz_g[axis, start]
            b = xyz_g[axis, np.uint64(start + i - stride)] - xyz_g[axis, start]
            sum_a, sum_b, ab, squares = sum_a + a, sum_b + b, ab + a * b, squares + a * a + b * b
        product += float(ab - sum_a * sum_b / stride)
        energy += float(squares - (sum_a * sum_a + sum_b * sum_b) / stride)
    return 2 * product / (energy + stride * 1e-5)
