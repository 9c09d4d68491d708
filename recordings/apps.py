from django.apps import AppConfig


class RecordingsConfig(AppConfig):
    name = "recordings"

    def ready(self) -> None:
        from patients.signals import ownership_changed
        from recordings.intake.redaction import keep_tokens_out_of_logs
        from recordings.receivers import reopen_days

        ownership_changed.connect(reopen_days)
        keep_tokens_out_of_logs()
