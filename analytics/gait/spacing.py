"""Spaces samples evenly where their times are those of their arrival, in bursts.

A sensor samples at a steady rate, and nothing arrives before it was sampled. So the true times lie
on a straight line that touches the earliest arrivals from below. Where the arrivals never come
back to that line, samples were lost, and a gap stays. Times without bursts are left as they are.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.kernels import Floats, Ints, exact_kernel
from analytics.gait.screening import GAP_US, as_arrays
from common.packets import are_packets, separated

BLOCK = 2048  # samples that share a line; a sensor's clock does not wander over so few
MARGIN = 1024  # samples on either side that help to place it
CROWDED_US = 8000  # a burst's samples come no further apart than a Bluetooth connection's events
CROWDED_SHARE = 0.02  # of intervals, or else one backlog of
BACKLOG = 4  # intervals in a row
FEWEST_PACKETS = 7  # fewer shared times are a clock that stuck
SLOWEST_STEP_US = 135_000
LARGEST_JITTER_US = 400_000  # arrivals that stay later than this show a loss
LOSS_COST = 5  # a line may break where that brings this many bursts e times closer to it
QUARTER_US = 900_000_000  # every zone's midnight falls on one

Samples = tuple[Ints, Floats]


class _Line(NamedTuple):
    cost: float
    step_us: float
    lag_us: Floats  # of each sample


def evenly_spaced(chunks: Iterable[tuple[ArrayLike, ArrayLike]]) -> Iterator[Samples]:
    """From chunks in time order. The times do not depend on where the chunks were cut."""
    spacer = _Spacer()
    for chunk in chunks:
        t_us, xyz_g = as_arrays(*chunk)
        if (t_us[1:] < t_us[:-1]).any():
            t_us, order = _in_order(t_us, xyz_g)
            xyz_g, spacer.may_share_times = xyz_g[order], False
        yield from spacer.add(t_us, xyz_g)
    yield from spacer.finish()


def even_times(t_us: Ints, xyz_g: Floats) -> Ints:
    """The same for a short recording, whose rows may be in any order and stay in it."""
    ordered_us, order = _in_order(t_us, xyz_g)
    spacer, even_us = _Spacer(), t_us.copy()
    spacer.may_share_times = False
    if parts := [*spacer.add(ordered_us, xyz_g[order]), *spacer.finish()]:
        even_us[order] = np.concatenate([part_us for part_us, _ in parts])
    return even_us


def _in_order(t_us: Ints, xyz_g: Floats) -> tuple[Ints, Ints]:
    """Packets are told from copies first, since sorting puts a copy beside its original too."""
    if _in_packets(t_us, xyz_g):
        t_us = separated(t_us, xyz_g)
    order = np.argsort(t_us, kind="stable")
    return t_us[order], order


def _in_packets(t_us: Ints, xyz_g: Floats) -> bool:
    shared = len(np.unique(t_us[1:][t_us[1:] == t_us[:-1]]))
    return shared >= FEWEST_PACKETS and are_packets(t_us, xyz_g)


class _Spacer:
    """Holds back the samples whose block lacks its margin, and copies no others."""

    def __init__(self) -> None:
        self.may_share_times = True
        self._held: Samples = np.empty(0, np.int64), np.empty((0, 3), np.float32)
        self._done = 0  # of the held samples, which are now only a margin
        self._latest_us: int | None = None
        self._delay_us = 0  # of all the samples, to keep a day's first from passing midnight

    def add(self, t_us: Ints, xyz_g: Floats) -> Iterator[Samples]:
        if len(self._held[0]):
            seam = BLOCK + 2 * MARGIN  # more than is ever held
            held_us, held_g = self._held
            yield from self._advance(
                np.concatenate([held_us, t_us[:seam]]), np.concatenate([held_g, xyz_g[:seam]])
            )
            if len(t_us) <= seam:
                return
            first = seam - len(self._held[0])
            t_us, xyz_g = t_us[first:], xyz_g[first:]
        yield from self._advance(t_us, xyz_g)

    def finish(self) -> Iterator[Samples]:
        yield from self._spaced(*self._held, stop=len(self._held[0]))

    def _advance(self, t_us: Ints, xyz_g: Floats) -> Iterator[Samples]:
        stop = self._done + max(len(t_us) - self._done - MARGIN, 0) // BLOCK * BLOCK
        yield from self._spaced(t_us, xyz_g, stop)
        keep = max(stop - MARGIN, 0)
        self._held, self._done = (t_us[keep:].copy(), xyz_g[keep:].copy(order="K")), stop - keep

    def _spaced(self, t_us: Ints, xyz_g: Floats, stop: int) -> Iterator[Samples]:
        if stop == self._done:
            return
        t_us, xyz_g = as_arrays(t_us, xyz_g)
        suspects = _suspect_blocks(t_us, self._done, stop)
        even_us = t_us[:stop].copy() if len(suspects) else t_us[:stop]
        for first in suspects.tolist():
            end = min(first + BLOCK, stop)
            around = slice(max(first - MARGIN, 0), end + MARGIN)
            own = slice(first - around.start, end - around.start)
            if (block_us := self._block(t_us[around], xyz_g[around], own)) is not None:
                before_us = even_us[first - 1] if first > self._done else self._latest_us
                even_us[first:end] = _after(before_us, block_us)
        if self._latest_us is None and even_us[0] < t_us[0]:
            self._delay_us = max(int(t_us[0] - t_us[0] % QUARTER_US - even_us[0]), 0)
        self._latest_us, even_us = int(even_us[-1]), even_us[self._done :]
        yield even_us + self._delay_us if self._delay_us else even_us, xyz_g[self._done : stop]

    def _block(self, t_us: Ints, xyz_g: Floats, own: slice) -> Ints | None:
        packets = self.may_share_times and _in_packets(t_us, xyz_g)
        t_us = separated(t_us, xyz_g) if packets else t_us
        arrival_us, place = np.unique(t_us, return_inverse=True)  # a copy stays a copy
        since_us = arrival_us - float(arrival_us[len(arrival_us) // 2])
        lag_us = _lags_us(since_us, place[own].min(), place[own].max() + 1)
        if not packets and not lag_us.any():
            return None
        return t_us[own] - np.rint(lag_us[place[own] - place[own].min()]).astype(np.int64)


def _after(latest_us: int | None, t_us: Ints) -> Ints:
    """Neighbouring blocks' lines differ a little, which must not make time step back."""
    order = np.cumsum(np.append(True, t_us[1:] != t_us[:-1]))
    floor_us = t_us - order if latest_us is None else np.maximum(t_us - order, latest_us)
    return np.maximum.accumulate(floor_us) + order


