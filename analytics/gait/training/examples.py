"""Clips turned into the tables that XGBoost learns from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from analytics.gait.classifier import activity_features
from analytics.gait.features import frame_features
from analytics.gait.frames import measure_frames
from analytics.gait.kernels import Floats, Mask
from analytics.gait.resampling import WINDOW_SAMPLES
from analytics.gait.training.augmentation import SIMULATED, altered
from analytics.gait.training.recordings import Clip

Names = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Examples:
    """One entry for each 30-s window."""

    by_frame: Floats
    by_window: Floats
    person: Names
    label: Names
    activity: Names
    original: Mask  # not an altered copy

    def __len__(self) -> int:
        return len(self.person)

    def __getitem__(self, chosen: Mask) -> "Examples":
        return Examples(*(column[chosen] for column in vars(self).values()))

    @property
    def real(self) -> Mask:
        return np.array([not person.startswith(SIMULATED) for person in self.person], bool)

    @classmethod
    def join(cls, parts: list["Examples"]) -> "Examples":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


def examples_of(clips: Iterable[Clip], copies: int, rng: Generator) -> list[Examples]:
    """Of each clip that is long enough, and of `copies` altered copies of it."""
    found = []
    for clip in clips:
        if len(clip.xyz_g) >= WINDOW_SAMPLES:
            found.append(_examples(clip, original=True))
            found += [_examples(altered(clip, rng), original=False) for _ in range(copies)]
    return found


def windows_of(xyz_g: Floats) -> Floats:
    """(windows, 3, samples), from (n, 3) at 25 Hz."""
    count = len(xyz_g) // WINDOW_SAMPLES
    windows = xyz_g[: count * WINDOW_SAMPLES].reshape(count, WINDOW_SAMPLES, 3)
    return np.ascontiguousarray(windows.transpose(0, 2, 1), np.float32)


def _examples(clip: Clip, original: bool) -> Examples:
    windows = windows_of(clip.xyz_g)
    frames = measure_frames(windows)
    by_frame = frame_features(frames)
    person, label, activity = (
        np.array([name] * len(windows), object) for name in (clip.person, clip.label, clip.activity)
    )
    by_window = activity_features(windows, frames.magnitude_g, by_frame)
    return Examples(by_frame, by_window, person, label, activity, np.full(len(windows), original))
