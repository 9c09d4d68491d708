"""Enrolling a checked spreadsheet a batch at a time, so that no request or lock lasts long.

Each token follows from a random seed that only the admin's page holds. So none is stored on the
way, and a request that is repeated, after a time-out or a reload, loses none.
"""

import secrets
from base64 import urlsafe_b64encode
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.core import signing
from django.db import transaction
from django.utils.crypto import salted_hmac

from common.errors import InputError
from patients import enrolment, tokens
from patients.locking import lock_clinic
from patients.models import DeviceToken, Staff
from web.manage.sheets import Row, check

ROWS_A_BATCH = 100
_LIFE = timedelta(hours=1)


@dataclass(frozen=True)
class Plan:
    rows: list[Row]
    seed: str

    def token_for(self, row: Row) -> str:
        key = salted_hmac(self.seed, str(row.line), algorithm="sha256").digest()
        return f"gmd_{urlsafe_b64encode(key).decode().rstrip('=')}"


@dataclass(frozen=True)
class Enrolled:
    identifier: str
    serial: str
    token: str


def seal(actor: Staff, rows: list[Row]) -> str:
    """The plan travels with the page, so any node can go on with it."""
    plan = [[(row.line, row.cells) for row in rows], secrets.token_urlsafe(32)]
    sealed = signing.dumps(plan, salt=_salt(actor), compress=True)
    if len(sealed) > 0.9 * settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
        raise InputError("The sheet holds too much text. Split it in two.")
    return sealed


def unseal(actor: Staff, sealed: str) -> Plan:
    try:
        rows, seed = signing.loads(sealed, salt=_salt(actor), max_age=_LIFE)
    except signing.BadSignature as error:
        raise InputError(
            "The preview has expired. Upload the file again: nobody is enrolled twice."
        ) from error
    return Plan([Row(*row) for row in rows], seed)


def enrol_batch(actor: Staff, plan: Plan, first: int) -> int:
    """Returns where the next begins. Rows are checked again, so none is enrolled twice."""
    batch = plan.rows[first : first + ROWS_A_BATCH]
    for row in batch:
        # A transaction for each, since a second row's locks would come out of order.
        with suppress(InputError), transaction.atomic():  # `outcome` lists it as left out
            lock_clinic()
            check([row])
            if not row.errors:
                token = plan.token_for(row)
                enrolment.enrol_new(actor, token=token, simulated=settings.DEMO, **row.arguments)
    return first + len(batch)


def outcome(plan: Plan) -> tuple[list[Enrolled], list[Row]]:
    """Those whose tokens work, and the rows that were left out, each with its reason."""
    rows = {tokens.digest(plan.token_for(row)): row for row in plan.rows}
    working = DeviceToken.objects.filter(digest__in=rows, revoked_at=None)
    serials = dict(working.values_list("digest", "device__serial"))
    enrolled = [
        Enrolled(row.cells["patient"], serials[digest], plan.token_for(row))
        for digest, row in rows.items()
        if digest in serials
    ]
    left_out = [Row(row.line, row.cells) for digest, row in rows.items() if digest not in serials]
    check(left_out)
    return enrolled, left_out


def _salt(actor: Staff) -> str:
    return f"gaitmonitor.sheet {actor.pk}"
