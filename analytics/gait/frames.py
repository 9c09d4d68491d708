"""Measure the movement in each 6-s frame of a row: its size, its shape and how it repeats."""

from dataclasses import dataclass

import numpy as np

from analytics.gait.kernels import Floats, kernel, low_pass_taps
from analytics.gait.resampling import WINDOW_SAMPLES
from analytics.gait.results import RATE_HZ, WINDOW_S
from analytics.gait.workspace import Workspace

FRAME_S = 6
FRAMES = WINDOW_S // FRAME_S
FRAME_SAMPLES = FRAME_S * RATE_HZ

# Steps lie between about 0.3 and 3.5 Hz. That band leaves tremor out, and fits in half the rate.
BAND_RATE_HZ = RATE_HZ / 2
BAND_SAMPLES = WINDOW_SAMPLES // 2
BAND_FRAME = FRAME_SAMPLES // 2
REACH = 10
TAPS = low_pass_taps(3.4 / RATE_HZ, REACH)
TREND = 25  # a 2-s moving average
LAGS = 36  # up to 2.8 s, the stride at 43 steps a minute
PAIRS = 72  # products summed at each lag: a frame's worth, in whole vector registers
FLOOR_G2 = np.float32(1e-6)  # sensor noise; keeps a still frame from dividing by zero

SUMS = ("xx", "yy", "zz", "xy", "yz", "zx", "m2", "m3", "m4", "early", "middle", "late")


@dataclass(frozen=True, eq=False)
class Frames:
    """The first two dimensions are row and frame. A channel is x, y, z or the magnitude."""

    magnitude_g: Floats  # (rows, WINDOW_SAMPLES)
    mean_g: Floats  # by channel
    variance_g2: Floats  # by channel
    slow_variance_g2: Floats  # by channel, of everything below the top of the step band
    moments: Floats  # of the step band, as named in SUMS; m is the magnitude
    vector_match: Floats  # by lag: 1 where the step band repeats exactly, −1 where it is opposite
    magnitude_match: Floats


def measure_frames(xyz_g: Floats, workspace: Workspace | None = None) -> Frames:
    count, workspace = len(xyz_g), workspace or Workspace()
    magnitude_g = workspace.array("magnitude", count, WINDOW_SAMPLES)
    mean, variance, slow = workspace.array("spreads", 3, count, FRAMES, 4)
    moments = workspace.array("moments", count, FRAMES, len(SUMS))
    matches = workspace.array("matches", 2, count, FRAMES, LAGS)
    for start in range(0, count, 32):  # few enough rows to stay in the processor's cache
        part = slice(start, start + 32)
        channels = _with_magnitude(xyz_g[part])
        magnitude_g[part] = channels[:, 3]
        mean[part], variance[part] = frame_spread(channels)
        smooth = _halve(channels)
        slow[part] = frame_spread(smooth)[1]
        band = _without_trend(smooth)
        _moments(band, moments[part])
        _match(band, matches[0, part], matches[1, part])
    return Frames(magnitude_g, mean, variance, slow, moments, matches[0], matches[1])


@kernel
def frame_spread(signal: Floats) -> tuple[Floats, Floats]:
    """Mean and variance, (rows, FRAMES, channels), of a (rows, channels, samples) signal."""
    rows, channels, length = signal.shape[0], signal.shape[1], signal.shape[2] // FRAMES
    mean = np.empty((rows, FRAMES, channels), np.float32)
    variance = np.empty((rows, FRAMES, channels), np.float32)
    for row in range(rows):
        for channel in range(channels):
            for frame in range(FRAMES):
                origin = signal[row, channel, frame * length]  # keeps single precision enough
                total = squares = np.float32(0)
                for i in range(length):
                    value = signal[row, channel, np.uint64(frame * length + i)] - origin
                    total += value
                    squares += value * value
                mean[row, frame, channel] = origin + total / length
                variance[row, frame, channel] = max(0, squares / length - (total / length) ** 2)
    return mean, variance


@kernel
def _with_magnitude(xyz_g: Floats) -> Floats:
    out = np.empty((len(xyz_g), 4, WINDOW_SAMPLES), np.float32)
    for row in range(len(xyz_g)):
        for i in range(WINDOW_SAMPLES):
            x, y, z = xyz_g[row, 0, i], xyz_g[row, 1, i], xyz_g[row, 2, i]
            out[row, 0, i], out[row, 1, i], out[row, 2, i] = x, y, z
            out[row, 3, i] = np.sqrt(x * x + y * y + z * z)
    return out


@kernel
def _halve(channels: Floats) -> Floats:
    """Low-pass, and keep every other sample. The ends are held."""
    out = np.empty((len(channels), 4, BAND_SAMPLES), np.float32)
    even = np.empty(BAND_SAMPLES + REACH, np.float32)
    odd = np.empty(BAND_SAMPLES + REACH, np.float32)
    edge = REACH // 2
    for row in range(len(channels)):
        for channel in range(4):
            for i in range(BAND_SAMPLES):
                even[i + edge] = channels[row, channel, np.uint64(2 * i)]
                odd[i + edge] = channels[row, channel, np.uint64(2 * i + 1)]
            for i in range(edge):
                even[i] = odd[i] = channels[row, channel, 0]
                even[-1 - i] = odd[-1 - i] = channels[row, channel, -1]
            for i in range(BAND_SAMPLES):
                total = TAPS[2 * REACH] * even[i + REACH]
                for tap in range(REACH):
                    total += TAPS[2 * tap] * even[i + tap] + TAPS[2 * tap + 1] * odd[i + tap]
                out[row, channel, i] = total
    return out


