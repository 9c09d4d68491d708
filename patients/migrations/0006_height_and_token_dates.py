from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0005_assignment_ended_by"),
    ]

    operations = [
        migrations.AddField(
            model_name="devicetoken",
            name="expires_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="devicetoken",
            name="starts_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="patient",
            name="height_cm",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddConstraint(
            model_name="patient",
            constraint=models.CheckConstraint(
                condition=models.Q(("height_cm__range", (100, 250))),
                name="patient_plausible_height",
                violation_error_message="Give the height in centimetres, from 100 to 250.",
            ),
        ),
    ]
