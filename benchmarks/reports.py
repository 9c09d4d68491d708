"""How long a thousand monthly reports take, and what the sweep's question costs in a large clinic.

Run as `python -m benchmarks.reports [--reports 1000] [--processes 2] [--clinic 100000]`. It fills a
throwaway embedded database with simulated patients. The processes do what Celery's workers do.
"""

import argparse
import os
import tempfile

import django


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--reports", 1000), ("--processes", 2), ("--clinic", 100_000)):
        parser.add_argument(name, type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o711)  # noqa: PTH101 (under root, PostgreSQL runs as another user)
        os.environ["DJANGO_SETTINGS_MODULE"] = "gaitmonitor.settings"
        os.environ |= {"GAITMONITOR_HOME": folder, "DATABASE_URL": ""}
        django.setup()
        from benchmarks.reports_clinic import measure  # needs Django to be set up

        measure(options.reports, options.processes, options.clinic)


if __name__ == "__main__":
    main()
