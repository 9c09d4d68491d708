"""Find the stride, two steps, from how the movement repeats.

Every lag at which the movement repeats is a candidate. A step, or two strides, repeats too, so the
candidates are scored on what only a stride does. The weights are a conditional logit, fitted to
simulated walks and those of the training sets, played at 48 to 165 steps a minute.
"""

import numpy as np

from analytics.gait.frames import BAND_RATE_HZ, LAGS
from analytics.gait.kernels import Floats, kernel

SHORTEST_LAG = 8  # 0.64 s: 188 steps a minute
USUAL_STRIDE_S = 1.2
USUAL_MAGNITUDE_G = 0.135
PULL = 3.0  # what a candidate loses by being far from an expected stride
STRIDE_FEATURES = (
    "stride_s",
    "stride_score",
    *(f"{signal}_match_{n}_4" for signal in ("vector", "magnitude") for n in (1, 2, 3, 4)),
)


def find_strides(
    vector_match: Floats,
    magnitude_match: Floats,
    band_g2: Floats,
    magnitude_g2: Floats,
    expected_s: Floats | None = None,
) -> Floats:
    """STRIDE_FEATURES, along a new last dimension. Where nothing repeats they are all zero."""
    context = np.zeros((band_g2.size, 3), np.float32)
    context[:, 0] = np.minimum(magnitude_g2 / band_g2, 1).ravel()
    context[:, 1] = np.log(magnitude_g2 / USUAL_MAGNITUDE_G**2).clip(-3, 3).ravel() / 2
    if expected_s is not None:
        context[:, 2] = expected_s.ravel()
    out = np.zeros((band_g2.size, len(STRIDE_FEATURES)), np.float32)
    _find(vector_match.reshape(-1, LAGS), magnitude_match.reshape(-1, LAGS), context, out)
    return out.reshape(*band_g2.shape, len(STRIDE_FEATURES))


@kernel
def _find(vector: Floats, magnitude: Floats, context: Floats, out: Floats) -> None:
    for row in range(len(vector)):
        vertical_share, vigour, expected_s = context[row, 0], context[row, 1], context[row, 2]
        best = stride = 0.0
        for lag in range(SHORTEST_LAG, LAGS - 1):
            before = vector[row, lag - 1] + magnitude[row, lag - 1]
            peak = vector[row, lag] + magnitude[row, lag]
            after = vector[row, lag + 1] + magnitude[row, lag + 1]
            if (peak > before) & (peak >= after) & (peak > 0):
                candidate = lag + (after - before) / (2 * (2 * peak - before - after))
                score = _score(vector, magnitude, row, candidate, vertical_share, vigour)
                if expected_s and not 0.8 < candidate / BAND_RATE_HZ / expected_s < 1.25:
                    score -= PULL
                if score > best or not stride:
                    best, stride = score, candidate
        if stride:
            out[row, 0], out[row, 1] = stride / BAND_RATE_HZ, best
            for quarter in range(1, 5):
                out[row, 1 + quarter] = _at(vector, row, stride * quarter / 4)
                out[row, 5 + quarter] = _at(magnitude, row, stride * quarter / 4)


@kernel
def _score(
    vector: Floats, magnitude: Floats, row: int, lag: float, vertical_share: float, vigour: float
) -> float:
    slowness = np.log(lag / BAND_RATE_HZ / USUAL_STRIDE_S)
    # The whole movement repeats after a stride (a slow one less exactly), but not after a step.
    score = (8.4 - 5.4 * slowness) * _at(vector, row, lag) - 4.9 * _at(vector, row, lag / 2)
    score -= 3.5 * max(_at(vector, row, lag / 3), 0)  # three strides would repeat here
    # The magnitude repeats after a step too, and is opposite after half a step.
    score += 2.3 * _at(magnitude, row, lag) - 2.8 * _at(magnitude, row, lag / 4)
    score += (3.1 + 4.0 * vertical_share) * _at(magnitude, row, lag / 2)
    # A slow rhythm is steps if it is gentle and vertical, and arm swing if strong and horizontal.
    return score + slowness * (4.2 * vertical_share - 2.5 * vigour - 0.6 - 3.8 * slowness)


@kernel
def _at(match: Floats, row: int, lag: float) -> float:
    """The parabola through the three nearest lags."""
    near = min(int(lag + 0.5), LAGS - 2)
    before, at, after = match[row, near - 1], match[row, near], match[row, near + 1]
    u = lag - near
    return at + u * (after - before) / 2 + u * u * (before + after - 2 * at) / 2
