"""The simulated patients, and what happens to each."""

from dataclasses import dataclass

DAYS = 70
TEAM, OTHER_TEAM = "Movement clinic", "Falls service"


@dataclass(frozen=True)
class Story:
    """Days are counted from the start of the demo's ten weeks."""

    number: int
    plot: str
    diagnosis: str
    team: str = TEAM
    all_day: bool = False
    cadence_spm: float = 104
    intensity_g: float = 0.2
    tremor: bool = False
    enrolled_day: int = 0
    silent_from_day: int | None = None
    change_day: int = 0
    change_takes_days: int = 1
    worsening: float = 0  # 1 is about the step from a moderate to a slow walk; below 0 is better
    walking_lost: float = 0  # the share of daily walking that goes
    events: tuple[tuple[int, str, str], ...] = ()  # day, kind, note

    @property
    def identifier(self) -> str:
        return f"SIM-{self.number:02}"

    @property
    def serial(self) -> str:
        return f"SIM-WATCH-{self.number:02}"

    def change_on(self, day: int) -> float:
        """How much of the change has happened by `day`, from 0 to 1."""
        return min(max((day - self.change_day + 1) / self.change_takes_days, 0), 1)


PARKINSONS, FRAILTY = "Parkinson's disease", "Frailty"

STORIES = (
    Story(1, "stable", FRAILTY, all_day=True),
    Story(
        2, "sudden decline", PARKINSONS, cadence_spm=108, change_day=61, worsening=1.2,
        events=((59, "medication", "Simulated: evening dose reduced"),),
    ),
    Story(
        3, "slow decline", PARKINSONS, cadence_spm=100, change_day=30, change_takes_days=45,
        worsening=0.85, events=((63, "fall", "Simulated: fell in the garden, unhurt"),),
    ),
    Story(
        4, "improving", "Hip replacement", cadence_spm=90, intensity_g=0.15, change_day=32,
        change_takes_days=21, worsening=-0.8,
        events=((30, "other", "Simulated: physiotherapy began"),),
    ),
    Story(5, "silent watch", FRAILTY, cadence_spm=98, silent_from_day=64),
    Story(6, "newly enrolled", PARKINSONS, enrolled_day=66),
    Story(
        7, "walking less", FRAILTY, all_day=True, cadence_spm=96, change_day=57, walking_lost=0.7,
    ),
    Story(8, "stable, with tremor", PARKINSONS, cadence_spm=110, intensity_g=0.17, tremor=True),
    Story(9, "another team's", FRAILTY, team=OTHER_TEAM, change_day=58, worsening=1),
)  # fmt: skip
