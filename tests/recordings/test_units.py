import numpy as np
import pytest

from common.errors import InputError
from recordings.units import PER_G, resolve_unit, to_g

RANDOM = np.random.default_rng(0)
ONE_SECOND = {
    "still": np.tile([0, 0, 1.04], (25, 1)),
    "shaken": RANDOM.normal([0, 0, 1], 3, (25, 3)),
    "a fall and its impact": np.vstack([RANDOM.normal(0, 0.05, (20, 3)), np.full((5, 3), 6)]),
    "nothing but falling": RANDOM.normal(0, 0.01, (25, 3)),
    "zeros": np.zeros((25, 3)),
    "one sample": np.array([[2.5, 1, 0]]),
    "no sample": np.empty((0, 3)),
}


@pytest.mark.parametrize("unit", PER_G)
@pytest.mark.parametrize("case", ONE_SECOND)
def test_honest_short_batches_are_accepted(case, unit):
    assert resolve_unit(ONE_SECOND[case] * PER_G[unit], unit) == unit


@pytest.mark.parametrize("length", [2, 25, 2500])
@pytest.mark.parametrize(("true", "stated"), [(a, b) for a in PER_G for b in PER_G if a != b])
def test_a_wrong_unit_is_refused_at_any_length(true, stated, length):
    xyz = np.random.default_rng(1).normal([0.6, 0, 0.8], 0.1, (length, 3)) * PER_G[true]
    assert resolve_unit(xyz) == true
    with pytest.raises(InputError, match=f"which means {true}"):
        resolve_unit(xyz, stated)


def test_nobody_falls_for_three_seconds():
    with pytest.raises(InputError, match="Gravity has been removed"):
        resolve_unit(np.random.default_rng(2).normal(0, 0.02, (75, 3)), "g")


@pytest.mark.parametrize("spelling", ["m/s2", "m/s²", "M/S^2", "m s-2", "m/s/s"])
def test_spellings(spelling):
    assert to_g([[9.80665, 0, 0]], spelling).tolist() == [[1, 0, 0]]


@pytest.mark.parametrize("counts_per_g", [512, 2048])
def test_minutes_of_raw_counts_do_not_pass_for_mg(counts_per_g):
    xyz_g = np.random.default_rng(3).normal([0.6, 0, 0.8], 0.1, (3000, 3))
    with pytest.raises(InputError, match="raw counts"):
        resolve_unit(xyz_g * counts_per_g, "mg")


def test_movement_in_m_s2_does_not_pass_for_gravity_in_g():
    with pytest.raises(InputError, match="Gravity has been removed"):
        resolve_unit(np.random.default_rng(4).normal(0, 2, (3000, 3)), "g")
