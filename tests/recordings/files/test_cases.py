"""Files that release 1.0.0 misread or refused, against their right results."""

import csv
import re
from datetime import datetime

import pytest

from analytics.gait import analyse_chunks
from recordings.files import open_recording


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["time-", "counts-", "form-"])
def test_each_gives_its_right_result(shared_data, kind):
    folder = shared_data.parent / "cases"
    with (folder / "expected.csv").open() as file:
        cases = [row for row in csv.DictReader(file) if row["file"].startswith(kind)]
    assert cases
    for case in cases:
        recording = open_recording(folder / case["file"])
        found = analyse_chunks((chunk.t_us, chunk.xyz_g) for chunk in recording.chunks())
        name, mean_g = case["file"], [float(case[f"mean_{axis}_g"]) for axis in "xyz"]
        assert found.samples == int(case["samples"]), name
        assert found.rate_hz == pytest.approx(float(case["rate_hz"]), abs=0.01), name
        assert found.mean_g == pytest.approx(mean_g, abs=0.0001), name
        assert recording.absolute_time == bool(case["start"]), name
        start_s = datetime.fromisoformat(case["start"]).timestamp() if case["start"] else 0
        assert found.start_us / 1e6 == pytest.approx(start_s, abs=0.002), name
        if steps := re.search(r"(\d+) steps", case["right_result"]):
            assert found.steps == pytest.approx(int(steps[1]), abs=2), name
