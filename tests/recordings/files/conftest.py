from functools import partial

import pytest

from common.errors import InputError
from tests.recordings.files.writers import load


@pytest.fixture
def read(tmp_path):
    return partial(load, tmp_path)


@pytest.fixture
def refusal(read):
    def message(content, **options):
        with pytest.raises(InputError) as refused:
            read(content, **options)
        return str(refused.value)

    return message


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a small file cross every boundary that a large one does."""
    monkeypatch.setattr("common.tables.archives.BLOCK_BYTES", 1500)
    monkeypatch.setattr("recordings.files.spool.CHUNK_SAMPLES", 64)
    monkeypatch.setattr("recordings.files.spool._MARK_EVERY", 4)
    monkeypatch.setattr("recordings.files.spool._IN_MEMORY_BYTES", 1000)
