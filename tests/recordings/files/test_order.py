import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from recordings.files import spool
from recordings.files.spool import Spool
from recordings.samples import Samples
from tests.recordings.files.writers import plain, walk

WALK = walk(1000)
ORDERS = {
    "backward": np.arange(1000)[::-1],
    "shuffled": np.random.default_rng(0).permutation(1000),
    "batches again with other boundaries": np.r_[0:400, 250:700, 0:100, 650:1000],
    "twice and shuffled": np.random.default_rng(1).permutation(2000) % 1000,
}


@pytest.mark.parametrize("order", ORDERS)
def test_each_sample_comes_once_in_order_in_bounded_chunks(read, small_blocks, order):
    recording, samples = read(plain(WALK[ORDERS[order]]))
    assert_array_equal(samples.t_us, WALK.t_us)
    assert_array_equal(samples.xyz_g, WALK.xyz_g)
    assert max(map(len, recording.chunks())) <= 3 * spool.CHUNK_SAMPLES
    assert (recording.duplicates, recording.warnings) == (len(ORDERS[order]) - 1000, [])


def test_of_two_values_for_one_time_the_first_is_kept_with_a_warning(read, small_blocks):
    other = Samples(WALK.t_us[:3], -WALK.xyz_g[:3], WALK.gyro_dps[:3])
    recording, samples = read(plain(Samples.join([WALK, other])))
    assert_array_equal(samples.xyz_g, WALK.xyz_g)
    assert "3 rows" in recording.warnings[0]


def test_progress_rises_to_one_and_starts_before_the_first_chunk(read, small_blocks):
    recording, _ = read(plain(WALK))
    seen = []
    chunks = recording.chunks(seen.append)
    next(chunks)
    assert 0 < seen[0] < seen[-1] < 1
    list(chunks)
    assert seen == sorted(seen)
    assert recording.fraction_read == 1


@given(st.lists(st.lists(st.integers(-50, 200), max_size=60), max_size=12))
def test_the_spool_agrees_with_sorting_in_memory(batches):
    t_us = np.array([t for batch in batches for t in batch], np.int64)
    whole = Samples(t_us, np.arange(3.0 * len(t_us)).reshape(-1, 3))
    with pytest.MonkeyPatch.context() as patch, Spool() as sorter:
        patch.setattr(spool, "CHUNK_SAMPLES", 16)
        patch.setattr(spool, "_MARK_EVERY", 4)
        for rows in np.split(np.arange(len(t_us)), np.cumsum([len(b) for b in batches], dtype=int)):
            sorter.add(whole[rows])
        found = Samples.join(list(sorter.chunks()))
    expected = whole[np.unique(t_us, return_index=True)[1]]
    assert_array_equal(found.t_us, expected.t_us)
    assert_array_equal(found.xyz_g, expected.xyz_g)
    assert sorter.duplicates == len(whole) - len(expected)
