"""Find tremor: one rhythm of 3.5 to 9 Hz that holds most of a frame's movement."""

import numpy as np
from scipy.fft import rfft

from analytics.gait.frames import BAND_FRAME, FRAME_S, FRAME_SAMPLES, FRAMES, Frames
from analytics.gait.kernels import Floats, kernel
from analytics.gait.resampling import Rows
from analytics.gait.results import Records, TremorSpell
from analytics.gait.steady import frame_follows_on, runs
from analytics.gait.step_band import StepBand

SLOWEST_HZ, FASTEST_HZ = 3.3, 9.0
SMALLEST_G = 0.025  # root mean square
PEAK_BINS = 4  # each way: a tremor's rate wanders by about 0.7 Hz
CLEAR_SHARE = 0.5  # of the movement above 1 Hz
POSSIBLE_SHARE = 0.3  # enough in a run of frames of which one is clear
LEAST_FAST_SHARE = 0.25  # of the movement, posture aside; below it the spectrum is not worth taking
FAST_SHARE_STEPPING = 0.45  # steps have fast harmonics of their own
SUSTAINED = 0.2  # mean² over mean square of the fast power: 0.67 for a sine, less for jolts
SHORTEST_S = 2
HIDING_G = 0.3  # a real, very weak walk was missed under about 0.45 g

TREMOR = np.dtype([("start_us", "i8"), ("duration_s", "f4"), ("size_g", "f4"), ("hiding_s", "f4")])


def tremor_sizes(rows: Rows, frames: Frames, band: StepBand, stepping_s: Floats) -> Floats:
    """(rows, FRAMES): the root mean square of each frame's tremor in g, or 0."""
    sampled_s = rows.sampled_s(FRAME_S).ravel()
    fast = band.fast_g2.reshape(-1, BAND_FRAME)
    fast_g2 = np.einsum("ij->i", fast) / BAND_FRAME
    all_g2 = fast_g2 + np.einsum("ijk->ij", frames.moments[..., :3]).ravel()
    least_share = np.where(stepping_s.ravel() > FRAME_S / 2, FAST_SHARE_STEPPING, LEAST_FAST_SHARE)
    possible = (fast_g2 > least_share * all_g2) & (fast_g2 > SMALLEST_G**2 / 4)
    sustained = (
        fast_g2**2 * FRAME_S
        >= SUSTAINED * sampled_s * np.einsum("ij,ij->i", fast, fast) / BAND_FRAME
    )
    chosen = np.flatnonzero(possible & sustained & (sampled_s >= SHORTEST_S))
    power_g2, share = np.zeros((2, len(sampled_s)), np.float32)
    by_frame = rows.xyz_g.reshape(len(rows), 3, FRAMES, FRAME_SAMPLES)
    for start in range(0, len(chosen), 256):
        part = chosen[start : start + 256]
        transform = rfft(by_frame[part // FRAMES, :, part % FRAMES], norm="forward")
        power_g2[part], share[part] = _strongest_rhythm(transform)
    sizes_g = np.sqrt(power_g2 * FRAME_S / sampled_s.clip(SHORTEST_S))
    share *= sizes_g >= SMALLEST_G
    first, last = runs(share >= POSSIBLE_SHARE, frame_follows_on(rows))
    clear = np.append(0, np.cumsum(share >= CLEAR_SHARE))
    sizes_g[share < POSSIBLE_SHARE] = 0
    sizes_g[share >= POSSIBLE_SHARE] *= np.repeat(clear[last + 1] > clear[first], last - first + 1)
    return sizes_g.reshape(-1, FRAMES)


@kernel
def _strongest_rhythm(transform: np.ndarray) -> Floats:
    """Its power in g² and its share, for each frame: 0 unless it has the rate of a tremor."""
    out = np.zeros((2, len(transform)), np.float32)
    power = np.zeros(transform.shape[2], np.float32)
    for frame in range(len(transform)):
        for k in range(len(power)):
            x, y, z = transform[frame, 0, k], transform[frame, 1, k], transform[frame, 2, k]
            power[k] = x.real**2 + x.imag**2 + y.real**2 + y.imag**2 + z.real**2 + z.imag**2
        peak, total = FRAME_S, 0.0
        for k in range(FRAME_S, len(power)):
            total += power[k]
            peak = k if power[k] > power[peak] else peak
        if SLOWEST_HZ <= peak / FRAME_S <= FASTEST_HZ:
            near = 0.0
            for k in range(peak - PEAK_BINS, peak + PEAK_BINS + 1):
                near += power[k]
            out[0, frame], out[1, frame] = 2 * near, near / total
    return out


def tremor_frames(rows: Rows, sizes_g: Floats, stepping_s: Floats) -> np.ndarray:
    """A TREMOR for each frame that has a size. `stepping_s` is by frame too."""
    row, frame = np.nonzero(sizes_g)
    found = np.empty(len(row), TREMOR)
    found["start_us"] = rows.start_us[row] + frame * FRAME_S * 1_000_000
    found["duration_s"] = rows.sampled_s(FRAME_S)[row, frame]
    found["size_g"] = sizes_g[row, frame]
    unseen_s = (found["duration_s"] - stepping_s[row, frame]).clip(0)
    found["hiding_s"] = unseen_s * (found["size_g"] >= HIDING_G)
    return found


def join_spells(found: np.ndarray, origin_us: int) -> Records[TremorSpell]:
    apart_us = np.diff(found["start_us"], prepend=found["start_us"][:1])
    first = np.flatnonzero(apart_us != FRAME_S * 1_000_000)
    duration_s = np.add.reduceat(found["duration_s"], first, dtype=np.float64)
    size_g = np.add.reduceat(found["size_g"] * found["duration_s"], first) / duration_s
    start_us = found["start_us"][first]
    table = np.rec.fromarrays([start_us, (start_us - origin_us) / 1e6, duration_s, size_g])
    return Records(TremorSpell, np.asarray(table))
