from django.db import models

from patients.models import Device

LIVE = 0  # the source of whatever a device sent itself


class Block(models.Model):
    """Samples of one device, within one quarter of an hour. A hypertable on TimescaleDB.

    Blocks may interleave, but one source never holds a time twice.
    """

    pk = models.CompositePrimaryKey("device", "start", "source")
    # No constraint: each new chunk would lock the table of devices to add it, and uploads deadlock.
    device = models.ForeignKey(
        Device, models.PROTECT, related_name="blocks", db_index=False, db_constraint=False
    )
    start = models.DateTimeField()  # the first sample
    last = models.DateTimeField()
    source = models.IntegerField()  # LIVE, or the key of an import
    count = models.IntegerField()
    data = models.BinaryField()  # see recordings.codec


class LooseQuarter(models.Model):
    """The work list for merging: a quarter of an hour that was sent in small batches."""

    pk = models.CompositePrimaryKey("device", "start")
    device = models.ForeignKey(Device, models.CASCADE, related_name="+", db_index=False)
    start = models.DateTimeField()


class DamagedBlock(models.Model):
    """A block that cannot be read. This row goes once its samples have been sent again."""

    pk = models.CompositePrimaryKey("device", "start", "source")
    device = models.ForeignKey(
        Device, models.CASCADE, related_name="damaged_blocks", db_index=False
    )
    start = models.DateTimeField()
    last = models.DateTimeField()
    source = models.IntegerField()
    count = models.IntegerField()
    data = models.BinaryField()  # as found, since a resend takes the block's place
    found_at = models.DateTimeField()
