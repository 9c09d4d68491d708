from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("reports", "0001_monthly")]

    operations = [
        append_only("reports_report", erasable=True),
        append_only("reports_signoff", erasable=True),
    ]
