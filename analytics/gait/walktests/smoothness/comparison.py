"""Whether two smoothness tests differ by more than a repeated walk would."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from analytics.gait.walktests.smoothness.measures import MEASURES, SmoothnessMeasure
from analytics.gait.walktests.smoothness.passes import STEPS
from analytics.gait.walktests.smoothness.trace import CUTOFF_HZ

Results = dict[str, Any]

FIGURES_FILE = Path(__file__).with_name("reliability.json")  # benchmarks.smoothness writes it

# Of 27 measures, some would nearly always differ by chance, so only these give the verdict. They
# need no gyroscope. LDLJ and SPARC are not among them: stroke did not worsen them.
HEADLINES = (
    "harmonic_ratio.acc_v",
    "step_symmetry_percent",
    "stride_time_cv_percent",
    "cadence_spm",
)
# A mean of fewer steps varies more than those behind the figures did.
FEWEST_STEPS = {"out-and-back": 14, "continuous": 80}
FULL_RATE_HZ = 2.4 * CUTOFF_HZ


@dataclass(frozen=True)
class Difference:
    measure: SmoothnessMeasure
    before: float
    now: float
    sdc: float

    @property
    def change(self) -> float:
        return self.now - self.before

    @property
    def verdict(self) -> Literal["better", "worse", "higher", "same"]:
        if abs(self.change) <= self.sdc:
            return "same"
        if self.measure.key == "cadence_spm" and self.change > 0:
            return "higher"  # quicker steps may be a recovery, or a shuffle
        return "better" if self.change * self.measure.better > 0 else "worse"


@cache
def figures() -> dict[str, Any]:
    """For each protocol: people, walks, chance_share, and each measure's ICC and SDC."""
    return json.loads(FIGURES_FILE.read_text())


def unfit_because(results: Results, protocol: str) -> str | None:
    """Why the protocol's smallest detectable change does not hold for this walk."""
    if protocol not in figures():
        return "No smallest detectable change is known for this kind of walk."
    if protocol == "out-and-back" and results["gyroscope"] and not results["turns"]:
        return "No turn was found, so this does not look like a walk out and back."
    if results["steps"] < FEWEST_STEPS[protocol] or results["steps_per_segment"] < STEPS:
        return f"Only {results['steps']} steady steps were found, too few for this kind of walk."
    return None


def are_alike(first: Results, second: Results) -> bool:
    """A slower sensor misses the sharpest jolts, so its walks seem smoother."""
    low, high = sorted(min(results["rate_hz"], FULL_RATE_HZ) for results in (first, second))
    return high <= 1.1 * low


def differences(before: Results, now: Results, protocol: str) -> dict[str, Difference]:
    """For the measures that both tests have."""
    known = figures()[protocol]["measures"]
    return {
        key: Difference(measure, earlier, later, known[key]["sdc"])
        for key, measure in MEASURES.items()
        if (earlier := measure.of(before)) is not None and (later := measure.of(now)) is not None
    }
