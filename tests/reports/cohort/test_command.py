import json
import math
import subprocess
import sys
from io import StringIO

import numpy as np
import pytest
from django.core.management import CommandError, call_command
from hypothesis import given, strategies
from scipy.stats import ttest_ind

from analytics.gait.cohort import compare
from tests.support import ROOT

STUDIES = ROOT / "fixtures" / "cohort"
HEADER = "participant,variation_percent\n"


def run(path, *options):
    stdout = StringIO()
    call_command("cohort", str(path), *options, stdout=stdout)
    return json.loads(stdout.getvalue()) if "--json" in options else stdout.getvalue()


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return write


def rounded(group):
    return group["n"], round(group["mean"], 1), round(group["sd"], 1)


def test_the_papers_figures():
    one, two = (run(STUDIES / f"study_{name}.csv", "--json") for name in ("one", "two"))
    assert rounded(one["deteriorated"]) == (10, 4.9, 6.5)
    assert rounded(one["improved"]) == (11, 5.1, 5.8)
    assert rounded(two["deteriorated"]) == (5, 39.2, 24.9)
    assert rounded(two["improved"]) == (5, 14.5, 11.2)
    assert [round(two["ratio"][end], 4) for end in ("low", "high")] == [1.1547, 7.8364]
    assert "80 % interval 1.15 to 7.84" in run(STUDIES / "study_two.csv")


def test_the_fixtures_are_the_published_tables(shared_data):
    for name in ("study_one.csv", "study_two.csv"):
        assert (STUDIES / name).read_bytes() == (shared_data / "tables" / name).read_bytes()


def test_it_needs_no_database(tmp_path):
    command = [sys.executable, "-m", "gaitmonitor", "cohort", STUDIES / "study_one.csv", "--json"]
    home = tmp_path / "home"
    done = subprocess.run(command, cwd=ROOT, env={"GAITMONITOR_HOME": home}, capture_output=True)
    assert json.loads(done.stdout)["participants"] == 21
    assert not list(home.rglob("PG_VERSION"))


def test_a_fall_can_be_the_worse_direction():
    result = run(STUDIES / "study_two.csv", "--worse=fall", "--json")
    assert rounded(result["deteriorated"]) == (5, 14.5, 11.2)
    assert result["ratio"]["high"] == pytest.approx(1 / 1.1547, rel=1e-4)


@given(strategies.integers(0, 10**6), strategies.floats(0.5, 0.999))
def test_the_interval_is_welchs(seed, confidence):
    rng = np.random.default_rng(seed)
    worse, better = (rng.lognormal(2, rng.uniform(0.1, 1), rng.integers(2, 30)) for _ in range(2))
    ratio = compare([*worse.tolist(), *(-better).tolist()], +1, confidence).ratio
    test = ttest_ind(np.log(worse), np.log(better), equal_var=False)
    expected = test.confidence_interval(confidence)
    assert [math.log(ratio.low), math.log(ratio.high)] == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("rows", "estimate", "note"),
    [
        ("a,8\nb,2\nc,-2", 2, "too small for an interval"),
        ("a,8\nb,2", None, "no ratio"),
        ("a,0", None, "no ratio"),
        ("a,4\nb,4\nc,-2\nd,-2", 2, "all the changes are the same"),
    ],
)
def test_a_group_too_small_for_an_interval_says_so(table, rows, estimate, note):
    path = table(HEADER + rows)
    ratio = run(path, "--json")["ratio"]
    assert (ratio["estimate"], ratio["low"], ratio["high"]) == (pytest.approx(estimate), None, None)
    assert note in ratio["note"] and note in run(path)


def test_no_change_is_neither_and_a_blank_is_left_out_aloud(table):
    result = run(table("Participant;Variation %\na;2,5 %\nb;0\nc;\nd;−1,5%"), "--json")
    assert (result["deteriorated"]["mean"], result["improved"]["mean"]) == (2.5, 1.5)
    assert (result["unchanged"], result["improved"]["sd"]) == (1, None)
    assert "line 4" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "option", "message"),
    [
        (HEADER + "a,1\na,2", "--json", "Line 3: this participant already has a row"),
        (HEADER + ",1", "--json", "Line 2: the participant is empty"),
        (HEADER + "a,much", "--json", "Line 2: variation_percent 'much' is not a number"),
        (HEADER + "a,1e300", "--json", "too large"),
        (HEADER, "--json", "no row"),
        ("participant,change\na,1", "--json", "no column variation_percent"),
        (HEADER + "a,1", "--confidence=80", "write 80 % as 0.8"),
        (HEADER + "a,1", "--confidence=nan", "between 0 and 1"),
    ],
)
def test_bad_input_is_named(table, text, option, message):
    with pytest.raises(CommandError, match=message):
        run(table(text), option)
