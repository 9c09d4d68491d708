import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from recordings.codec import MAX_DPS, MAX_G, UnreadableBlock, decode, encode
from recordings.samples import Samples
from tests.recordings.intake.simulated import assert_same, still


@st.composite
def any_samples(draw):
    count = draw(st.integers(1, 300))
    steps = draw(arrays(np.int64, count, elements=st.integers(0, 10**9)))
    t_us = draw(st.integers(0, 2**52)) + np.cumsum(steps) * draw(st.sampled_from([1, 7, 1000]))
    xyz_g = draw(arrays(np.float64, (count, 3), elements=st.floats(-MAX_G, MAX_G)))
    rates = st.floats(-MAX_DPS, MAX_DPS) | st.just(np.nan)
    return Samples(t_us, xyz_g, draw(st.none() | arrays(np.float64, (count, 3), elements=rates)))


@given(any_samples())
def test_the_codec_returns_what_it_was_given(samples):
    found = decode(encode(samples))
    assert_same(found, samples, within_g=0.0005)
    if samples.gyro_dps is None or np.isnan(samples.gyro_dps).any(axis=1).all():
        assert found.gyro_dps is None
    else:
        absent = np.isnan(samples.gyro_dps).any(axis=1, keepdims=True)
        expected = np.where(absent, np.nan, samples.gyro_dps)
        np.testing.assert_allclose(found.gyro_dps, expected, rtol=0, atol=0.00501)


def test_blocks_with_and_without_a_gyroscope_decode_together():
    plain = still(5)
    parts = [plain, Samples(plain.t_us, plain.xyz_g, np.arange(15.0).reshape(5, 3)), plain]
    found, expected = decode(*map(encode, parts)), Samples.join(parts)
    assert_same(found, expected)
    np.testing.assert_array_equal(found.gyro_dps, expected.gyro_dps)


def test_a_common_factor_that_ends_late_in_the_block_is_not_assumed():
    samples = still(500)
    samples.xyz_g[:400] = (samples.xyz_g[:400] * 125).round() / 125
    samples.t_us[450:] += 1
    assert_same(decode(encode(samples)), samples)


def test_a_block_of_format_1_still_opens():
    samples = decode(
        bytes.fromhex(
            "01010300000028b52ffd249cb502008403010029a0000200100ecfc71706001700fc000100020800"
            "18fcfff408f06484dc310083000406f80101ff014b027d00d08aff0100900000020d004018400e80"
            "0088a1490e6c00da17e518100e0c2e9015083780362845c9b9"
        )
    )
    assert samples.t_us.tolist() == [1714996800000000, 1714996800040000, 1714996800081001]
    assert samples.xyz_g.tolist() == [[0.008, -1, 0.5], [0.016, -0.9, 2], [-32, 0, 0.001]]
    np.testing.assert_array_equal(samples.gyro_dps, [[1.25, 0, -300], [np.nan] * 3, [2, 0, 0]])


def test_a_later_format_is_named():
    with pytest.raises(UnreadableBlock, match="format 2"):
        decode(b"\x02" + encode(still())[1:])


def test_damage_is_noticed():
    block = encode(still())
    for damaged in (b"", block[:-9], block[:90] + bytes([block[90] ^ 1]) + block[91:]):
        with pytest.raises(UnreadableBlock):
            decode(damaged)
