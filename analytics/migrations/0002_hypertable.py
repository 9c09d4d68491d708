from django.db import migrations

from common.db import hypertable


class Migration(migrations.Migration):
    dependencies = [("analytics", "0001_initial")]

    operations = [hypertable("analytics_window", "start", chunk_days=28)]
