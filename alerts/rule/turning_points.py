"""The days, besides a baseline's, without which later nights would be judged otherwise."""

from collections.abc import Iterator
from datetime import date

from alerts.rule.decline import declines
from alerts.rule.nights import RECOVERED_NIGHTS, Nights
from alerts.rule.settings import Thresholds
from analytics.gait.change import Stretch
from analytics.gait.change.tracks import MIDDLE


def turning_points(
    stretch: Stretch, thresholds: Thresholds, *, all_day: bool
) -> Iterator[tuple[date, date]]:
    """The first and last day of each recovery and each lasting improvement."""
    for track in (stretch.track, stretch.amount_track(all_day)):
        percents = thresholds.percents(track.fields)
        if len(track) <= track.shortest or not percents:
            continue
        for gain in Nights(track, percents, thresholds.certainty_percent).track.gains:
            yield track.day(gain.first), track.day(gain.last)
        for decline in declines("", stretch, track, thresholds):
            if decline.recovered:
                first = decline.last_night - MIDDLE.days - RECOVERED_NIGHTS
                yield track.day(max(first, 0)), decline.through
