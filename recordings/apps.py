from django.apps import AppConfig


class RecordingsConfig(AppConfig):
    name = "recordings"

    def ready(self) -> None:
        import recordings.receivers  # noqa: F401
        from recordings.intake.redaction import keep_tokens_out_of_logs

        keep_tokens_out_of_logs()
