"""Labelled recordings as clips: one person doing one thing, without a gap, at 25 Hz."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.kernels import Floats, Ints
from analytics.gait.resampling import SAMPLE_US, WINDOW_SAMPLES, Cutter
from analytics.gait.screening import Screen


@dataclass(frozen=True, eq=False)
class Clip:
    person: str
    label: str  # as its source names it
    activity: str  # walking, sit-stand, sleep or other
    xyz_g: Floats  # (n, 3)
    site: str = "wrist"


def evenly_sampled(t_us: ArrayLike, xyz_g: ArrayLike) -> Iterator[Floats]:
    """Each stretch without gaps, resampled just as the analysis does it."""
    for rows in Cutter().batches([Screen().admit(t_us, xyz_g)]):
        begins = np.flatnonzero(~rows.follows_on)
        for first, stop in zip(begins, [*begins[1:], len(rows)], strict=True):
            length = (stop - 1 - first) * WINDOW_SAMPLES + rows.span_us[stop - 1] // SAMPLE_US + 1
            yield rows.xyz_g[first:stop].transpose(0, 2, 1).reshape(-1, 3)[:length].copy()


def label_runs(labels: Iterable[object]) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of equal labels."""
    values = np.asarray(labels)
    edges: Ints = np.flatnonzero(values[1:] != values[:-1]) + 1
    if len(values):
        yield from zip([0, *edges.tolist()], [*edges.tolist(), len(values)], strict=True)
