"""Tell a machine's movement from a body's: a shaker or a swaying table has a single rhythm.

Walking has two, since the left step differs from the right.
"""

import numpy as np

from analytics.gait.frames import LAGS, Frames
from analytics.gait.kernels import Floats, Mask, kernel

UNEXPLAINED = 0.015  # of the movement, beside the sensor's noise
MOST_NOISE_G2 = 3 * 0.02**2
NOISE_IN_BAND = 0.55  # white noise puts 0.36 as much in the step band as above it


def mechanical(frames: Frames) -> Mask:
    """(rows, FRAMES): where the movement is a pure tone, or the same at every step."""
    band_g2 = np.einsum("ijk->ij", frames.moments[..., :3]) + 1e-9
    fast_g2 = np.einsum("ijk->ij", frames.variance_g2[..., :3] - frames.slow_variance_g2[..., :3])
    noise = np.minimum(NOISE_IN_BAND * fast_g2.clip(0, MOST_NOISE_G2) / band_g2, 0.1)
    purity = _purity(frames.vector_match.reshape(-1, LAGS)).reshape(noise.shape)
    pure = purity > 1 - UNEXPLAINED - noise
    return (
        pure
        & (2 * np.count_nonzero(pure, axis=1) > np.count_nonzero(band_g2 > 1e-5, axis=1))[:, None]
    )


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
