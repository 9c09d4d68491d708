"""Fit the two models, choosing their settings by stratified K-fold, grouped by person."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xgboost
from numpy.random import Generator

from analytics.gait.classifier import ACTIVITY_FEATURES, Classifier, could_be_steps
from analytics.gait.features import FRAME_FEATURES
from analytics.gait.frames import FRAMES
from analytics.gait.kernels import Floats, Ints
from analytics.gait.results import ACTIVITIES
from analytics.gait.steady import LIKELY
from analytics.gait.training.examples import Examples, Names
from analytics.gait.training.public import HALF_WEIGHT


@dataclass(frozen=True)
class Setting:
    max_depth: int
    rounds: int
    eta: float


# Small on purpose: every tree costs time each night, for every frame or window.
WALKING_GRID = tuple(Setting(depth, *rest) for depth in (4, 6) for rest in ((40, 0.4), (64, 0.3)))
ACTIVITY_GRID = tuple(Setting(depth, *rest) for depth in (3, 5) for rest in ((15, 0.5), (30, 0.3)))
FIXED = {"max_bin": 64, "lambda": 100, "colsample_bynode": 0.3, "nthread": 1}
WALKING_WEIGHT = 0.8  # of all walking, against all the rest
# Steadier movement may never look less like walking. This holds the model back from learning the
# quirks of the few people on each exercise machine.
MONOTONE = (
    "stride_score",
    "steadiness",
    "vector_match_4_4",
    "magnitude_match_2_4",
    "magnitude_match_4_4",
)


def person_folds(examples: Examples, count: int, rng: Generator) -> Ints:
    """Each example's fold. Each person in turn joins the fold that most lacks their activities."""
    _, person = np.unique(examples.person, return_inverse=True)
    _, activity = np.unique(examples.activity, return_inverse=True)
    activity += (activity.max() + 1) * ~examples.real  # so that real people are spread evenly
    shares = np.zeros((person.max() + 1, activity.max() + 1))
    np.add.at(shares, (person, activity), 1)
    shares /= np.maximum(shares.sum(axis=0), 1)
    held, fold_of = np.zeros((count, shares.shape[1])), np.zeros(len(shares), np.int64)
    for one in rng.permutation(len(shares)):
        fold_of[one] = np.lexsort((held.sum(axis=1), held @ shares[one]))[0]
        held[fold_of[one]] += shares[one]
    return fold_of[person]


def fit_walking(examples: Examples, setting: Setting, seed: int) -> xgboost.Booster:
    walking = examples.activity == "walking"
    weights = _weights(examples)
    weights[walking] *= WALKING_WEIGHT * weights[~walking].sum() / max(weights[walking].sum(), 1)
    by_frame = examples.by_frame.reshape(-1, len(FRAME_FEATURES))
    moving = could_be_steps(by_frame)
    table = xgboost.DMatrix(
        by_frame[moving],
        np.repeat(walking, FRAMES)[moving],
        weight=np.repeat(weights, FRAMES)[moving],
        feature_names=list(FRAME_FEATURES),
        nthread=1,
    )
    rules = {"monotone_constraints": dict.fromkeys(MONOTONE, 1), "base_score": 0.5}
    return boost(table, setting, seed, objective="binary:logistic", **rules)


def fit_activity(examples: Examples, setting: Setting, seed: int) -> xgboost.Booster:
    classes, targets = np.unique(examples.activity, return_inverse=True)
    table = xgboost.DMatrix(
        examples.by_window,
        targets,
        weight=_weights(examples),
        feature_names=list(ACTIVITY_FEATURES),
        nthread=1,
    )
    booster = boost(
        table, setting, seed, objective="multi:softprob", num_class=max(len(classes), 2)
    )
    booster.set_attr(classes=" ".join(classes))
    return booster


def setting_of(booster: xgboost.Booster) -> Setting:
    return Setting(**json.loads(str(booster.attr("setting"))))


def held_out_guesses(
    examples: Examples, folds: Ints, walking: Setting, activity: Setting, seed: int
) -> tuple[Names, Names]:
    """What each model, trained without the person, makes of each window."""
    by_frames, by_window = np.empty((2, len(examples)), object)
    for fold in np.unique(folds):
        known, unseen = examples[folds != fold], examples[folds == fold]
        model = Classifier(fit_walking(known, walking, seed), fit_activity(known, activity, seed))
        likely = model.walking_probability(unseen.by_frame).mean(axis=1) >= LIKELY
        by_frames[folds == fold] = np.where(likely, "walking", "other")
        by_window[folds == fold] = np.array(ACTIVITIES)[model.activities(unseen.by_window)]
    return by_frames, by_window


def f1(truth: Names, guess: Names, activity: str) -> float:
    is_so, called_so = truth == activity, guess == activity
    return float(2 * (is_so & called_so).sum() / max(is_so.sum() + called_so.sum(), 1))


def weighted_f1(truth: Names, guess: Names) -> float:
    return float(sum(f1(truth, guess, name) * np.mean(truth == name) for name in set(truth)))


@dataclass(frozen=True)
class Trial:
    """One pair of settings, scored on the unaltered, real windows of people left out."""

    walking: Setting
    activity: Setting
    walking_f1: float
    weighted_f1: float


def search(
    examples: Examples, folds: Ints, seed: int, progress: Callable[[Any], Iterable[Any]] = iter
) -> list[Trial]:
    """The two models are independent, so each trial tries a setting of each."""
    trials, scored = [], examples.original & examples.real
    truth = examples.activity[scored]
    for walking, activity in progress(list(zip(WALKING_GRID, ACTIVITY_GRID, strict=True))):
        by_frames, by_window = held_out_guesses(examples, folds, walking, activity, seed)
        scores = f1(truth, by_frames[scored], "walking"), weighted_f1(truth, by_window[scored])
        trials.append(Trial(walking, activity, *scores))
    return trials


def fit_best(examples: Examples, trials: list[Trial], seed: int) -> Classifier:
    walking = max(trials, key=lambda trial: trial.walking_f1).walking
    activity = max(trials, key=lambda trial: trial.weighted_f1).activity
    return Classifier(fit_walking(examples, walking, seed), fit_activity(examples, activity, seed))


def _weights(examples: Examples) -> Floats:
    halved = np.array([label in HALF_WEIGHT for label in examples.label], bool)
    return np.where(examples.original, 2.0, 1.0) * np.where(halved, 0.5, 1.0)


def boost(table: xgboost.DMatrix, setting: Setting, seed: int, **rules: Any) -> xgboost.Booster:
    chosen = {"max_depth": setting.max_depth, "eta": setting.eta, "seed": seed}
    booster = xgboost.train(FIXED | chosen | rules, table, setting.rounds)
    booster.set_attr(setting=json.dumps(asdict(setting)))
    return booster
