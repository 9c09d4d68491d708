"""Tell a machine's movement from a body's: a shaker or a swaying table has a single rhythm.

Walking has two, since the left step differs from the right.
"""

import numpy as np

from analytics.gait.frames import FRAME_S, FRAMES, LAGS, Frames
from analytics.gait.kernels import Floats, Mask, kernel
from analytics.gait.resampling import Rows
from analytics.gait.steady import frame_follows_on, runs

UNEXPLAINED = 0.015  # of the movement, beside the sensor's noise
MOST_NOISE_G2 = 3 * 0.012**2
FEWEST_FRAMES = 3  # in a row, or else all that there are
NOISE_IN_BAND = 0.55  # white noise puts 0.36 as much in the step band as above it


def mechanical(rows: Rows, frames: Frames) -> Mask:
    """(rows, FRAMES): where the movement stays a pure tone, or the same at every step.

    The frames in which the machine starts and stops are included.
    """
    band_g2 = np.einsum("ijk->ij", frames.moments[..., :3]).ravel() + 1e-9
    fast_g2 = np.einsum("ijk->ij", frames.variance_g2[..., :3] - frames.slow_variance_g2[..., :3])
    noise = NOISE_IN_BAND * fast_g2.ravel().clip(0, MOST_NOISE_G2) / band_g2
    pure = _purity(frames.vector_match.reshape(-1, LAGS)) > 1 - UNEXPLAINED - noise.clip(0, 0.07)
    follows_on, sampled = frame_follows_on(rows), rows.sampled_s(FRAME_S).ravel() > FRAME_S - 0.5
    continues = np.append(follows_on & sampled, False)
    first, last = runs(pure, follows_on)
    lasting = (last - first + 1 >= FEWEST_FRAMES) | ~(continues[first] | continues[last + 1])
    first, last = first[lasting], last[lasting]
    changes = np.zeros(len(pure) + 1, np.int64)
    np.add.at(changes, first - follows_on[first], 1)
    np.add.at(changes, last + 1 + np.append(follows_on, False)[last + 1], -1)
    return (np.cumsum(changes[:-1]) > 0).reshape(-1, FRAMES)


@kernel
def _purity(match: Floats) -> Floats:
    """How exactly each frame is its own opposite after some lag, or itself after 0.3 to 0.7 s."""
    out = np.zeros(len(match), np.float32)
    for frame in range(len(match)):
        for lag in range(2, 16):
            before, at, after = match[frame, lag - 1], match[frame, lag], match[frame, lag + 1]
            if (at < -0.7 or (at > 0.7 and 4 <= lag <= 8)) and abs(at) >= max(
                abs(before), abs(after)
            ):
                # The crest of the cosine through the three.
                turn = min((before + after) / (2 * at), 0.99)
                crest = np.sqrt(at**2 + (after - before) ** 2 / (4 * (1 - turn**2)))
                out[frame] = max(out[frame], crest)
    return out
