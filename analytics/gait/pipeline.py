"""From samples to windows, bouts, walks and tremor."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait import rest, tremor
from analytics.gait.bouts import STEPPING, join_bouts
from analytics.gait.classifier import Classifier
from analytics.gait.digest import SUMMARY, WALKING_WINDOW, Digest
from analytics.gait.kernels import Floats, Mask
from analytics.gait.notices import warnings_for
from analytics.gait.resampling import WINDOW_US, Cutter
from analytics.gait.results import ACTIVITIES, SPECTRUM_HZ, WINDOW_S, Analysis, Walk, Windows
from analytics.gait.screening import Screen
from analytics.gait.spacing import evenly_spaced
from analytics.gait.spectra import INDEX_FIELDS, binned, movement_power
from analytics.gait.steady import runs
from analytics.gait.warming import warm_cache
from analytics.gait.workspace import borrowed_workspace

SLEEP, NOT_WORN = map(ACTIVITIES.index, ("sleep", "not-worn"))
REST_ROWS = 50_000  # judged at once, to bound memory
REST_MARGIN = 1500  # rows: beyond the longest span that rest is judged on


def run(
    chunks: Iterable[tuple[ArrayLike, ArrayLike]],
    site: str,
    classifier: Classifier,
    height_cm: float | None = None,
) -> Analysis:
    warm_cache()
    screen, cutter, digest = Screen(), Cutter(), Digest(classifier, site, height_cm)
    admitted = (screen.admit(*chunk) for chunk in evenly_spaced(chunks))
    with borrowed_workspace() as workspace:
        for rows in cutter.batches(admitted, workspace):
            digest.add(rows, workspace)
    summary = np.frombuffer(digest.summaries, SUMMARY)
    worn = _mark_rest(summary)
    is_window = summary["is_window"]
    walking = np.frombuffer(digest.walking_windows, WALKING_WINDOW)
    bouts, steps, walking_s = join_bouts(np.frombuffer(digest.stepping, STEPPING), screen.start_us)
    shaking = np.frombuffer(digest.tremor, tremor.TREMOR)
    shaking = shaking[worn[summary["start_us"].searchsorted(shaking["start_us"], "right") - 1]]
    hiding_s = round(float(shaking["hiding_s"].sum(dtype=np.float64)), 2)
    error_g = float(np.mean(digest.errors_g)) if digest.errors_g else None
    return Analysis(
        samples=screen.samples,
        rate_hz=screen.rate_hz,
        start_us=screen.start_us,
        mean_g=screen.mean_g,
        steps=steps,
        walking_s=walking_s,
        windows=Windows(
            (summary["start_us"][is_window] - screen.start_us) / 1e6, summary["activity"][is_window]
        ),
        walks=_walks(walking, screen.start_us),
        warnings=warnings_for(
            screen,
            site,
            gain=float(np.median(digest.gains)) if digest.gains else None,
            too_slow_s=cutter.too_slow_s,
            weightless_s=digest.weightless_s,
            uncorrected_g=None if digest.correction else error_g,
            tremor_hiding_s=hiding_s,
        ),
        coverage_s=int(summary["covered_us"].sum()) / 1e6,
        wear_s=int(summary["covered_us"].sum(where=worn)) / 1e6,
        clipped_share=screen.clipped_share,
        calibration_error_g=error_g,
        spectrum=digest.walking_power / len(walking) if len(walking) else None,
        bouts=bouts,
        tremor_s=round(float(shaking["duration_s"].sum(dtype=np.float64)), 2),
        tremor_g=float(np.median(shaking["size_g"])) if len(shaking) else None,
        tremor_hiding_s=hiding_s,
        tremor_spells=tremor.join_spells(shaking, screen.start_us),
    )


def mean_spectrum(t_us: ArrayLike, xyz_g: ArrayLike) -> Floats:
    """The mean power of all the windows, whatever they hold, at SPECTRUM_HZ."""
    power, count = np.zeros(len(SPECTRUM_HZ)), 0
    screen = Screen()
    for rows in Cutter().batches(screen.admit(*chunk) for chunk in evenly_spaced([(t_us, xyz_g)])):
        magnitude_g = np.linalg.norm(rows.xyz_g[rows.is_window], axis=1)
        power += binned(movement_power(magnitude_g).sum(axis=0))
        count += len(magnitude_g)
    return power / max(count, 1)


def _mark_rest(summary: np.ndarray) -> Mask:
    """Name the windows of sleep and of no wear, and return which rows were worn.

    A still row that is too short to be a window is as worn as the window before it.
    """
    worn = np.ones(len(summary), bool)
    for start in range(0, len(summary), REST_ROWS):
        lead = min(start, REST_MARGIN)
        rows = summary[start - lead : start + REST_ROWS + REST_MARGIN]
        windows = rows[rows["is_window"]]
        start_us, quiet = np.ascontiguousarray(windows["start_us"]), windows["quiet"]
        unworn = rest.not_worn(
            start_us, windows["unmoved"], quiet, windows["gravity_g"].astype(np.float32)
        )
        activity = np.select([unworn, rest.asleep(start_us, quiet)], [NOT_WORN, SLEEP], -1)
        activity = np.append(-1, activity)[np.cumsum(rows["is_window"])]
        activity[rows["stepping"] | ~(rows["is_window"] | rows["unmoved"])] = -1
        rows, activity = rows[lead:][:REST_ROWS], activity[lead:][:REST_ROWS]
        rows["activity"][activity >= 0] = activity[activity >= 0]
        worn[start : start + REST_ROWS] = activity != NOT_WORN
    return worn


def _walks(walking: np.ndarray, start_us: int) -> tuple[Walk, ...]:
    follows_on = np.diff(walking["start_us"], prepend=walking["start_us"][:1]) == WINDOW_US
    first, last = runs(np.ones(len(follows_on), bool), follows_on)
    walk = np.cumsum(~follows_on) - 1
    medians = [
        (ordered[(first + last) // 2] + ordered[(first + last + 1) // 2]) / 2
        for ordered in (index[np.lexsort((index, walk))] for index in walking["indices"].T)
    ]
    return tuple(
        Walk(
            start_us=walk_us,
            offset_s=(walk_us - start_us) / 1e6,
            duration_s=float(count * WINDOW_S),
            steps=round(steps),
            **dict(zip(INDEX_FIELDS, indices, strict=True)),
        )
        for walk_us, count, steps, indices in zip(
            walking["start_us"][first].tolist(),
            (last - first + 1).tolist(),
            np.bincount(walk, walking["steps"]).tolist(),
            np.column_stack(medians).tolist(),
            strict=True,
        )
    )
