"""One walk's samples, from an uploaded file or from those already stored."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.files.uploadedfile import UploadedFile

from analytics.short_recordings import join_short, read_short
from common.errors import InputError
from common.times import from_us
from patients.models import Patient
from recordings.files import open_recording
from recordings.samples import Samples
from recordings.store import patient_samples

# A test is measured while the clinician waits.
LONGEST_MINUTES = 60
LARGEST_FILE_MB = 100


@dataclass(frozen=True, eq=False)
class Take:
    samples: Samples
    dated: bool = True  # or its times count from the first sample
    file_name: str = ""
    warnings: tuple[str, ...] = ()
    worn_at: frozenset[str] = frozenset()  # the body sites, which only stored samples tell

    @property
    def start(self) -> datetime | None:
        return from_us(self.samples.t_us[0]) if self.dated else None


def from_upload(patient: Patient, file: UploadedFile, **reader_options: Any) -> Take:
    if (file.size or 0) > LARGEST_FILE_MB * 1024**2:
        raise InputError(f"The file is over {LARGEST_FILE_MB} MB. Cut it down to the walk test.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        with path.open("wb") as copy:
            copy.writelines(file.chunks())
        recording = open_recording(path, timezone=patient.zone, **reader_options)
        samples = read_short(recording, LONGEST_MINUTES * 60)
    if not len(samples):
        raise InputError("The file holds no samples that can be used.")
    return Take(samples, recording.absolute_time, file.name or "file", tuple(recording.warnings))


def from_store(patient: Patient, start: datetime, length: timedelta) -> Take:
    if not timedelta(0) < length <= timedelta(minutes=LONGEST_MINUTES):
        raise InputError(f"A walk test can last up to {LONGEST_MINUTES} minutes.")
    samples = join_short(patient_samples(patient, start, start + length), LONGEST_MINUTES * 60)
    if not len(samples):
        raise InputError(
            "No samples are stored for that time. Check it, and that the device has sent them."
        )
    first, last = from_us(samples.t_us[0]), from_us(samples.t_us[-1] + 1)
    sites = patient.assignments.overlapping(first, last).values_list("site", flat=True)
    return Take(samples, worn_at=frozenset(sites))
