"""Find single steps, as peaks of the magnitude, and describe each run of five of them.

A short bout with a turn in it does not repeat for a whole frame, but a few of its steps do.
"""

from typing import NamedTuple

import numpy as np

from analytics.gait.frames import BAND_FRAME, BAND_RATE_HZ, FLOOR_G2
from analytics.gait.kernels import Floats, Ints, Mask, kernel
from analytics.gait.step_band import StepBand

GROUP = 5  # peaks: two strides
LEAST_RISE = np.float32(0.3)  # of the recent rises
FADING = np.float32(0.96)  # of those, with each sample
STEP_S = (0.33, 1.35)  # the mean in a group: 180 to 45 steps a minute
LONGEST_STEP_S = 1.7

GROUP_FEATURES = (
    *("step_s", "step_spread", "stride_spread"),
    *("magnitude_g", "rise_evenness", "stride_rise_change", "skewness", "bounce"),
    *("vector_g", "magnitude_share", "vertical_share", "linearity", "swing"),
    *("posture_change", "whirl", "fast_share", "fast_to_magnitude", "fast_evenness"),
    *(f"{signal}_match_{n}_4" for signal in ("vector", "magnitude") for n in (1, 2, 4)),
)


class Gate(NamedTuple):
    """What a group must pass to be worth describing."""

    faintest_g: float  # of a peak's rise and fall
    step_spread: float  # at most
    magnitude_share: float  # at least
    posture_change: float  # at most, in g
    vector_g: float  # at most: more is waving or running, or a march that frames find


LIMB_GATE, TRUNK_GATE = Gate(0.015, 0.33, 0.1, 0.45, 0.5), Gate(0.025, 0.6, 0.03, 0.7, 0.7)


class Groups(NamedTuple):
    """Places count the step band's samples, from half a step before to half a step after."""

    starts: Floats
    stops: Floats
    features: Floats


def find_groups(band: StepBand, starts: Ints, stops: Ints, skipped: Mask, gate: Gate) -> Groups:
    """Those between any of these starts and its stop, but for the frames that are `skipped`."""
    places, rises_g, parts = _peaks(
        band.magnitude_g, starts, stops, skipped, np.float32(gate.faintest_g)
    )
    out = np.empty((len(places), len(GROUP_FEATURES)), np.float32)
    edges = np.empty((len(places), 2))
    x, y, z = band.xyz_g
    count = _describe(
        x,
        y,
        z,
        band.magnitude_g,
        band.fast_g2,
        places,
        rises_g,
        parts,
        starts,
        stops,
        gate,
        edges,
        out,
    )
    return Groups(edges[:count, 0], edges[:count, 1], out[:count])