@exact_kernel
def _suspect_blocks(t_us: Ints, first: int, stop: int) -> Ints:
    """The first rows of the blocks with crowded samples in or near them. Most days have none."""
    found, count = np.empty((stop - first) // BLOCK + 1, np.int64), 0
    for start in range(first, stop, BLOCK):
        around_us = t_us[max(start - MARGIN // 8, 0) : start + BLOCK + MARGIN // 8]
        limit_us = min((around_us[-1] - around_us[0]) // (3 * len(around_us)), CROWDED_US)
        crowded = 0
        for row in range(len(around_us) - 1):
            crowded += around_us[row + 1] - around_us[row] <= limit_us
        if crowded:
            found[count] = start
            count += 1
    return found[:count]


def _lags_us(arrival_us: Floats, first: int, stop: int) -> Floats:
    """How late each sample from `first` to `stop` arrived. Zero if there are no bursts."""
    intervals_us = np.diff(arrival_us)
    ends = np.flatnonzero(np.append(intervals_us > CROWDED_US, True))
    line = min(_lines(arrival_us, ends), key=lambda line: line.cost, default=None)
    if not line or not _has_bursts(arrival_us, ends, line.step_us):
        return np.zeros(stop - first)
    _, step_us, lag_us = line
    own = ends[(ends >= first) & (ends < stop)]
    if len(own) < 16 or _fits(arrival_us[own] - lag_us[own], lag_us[own], own, step_us):
        return lag_us[first:stop]
    # The rate changes somewhere, so each half gets a line of its own.
    halves = np.split(arrival_us[first:stop], [own[len(own) // 2] + 1 - first])
    return np.concatenate([_lags_us(half_us, 0, len(half_us)) for half_us in halves])


def _lines(arrival_us: Floats, ends: Ints) -> Iterator[_Line]:
    """A long baseline gives the step despite jitter, and a short one despite lost packets."""
    for apart in sorted({1, 6, len(ends) // 4} - {0}, reverse=True):
        if apart >= len(ends) - 1:
            continue
        later, earlier = ends[apart:], ends[:-apart]
        step_us = float(np.median((arrival_us[later] - arrival_us[earlier]) / (later - earlier)))
        if step_us > SLOWEST_STEP_US:
            continue
        packet = np.median(np.diff(ends))
        for lost in sorted({1, packet**0.5, packet}, reverse=True):
            line = _line(arrival_us, ends, step_us, min(0.6 * lost * step_us, LARGEST_JITTER_US))
            yield line
            if line.cost < np.log(1.2 * line.step_us):
                return  # as near as arrivals can show


def _line(arrival_us: Floats, ends: Ints, step_us: float, loss_us: float) -> _Line:
    """Through the bursts' last samples, which waited least. A rise of `loss_us` breaks it."""
    for refine in (True, True, True, False):
        late_us = arrival_us[ends] - ends * step_us
        floor_us = np.minimum.accumulate(late_us[::-1])[::-1]
        run = np.append(0, np.cumsum(floor_us[1:] - floor_us[:-1] > loss_us))
        if refine:
            above_us = late_us - floor_us
            prompt = above_us <= 2 * above_us.mean()
            step_us += max(_slope(ends[prompt], late_us[prompt], run[prompt]), -step_us / 4)
    origins_us = np.repeat(floor_us[run.searchsorted(run)], np.diff(ends, prepend=-1))
    lag_us = arrival_us - origins_us - np.arange(len(arrival_us)) * step_us
    cost = np.log(lag_us[ends].mean() + step_us / 2) + LOSS_COST * run[-1] / len(ends)
    return _Line(cost, step_us, lag_us)


def _slope(x: Ints, y: Floats, run: Ints) -> float:
    """By least squares, with one slope for all runs and a level for each."""
    counts = np.bincount(run)[run]
    centred = x - np.bincount(run, x)[run] / counts
    spread = max(float(centred @ centred), 1)
    return float(centred @ (y - np.bincount(run, y)[run] / counts)) / spread


def _has_bursts(arrival_us: Floats, ends: Ints, step_us: float) -> bool:
    starts = np.append(0, ends[:-1] + 1)
    if np.median(arrival_us[ends] - arrival_us[starts]) > GAP_US:
        return False  # a fast sensor that lost most of its batches
    crowded = np.diff(arrival_us) <= min(step_us / 3, CROWDED_US)
    in_a_row = np.convolve(crowded, np.ones(BACKLOG))
    return bool(crowded.mean() >= CROWDED_SHARE or in_a_row.max() == BACKLOG)


def _fits(sampled_us: Floats, lag_us: Floats, ends: Ints, step_us: float) -> bool:
    """Too long a step leaves bursts ever later, and too short a one makes each seem a loss."""
    losses = np.diff(sampled_us - ends * step_us) > 1
    parts = np.array_split(np.arange(len(losses)), min(len(losses) // 12, 8))
    return all(
        lag_us[part].min() < max(2 * step_us, GAP_US / 2) and losses[part].mean() < 0.7
        for part in parts
    )
