from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("patients", "0004_broker_hash")]

    operations = [
        migrations.AddField(
            model_name="assignment",
            name="ended_by",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=models.SET_NULL,
                related_name="replaced",
                to="patients.assignment",
            ),
        ),
    ]
