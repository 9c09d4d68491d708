"""The samples of every device, in compressed blocks."""

from recordings.store.merging import merge_small_blocks
from recordings.store.reading import device_samples, patient_samples, sample_days
from recordings.store.writing import Stored, store_samples

__all__ = [
    "Stored",
    "device_samples",
    "merge_small_blocks",
    "patient_samples",
    "sample_days",
    "store_samples",
]
