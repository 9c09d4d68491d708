from celery import shared_task

from recordings import imports, store
from recordings.intake.pairing import drop_stale_rows


@shared_task
def import_upload(import_id: int) -> None:
    imports.import_upload(import_id)


@shared_task
def merge_small_blocks() -> None:
    store.merge_small_blocks()
    drop_stale_rows()
