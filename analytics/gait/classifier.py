"""The XGBoost models: is this frame walking, are these peaks steps, and what else is going on?"""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import xgboost

from analytics.gait.features import FRAME_FEATURES, WINDOW_FEATURES, window_features
from analytics.gait.forest import Forest, forest_of
from analytics.gait.kernels import Floats, Ints, Mask
from analytics.gait.model import FILES, SHIPPED, STEP_FILES, read_files
from analytics.gait.paper_features import PAPER_FEATURES, paper_features, upright
from analytics.gait.results import ACTIVITIES
from analytics.gait.steps import GROUP_FEATURES
from common.errors import InputError

FORMAT = "1"  # goes up when a feature changes its meaning
ACTIVITY_FEATURES = (*PAPER_FEATURES, *WINDOW_FEATURES)
FAINTEST_STEP_G = 0.008  # of the magnitude in the step band; sensor noise is about 0.002
ROUGHEST_STEP = 0.0  # the match between neighbouring samples of a sine at 3.1 Hz


@dataclass(frozen=True)
class Classifier:
    walking: xgboost.Booster
    activity: xgboost.Booster
    steps: xgboost.Booster | None = None  # without one, the shipped model serves
    trunk_steps: xgboost.Booster | None = None

    @cached_property
    def _forests(self) -> dict[str, Forest]:
        boosters = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: forest_of(booster) for name, booster in boosters.items() if booster}

    def walking_probability(self, by_frame: Floats) -> Floats:
        """For each frame. Still frames, most of a real day, need no model."""
        moving = could_be_steps(by_frame)
        probability = np.zeros(moving.shape, np.float32)
        if moving.any():
            probability[moving] = self._forests["walking"].probability(by_frame[moving])
        return probability

    def step_probability(self, by_group: Floats, on_trunk: bool) -> Floats:
        name = "trunk_steps" if on_trunk else "steps"
        forest = self._forests.get(name) or load_classifier(SHIPPED)._forests[name]
        return forest.probability(by_group)

    def activities(self, features: Floats) -> Ints:
        """The likeliest activity of each window, as a place in ACTIVITIES."""
        classes = [ACTIVITIES.index(name) for name in str(self.activity.attr("classes")).split()]
        chances = self._forests["activity"].scores(features)[:, : len(classes)]
        return np.array(classes)[chances.argmax(axis=1)]

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        boosters = self.walking, self.activity, self.steps, self.trunk_steps
        for booster, name in zip(boosters, (*FILES, *STEP_FILES), strict=True):
            if booster is None:
                (folder / name).unlink(missing_ok=True)
                continue
            booster.set_attr(gaitmonitor_format=FORMAT)
            (folder / name).write_bytes(booster.save_raw("ubj"))


def could_be_steps(by_frame: Floats) -> Mask:
    """Frames that move, repeat, and are not mostly a tremor just above the step band."""
    power_g2, stride_s, smoothness = (
        by_frame[..., FRAME_FEATURES.index(name)]
        for name in ("magnitude_band_g2", "stride_s", "vector_smoothness")
    )
    return (power_g2 >= FAINTEST_STEP_G**2) & (stride_s > 0) & (smoothness > ROUGHEST_STEP)


def activity_features(xyz_g: Floats, magnitude_g: Floats, by_frame: Floats) -> Floats:
    """(windows, ACTIVITY_FEATURES)."""
    return np.hstack([paper_features(upright(xyz_g), magnitude_g), window_features(by_frame)])


@cache
def load_classifier(folder: Path) -> Classifier:
    features = (FRAME_FEATURES, ACTIVITY_FEATURES, GROUP_FEATURES, GROUP_FEATURES)
    return Classifier(
        *(_booster(*each, folder) for each in zip(read_files(folder), features, strict=True))
    )


def _booster(stored: bytes, features: tuple[str, ...], folder: Path) -> xgboost.Booster:
    # One thread: OpenMP's pool does not survive the fork of a Celery worker.
    with xgboost.config_context(nthread=1):
        booster = xgboost.Booster({"nthread": 1})
        try:
            booster.load_model(bytearray(stored or b"empty"))
        except (xgboost.core.XGBoostError, UnicodeDecodeError) as error:
            raise InputError(f"The model in {folder} is damaged. Train it again.") from error
    if booster.attr("gaitmonitor_format") != FORMAT or booster.feature_names != list(features):
        raise InputError(f"The model in {folder} is for other features. Train it again.")
    booster.set_param({"nthread": 1})
    return booster
