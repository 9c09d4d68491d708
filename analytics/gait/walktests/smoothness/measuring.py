"""From samples to the smoothness of a walk."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.walktests.smoothness.measures import METRICS, SIGNALS
from analytics.gait.walktests.smoothness.metrics import HARMONICS, harmonic_ratio, ldlj, sparc
from analytics.gait.walktests.smoothness.passes import STEPS, Course, find_course
from analytics.gait.walktests.smoothness.steps import cycles
from analytics.gait.walktests.smoothness.trace import CUTOFF_HZ, RATE_HZ, Array, Trace, make_trace

STRIDE_POINTS = 128
NOTABLE_LOSS = 0.05
LEAST_ROTATION_DPS = 3  # root mean square; the public walks, slow ones too, have 25 or more


@dataclass(frozen=True, eq=False)
class Smoothness:
    trace: Trace
    course: Course
    signals: Array  # a column for each of SIGNALS; the first four without a gyroscope
    by_pass: Array  # (passes, METRICS, signals)

    def results(self) -> dict[str, Any]:
        """Plain values, fit for JSON. What could not be measured is None."""
        course, means = self.course, self.by_pass.mean(axis=0)
        return {
            "passes": len(course.passes),
            "cadence_spm": round(120 / course.stride_s, 2),
            **{metric: _by_signal(row) for metric, row in zip(METRICS, means, strict=True)},
            "stride_time_cv_percent": round(_stride_time_cv_percent(course), 3),
            "step_symmetry_percent": round(_step_symmetry_percent(course), 2),
            "steps": sum(len(run_s) - 1 for run_s in course.straights),
            "steps_per_segment": course.steps_per_segment,
            "turns": [{k: round(v, 2) for k, v in asdict(turn).items()} for turn in course.turns],
            "straights": [
                {"start_s": round(float(run_s[0]), 2), "end_s": round(float(run_s[-1]), 2)}
                for run_s in course.straights
            ],
            "axes": dict(zip(("v", "ml", "ap"), course.axes.round(4).tolist(), strict=True)),
            "gyroscope": self.trace.gyro_dps is not None,
            "rate_hz": round(self.trace.source_rate_hz, 2),
            "harmonics": _harmonics(self.trace, course),
            "lost_share": round(_lost_share(self.trace, course), 4),
            "warnings": _warnings(self.trace, course),
        }

    def usual_stride_g(self) -> Array:
        """The mean stride of the longest run, without gravity: vertical, sideways, fore-aft."""
        run_s = max(self.course.straights, key=len)
        stride_g = cycles(self.signals[:, :3], run_s[::2], 100).mean(axis=0)
        return np.vstack([stride_g, stride_g[:1]]) - stride_g.mean(axis=0)


def measure_smoothness(
    t_us: ArrayLike,
    xyz_g: ArrayLike,
    gyro_dps: ArrayLike | None = None,
    *,
    paper_segments: bool = False,
) -> Smoothness:
    """Measure a walk recorded on the trunk, with the sensor any way round.

    A pass is the mean of every run of seven steps in it, or with `paper_segments` its first.
    """
    trace = make_trace(t_us, xyz_g, gyro_dps)
    course = find_course(trace, paper_segments=paper_segments)
    sensors = [trace.acc_g] if trace.gyro_dps is None else [trace.acc_g, trace.gyro_dps]
    signals = np.column_stack(
        [part for xyz in sensors for part in (xyz @ course.axes.T, np.linalg.norm(xyz, axis=1))]
    )
    cutoff_hz, harmonics = min(CUTOFF_HZ, trace.source_rate_hz / 2), _harmonics(trace, course)
    by_pass = [
        np.mean([_measure(signals, edges_s, cutoff_hz, harmonics) for edges_s in segments], axis=0)
        for segments in course.passes
    ]
    return Smoothness(trace, course, signals, np.array(by_pass))


def _measure(signals: Array, edges_s: Array, cutoff_hz: float, harmonics: int) -> Array:
    segment = signals[round(edges_s[0] * RATE_HZ) : round(edges_s[-1] * RATE_HZ) + 1]
    # With gravity left in, the peak and the spectrum would measure vigour, not smoothness.
    segment = segment - segment.mean(axis=0)
    strides = cycles(signals, edges_s[::2], STRIDE_POINTS).swapaxes(0, 1)
    sideways = [name.endswith("_ml") for name in SIGNALS][: signals.shape[1]]
    with np.errstate(all="ignore"):
        ratios = harmonic_ratio(strides, harmonics=harmonics, sideways=sideways).mean(axis=0)
        values = np.array([ldlj(segment), sparc(segment, RATE_HZ, cutoff_hz=cutoff_hz), ratios])
    return np.where(segment.std(axis=0) > 1e-6, values, np.nan)  # a dead axis


def _by_signal(values: Array) -> dict[str, float | None]:
    found = {s: round(float(v), 4) for s, v in zip(SIGNALS, values, strict=False) if np.isfinite(v)}
    return {signal: found.get(signal) for signal in SIGNALS}


def _stride_time_cv_percent(course: Course) -> float:
    """Within segments, so that a slow change of speed does not count as unsteadiness."""
    strides_s = np.array([s[2:] - s[:-2] for segments in course.passes for s in segments])
    return float(100 * (strides_s.std(axis=1, ddof=1) / strides_s.mean(axis=1)).mean())


def _step_symmetry_percent(course: Course) -> float:
    """The quicker foot's step time as a share of the slower one's."""
    steps_s = [np.diff(run_s) for run_s in course.straights]
    feet_s = np.sort([(steps[::2].mean(), steps[1::2].mean()) for steps in steps_s])
    return float(100 * np.average(feet_s[:, 0] / feet_s[:, 1], weights=list(map(len, steps_s))))


def _harmonics(trace: Trace, course: Course) -> int:
    """As many pairs as lie below half the sampling rate."""
    return min(HARMONICS, int(trace.source_rate_hz / 2 * course.stride_s) // 2 * 2)


def _lost_share(trace: Trace, course: Course) -> float:
    spans = [slice(round(s[0] * RATE_HZ), round(s[-1] * RATE_HZ)) for s in course.straights]
    return float(np.concatenate([trace.lost[span] for span in spans]).mean())


def _warnings(trace: Trace, course: Course) -> list[str]:
    warnings = []
    if trace.gyro_dps is None:
        warnings.append(
            "There is no gyroscope, so the four rotation signals are missing and turns cannot be "
            "seen. Weak and irregular steps were left out, but a brisk turn may have been counted."
        )
    elif np.sqrt(trace.gyro_dps.var(axis=0).sum()) < LEAST_ROTATION_DPS:
        warnings.append(
            "The gyroscope shows too little rotation for a walk, so turns may have been missed. "
            "If it is in rad/s, say so in the header, as in 'gx (rad/s)'."
        )
    if trace.source_rate_hz < 2 * CUTOFF_HZ - 1:
        left_out = f"Movement faster than {trace.source_rate_hz / 2:.3g} Hz"
        if (harmonics := _harmonics(trace, course)) < HARMONICS:
            left_out += f" and harmonics {harmonics + 1} to {HARMONICS} of the stride"
        warnings.append(
            f"{left_out} could not be recorded at {trace.source_rate_hz:.0f} samples a second, so "
            f"the {CUTOFF_HZ} Hz filter had little to do. The walk will seem smoother than it "
            "would on a faster sensor."
        )
    if (lost := _lost_share(trace, course)) >= NOTABLE_LOSS:
        warnings.append(
            f"{lost:.0%} of the walk's samples were lost and have been filled in, which makes it "
            "seem a little smoother."
        )
    if course.steps_per_segment < STEPS:
        warnings.append(
            f"No pass had {STEPS} straight steps, so {course.steps_per_segment} were used. LDLJ "
            "and SPARC depend on that number: use a longer path to compare with other tests."
        )
    return warnings