@kernel
def _peaks(
    magnitude_g: Floats, starts: Ints, stops: Ints, skipped: Mask, faintest_g: np.float32
) -> tuple[Floats, Floats, Ints]:
    """Each peak's place, its rise, and which part it is in. Ripples after a step do not count."""
    most = np.sum(stops - starts) // 2 + 1
    places, rises_g, parts = np.empty(most), np.empty(most, np.float32), np.empty(most, np.int64)
    count = 0
    for part in range(len(starts)):
        g = magnitude_g[starts[part] : stops[part]]
        low, high, recent, top = np.float32(1e9), np.float32(0), np.float32(0), 0
        i = 0
        while (i := i + 1) < len(g) - 1:
            if skipped[np.uint64(starts[part] + i) // np.uint64(BAND_FRAME)]:
                i += BAND_FRAME - 1 - (starts[part] + i) % BAND_FRAME
                low = np.float32(1e9)
                continue
            value = np.float32(0.25) * (g[i - 1] + g[i] + g[i] + g[i + 1])
            recent *= FADING
            needed = max(faintest_g, LEAST_RISE * recent)
            if min(high - low, high - value) >= needed:
                bend = min(g[top - 1] + g[top + 1] - 2 * g[top], -FLOOR_G2)
                shift = min(max((g[top - 1] - g[top + 1]) / (2 * bend), -1), 1)
                places[count], rises_g[count] = starts[part] + top + shift, high - low
                parts[count] = part
                count += 1
                recent = (recent + high - low) / np.float32(2)
                low = high = value
            elif value < low:
                low = high = value
            elif value > high:
                high, top = value, i
    return places[:count], rises_g[:count], parts[:count]


@kernel
def _describe(
    x: Floats,
    y: Floats,
    z: Floats,
    m: Floats,
    fast_g2: Floats,
    places: Floats,
    rises_g: Floats,
    parts: Ints,
    starts: Ints,
    stops: Ints,
    gate: Gate,
    edges: Floats,
    out: Floats,
) -> int:
    """Fill `edges` and `out` with the groups that pass the gate, and return how many did."""
    count = 0
    moved = np.empty((4, 128), np.float32)  # x, y, z and the magnitude, less their means
    dx, dy, dz, dm = moved[0], moved[1], moved[2], moved[3]
    for first in range(len(places) - GROUP + 1):
        last = first + GROUP - 1
        step = (places[last] - places[first]) / (GROUP - 1)
        step_s = step / BAND_RATE_HZ
        if parts[first] != parts[last] or not STEP_S[0] <= step_s <= STEP_S[1]:
            continue
        spread = longest = 0.0
        for peak in range(first, last):
            spread += ((places[peak + 1] - places[peak]) / step - 1) ** 2 / (GROUP - 1)
            longest = max(longest, places[peak + 1] - places[peak])
        if spread > gate.step_spread**2 or longest > LONGEST_STEP_S * BAND_RATE_HZ:
            continue

        start, n = int(places[first] + 0.5), int((GROUP - 1) * step + 0.5)
        half = n // 2
        ax = ay = az = am = bx = by = bz = bm = early_fast = late_fast = np.float32(0)
        for i in range(half):
            a, b = np.uint64(start + i), np.uint64(start + n - half + i)
            ax, ay, az, am = ax + x[a], ay + y[a], az + z[a], am + m[a]
            bx, by, bz, bm = bx + x[b], by + y[b], bz + z[b], bm + m[b]
            early_fast, late_fast = early_fast + fast_g2[a], late_fast + fast_g2[b]
        posture_change = np.sqrt((ax - bx) ** 2 + (ay - by) ** 2 + (az - bz) ** 2) / half
        if posture_change > gate.posture_change:
            continue
        each = np.float32(0.5 / half)
        gx, gy, gz, gm = (ax + bx) * each, (ay + by) * each, (az + bz) * each, (am + bm) * each

        begins = max(places[first] - step / 2 + 0.5, starts[parts[first]])
        ends = min(places[last] + step / 2 + 0.5, stops[parts[first]])
        start, n = int(begins), int(ends) - int(begins)
        xx = yy = zz = xy = yz = zx = m2 = m3 = np.float32(0)
        for i in range(n):
            a = np.uint64(start + i)
            u, v, w, s = x[a] - gx, y[a] - gy, z[a] - gz, m[a] - gm
            dx[i], dy[i], dz[i], dm[i] = u, v, w, s
            xx, yy, zz, xy, yz, zx = (
                xx + u * u,
                yy + v * v,
                zz + w * w,
                xy + u * v,
                yz + v * w,
                zx + w * u,
            )
            m2, m3 = m2 + s * s, m3 + s * s * s
        total, m2 = xx + yy + zz + FLOOR_G2, m2 + FLOOR_G2
        if m2 < gate.magnitude_share * total or total > n * gate.vector_g**2:
            continue

        least, most, change, stride_spread = rises_g[first], rises_g[first], 0.0, 0.0
        for peak in range(first + 1, last + 1):
            least, most = min(least, rises_g[peak]), max(most, rises_g[peak])
        for peak in range(first, last - 1):
            change += abs(rises_g[peak + 2] - rises_g[peak]) / (rises_g[peak + 2] + rises_g[peak])
            stride_spread += abs((places[peak + 2] - places[peak]) / (2 * step) - 1)
        gravity = gx * gx + gy * gy + gz * gz + FLOOR_G2
        vertical = xx * gx * gx + yy * gy * gy + zz * gz * gz
        vertical += 2 * (xy * gx * gy + yz * gy * gz + zx * gz * gx)
        magnitude_g, vector_g = np.sqrt(m2 / n), np.sqrt(total / n)
        fast = (early_fast + late_fast) * each + FLOOR_G2
        row = out[count]
        row[0], row[1], row[2] = step_s, np.sqrt(spread), stride_spread / (GROUP - 2)
        row[3], row[4], row[5] = magnitude_g, least / most, change / (GROUP - 2)
        row[6], row[7] = m3 / (m2 * magnitude_g), magnitude_g * step_s**2
        row[8], row[9], row[10] = vector_g, m2 / total, vertical / gravity / total
        row[11] = (xx**2 + yy**2 + zz**2 + 2 * (xy**2 + yz**2 + zx**2)) / total**2
        row[12], row[13] = vector_g * step_s**2, posture_change
        row[14], row[15] = gm / np.sqrt(gravity) - 1, fast / (fast + total / n)
        row[16], row[17] = fast * n / m2, 2 * min(early_fast, late_fast) * each / fast
        for column in range(3):
            lag = step * 2**column / 2
            row[18 + column], row[21 + column] = _match(dx, dy, dz, dm, n, lag)
        edges[count, 0], edges[count, 1] = begins, ends
        count += 1
    return count


@kernel
def _match(x: Floats, y: Floats, z: Floats, m: Floats, n: int, lag: float) -> tuple[float, float]:
    """2 Σ a·b / Σ (a² + b²) of the vector and of the magnitude, where b follows a by `lag`."""
    whole = int(lag)
    later = np.float32(lag - whole)
    product = energy = m_product = m_energy = FLOOR_G2
    for i in range(n - whole - 1):
        j, k = np.uint64(i + whole), np.uint64(i + whole + 1)
        u, v = x[j] + later * (x[k] - x[j]), y[j] + later * (y[k] - y[j])
        w, s = z[j] + later * (z[k] - z[j]), m[j] + later * (m[k] - m[j])
        product += x[i] * u + y[i] * v + z[i] * w
        energy += x[i] ** 2 + y[i] ** 2 + z[i] ** 2 + u * u + v * v + w * w
        m_product, m_energy = m_product + m[i] * s, m_energy + m[i] ** 2 + s * s
    return float(2 * product / energy), float(2 * m_product / m_energy)
