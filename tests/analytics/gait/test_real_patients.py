"""A quick form of `python -m benchmarks.walking patients`, with the shipped models."""

import pandas as pd
import pytest

from analytics.gait import analyse
from analytics.gait.training.public import public_clips
from benchmarks import datasets, walking_patients

pytestmark = [pytest.mark.usefixtures("shared_data"), pytest.mark.slow]


@pytest.fixture(scope="module")
def canonico(shared_data):
    """Its first third."""
    t_us, xyz_g = datasets.canonico()
    return t_us[:150_000], xyz_g[:150_000]


def test_older_peoples_short_walks_are_found_and_their_chores_are_not():
    walks, others = walking_patients.older_peoples_shares(walking_patients.older_peoples_clips())
    assert walks >= 0.7
    assert others <= 0.03


def test_indoor_bouts_and_their_speed_beat_mobgaps_best():
    scores = walking_patients.indoor_scores(walking_patients.our_bouts)
    assert scores["found"] > 0.8
    assert scores["precision"] > 0.72
    assert scores["speed error"] < 0.104


def test_parkinsonian_walking_at_the_trunk():
    """These people trained the trunk's model. The benchmark leaves each out in turn."""
    for path in datasets.files("daphnet"):
        shares = walking_patients.time_in_bouts(path, "lower-back")
        assert shares["walking"] >= 0.85
        assert shares["still"] <= 0.03


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_walk_lost_under_severe_tremor_is_explained(side):
    table = pd.read_parquet(datasets.folder("stanford_wrist") / f"pt5_{side}.parquet")
    assert "could hide walking" in analyse(*datasets.arrays(table)).warnings[0]


def test_real_tremor_is_found_and_everyday_activity_is_not():
    assert walking_patients.tremor_found()["2 or 3"] >= 0.8
    clips = list(public_clips(datasets.folder("wisdm")))[::5]
    assert walking_patients.false_tremor(clips)[0] <= 0.02


@pytest.mark.parametrize("score", [1, 2, 3])
def test_real_tremor_moves_no_measure_of_real_walks(canonico, score):
    shaken = walking_patients.with_real_tremor(canonico, score)
    assert walking_patients.changes(canonico, shaken).between(0.95, 1.05).all()


@pytest.mark.parametrize("amid_stillness", [False, True])
def test_a_piece_of_a_walk_measures_as_the_walk_does(canonico, amid_stillness):
    ratios = walking_patients.cut_from_walks(canonico, 8, amid_stillness)
    assert ratios["found"] >= 0.9
    assert ratios.filter(like="cadence").between(0.99, 1.01).all()
    assert ratios.filter(like="intensity").between(0.97, 1.03).all()
