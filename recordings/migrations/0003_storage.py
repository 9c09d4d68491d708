from django.db import migrations

from common.db import hypertable


class Migration(migrations.Migration):
    dependencies = [("recordings", "0002_blocks_and_imports")]

    operations = [
        # Blocks are compressed already, so PostgreSQL need not try.
        migrations.RunSQL(
            "ALTER TABLE recordings_block ALTER data SET STORAGE EXTERNAL", migrations.RunSQL.noop
        ),
        migrations.RunSQL("ALTER TABLE recordings_allowance SET UNLOGGED", migrations.RunSQL.noop),
        hypertable("recordings_block", "start", chunk_days=28),
    ]
