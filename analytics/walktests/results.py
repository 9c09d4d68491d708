"""What each kind of test stores. Stored results must keep opening: see VERSION."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from analytics.gait.walktests.bouts import find_bouts
from analytics.gait.walktests.pace import fit_paces, rank_sites
from analytics.gait.walktests.smoothness import measure_smoothness
from recordings.samples import Samples

Results = dict[str, Any]

VERSION = 1  # goes up when the layout changes, or the same samples would give other results


class _Outcome(NamedTuple):
    separated: bool
    held_out_accuracy: float
    criterion: float


def of_smoothness(samples: Samples) -> Results:
    found = measure_smoothness(samples.t_us, samples.xyz_g, samples.gyro_dps)
    return found.results() | {"stride_g": found.usual_stride_g().round(3).T.tolist()}


def of_bouts(samples: Samples) -> Results:
    found = find_bouts(samples.t_us, samples.xyz_g)
    return {
        "method": found.method,
        "bouts": [bout._asdict() for bout in found.bouts],
        "walking_s": found.walking_s,
        "recorded_s": found.recorded_s,
        "warnings": list(found.warnings),
    }


def of_one_site(walks: Sequence[Samples]) -> Results:
    """From the slow, the normal and the fast walk."""
    slow, normal, fast = ((walk.t_us, walk.xyz_g, walk.gyro_dps) for walk in walks)
    fit = fit_paces(slow, normal, fast)
    return {
        "criterion": fit.criterion,
        "separated": fit.separated,
        "held_out_accuracy": fit.held_out_accuracy,
        "held_out_slabs": fit.held_out_slabs,
        "clouds": fit.clouds,
        "intensity_g": fit.intensity_g,
        "model": fit.model.to_json(),
        "warnings": list(fit.warnings),
    }


def of_pace(sites: Sequence[Results]) -> Results:
    """The results of each site, best first."""
    by_site = {each["site"]: each for each in sites}
    outcomes = {s: _Outcome(*(each[f] for f in _Outcome._fields)) for s, each in by_site.items()}
    return {"sites": [by_site[site] for site, _ in rank_sites(outcomes)]}
