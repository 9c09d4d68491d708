"""What the martingales are compared with: an extreme learning machine, and our classifier."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from analytics.gait import analyse
from analytics.gait.results import WINDOW_S
from analytics.gait.walktests.bouts import Bout, movement
from analytics.gait.walktests.bouts.detection import apply_rules
from analytics.gait.walktests.stretches import Array, GaplessSamples
from benchmarks.bouts_recordings import Labelled

Finder = Callable[[Labelled], Sequence[Bout]]

HIDDEN_UNITS = 100
RIDGE = 0.01


def extreme_learning_machine(training: Sequence[Labelled]) -> Finder:
    """A random hidden layer and a least-squares output, on the martingales' own windows."""
    rows = [_window_features(recording) for recording in training]
    shares = [
        sliding_window_view(recording.walking, movement.WINDOW)[:: movement.HOP].mean(axis=1)
        for recording in training
    ]
    mean, sd = np.vstack(rows).mean(axis=0), np.vstack(rows).std(axis=0)
    weights = np.random.default_rng(0).uniform(-1, 1, (len(mean) + 1, HIDDEN_UNITS))

    def hidden(features: Array) -> Array:
        return expit((features - mean) / sd @ weights[1:] + weights[0])

    layer = hidden(np.vstack(rows))
    gram = layer.T @ layer + RIDGE * np.eye(HIDDEN_UNITS)
    output = np.linalg.solve(gram, layer.T @ np.concatenate(shares))

    def find(recording: Labelled) -> list[Bout]:
        share = hidden(_window_features(recording)) @ output
        steps_s = movement.step_centres_s(GaplessSamples(0, recording.rate_hz, recording.xyz_g))
        above = np.interp(steps_s, movement.window_centres_s(len(share)), share) > 0.5
        return [Bout(start, stop - start) for start, stop in apply_rules(above) * movement.STEP_S]

    return find


def classifier(recording: Labelled) -> list[Bout]:
    """The nightly analysis. It judges windows of 30 s, and was trained at the wrist."""
    windows = analyse(*recording.samples, site="waist").windows
    return [Bout(window.offset_s, WINDOW_S) for window in windows if window.activity == "walking"]


def _window_features(recording: Labelled) -> Array:
    spread_g = movement.window_spread_g(GaplessSamples(0, recording.rate_hz, recording.xyz_g))
    magnitude_g = np.linalg.norm(recording.xyz_g, axis=1)
    windows_g = sliding_window_view(magnitude_g, movement.WINDOW)[:: movement.HOP]
    sizes_g = np.column_stack([spread_g, windows_g.std(axis=1), np.ptp(windows_g, axis=1)])
    return np.log(sizes_g + 1e-3)
