"""Gravity is added exactly when the acceleration lacks it, whatever the columns are called."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.recordings.files.writers import G, phyphox, stamps, table, walk, zipped

WALK = walk()
GRAVITY = np.tile(WALK.xyz_g.mean(0) * G, (len(WALK), 1))
TOTAL = WALK.xyz_g * G
LINEAR = TOTAL - GRAVITY
VALUES = {"total": TOTAL, "total in g": WALK.xyz_g, "linear": LINEAR}
ANDROID = {  # phyphox heads its gravity like its total acceleration
    "Gravity.csv": phyphox(WALK, GRAVITY),
    "Accelerometer.csv": phyphox(WALK, TOTAL),
    "Linear Acceleration.csv": phyphox(WALK, LINEAR, "Linear Acceleration"),
}


@pytest.mark.parametrize("held", VALUES)
@pytest.mark.parametrize("stem", ["", "a", "acc_", "acceleration_", "accelerometer_"])
def test_columns_beside_gravity(read, stem, held):
    header = f"time,{stem}x,{stem}y,{stem}z,gravity_x,gravity_y,gravity_z"
    _, samples = read(table(header, stamps(WALK), VALUES[held], GRAVITY))
    assert_allclose(samples.xyz_g, WALK.xyz_g, atol=1e-5)


@pytest.mark.parametrize("held", VALUES)
def test_a_file_beside_gravity(read, held):
    files = {"Accelerometer.csv": VALUES[held], "Gravity.csv": GRAVITY}
    tables = {name: table("time,x,y,z", stamps(WALK), xyz) for name, xyz in files.items()}
    assert_allclose(read(zipped(tables))[1].xyz_g, WALK.xyz_g, atol=1e-5)


@pytest.mark.parametrize("absent", [None, "Accelerometer.csv", "Linear Acceleration.csv"])
def test_phyphox_on_android(read, absent):
    _, samples = read(zipped({name: text for name, text in ANDROID.items() if name != absent}))
    assert_allclose(samples.xyz_g, WALK.xyz_g, atol=1e-5)


def test_phyphox_s_gravity_alone_is_no_recording_of_rest(refusal):
    assert "gravity alone" in refusal(zipped({"Gravity.csv": ANDROID["Gravity.csv"]}))
