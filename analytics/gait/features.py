"""Features that are the same however the sensor is turned, for each frame and each window."""

import numpy as np

from analytics.gait.frames import FLOOR_G2, Frames
from analytics.gait.kernels import Floats
from analytics.gait.strides import STRIDE_FEATURES, find_strides

FRAME_FEATURES = (
    "band_g2",
    "magnitude_band_g2",
    "magnitude_share",
    "vertical_share",
    "vertical_coupling",
    "linearity",
    "bulk",
    "band_share",
    "fast_share",
    "magnitude_fast_share",
    "skewness",
    "kurtosis",
    "steadiness",
    "vector_smoothness",
    "magnitude_smoothness",
    *STRIDE_FEATURES,
    "stride_change",
    "bounce",
    "swing",
)
WINDOW_FEATURES = (*(f"mean_{name}" for name in FRAME_FEATURES), "least_band_g2", "most_band_g2")


def frame_features(frames: Frames) -> Floats:
    """(rows, FRAMES, FRAME_FEATURES). Most are also free of the movement's size."""
    xx, yy, zz, xy, yz, zx, m2, m3, m4, early, middle, late = _planes(frames.moments)
    variance, slow = _planes(frames.variance_g2), _planes(frames.slow_variance_g2)
    band, m2 = xx + yy + zz + FLOOR_G2, m2 + FLOOR_G2
    slow_total = slow[:3].sum(axis=0) + FLOOR_G2

    gravity = _planes(frames.mean_g)[:3]
    x, y, z = gravity / np.sqrt((gravity**2).sum(axis=0) + FLOOR_G2)
    pull = (xx * x + xy * y + zx * z, xy * x + yy * y + yz * z, zx * x + yz * y + zz * z)
    vertical = pull[0] * x + pull[1] * y + pull[2] * z
    coupling = pull[0] ** 2 + pull[1] ** 2 + pull[2] ** 2 - vertical**2
    determinant = xx * (yy * zz - yz**2) - xy * (xy * zz - yz * zx) + zx * (xy * yz - yy * zx)

    columns = (
        band,
        m2,
        m2 / band,
        vertical / band,
        coupling / ((vertical + FLOOR_G2) * (band - vertical + FLOOR_G2)),
        # The covariance's eigenvalues, by their sum of squares and their product.
        (xx**2 + yy**2 + zz**2 + 2 * (xy**2 + yz**2 + zx**2)) / band**2,
        27 * determinant / (band * band * band),
        band / slow_total,
        1 - slow_total / (variance[:3].sum(axis=0) + FLOOR_G2),
        1 - (slow[3] + FLOOR_G2) / (variance[3] + FLOOR_G2),
        m3 / (m2 * np.sqrt(m2)),
        m4 / m2**2,
        3 * np.minimum(np.minimum(early, middle), late) / m2,
        frames.vector_match[..., 1],
        frames.magnitude_match[..., 1],
    )
    strides = find_strides(frames.vector_match, frames.magnitude_match, band, m2)
    stride_s = strides[..., 0]
    # Acceleration times period squared goes as the distance moved, which anatomy limits.
    travel = (_least_change(stride_s), np.sqrt(m2) * stride_s**2, np.sqrt(band) * stride_s**2)
    return np.dstack([np.stack(columns, axis=-1), strides, *travel])


def window_features(by_frame: Floats) -> Floats:
    """(rows, WINDOW_FEATURES), from the frames' features."""
    band = by_frame[..., 0]
    return np.column_stack([by_frame.mean(axis=1), band.min(axis=1), band.max(axis=1)])


def _least_change(stride_s: Floats) -> Floats:
    """The log ratio of each frame's stride to the nearer of its neighbours' in the row."""
    change = np.abs(np.diff(np.log(stride_s + 0.1), axis=1))
    return np.minimum(np.hstack([change[:, :1], change]), np.hstack([change, change[:, -1:]]))


def _planes(array: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(array, -1, 0))
