"""A quick form of `python -m benchmarks.walking`."""

import numpy as np
import pandas as pd
import pytest

from analytics.gait import analyse
from analytics.gait.classifier import Classifier, load_classifier
from analytics.gait.model import SHIPPED
from analytics.gait.spectra import published_entropy
from analytics.gait.training import fitting
from analytics.gait.training.augmentation import simulated_clips
from analytics.gait.training.examples import Examples, examples_of
from analytics.gait.training.public import STAIRS, TRAINING_SETS, public_clips
from benchmarks import datasets, walking_detectors, walking_unseen

pytestmark = pytest.mark.usefixtures("shared_data")


@pytest.fixture(scope="module")
def canonico(shared_data):
    return datasets.canonico()


@pytest.mark.parametrize(
    ("day", "published"),
    {1: 0.154460, 5: 0.155798, 10: 0.147217, 11: 0.165106, 12: 0.151259}.items(),
)
def test_the_authors_published_entropies(canonico, day, published):
    t_us, xyz_g = canonico
    that_day = t_us.astype("M8[us]").astype("M8[D]") == np.datetime64(f"2022-08-{day:02}")
    assert round(published_entropy(xyz_g[that_day][:9149]), 6) == published


def test_a_patients_walks_are_still_found_when_slower_and_weaker(canonico):
    before = pd.DataFrame(analyse(*canonico).walks)
    after = pd.DataFrame(analyse(*datasets.weakened(canonico, 0.85, 0.75)).walks)
    assert len(before) >= 350
    assert len(after) >= 0.95 * len(before)
    change = after.median() / before.median()
    assert change["cadence_spm"] == pytest.approx(0.85, abs=0.01)
    assert change["intensity_g"] == pytest.approx(0.75, abs=0.03)
    assert change["entropy"] == pytest.approx(1, abs=0.08)
    assert change["published_entropy"] < 0.7  # which the paper would call an improvement
    assert before["cadence_spm"].between(70, 125).all()


def test_steps_on_a_watch_that_the_model_never_saw():
    assert np.median(np.abs(walking_unseen.pebble_step_errors())) <= 0.08
    idle = [(label, analyse(*clip)) for label, steps, clip in datasets.pebble_clips() if not steps]
    windows = [window for _, analysis in idle for window in analysis.windows]
    assert np.mean([window.activity == "walking" for window in windows]) <= 0.01
    assert not any(analysis.steps for label, analysis in idle if label == "driving")


def test_sleep():
    nights = map(pd.read_parquet, datasets.files("ichi14"))
    found = pd.DataFrame(map(walking_unseen.sleep_activities, nights)).sum()
    assert found["sleep"] / found.sum() >= 0.85
    assert "walking" not in found


def test_stroke_survivors_at_the_lower_back():
    found_s = total_s = 0
    for table in map(pd.read_parquet, datasets.files("lumbar_stroke")):
        analysis = analyse(
            *datasets.arrays(table[table["t"] > table["t"].max() - 120]), "lower-back"
        )
        found_s, total_s = found_s + analysis.walking_s, total_s + analysis.coverage_s
    assert found_s / total_s >= 0.9


def test_people_left_out_of_a_smaller_training(shared_data):
    """With one altered copy, not four, and a third of the people unseen, the bar is lower."""
    rng = np.random.default_rng(0)
    clips = [clip for name in TRAINING_SETS for clip in public_clips(shared_data / name)]
    unseen = set(sorted({clip.person for clip in clips})[::3])
    known = [clip for clip in clips if clip.person not in unseen]
    examples = Examples.join(examples_of([*known, *simulated_clips(10, rng)], 1, rng))
    shipped = load_classifier(SHIPPED)
    walking = fitting.fit_walking(examples, fitting.setting_of(shipped.walking), 0)
    detect = walking_detectors.ours(Classifier(walking, shipped.activity))

    scored = [
        c for c in clips if c.person in unseen and c.site == "wrist" and c.label not in STAIRS
    ]
    windows = pd.DataFrame(
        [(clip.label, clip.activity, found) for clip in scored for found in detect(clip.xyz_g)],
        columns=["label", "activity", "found"],
    )
    guesses = np.where(windows["found"], "walking", "other")
    assert fitting.f1(windows["activity"].to_numpy(), guesses, "walking") >= 0.93
    assert windows["found"][windows["label"] == "walk_slow"].mean() >= 0.9
    assert not windows["found"][windows["label"] == "teeth"].any()
