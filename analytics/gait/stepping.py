"""All the stepping: steady walking, and the groups of steps before, after and between."""

from typing import NamedTuple

import numpy as np

from analytics.gait import steps, trunk
from analytics.gait.classifier import Classifier
from analytics.gait.features import FRAME_FEATURES
from analytics.gait.frames import BAND_RATE_HZ, BAND_SAMPLES, Frames
from analytics.gait.kernels import Floats, Ints, Mask, kernel
from analytics.gait.measuring import Pieces, cut
from analytics.gait.resampling import Rows
from analytics.gait.steady import Spans, steady_walking, stretch_limits
from analytics.gait.step_band import StepBand

OVERLAP = 3 * BAND_RATE_HZ  # how far into sure walking steps are still looked for
NEAR = 2.5 * BAND_RATE_HZ  # stepping this close together is a cluster, and is judged as one
AROUND = 40 * BAND_RATE_HZ
NEAR_MISSES = 22  # this many rejected groups around a cluster add 1 to the evidence it needs
CUT_SHORT = 0.8 * BAND_RATE_HZ
TRIM_REACH = 100  # samples: 8 s


class Bar(NamedTuple):
    likely: float  # the probability above which a group counts; the excess is its evidence
    steady: float  # the evidence of frames that say walking
    needed: float  # by a cluster


LIMB_BAR, TRUNK_BAR = Bar(0.3, 0.5, 0.7), Bar(0.45, 0.3, 0.6)

# A likely group of steps, or a span of steady walking, which has no step rate of its own.
CLAIM = np.dtype([("start", "f8"), ("stop", "f8"), ("evidence", "f8"), ("step_hz", "f8")])


def find_stepping(
    rows: Rows,
    frames: Frames,
    by_frame: Floats,
    band: StepBand,
    machine: Mask,
    classifier: Classifier,
    on_trunk: bool,
) -> tuple[Pieces, Floats]:
    """The stepping in pieces, and roughly the steps a second in each. `machine` is by frame."""
    probability = classifier.walking_probability(by_frame) * ~machine
    steady, sure, stride_s = steady_walking(rows, frames, by_frame, probability)
    lowest, highest = (limits[~rows.follows_on] // 2 for limits in stretch_limits(rows))
    gate, bar = (steps.TRUNK_GATE, TRUNK_BAR) if on_trunk else (steps.LIMB_GATE, LIMB_BAR)
    vigorous = by_frame[..., FRAME_FEATURES.index("band_g2")] > gate.vector_g**2
    groups = steps.find_groups(
        band,
        np.sort(np.append(lowest, steady.stops[sure] - OVERLAP)).astype(np.int64),
        np.sort(np.append(highest, steady.starts[sure] + OVERLAP)).astype(np.int64),
        (machine | vigorous).ravel(),
        gate,
    )
    middles = (groups.starts + groups.stops) / 2
    chance = classifier.step_probability(groups.features, on_trunk)
    if on_trunk:
        chance = np.maximum(chance, trunk.burst_probability(groups, band))
    likely = chance > bar.likely

    of_groups = (groups.starts, groups.stops, chance - bar.likely, 1 / groups.features[:, 0])
    of_frames = (*steady, np.where(sure, np.inf, bar.steady), np.zeros(len(sure)))
    claims = np.concatenate(
        [np.rec.fromarrays(of_groups, CLAIM)[likely], np.rec.fromarrays(of_frames, CLAIM)]
    )
    claims = claims[np.argsort(claims["start"], kind="stable")]
    spans, span_hz, has_frames = _merge(_accepted(claims, middles[~likely], lowest, bar), lowest)
    stretch = lowest.searchsorted(spans.starts, side="right") - 1
    spans = Spans(  # a step that the samples cut short shows no peak
        np.where(spans.starts - lowest[stretch] < CUT_SHORT, lowest[stretch], spans.starts),
        np.where(highest[stretch] - spans.stops < CUT_SHORT, highest[stretch], spans.stops),
    )
    spans = Spans(_trim(band.magnitude_g, *spans), _trim(band.magnitude_g, *spans[::-1]))
    pieces = cut(*(trunk.without_freezes(spans, band) if on_trunk else spans))

    # Frames tell a step from a stride better than peaks do, so their rate comes first.
    middles = (pieces.start + pieces.stop) / 2
    span = spans.starts.searchsorted(middles) - 1
    stride_s = stride_s[(middles // BAND_SAMPLES).astype(int)]
    return pieces, np.divide(
        2, stride_s, out=span_hz[span], where=has_frames[span] & (stride_s > 0)
    )


def _accepted(claims: np.ndarray, rejected: Floats, stretch_starts: Ints, bar: Bar) -> np.ndarray:
    """The claims of the clusters that have enough evidence.

    Where something bounces on and on, as in a car, a few seconds will look like steps by chance.
    So the more groups were rejected around a cluster, the more evidence it needs.
    """
    covered = np.append(0, np.maximum.accumulate(claims["stop"]))
    missed = rejected[rejected >= covered[claims["start"].searchsorted(rejected)]]
    first, (starts, stops) = _join(claims, stretch_starts, NEAR)
    misses = missed.searchsorted(stops + AROUND) - missed.searchsorted(starts - AROUND)
    enough = np.add.reduceat(claims["evidence"], first) >= bar.needed + (misses / NEAR_MISSES) ** 2
    return claims[np.repeat(enough, np.diff(first, append=len(claims)))]


def _merge(claims: np.ndarray, stretch_starts: Ints) -> tuple[Spans, Floats, Mask]:
    """Overlapping claims as one span, with its groups' step rate, and whether frames saw it."""
    first, spans = _join(claims, stretch_starts, 0)
    weight = np.where(claims["step_hz"] > 0, claims["evidence"], 0)
    step_hz = np.add.reduceat(weight * claims["step_hz"], first) / (
        np.add.reduceat(weight, first) + 1e-12
    )
    return spans, step_hz, np.logical_or.reduceat(claims["step_hz"] == 0, first)


def _join(claims: np.ndarray, stretch_starts: Ints, apart: float) -> tuple[Ints, Spans]:
    """The sets of claims at most `apart`, within a stretch: the first of each, and their extent."""
    begins = np.diff(stretch_starts.searchsorted(claims["start"], side="right"), prepend=-1) > 0
    begins[1:] |= claims["start"][1:] > np.maximum.accumulate(claims["stop"])[:-1] + apart
    first = np.flatnonzero(begins)
    return first, Spans(claims["start"][first], np.maximum.reduceat(claims["stop"], first))


@kernel
def _trim(magnitude_g: Floats, edges: Floats, others: Floats) -> Floats:
    """Move each edge towards the other, past any swaying before the first full step."""
    out = edges.copy()
    for span in range(len(edges)):
        way = 1 if others[span] > edges[span] else -1
        first = int(edges[span]) - (way < 0)
        count = min(int(abs(others[span] - edges[span])), TRIM_REACH)
        mean = variance = 0.0
        for i in range(count):
            mean += magnitude_g[first + way * i] / count
        for i in range(count):
            variance += (magnitude_g[first + way * i] - mean) ** 2 / count
        for i in range(count // 2):
            if (magnitude_g[first + way * i] - mean) ** 2 > variance:
                out[span] += way * (i - 1) * (i > 5)  # any step takes a few samples to get there
                break
    return out
