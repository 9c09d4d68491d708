"""An authenticator app, and recovery codes for when it is lost."""

import re
import secrets

from django.db import transaction
from django_otp.plugins.otp_static.models import StaticDevice
from django_otp.plugins.otp_totp.models import TOTPDevice

from common.errors import InputError
from patients import audit, staff_tokens
from patients.models import Staff
from patients.tokens import digest

_RECOVERY_CODES = 10
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


def is_on(staff: Staff) -> bool:
    return bool(TOTPDevice.objects.filter(user=staff, confirmed=True).exists())


def draft(staff: Staff, key: str) -> TOTPDevice:
    return TOTPDevice(user=staff, name="Authenticator app", key=key)


def turn_on(staff: Staff, key: str, code: str) -> list[str]:
    """Returns the recovery codes. Tokens made with the password alone stop working."""
    with transaction.atomic():
        Staff.objects.select_for_update(no_key=True).get(pk=staff.pk)
        if is_on(staff):
            raise InputError("Two-step sign-in is already on.")
        if not draft(staff, key).verify_token(_plain(code)):  # which saves it, unless we raise
            raise InputError("That code is not right. Check the time on your phone, and try again.")
        staff_tokens.revoke_all(staff, staff)
        audit.record(staff, "second-factor.added")
        return new_recovery_codes(staff)


@transaction.atomic
def turn_off(actor: Staff | None, staff: Staff) -> None:
    TOTPDevice.objects.filter(user=staff).delete()
    StaticDevice.objects.filter(user=staff).delete()
    staff_tokens.revoke_all(actor, staff)
    audit.record(actor, "second-factor.removed", staff=staff.pk)


@transaction.atomic
def new_recovery_codes(staff: Staff) -> list[str]:
    StaticDevice.objects.filter(user=staff).delete()
    device = StaticDevice.objects.create(user=staff, name="Recovery codes")
    codes = [f"{_letters(6)}-{_letters(6)}" for _ in range(_RECOVERY_CODES)]
    for code in codes:
        device.token_set.create(token=_stored_form(code))
    audit.record(staff, "recovery-codes.made")
    return codes


def recovery_codes_left(staff: Staff) -> int:
    return int(StaticDevice.objects.filter(user=staff, token_set__isnull=False).count())


def verify(staff: Staff, code: str) -> None:
    """Each code works once, and each wrong one doubles the wait before the next."""
    from_app = len(_plain(code)) <= 6
    with transaction.atomic():
        devices = (TOTPDevice if from_app else StaticDevice).objects.filter(user=staff)
        device = devices.select_for_update().first()
        if device and not device.verify_is_allowed()[0]:
            raise InputError("Too many wrong codes. Wait a little, then try again.")
        if device and device.verify_token(_plain(code) if from_app else _stored_form(code)):
            if not from_app:
                audit.record(staff, "recovery-code.used")
            return
    # Outside the transaction, so that the count of failures is kept.
    audit.record(None, "second-factor.refused", staff=staff.pk)
    raise InputError("That code is not right, or it has been used.")


def _letters(count: int) -> str:
    return "".join(secrets.choice(_UNMISTAKABLE) for _ in range(count))


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


def _stored_form(code: str) -> str:
    return digest(_plain(code))[:16]  # all that the column holds
