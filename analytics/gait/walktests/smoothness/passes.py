"""Finds the walk in a trace, and divides it into passes of seven-step segments."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.stats import trim_mean

from analytics.gait.walktests.smoothness.rhythm import find_beats
from analytics.gait.walktests.smoothness.steps import body_axes, steady_runs, step_times
from analytics.gait.walktests.smoothness.trace import Array, Trace
from analytics.gait.walktests.smoothness.turns import Turn, find_turns
from common.errors import InputError

STEPS = 7
LONGEST_UNSEEN_PASS = 40  # steps; without a gyroscope, breaks between shorter runs count as turns
NO_WALK = (
    "No walk was found in the recording. Smoothness needs at least seven steps in a straight "
    "line, from a sensor on the trunk."
)


@dataclass(frozen=True, eq=False)
class Course:
    """What was walked. Every array holds the times, in seconds, that bound some steps."""

    axes: Array  # rows for up, left and forward
    stride_s: float  # the mean, without the longest and the shortest tenth
    turns: list[Turn]  # those between passes
    straights: list[Array]  # unbroken runs of steady steps
    passes: list[list[Array]]  # the segments of each
    steps_per_segment: int


def find_course(trace: Trace, *, paper_segments: bool = False) -> Course:
    walked, turns = _find_walk(trace)
    longest = max(map(len, walked)) - 1
    steps = min(STEPS, longest)
    walked = [beats_s for beats_s in walked if len(beats_s) > steps]
    axes = body_axes(trace.acc_g, walked)
    strikes = step_times(trace.acc_g @ axes[2], walked)
    stride_s = trim_mean(np.concatenate([run_s[2:] - run_s[:-2] for run_s in strikes]), 0.1)
    straights = [_without_ends(run_s) for run_s in strikes]

    turns = [t for t in turns if walked[0][-1] <= t.end_s and t.start_s <= walked[-1][0]]
    turns_s = [(turn.start_s + turn.end_s) / 2 for turn in turns]
    if trace.gyro_dps is None and longest <= LONGEST_UNSEEN_PASS:
        turns_s = [run_s[-1] for run_s in straights[:-1]]  # steps weaken in a turn
    if turns_s:
        passes = _between_turns(straights, turns_s, steps, paper_segments)
    else:
        passes = [[segment] for run_s in straights for segment in _end_to_end(run_s, steps)]
    return Course(axes, float(stride_s), turns, straights, passes, steps)


def _find_walk(trace: Trace) -> tuple[list[Array], list[Turn]]:
    spells = [beats_s for beats_s in find_beats(trace.acc_g) if len(beats_s) > 2]
    if not spells:
        raise InputError(NO_WALK)
    step_s = float(np.median(np.concatenate([np.diff(beats_s) for beats_s in spells])))
    turns = find_turns(trace, 2 * step_s)
    walked = steady_runs(trace, spells, turns)
    # A short path leaves fewer steps between turns. With no turn to explain it, it is no walk.
    if not any(turns or len(beats_s) > STEPS for beats_s in walked):
        raise InputError(NO_WALK)
    return walked, turns


def _without_ends(beats_s: Array) -> Array:
    """The first and last step speed up and slow down. They go if they can be spared."""
    return beats_s[1:-1] if len(beats_s) > STEPS + 2 else beats_s


def _between_turns(
    straights: list[Array], turns_s: list[float], steps: int, paper_segments: bool
) -> list[list[Array]]:
    passes = [
        [run_s[n : n + steps + 1] for run_s in group for n in range(len(run_s) - steps)]
        for _, group in groupby(straights, lambda run_s: np.searchsorted(turns_s, run_s.mean()))
    ]
    return [segments[:1] for segments in passes] if paper_segments else passes


def _end_to_end(run_s: Array, steps: int) -> list[Array]:
    first = (len(run_s) - 1) % steps // 2
    return [run_s[n : n + steps + 1] for n in range(first, len(run_s) - steps, steps)]
