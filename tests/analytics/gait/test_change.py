from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from analytics.gait import Walk
from analytics.gait.catalogue import MEASURES
from analytics.gait.change import daily_values, trend
from analytics.gait.change.daily import typical_by_day
from analytics.gait.change.series import Series
from analytics.gait.change.variability import inflation, median

DAYS = [date(2024, 1, 1) + timedelta(n) for n in range(60)]


def walk(value, duration_s=30):
    return Walk(0, 0, duration_s, 50, *[value] * 7)


def correlated(rng, days, r):
    return signal.lfilter([np.sqrt(1 - r**2)], [1, -r], rng.normal(size=days + 30))[30:]


def test_a_day_is_the_trimmed_geometric_mean_of_its_walks():
    values = np.random.default_rng(0).uniform(1, 3, 10)
    expected = np.exp(stats.trim_mean(np.log(values), 0.2))
    assert daily_values([walk(value) for value in values])["entropy"] == pytest.approx(expected)


def test_unusable_values_are_left_out():
    assert daily_values([walk(0), walk(np.nan), walk(np.inf)])["entropy"] is None
    assert daily_values([walk(0), walk(2)])["entropy"] == pytest.approx(2)
    assert set(daily_values([]).values()) == {None}


@given(st.lists(st.tuples(st.integers(0, 4), st.floats(0.01, 200), st.floats(30, 3600))))
def test_many_days_at_once_equal_each_day_alone(walks):
    day, values, duration_s = np.array(walks, float).reshape(-1, 3).T
    together = typical_by_day(day.astype(np.intp), values, duration_s, 5)
    for number in range(5):
        alone = daily_values([walk(v, s) for d, v, s in walks if d == number])["entropy"]
        assert together[number] == pytest.approx(alone or np.nan, nan_ok=True)


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1).map(lambda row: [*row, 1.0]))
def test_median_equals_numpys(row):
    assert median(np.array([row]))[0] == pytest.approx(np.nanmedian(row))


def test_inflation_equals_the_sum_of_the_correlation_matrix():
    lags = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    assert inflation(np.array(12), np.array(0.4)) == pytest.approx((0.4**lags).sum() / 12)


def test_the_band_holds_95_percent_of_usual_days():
    rng, inside = np.random.default_rng(1), []
    for _ in range(300):
        logs = 0.11 * rng.uniform(0.6, 1.3) * correlated(rng, 100, 0.35)
        band = Series(logs, MEASURES["entropy"], MEASURES["entropy"].prior).band(40)
        inside.append(np.mean((band.low < np.exp(logs[50:])) & (np.exp(logs[50:]) < band.high)))
    assert 0.93 <= np.mean(inside) <= 0.97


def test_the_trend_is_the_least_squares_line_through_the_measured_days():
    values = [100 - 0.1 * n + (-1) ** n for n in range(60)]
    fitted = trend(DAYS, [None, *values[1:]])
    expected = stats.linregress(range(1, 60), values[1:])
    assert fitted.dates == DAYS[1:]
    assert fitted.line[-1] == pytest.approx(expected.intercept + 59 * expected.slope)
    assert fitted.percent_per_month == pytest.approx(-3.1, abs=0.1)
    assert trend(DAYS[:4], values[:4]) is None


@pytest.mark.parametrize("r", [0, 0.4])
def test_the_trends_band_holds_the_true_line_though_days_are_correlated(r):
    rng = np.random.default_rng(2)
    fits = [trend(DAYS, 10 + correlated(rng, 60, r)) for _ in range(1500)]
    assert 0.93 <= np.mean([fit.low[-1] < 10 < fit.high[-1] for fit in fits]) <= 0.97
