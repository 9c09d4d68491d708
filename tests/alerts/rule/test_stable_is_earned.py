"""The rule in alerts/rule/verdicts.py, on named cases and on generated histories."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alerts.rule import Thresholds, conclude, episodes_of
from alerts.rule.episodes import HIGH, LOW, MEDIUM
from tests.alerts.simulated_days import HOUR, NO_WALKS, SLOWER, day, episodes, history_of, rows

pytestmark = pytest.mark.filterwarnings("error")


def outcome(days, **options):
    history = history_of(days, **options)
    found = episodes_of(history, Thresholds())
    return conclude(history, found, Thresholds()), [episode.kind for episode in found]


def worn(hours):
    return {"wear_s": hours / 23, "sleep_s": 0}


def test_walking_that_collapses_while_the_watch_is_worn_less():
    days = rows(0, 40, **worn(12)) + rows(40, 50, walking_s=0.14, **worn(9))
    conclusion, kinds = outcome(days)
    assert (conclusion.verdict, kinds) == ("worse", ["less-walking"])


@pytest.mark.parametrize(("all_day", "after_days"), [(True, 3), (False, 5)])
@pytest.mark.parametrize("usual_hours", [7, 12, 23])
def test_a_patient_who_stops_walking_and_wears_the_watch_seven_hours(
    all_day, after_days, usual_hours
):
    days = rows(0, 40, **worn(usual_hours)) + rows(40, 60, **NO_WALKS, **worn(7))
    for count in range(after_days, 21):
        conclusion, kinds = outcome(days[: 40 + count], all_day=all_day)
        assert conclusion.verdict in ("worse", "not-enough-data")
    assert kinds


def test_six_minutes_a_day_withhold_stable_but_not_an_alert():
    days = rows(0, 40, **worn(0.1))
    conclusion, kinds = outcome(days)
    assert (conclusion.verdict, kinds) == ("not-enough-data", [])
    assert "about 6 min a day" in conclusion.sentence
    conclusion, kinds = outcome(days + rows(40, 47, **SLOWER, **worn(0.1)))
    assert (conclusion.verdict, kinds) == ("worse", ["deterioration"])


@pytest.mark.parametrize(
    ("last_days", "severity", "words"),
    [
        ({}, LOW, "(3 days)."),
        ({"cadence_spm": 0.93}, MEDIUM, "worse on"),
        (SLOWER, HIGH, "far worse"),
    ],
)
def test_a_silence_after_two_worse_days_says_so_and_is_more_urgent(last_days, severity, words):
    (silence,) = episodes(rows(0, 40) + rows(40, 42, **last_days), through=44)
    findings = silence.last_findings()
    assert findings.severity == severity and words in findings.sentence


@pytest.mark.parametrize(
    ("change", "verdict"), [(SLOWER, "worse"), ({"intensity_g": 0.7}, "not-enough-data")]
)
def test_a_watch_swapped_two_days_into_a_decline(change, verdict):
    days = rows(0, 40) + rows(40, 42, **change) + rows(42, 100, device_model="new", **change)
    for last in range(44, 100, 5):
        assert outcome(days[: last + 1])[0].verdict == verdict
    assert outcome(days)[1] == ["deterioration"] * (verdict == "worse")


@pytest.mark.parametrize("change", [SLOWER, {"intensity_g": 0.6}, {"cadence_spm": 0.9}])
@pytest.mark.parametrize("onset", [3, 4, 8])
def test_a_decline_in_the_first_days(change, onset):
    days = rows(0, onset) + rows(onset, 70, **change)
    assert all(outcome(days[:n])[0].verdict != "stable" for n in (*range(onset, 20), 70))
    (episode,) = episodes(days)
    assert episode.onset == day(onset) and episode.met_on <= day(20)


def test_tremor_that_hides_walking_is_named_and_is_not_less_walking():
    hidden = [row | {"tremor_hiding_s": 9 * HOUR} for row in rows(40, 60, walking_s=0.3)]
    conclusion, kinds = outcome([row | {"tremor_hiding_s": 0} for row in rows(0, 40)] + hidden)
    assert (conclusion.verdict, kinds) == ("not-enough-data", [])
    assert "Tremor" in conclusion.sentence


SPELLS = {
    "usual": {},
    "worse": {"cadence_spm": 0.8, "intensity_g": 0.6},
    "less": {"walking_s": 0.1},
    "no walks": NO_WALKS,
    "little wear": worn(5),
    "silent": None,
}


def days_of(spells):
    days, truth = [], []
    for name, length in spells:
        if SPELLS[name] is not None:
            days += rows(len(truth), len(truth) + length, **SPELLS[name])
        truth += [name] * length
    return days, truth


@settings(max_examples=120)
@given(
    usual_days=st.integers(4, 40),
    spells=st.lists(st.tuples(st.sampled_from(list(SPELLS)), st.integers(1, 16)), max_size=5),
    swapped_on=st.none() | st.integers(20, 70),
    all_day=st.booleans(),
)
def test_stable_is_earned(usual_days, spells, swapped_on, all_day):
    days, truth = days_of([("usual", usual_days), *spells])
    if swapped_on:
        days = [row | {"device_model": "AB"[row["date"] >= day(swapped_on)]} for row in days]
    conclusion, _ = outcome(days, through=len(truth) - 1, all_day=all_day)
    assert conclusion.sentence
    if conclusion.verdict not in ("stable", "better"):
        return
    measured = [name for name in truth if name not in ("silent", "no walks")]
    fortnight = truth[-14:]
    assert len(measured) >= 14
    assert sum(name in measured for name in fortnight) >= 4
    assert set(truth[-3 if all_day else -5 :]) - {"silent", "no walks"}
    assert measured[-4:] != ["worse"] * 4
    if all_day:
        assert sum(name not in ("silent", "little wear") for name in fortnight) >= 4
        assert swapped_on or usual_days < 10 or truth[-7:] != ["less"] * 7


@given(st.integers(14, 80), st.booleans())
def test_and_a_steady_patient_earns_it(days, all_day):
    assert outcome(rows(0, days), all_day=all_day)[0].verdict == "stable"


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_later_days_take_no_episode_away_when_two_versions_interleave(seed):
    rng = np.random.default_rng(seed)
    days = []
    while len(days) < 200:
        change = SLOWER if len(days) > 60 and rng.random() < 0.4 else {}
        days += rows(len(days), len(days) + rng.integers(10, 40), **change)
    versions = np.repeat(rng.choice(["1", "2"], len(days)), rng.integers(1, 25, len(days)))
    days = [
        row | {"algorithm_version": str(each)} for row, each in zip(days, versions, strict=False)
    ]
    earlier = []
    for night in range(70, len(days), 15):
        dates = [episode.met_on for episode in episodes(days[:night])]
        assert dates[: len(earlier)] == earlier
        earlier = dates
