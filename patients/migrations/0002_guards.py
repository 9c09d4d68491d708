from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("patients", "0001_initial")]

    operations = [
        append_only("patients_auditevent", erasable=False),
        migrations.RunSQL(
            "INSERT INTO patients_team (name, is_default) VALUES ('Default team', true)",
            migrations.RunSQL.noop,
        ),
    ]
