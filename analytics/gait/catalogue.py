"""The gait indices, under the names that clinicians see."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Index:
    field: str
    plain_name: str
    technical_name: str
    unit: str
    decimals: int
    worse: int  # +1 if a rise is worse, -1 if a fall is
    meaning: str
    published: bool = False  # as the paper computes it: for comparison, never for alerts

    @property
    def label(self) -> str:
        if self.plain_name == self.technical_name:
            return self.plain_name
        return f"{self.plain_name} ({self.technical_name})"


INDICES = {
    index.field: index
    for index in (
        Index(
            "entropy", "irregularity", "entropy", "", 2, +1,
            "How much one step differs from the next. Higher is worse.",
        ),
        Index(
            "cadence_spm", "step rate", "cadence", "steps/min", 0, -1,
            "Steps a minute while walking. Lower is worse.",
        ),
        Index(
            "intensity_g", "vigour", "intensity", "g", 3, -1,
            "How strongly the body moves with each step. Lower is worse.",
        ),
        Index(
            "mean_frequency_hz", "rhythm", "mean frequency", "Hz", 2, -1,
            "The average speed of all the movements in a walk. Supporting evidence only.",
        ),
        Index(
            "published_entropy", "published entropy", "published entropy", "", 3, +1,
            "As Canonico et al. (2023) define it, gravity included. They read a rise as worse, "
            "but weaker walking lowers it, so a lower value is not a sign of recovery.",
            published=True,
        ),
        Index(
            "published_mean_hz", "published mean frequency", "published mean frequency",
            "Hz", 3, -1,
            "As Canonico et al. (2023) define it, gravity included. It mostly follows how hard "
            "the arm moves.",
            published=True,
        ),
    )
}  # fmt: skip
