"""The 27 figures of a smoothness test: their names, and which way is better."""

from dataclasses import dataclass
from typing import Any

METRICS = {"ldlj": "LDLJ", "sparc": "SPARC", "harmonic_ratio": "Harmonic ratio"}
SIGNALS = {
    "acc_v": "Vertical acceleration",
    "acc_ml": "Sideways acceleration",
    "acc_ap": "Fore-aft acceleration",
    "acc_rms": "Total acceleration",
    "gyr_v": "Twisting (yaw)",
    "gyr_ml": "Nodding (pitch)",
    "gyr_ap": "Rocking (roll)",
    "gyr_rms": "Total rotation",
}


@dataclass(frozen=True)
class SmoothnessMeasure:
    key: str  # a field of the results, or "metric.signal"
    label: str
    unit: str = ""
    decimals: int = 2
    better: int = 1  # the sign of a change for the better

    def of(self, results: dict[str, Any]) -> float | None:
        field, _, signal = self.key.partition(".")
        return results[field][signal] if signal else results[field]


def _of_signal(metric: str, signal: str) -> SmoothnessMeasure:
    # The paper's formula puts a symmetric gait's rotation below the line, not above it.
    upside_down = metric == "harmonic_ratio" and signal in ("gyr_v", "gyr_ml", "gyr_ap")
    label = f"{METRICS[metric]}, {SIGNALS[signal].lower()}"
    return SmoothnessMeasure(f"{metric}.{signal}", label, better=-1 if upside_down else 1)


MEASURES = {
    measure.key: measure
    for measure in (
        SmoothnessMeasure("cadence_spm", "Cadence", "steps a minute", 0),
        SmoothnessMeasure("stride_time_cv_percent", "Stride-time variability", "%", 1, better=-1),
        SmoothnessMeasure("step_symmetry_percent", "Step symmetry", "%", 1),
        *(_of_signal(metric, signal) for metric in METRICS for signal in SIGNALS),
    )
}
