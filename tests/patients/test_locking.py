"""Actions that change a patient take their locks first, and so never interleave."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event

import pytest
from django.db import connection, transaction
from django.urls import reverse

from common.errors import InputError
from patients import enrolment, locking
from patients.models import Assignment, Patient, Team
from tests.factories import make_staff, sign_in
from tests.patients.actions import (
    ON_A_DEVICE,
    ON_A_RECORD,
    ON_ONE,
    ON_SEVERAL,
    ON_THE_CLINIC,
    RACED,
    Clinic,
)
from web.manage import batches
from web.manage.sheets import Row

PATIENCE_S = 60
TAKES_A_ROW = re.compile(r"^\s*(INSERT|UPDATE|DELETE)|FOR (NO KEY )?UPDATE")
CLINIC = ("assignments", 0)


def attempt(action):
    try:
        with transaction.atomic():
            action()
    except InputError as error:
        return re.sub(r"\d\d:\d\d", "", str(error))
    return "done"


def race(first, second):
    """Stop `first` between its reads and its first write, and run `second` as far as it can go.

    Returns whether `second` had to wait, and what came of each.
    """
    stopped, go_on, backends = Event(), Event(), []

    def stop_at_a_write(execute, sql, *rest):
        if TAKES_A_ROW.search(sql):
            stopped.set()
            assert go_on.wait(PATIENCE_S)
        return execute(sql, *rest)

    def run(action, wrapper):
        try:
            connection.ensure_connection()
            backends.append(connection.connection.info.backend_pid)
            with connection.execute_wrapper(wrapper):
                return attempt(action)
        finally:
            connection.close()

    def second_waits():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT FROM pg_locks WHERE pid = ANY(%s) AND NOT granted",
                [backends[1:]],
            )
            return bool(cursor.rowcount)

    with ThreadPoolExecutor(2) as pool:
        try:
            one = pool.submit(run, first, stop_at_a_write)
            assert stopped.wait(PATIENCE_S), one.result()
            other = pool.submit(run, second, lambda execute, *call: execute(*call))
            while not (waited := second_waits()) and not other.done():
                time.sleep(0.005)
        finally:
            go_on.set()
        return waited, [one.result(), other.result()]


def one_after_the_other(clinic, *actions):
    """What would come of them, each with fresh records. It is rolled back."""
    with transaction.atomic():
        outcomes = [attempt(partial(action, clinic.opened())) for action in actions]
        state = clinic.state()
        transaction.set_rollback(True)
    return outcomes, state


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("name", RACED)
def test_a_race_ends_as_if_each_had_taken_its_turn(name, tmp_path):
    for other_name, other in RACED.items():
        clinic, turns = Clinic(tmp_path), [RACED[name], other]
        # Intake must not wait for the nightly job, so these two alone share no lock.
        independent = {name, other_name} == {"import", "judge"}
        expected = one_after_the_other(clinic, *(reversed(turns) if independent else turns))
        waited, outcomes = race(*(partial(action, clinic.opened()) for action in turns))
        assert waited != independent, f"{other_name} during {name}"
        assert (outcomes, clinic.state()) == expected, f"{other_name} during {name}"


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_two_spellings_of_a_number_cannot_be_enrolled_at_once():
    _, outcomes = race(
        lambda: enrolment.enrol(None, "ab1", "one"), lambda: enrolment.enrol(None, "AB1", "two")
    )
    assert "already enrolled" in outcomes[1]
    assert Patient.objects.get().identifier == "ab1"


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_a_sheets_row_does_not_take_a_device_that_has_just_been_paired():
    cells = {"patient": "two", "device": "W", "team": Team.default().name, "timezone": "UTC"}
    plan = batches.Plan([Row(2, cells)], "seed")
    race(lambda: enrolment.enrol(None, "one", "W"), lambda: batches.enrol_batch(None, plan, 0))
    assert Patient.objects.get().identifier == "one"


@pytest.fixture
def clinic(db, tmp_path):
    return Clinic(tmp_path)


class LockWatcher:
    """Fails a transaction that reads or writes before its first lock, or locks after a row."""

    def __init__(self, may_read_first):
        self.may_read_first, self.locks, self.depth = may_read_first, [], 0

    def lock(self, name, key=0):
        assert self.depth, "a lock outside a transaction holds nothing"
        if (name, key) not in self.held:
            assert not self.has_a_row, f"{name} {key} was locked after a row"
            self.held.append((name, key))
            self.locks += [(name, key)] * ((name, key) not in self.locks)

    def __call__(self, execute, sql, *rest):
        if sql.startswith("SAVEPOINT"):  # inside a test, that is how a transaction begins
            if not self.depth:
                self.held, self.has_a_row = [], False
            self.depth += 1
        elif sql.startswith("RELEASE"):
            self.depth -= 1
        elif self.depth and not sql.startswith("ROLLBACK") and "django_session" not in sql:
            self.has_a_row |= bool(TAKES_A_ROW.search(sql))
            assert self.held or (self.may_read_first and not self.has_a_row), f"unlocked: {sql}"
        return execute(sql, *rest)


@pytest.fixture
def locks_of(monkeypatch):
    def run(action, may_read_first=False):
        watcher = LockWatcher(may_read_first)
        with monkeypatch.context() as patch, connection.execute_wrapper(watcher):
            patch.setattr(locking, "lock_until_commit", watcher.lock)
            action()
        return watcher.locks

    return run


@pytest.mark.parametrize("name", ON_SEVERAL)
def test_all_are_locked_up_front_and_in_order(clinic, locks_of, name):
    patients = sorted([clinic.patient.pk, clinic.earlier.pk])
    devices = set(Assignment.objects.values_list("device", flat=True))
    if name in ("pair", "assign", "enrol again", "enrol command"):
        devices.add(clinic.spare.pk)
    assert locks_of(partial(ON_SEVERAL[name], clinic.opened())) == [
        CLINIC,
        *(("patient", key) for key in patients),
        *(("device", key) for key in sorted(devices)),
    ]


@pytest.mark.parametrize("name", ON_ONE)
def test_an_action_on_one_patient_holds_up_nobody_else(clinic, locks_of, name):
    assert locks_of(partial(ON_ONE[name], clinic)) == [("patient", clinic.patient.pk)]


@pytest.mark.parametrize("name", ON_A_RECORD)
def test_nor_does_one_on_a_record_of_theirs(clinic, locks_of, name):
    make, action = ON_A_RECORD[name]
    record, physician = make(clinic), make_staff("physician")
    locks = locks_of(lambda: action(physician, record), may_read_first=True)
    assert locks == [("patient", clinic.patient.pk)]


@pytest.mark.parametrize("name", ON_A_DEVICE)
def test_samples_and_tokens_need_only_the_device(clinic, locks_of, name):
    assert locks_of(partial(ON_A_DEVICE[name], clinic)) == [("device", clinic.watch.pk)]


@pytest.mark.parametrize("name", ON_THE_CLINIC)
def test_what_reaches_any_patient_locks_the_clinic(clinic, locks_of, name):
    assert locks_of(partial(ON_THE_CLINIC[name], clinic)) == [CLINIC]


@pytest.mark.parametrize(
    ("page", "record"),
    [
        ("change_enrolment", "patient"),
        ("change_device", "watch"),
        ("correct_assignment", "assignment"),
        ("rename_team", "team"),
    ],
)
def test_a_form_checks_its_revision_under_the_locks(clinic, locks_of, client, page, record):
    sign_in(client, make_staff("admin"))
    address = reverse(page, args=[getattr(clinic, record).pk])
    locks = locks_of(lambda: client.post(address, {"revision": "stale"}), may_read_first=True)
    assert locks[0] == CLINIC
    assert (("patient", clinic.patient.pk) in locks) == (record != "team")


@pytest.mark.parametrize("page", ["patient_thresholds", "clinic_thresholds", "discharge"])
def test_so_does_a_physicians_form(clinic, locks_of, client, page):
    sign_in(client, make_staff("physician"))
    keys = [] if page == "clinic_thresholds" else [clinic.patient.pk]
    post = partial(client.post, reverse(page, args=keys), {"revision": "stale"})
    locks = locks_of(post, may_read_first=True)
    assert (("patient", clinic.patient.pk) if keys else CLINIC) in locks


@pytest.mark.parametrize(
    ("first", "then", "refusal"),
    [
        ("discharge", "pause", "already discharged"),
        ("discharge", "discharge", "already discharged"),
        ("pause", "pause", "already paused"),
        ("discharge", "assign", "was discharged"),
        ("retire", "replace the token", "is retired"),
        ("withdraw an assignment", "correct", "has been withdrawn"),
        ("erase", "move", "has been erased"),
        ("erase", "record an event", "has been erased"),
    ],
)
def test_records_are_read_again_under_the_lock(clinic, first, then, refusal):
    actions, stale = ON_SEVERAL | ON_ONE | ON_A_DEVICE, clinic.opened()
    actions[first](clinic.opened())
    with pytest.raises(InputError, match=refusal):
        actions[then](stale)
