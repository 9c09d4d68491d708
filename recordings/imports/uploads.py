"""A file from the web waits in the database until a worker imports it."""

import hashlib
import logging
import tempfile
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from celery import current_app
from django.conf import settings
from django.core.files import File
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from common.db import session_lock
from common.errors import InputError
from patients.models import Device, Staff
from recordings import sql
from recordings.imports.coverage import audit_import
from recordings.imports.importing import fill, fingerprint, plain_name, with_default_zone
from recordings.models import Import
from recordings.wording import without_flags

logger = logging.getLogger(__name__)

PIECE_BYTES = 4 * 1024**2
PRESUMED_DROPPED_AFTER = timedelta(minutes=10)
MAX_ATTEMPTS = 3


@transaction.atomic
def store_upload(
    actor: Staff | None, device: Device, file: File, options: dict[str, Any] | None = None
) -> Import:
    """Keep the file and queue its import. `options` are those of `open_recording`, as JSON."""
    if not file.size:
        raise InputError("The file is empty.")
    if file.size > settings.INTAKE_MAX_UPLOAD_BYTES:
        limit_mb = settings.INTAKE_MAX_UPLOAD_BYTES // 1024**2
        raise InputError(
            f"The file is over {limit_mb:,} MB. Zip it, or ask the operator to import it."
        )
    record = Import.objects.create(
        device=device,
        file_name=plain_name(file.name or ""),
        size_bytes=file.size,
        options=with_default_zone(device, options or {}),
        made_by=actor,
        state=Import.State.WAITING,
    )
    record.fingerprint = fingerprint(_store_pieces(record, file), record.options)
    record.save(update_fields=["fingerprint"])
    audit_import(actor, "import.uploaded", record)
    transaction.on_commit(partial(_send, record.pk))
    return record


def import_upload(import_id: int) -> None:
    with session_lock("import", import_id):
        unfinished = _unfinished().filter(pk=import_id)
        if not unfinished.update(state=Import.State.RUNNING, attempts=F("attempts") + 1):
            return
        record = Import.objects.get(pk=import_id)
        try:
            _import(record)
        except InputError as error:
            _fail(record, without_flags(str(error)))
        except (OperationalError, InterfaceError):
            raise  # the sweep sends it again
        except Exception:
            _fail(record, "The import failed on the server. Its log has the cause.")
            raise


def resend_dropped_uploads() -> int:
    """Queue again the uploads that a dead broker or worker dropped. Returns how many."""
    stale = Q(queued_at=None) | Q(queued_at__lt=timezone.now() - PRESUMED_DROPPED_AFTER)
    dropped = _unfinished().filter(stale, pieces__number=0).values_list("pk", flat=True)
    return sum(map(_send, list(dropped)))


def _unfinished() -> QuerySet[Import]:
    return Import.objects.filter(state__in=[Import.State.WAITING, Import.State.RUNNING])


def _send(import_id: int) -> bool:
    try:
        current_app.send_task("recordings.tasks.import_upload", [import_id], retry=False)
    except Exception:  # each broker fails in its own way, and the sweep will try again
        logger.warning("Import %s could not be queued yet", import_id)
        return False
    Import.objects.filter(pk=import_id).update(queued_at=timezone.now())
    return True


def _store_pieces(record: Import, file: File) -> str:
    content = hashlib.sha256()
    file.seek(0)
    for number, piece in enumerate(iter(partial(file.read, PIECE_BYTES), b"")):
        content.update(piece)
        sql.run(
            "INSERT INTO recordings_uploadpiece (upload_id, number, data) VALUES (%s, %s, %b)",
            [record.pk, number, piece],
        )
    return content.hexdigest()


def _import(record: Import) -> None:
    if record.attempts > MAX_ATTEMPTS:
        raise InputError(f"The import was interrupted {MAX_ATTEMPTS} times. Upload the file again.")
    with tempfile.TemporaryDirectory(prefix="gaitmonitor-") as folder:
        # Under its own name, which the reader's messages use.
        name = Path(record.file_name).name[-60:].lstrip(".") or "upload"
        with (path := Path(folder, name)).open("wb") as file:
            for number in range(record.pieces.count()):
                for (piece,) in sql.run(
                    "SELECT data FROM recordings_uploadpiece WHERE upload_id = %s AND number = %s",
                    [record.pk, number],
                ):
                    file.write(piece)
        fill(record, path, partial(_show_progress, record), without_flags)


def _show_progress(record: Import, fraction: float) -> None:
    if (percent := min(int(100 * fraction), 99)) > record.percent:
        record.percent = percent
        Import.objects.filter(pk=record.pk).update(percent=percent, queued_at=timezone.now())


@transaction.atomic
def _fail(record: Import, cause: str) -> None:
    cause = cause.replace("\0", "")
    _unfinished().filter(pk=record.pk).update(state=Import.State.FAILED, error=cause)
    record.pieces.all().delete()
