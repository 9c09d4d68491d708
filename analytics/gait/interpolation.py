"""The compiled half of resampling."""

import numpy as np

from analytics.gait.kernels import Floats, Ints, kernel
from analytics.gait.results import RATE_HZ

NARROWEST = np.float32(1e-4)  # of an output interval: closer times may round to the same value
MOST_SLIP = 3  # samples

Single = np.float32


@kernel
def interpolate(
    t_us: Ints, xyz_g: Floats, plan: np.ndarray, factor: int, lead: int, out: Floats
) -> None:
    """Fill the planned rows that have this `factor`, at that many times 25 Hz.

    Each begins `lead` 25-Hz samples early. Beyond the ends of a stretch the last value is held.
    """
    most = 0
    for row in range(len(plan)):
        most = max(most, plan[row].stop - plan[row].first)
    knots = np.empty((4, most + 2), np.float32)  # time in output intervals, x, y, z
    firsts = np.empty(out.shape[2] + 1, np.uint32)
    weights = np.empty((4, out.shape[2]), np.float32)
    for row in range(len(plan)):
        if plan[row].factor != factor:
            continue
        first, count = plan[row].first, plan[row].stop - plan[row].first
        origin_us = plan[row].start_us - lead * 1_000_000 // RATE_HZ
        times_us, values_g = t_us[first : first + count], xyz_g[first : first + count]
        t, x, y, z = knots[0, 1:], knots[1, 1:], knots[2, 1:], knots[3, 1:]
        for i in range(count):  # 32 bits hold a row's microseconds, and convert faster
            t[i] = np.int32(times_us[i] - origin_us) * (factor * RATE_HZ / 1e6)
        for i in range(count):
            x[i], y[i], z[i] = values_g[i, 0], values_g[i, 1], values_g[i, 2]
        for line in range(4):
            knots[line, 0], knots[line, count + 1] = knots[line, 1], knots[line, count]
        if _in_step(knots, count, out[row]):
            continue
        _weigh(knots[0], count, firsts, weights)
        for column in range(out.shape[2]):
            a = np.uint64(firsts[column])
            b, c, d = a + np.uint64(1), a + np.uint64(2), a + np.uint64(3)
            wa, wb = weights[0, column], weights[1, column]
            wc, wd = weights[2, column], weights[3, column]
            for axis in range(1, 4):
                near = wb * knots[axis, b] + wc * knots[axis, c]
                out[row, axis - 1, column] = near + wa * knots[axis, a] + wd * knots[axis, d]


@kernel
def _weigh(times: Floats, count: int, firsts: np.ndarray, weights: Floats) -> None:
    """For each output, the first of the four knots around it, and their Catmull–Rom weights.

    Straight lines would blunt the signal, and more so at lower rates. The search has no branches,
    which jitter would defeat, and the arithmetic has a loop of its own, so that it is vectorised.
    """
    outputs = weights.shape[1]
    for column in range(outputs):
        firsts[column] = 0
    for knot in range(count - 1):
        firsts[np.uint64(min(max(int(np.ceil(times[knot + 1])), 0), outputs))] = knot
    latest = firsts[0]
    for column in range(outputs):
        latest = firsts[column] = max(latest, firsts[column])
        for knot in range(4):
            weights[knot, column] = times[latest + np.uint64(knot)]
    for column in range(outputs):
        a, b, c, d = weights[0, column], weights[1, column], weights[2, column], weights[3, column]
        weights[0, column], weights[1, column], weights[2, column], weights[3, column] = (
            _catmull_rom(np.float32(column), a, b, c, d)
        )


@kernel
def _in_step(knots: Floats, count: int, out: Floats) -> bool:
    """Fill `out` the quick way, if the knots keep step with it from end to end, but for jitter.

    Then each output's knots lie one of a few distances along, and a pass for each is vectorised.
    """
    t, outputs = knots[0], out.shape[1]
    least = most = np.int32(1) - np.int32(np.ceil(t[1]))
    for knot in range(count):
        ahead = np.int32(knot + 1) - np.int32(np.ceil(t[np.uint64(knot + 1)]))
        least, most = min(least, np.int32(ahead)), max(most, np.int32(ahead))
    if most - least > MOST_SLIP or least < 2 or most + outputs + 1 > count:
        return False
    x, y, z, out_x, out_y, out_z = knots[1], knots[2], knots[3], out[0], out[1], out[2]
    for along in range(least - 1, most + 1):
        for column in range(outputs):
            a = np.uint64(column + along - 1)
            b, c, d = a + np.uint64(1), a + np.uint64(2), a + np.uint64(3)
            wa, wb, wc, wd = _catmull_rom(np.float32(column), t[a], t[b], t[c], t[d])
            if t[b] <= np.float32(column):
                out_x[column] = wa * x[a] + wb * x[b] + wc * x[c] + wd * x[d]
                out_y[column] = wa * y[a] + wb * y[b] + wc * y[c] + wd * y[d]
                out_z[column] = wa * z[a] + wb * z[b] + wc * z[c] + wd * z[d]
    return True


@kernel
def _catmull_rom(at: Single, a: Single, b: Single, c: Single, d: Single) -> tuple[Single, ...]:
    """The weights of knots at the times a to d, for a time between b and c."""
    zero, one = np.float32(0), np.float32(1)
    width = max(c - b, NARROWEST)
    u = min(max((at - b) / width, zero), one)
    v = one - u
    leaving = u * v * v * width / max(c - a, NARROWEST)
    arriving = u * u * v * width / max(d - b, NARROWEST)
    along = u * u * (one + v + v)
    return -leaving, one - along + arriving, along + leaving, -arriving


@kernel
def thin(fine: Floats, taps: Floats, factor: int, out: Floats) -> None:
    """Filter, and keep one sample in `factor`."""
    for axis in range(3):
        for column in range(out.shape[1]):
            total = np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * fine[axis, np.uint64(column * factor + tap)]
            out[axis, column] = total
