import math
from datetime import date, timedelta
from itertools import count, pairwise
from string import ascii_uppercase
from xml.etree import ElementTree

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from common import charts
from common.charts import Bar, Curve, Key, Line, Marker, Period, Point, Reading, Role, Text
from common.charts.svg import to_html

MARCH = Period(date(2026, 3, 1), date(2026, 3, 31))


def shapes(scene, kind, role):
    return [shape for shape in scene.shapes if isinstance(shape, kind) and shape.role == role]


@given(st.lists(st.floats(-1e9, 1e9) | st.just(math.nan), max_size=8))
def test_a_number_axis_holds_every_value_between_a_few_distinct_ticks(values):
    axis = charts.number_axis(values)
    slack = (axis.high - axis.low) * 1e-6
    assert all(axis.low - slack <= v <= axis.high + slack for v in values if not math.isnan(v))
    assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 8


def test_ticks_are_round():
    assert [label for _, label in charts.number_axis([2.03, 2.38]).ticks] == [
        "2.0", "2.1", "2.2", "2.3", "2.4",
    ]  # fmt: skip
    assert [label for _, label in charts.number_axis([-900, 2900]).ticks][::4] == [
        "−1,000",
        "3,000",
    ]


@given(st.dates(date(2000, 1, 1), date(2040, 1, 1)), st.integers(0, 4000))
def test_a_date_axis_has_a_few_ticks_within_it(first, days):
    axis = charts.date_axis(first, first + timedelta(days))
    assert 1 <= len(axis.ticks) <= 8
    assert all(axis.low < value < axis.high for value, _ in axis.ticks)


def test_a_time_series_places_readings_and_leaves_out_what_it_cannot():
    readings = [
        Reading(date(2026, 3, 16), 15),
        Reading(date(2026, 3, 1), 0),
        Reading(date(2026, 3, 31), 20),
        Reading(date(2026, 3, 2), math.nan),
        Reading(date(2026, 4, 1), 500),
    ]
    points = shapes(charts.time_series("", MARCH, readings), Point, Role.VALUE)
    assert [point.y for point in points] == [0, 0.75, 1]
    assert points[1].x == 0.5


@given(st.lists(st.tuples(st.integers(1, 31), st.booleans()), max_size=20))
def test_no_marker_s_label_hides_another(marks):
    names = {False: (str(n) for n in count(1)), True: iter(ascii_uppercase)}
    markers = [Marker(date(2026, 3, day), next(names[is_test])) for day, is_test in sorted(marks)]
    scene = charts.time_series("", Period(MARCH.first, MARCH.last, markers=markers), [])
    labels = [s for s in scene.shapes if isinstance(s, Text) and s.role == Role.EVENT]

    order, named = [*map(str, range(1, 21)), *ascii_uppercase], []
    for run in (run.split("–") for label in labels for run in label.text.split(",")):
        named += order[order.index(run[0]) : order.index(run[-1]) + 1]
    assert sorted(named) == sorted(marker.label for marker in markers)
    for left, right in pairwise(labels):  # 7 pixels a character, in a plot 240 wide
        assert 240 * (right.x - left.x) > 7 * (len(left.text) + len(right.text)) / 2


def test_close_markers_share_a_label():
    markers = [Marker(date(2026, 3, day), str(n)) for n, day in enumerate([4, 5, 20], 1)]
    scene = charts.time_series("", Period(MARCH.first, MARCH.last, markers=markers), [])
    assert [text.text for text in shapes(scene, Text, Role.EVENT)] == ["1,2", "3"]
    assert len(shapes(scene, Line, Role.EVENT)) == 3


def test_a_missing_day_differs_from_a_day_of_nothing():
    scene = charts.daily_bars("", MARCH, [Reading(date(2026, 3, 2), 0)])
    assert len(shapes(scene, Bar, Role.VALUE)) == 1
    assert len(shapes(scene, Bar, Role.MISSING)) == 30


def test_hours_of_wear_run_to_a_day_and_a_longer_day_still_fits():
    readings = [Reading(date(2026, 3, 2), 22), Reading(date(2026, 3, 3), 25)]
    scene = charts.daily_bars("", MARCH, readings, in_hours=True)
    labels = [text.text for text in shapes(scene, Text, Role.LABEL) if text.text.isdecimal()]
    assert labels == ["0", "8", "16", "24"]
    assert [bar.top for bar in shapes(scene, Bar, Role.VALUE)] == [22 / 25, 1]


def test_a_sparkline_does_not_bridge_a_long_gap():
    values = {date(2026, 3, day): day for day in (1, 2, 4, 20, 21)}
    lines = shapes(charts.sparkline("", MARCH, values), Line, Role.VALUE)
    assert [len(line.points) for line in lines] == [3, 2]


def test_a_calendar_has_weekdays_in_rows():
    scene = charts.calendar("", MARCH, lambda day: (Role.LEVEL_1, f"{day:%a}", ""))
    cells = shapes(scene, Bar, Role.LEVEL_1)
    assert len(cells) == 31
    assert len({(cell.tip, cell.top) for cell in cells}) == 7
    assert max(cells, key=lambda cell: cell.top).tip == "Mon"


def test_a_long_signal_keeps_its_peak_and_its_gap():
    y = np.zeros(100_000)
    y[12_345], y[70_000] = 4, np.nan
    lines = shapes(charts.curves("", [Curve(np.arange(len(y)), y)]), Line, Role.VALUE)
    assert len(lines) == 2
    assert sum(len(line.points) for line in lines) <= 1600
    assert max(up for _, up in lines[0].points) == 1


def test_bars_hang_from_zero():
    scene = charts.bars("", [("a", 10, Role.WORSE), ("b", -10, Role.BETTER)])
    (up,), (down,) = shapes(scene, Bar, Role.WORSE), shapes(scene, Bar, Role.BETTER)
    assert (down.bottom, down.top, up.bottom, up.top) == (0, 0.5, 0.5, 1)


def test_markup_stays_text_and_nothing_is_styled_inline():
    text = '"><script>Ζωή & 李</script>'
    period = Period(MARCH.first, MARCH.last, markers=[Marker(MARCH.first, text)])
    scene = charts.time_series(
        text,
        period,
        [Reading(MARCH.first, 1, text, text)],
        legend=[Key(Role.VALUE, "point", text)],
        y_title=text,
    )
    page = ElementTree.fromstring(to_html(scene))
    assert page.find(".//svg").get("aria-label") == text
    assert page.find(".//circle").get("data-link") == text
    assert list(page.itertext()).count(text) == 4
    assert not [node for node in page.iter() if node.tag == "script" or "style" in node.attrib]


def test_empty_charts_still_draw():
    for scene in (
        charts.curves("", []),
        charts.spectrum("", [], []),
        charts.bars("", []),
        charts.sparkline("", MARCH, {}),
        charts.timeline("", charts.Axis(0, 24), []),
    ):
        assert "nan" not in to_html(scene)
