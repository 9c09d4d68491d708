"""The compiled half of resampling."""

import numpy as np

from analytics.gait.kernels import Floats, Ints, kernel
from analytics.gait.results import RATE_HZ

NARROWEST = np.float32(1e-4)  # of an output interval: closer times may round to the same value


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
        for i in range(count):
            source = np.uint64(first + i)
            knots[0, i + 1] = (t_us[source] - origin_us) * (factor * RATE_HZ / 1e6)
            for axis in range(3):
                knots[axis + 1, i + 1] = xyz_g[source, axis]
        for line in range(4):
            knots[line, 0], knots[line, count + 1] = knots[line, 1], knots[line, count]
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
    zero, one = np.float32(0), np.float32(1)
    for column in range(outputs):
        a, b, c, d = weights[0, column], weights[1, column], weights[2, column], weights[3, column]
        width = max(c - b, NARROWEST)
        u = min(max((np.float32(column) - b) / width, zero), one)
        v = one - u
        leaving = u * v * v * width / max(c - a, NARROWEST)
        arriving = u * u * v * width / max(d - b, NARROWEST)
        along = u * u * (one + v + v)
        weights[0, column], weights[1, column] = -leaving, one - along + arriving
        weights[2, column], weights[3, column] = along + leaving, -arriving


@kernel
def thin(fine: Floats, taps: Floats, factor: int, out: Floats) -> None:
    """Filter, and keep one sample in `factor`."""
    for axis in range(3):
        for column in range(out.shape[1]):
            total = np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * fine[axis, np.uint64(column * factor + tap)]
            out[axis, column] = total
