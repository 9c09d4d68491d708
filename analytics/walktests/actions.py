"""Making, extending and withdrawing walk tests. No actor means the service itself."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from analytics.models.walk_tests import Kind, Pace, Protocol, WalkTest, WalkTestRecording
from analytics.walktests import results
from analytics.walktests.takes import Take
from common.errors import InputError
from patients import audit
from patients.locking import lock_patient
from patients.models import Patient, Site, Staff
from patients.models.devices import TRUNK_SITES
from recordings import codec

CLOCK_SLACK = timedelta(minutes=10)


def paces_of(kind: str) -> list[str]:
    """The name of each recording that a test of this kind takes."""
    return Pace.values if kind == Kind.PACE else [""]


def make_test(
    actor: Staff | None,
    patient: Patient,
    kind: str,
    site: str,
    takes: Sequence[Take],
    *,
    protocol: str = "",
    walked_at: datetime | None = None,
    note: str = "",
) -> WalkTest:
    """Without `walked_at`, the time is the recording's own, or now if it has none."""
    walked_at = walked_at or takes[0].start or timezone.now()
    if walked_at > timezone.now() + CLOCK_SLACK:
        raise InputError("The walk is dated in the future. Say when it took place.")
    if kind == Kind.SMOOTHNESS and (site not in TRUNK_SITES or protocol not in Protocol.values):
        raise InputError("Smoothness needs a sensor on the lower back or waist, and a protocol.")
    recordings, found = _measure(kind, site, takes)
    with transaction.atomic():
        lock_patient(patient.pk)
        test = patient.walk_tests.create(
            kind=kind,
            site=site,
            protocol=protocol,
            walked_at=walked_at,
            note=note,
            results=results.of_pace([found]) if kind == Kind.PACE else found,
            results_version=results.VERSION,
            made_by=actor,
        )
        _keep(test, recordings)
        audit.record(actor, "walk_test.made", patient, test=test.pk, kind=kind, site=site)
    return test


def add_site(actor: Staff | None, test: WalkTest, site: str, takes: Sequence[Take]) -> None:
    """The same three walks of a pace test, as another sensor felt them."""
    recordings, found = _measure(Kind.PACE, site, takes)
    with transaction.atomic():
        _lock_standing(test)
        if test.kind != Kind.PACE:
            raise InputError("Only a pace test can have several body sites.")
        if test.recordings.filter(site=site).exists():
            raise InputError(f"This test already has the {Site(site).label.lower()}.")
        test.results = results.of_pace([*test.results["sites"], found])
        test.site = test.results["sites"][0]["site"]
        test.save(update_fields=["results", "site"])
        _keep(test, recordings)
        audit.record(actor, "walk_test.site_added", test.patient, test=test.pk, site=site)


@transaction.atomic
def withdraw_test(actor: Staff, test: WalkTest, reason: str) -> None:
    """The test is kept, but no longer shown on charts, reported or compared with."""
    if not reason.strip():
        raise InputError("Say why the test is withdrawn.")
    _lock_standing(test)
    test.withdrawn_by, test.withdrawn_at, test.withdrawal_reason = actor, timezone.now(), reason
    test.save(update_fields=["withdrawn_by", "withdrawn_at", "withdrawal_reason"])
    audit.record(actor, "walk_test.withdrawn", test.patient, test=test.pk)


def _lock_standing(test: WalkTest) -> None:
    lock_patient(test.patient_id)
    test.refresh_from_db()
    if test.withdrawn_at:
        raise InputError("This test has been withdrawn.")


def _measure(
    kind: str, site: str, takes: Sequence[Take]
) -> tuple[list[WalkTestRecording], results.Results]:
    """From the samples as they will be stored, so that the results can be derived again."""
    if elsewhere := sorted({other for take in takes for other in take.worn_at} - {site}):
        raise InputError(
            f"The device was worn on the {Site(elsewhere[0]).label.lower()} at that time, not the "
            f"{Site(site).label.lower()}. Upload the right sensor's file, or ask an admin to "
            "correct the device's site."
        )
    recordings = [
        WalkTestRecording(site=site, pace=pace, file_name=take.file_name, data=_encode(take))
        for pace, take in zip(paces_of(kind), takes, strict=True)
    ]
    if len({recording.data for recording in recordings}) < len(recordings):
        raise InputError("The same recording was given for two paces.")
    walks = [codec.decode(bytes(recording.data)) for recording in recordings]
    if kind == Kind.PACE:
        found = results.of_one_site(walks) | {"site": site}
    else:
        found = (results.of_smoothness if kind == Kind.SMOOTHNESS else results.of_bouts)(*walks)
    of_files = dict.fromkeys(warning for take in takes for warning in take.warnings)
    return recordings, found | {"warnings": [*found["warnings"], *of_files]}


def _encode(take: Take) -> bytes:
    samples = take.samples
    if (gyro_dps := samples.gyro_dps) is not None:
        possible_dps = np.where(np.abs(gyro_dps) <= codec.MAX_DPS, gyro_dps, np.nan)
        samples = replace(samples, gyro_dps=possible_dps)
    return codec.encode(samples)


def _keep(test: WalkTest, recordings: list[WalkTestRecording]) -> None:
    """A walk measured twice would be compared with itself, and seem not to have changed."""
    twin = (
        test.patient.walk_tests.standing()
        .filter(kind=test.kind, recordings__data__in=[each.data for each in recordings])
        .first()
    )
    if twin:
        raise InputError(
            f"This recording is already in the test of {twin.date.day} {twin.date:%B %Y}. "
            "To correct that test, withdraw it first."
        )
    for recording in recordings:
        recording.test = test
    WalkTestRecording.objects.bulk_create(recordings)
