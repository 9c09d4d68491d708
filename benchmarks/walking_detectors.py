"""The three ways of finding walking that are compared. Each says yes or no to every window."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xgboost

from analytics.gait.classifier import Classifier
from analytics.gait.kernels import Floats, Mask
from analytics.gait.paper_features import PAPER_FEATURES, paper_features, upright
from analytics.gait.pipeline import run
from analytics.gait.training.examples import Examples, windows_of
from analytics.gait.training.fitting import FIXED
from benchmarks.datasets import evenly

Detector = Callable[[Floats], Mask]  # takes (n, 3) at 25 Hz

OURS, PAPER, PEER = "gaitmonitor", "The paper's 39 features alone", "scikit-digital-health"


def ours(classifier: Classifier) -> Detector:
    def detect(xyz_g: Floats) -> Mask:
        windows = run([evenly(xyz_g)], "wrist", classifier).windows[: len(xyz_g) // 750]
        return np.array([window.activity == "walking" for window in windows], bool)

    return detect


def fit_paper_model(examples: Examples) -> Callable[[Floats], np.ndarray]:
    """XGBoost on the 39 features, with more trees than ours. It names each row's activity."""
    classes, targets = np.unique(examples.activity, return_inverse=True)
    table = xgboost.DMatrix(examples.by_window[:, : len(PAPER_FEATURES)], targets, nthread=1)
    rules = {"objective": "multi:softmax", "num_class": len(classes), "max_depth": 6, "eta": 0.2}
    booster = xgboost.train(FIXED | rules, table, 100)
    return lambda rows: classes[booster.inplace_predict(rows[:, : len(PAPER_FEATURES)]).astype(int)]


def paper(examples: Examples) -> Detector:
    """It learns from the same windows and altered copies as ours, so only the features differ."""
    model = fit_paper_model(examples)

    def detect(xyz_g: Floats) -> Mask:
        windows = windows_of(xyz_g)
        return model(paper_features(upright(windows), np.linalg.norm(windows, axis=1))) == "walking"

    return detect


def ambulation() -> Any:
    """The peer, or None with a note if it is not installed."""
    try:
        from skdh.context import Ambulation
    except ImportError:
        print(f"{PEER} is left out: pip install scikit-digital-health", file=sys.stderr)
        return None
    warnings.filterwarnings("ignore", module="skdh|pywt")
    return Ambulation()


def peer() -> dict[str, Detector]:
    """A window is walking if half of its ten 3-s epochs are."""
    process = ambulation()

    def detect(xyz_g: Floats) -> Mask:
        time_s = np.arange(len(xyz_g)) / 25
        found = process.predict(time=time_s, accel=xyz_g.astype(np.float64), fs=25.0)
        epochs = found["ambulation_3s_epochs_predictions"]
        count = len(xyz_g) // 750
        return np.pad(epochs, (0, 1), "edge")[: 10 * count].reshape(count, 10).mean(axis=1) >= 0.5

    return {PEER: detect} if process else {}
