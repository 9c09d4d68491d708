"""Withdrawing a hand-over that was a mistake."""

from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import timezone

from gaitmonitor.operations.erasure import erase
from patients import assignments, enrolment, monitoring, tokens
from tests.factories import enrol
from tests.recordings.intake.simulated import NOON

pytestmark = pytest.mark.django_db

LATER = NOON + timedelta(days=30)


def hand(device, identifier, since=NOON):
    return enrolment.enrol(None, identifier, device.serial, since=since)


def end_of(done):
    done.assignment.refresh_from_db()
    return done.assignment.ends_at


def withdraw(done):
    call_command("assignments", "--withdraw", done.assignment.pk, stdout=(out := StringIO()))
    return out.getvalue()


def test_both_patients_get_their_own_devices_back():
    one, other = enrol(), enrol()
    said = withdraw(hand(one.device, other.patient.identifier))
    for done in one, other:
        assert end_of(done) is None
        assert f"Patient {done.patient.identifier} has device {done.device.serial} again." in said


@pytest.mark.parametrize("what_moves_on", ["device", "patient"])
def test_it_lasts_until_the_next_hand_over_which_can_be_undone_in_turn(what_moves_on):
    first = enrol()
    mistake = hand(first.device, "wrong")
    if what_moves_on == "device":
        following = hand(first.device, "next", LATER)
    else:
        following = enrolment.enrol(None, first.patient.identifier, "spare", since=LATER)
    assert f"again, until {LATER:%Y-%m-%d}" in withdraw(mistake)
    assert end_of(first) == LATER
    withdraw(following)
    assert end_of(first) is None


@pytest.mark.parametrize("handed_on_first", [False, True])
def test_an_end_that_was_set_by_hand_stands(handed_on_first):
    first = enrol()
    mistake = hand(first.device, "wrong", LATER) if handed_on_first else None
    assignments.correct(None, first.assignment, starts_at=first.assignment.starts_at, ends_at=NOON)
    assert "again" not in withdraw(mistake or hand(first.device, "wrong"))
    assert end_of(first) == NOON


@pytest.mark.parametrize(
    "end",
    [
        lambda done: monitoring.discharge(None, done.patient, "Moved away"),
        lambda done: assignments.end_now(None, done.device),
        lambda done: assignments.retire(None, done.device),
    ],
    ids=["discharged", "taken back", "retired"],
)
def test_it_does_not_outlast_what_has_happened_since(end):
    first = enrol()
    mistake = hand(first.device, "wrong")
    before = timezone.now()
    end(first)
    after = timezone.now()
    withdraw(mistake)
    assert before < end_of(first) < after


def test_discharging_the_wrong_patient_first_changes_nothing():
    first = enrol()
    mistake = hand(first.device, "wrong")
    monitoring.discharge(None, mistake.patient, "Enrolled by mistake")
    withdraw(mistake)
    assert end_of(first) is None


@pytest.mark.parametrize("leave", [erase, lambda _, patient: monitoring.discharge(_, patient, "")])
def test_a_wearer_keeps_the_watch_if_the_next_in_line_leaves(leave):
    first = enrol()
    leave(None, hand(first.device, "next", timezone.now() + timedelta(days=7)).patient)
    assert end_of(first) is None


@pytest.mark.parametrize("replaced", [False, True])
def test_it_says_if_the_watch_needs_a_token(replaced):
    first = enrol()
    mistake = hand(first.device, "wrong")
    if replaced:
        tokens.replace(None, first.device)
    assert ("new token" in withdraw(mistake)) == replaced