@kernel
def _without_trend(smooth: Floats) -> Floats:
    """Subtract the moving average, which holds gravity and changes of posture."""
    out = np.empty((len(smooth), 4, BAND_SAMPLES), np.float32)
    fives = np.empty(BAND_SAMPLES - 4, np.float32)
    trend = np.empty(BAND_SAMPLES, np.float32)
    half = TREND // 2
    for row in range(len(smooth)):
        for channel in range(4):
            x = smooth[row, channel]
            for i in range(BAND_SAMPLES - 4):
                fives[i] = x[i] + x[i + 1] + x[i + 2] + x[i + 3] + x[i + 4]
            for i in range(BAND_SAMPLES - 2 * half):
                total = fives[i] + fives[i + 5] + fives[i + 10] + fives[i + 15] + fives[i + 20]
                trend[i + half] = total / np.float32(TREND)
            for i in range(half):
                trend[i], trend[-1 - i] = trend[half], trend[-1 - half]
            for i in range(BAND_SAMPLES):
                out[row, channel, i] = x[i] - trend[i]
    return out


@kernel
def _moments(band: Floats, out: Floats) -> None:
    for row in range(len(band)):
        for frame in range(FRAMES):
            xx = yy = zz = xy = yz = zx = m2 = m3 = m4 = early = late = np.float32(0)
            for offset in range(PAIRS):
                i = np.uint64(frame * BAND_FRAME + offset + 1)
                x, y, z, m = band[row, 0, i], band[row, 1, i], band[row, 2, i], band[row, 3, i]
                xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
                xy, yz, zx = xy + x * y, yz + y * z, zx + z * x
                m2, m3, m4 = m2 + m * m, m3 + m * m * m, m4 + m * m * m * m
                early += m * m * np.float32(offset < PAIRS // 3)
                late += m * m * np.float32(offset >= 2 * PAIRS // 3)
            sums = (xx, yy, zz, xy, yz, zx, m2, m3, m4, early, m2 - early - late, late)
            for column in range(len(sums)):
                out[row, frame, column] = sums[column] / np.float32(PAIRS)


@kernel
def _match(band: Floats, vector: Floats, magnitude: Floats) -> None:
    """2 Σ a·b / Σ (a² + b²), where b follows a by each lag.

    Four lags share each a, centred on the frame as far as the row allows. Unsigned indices spare
    the test for negative ones, which would keep the sums from being vectorised.
    """
    whole, upward = np.empty(BAND_SAMPLES, np.float32), np.empty(BAND_SAMPLES, np.float32)
    one = np.uint64(1)
    for row in range(len(band)):
        x, y, z, m = band[row, 0], band[row, 1], band[row, 2], band[row, 3]
        for i in range(BAND_SAMPLES):
            whole[i] = x[i] * x[i] + y[i] * y[i] + z[i] * z[i] + FLOOR_G2
            upward[i] = m[i] * m[i] + FLOOR_G2
        _sum_ahead(whole, upward)
        for frame in range(FRAMES):
            for lag in range(0, LAGS, 4):
                start = min(max(frame * BAND_FRAME - lag // 2, 0), BAND_SAMPLES - PAIRS - lag - 4)
                a, b = np.uint64(start), np.uint64(start + lag)
                v0 = v1 = v2 = v3 = m0 = m1 = m2 = m3 = np.float32(0)
                for pair in range(PAIRS):
                    j, k = a + np.uint64(pair), b + np.uint64(pair)
                    v0, m0 = v0 + x[j] * x[k] + y[j] * y[k] + z[j] * z[k], m0 + m[j] * m[k]
                    k += one
                    v1, m1 = v1 + x[j] * x[k] + y[j] * y[k] + z[j] * z[k], m1 + m[j] * m[k]
                    k += one
                    v2, m2 = v2 + x[j] * x[k] + y[j] * y[k] + z[j] * z[k], m2 + m[j] * m[k]
                    k += one
                    v3, m3 = v3 + x[j] * x[k] + y[j] * y[k] + z[j] * z[k], m3 + m[j] * m[k]
                of_vector, of_magnitude = (v0, v1, v2, v3), (m0, m1, m2, m3)
                for i in range(4):
                    k, column = b + np.uint64(i), np.uint64(lag + i)
                    vector[row, frame, column] = (of_vector[i] + of_vector[i]) / (
                        whole[a] + whole[k]
                    )
                    magnitude[row, frame, column] = (of_magnitude[i] + of_magnitude[i]) / (
                        upward[a] + upward[k]
                    )


@kernel
def _sum_ahead(first: Floats, second: Floats) -> None:
    """In place: each value becomes the sum of PAIRS from there, in double precision."""
    of_first = of_second = 0.0
    for i in range(PAIRS):
        of_first, of_second = of_first + first[i], of_second + second[i]
    for i in range(BAND_SAMPLES - PAIRS):
        more_first = np.float64(first[i + PAIRS]) - first[i]
        more_second = np.float64(second[i + PAIRS]) - second[i]
        first[i], second[i] = of_first, of_second
        of_first, of_second = of_first + more_first, of_second + more_second
