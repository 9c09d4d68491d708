"""From three walks to a verdict: can this person still change pace?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.walktests.pace.discriminants import Discriminants, criterion, fit_discriminants
from analytics.gait.walktests.pace.features import (
    DEFAULT_FEATURES,
    FEATURES,
    MIDDLE_SHIFT,
    FeatureSet,
    describe_pieces,
)
from analytics.gait.walktests.pace.model import PACES, RATE_TOLERANCE, PaceModel
from analytics.gait.walktests.steady import PIECE_S, Piece, one_pace_pieces
from analytics.gait.walktests.stretches import Array, GaplessSamples, split_at_gaps
from common.errors import InputError

Samples = tuple[ArrayLike, ArrayLike, ArrayLike | None]  # t_us, xyz_g, gyro_dps

PASS_MARK = 500
SLABS = 10  # of each pace in the criterion, as in the paper
FEWEST_SLABS = 5
MOST_COMPONENTS = 30
FOLDS = 3
TOLD_APART = 0.75  # of unseen slabs, for each pair of paces; guessing gives a half


@dataclass(frozen=True, eq=False)
class PaceFit:
    criterion: float
    separated: bool
    held_out_accuracy: float  # the mean of the three paces
    held_out_slabs: int
    clouds: dict[str, list[list[float]]]  # the discriminant scores behind the criterion
    intensity_g: dict[str, float]
    warnings: tuple[str, ...]
    model: PaceModel  # fitted on every steady slab, which names paces better than ten do


class _Walk(NamedTuple):
    rows: Array  # (pieces, shifts, features), in time order
    intensity_g: float
    rate_hz: float


def fit_paces(
    slow: Samples, normal: Samples, fast: Samples, features: str = DEFAULT_FEATURES
) -> PaceFit:
    """The paces are separated if the criterion passes, and unseen slabs tell each pair apart.

    The criterion alone can pass with two paces alike, as its other two distances make up for it.
    """
    if features not in FEATURES:
        raise InputError(f"The features must be {' or '.join(FEATURES)}, not {features!r}.")
    chosen = FEATURES[features]
    given = zip(PACES, (slow, normal, fast), strict=True)
    walks = [_prepare(pace, samples, chosen) for pace, samples in given]
    rows = [walk.rows for walk in walks]
    clouds = _clouds(rows, chosen)
    score = round(criterion(clouds), 1)

    unseen = _unseen_distances(rows, chosen)
    accuracy = round(float(np.mean([(d.argmin(1) == at).mean() for at, d in enumerate(unseen)])), 4)
    confusions = list(_confusions(unseen))
    separated = score > PASS_MARK and not confusions
    rate_hz = round(min(walk.rate_hz for walk in walks), 1)
    return PaceFit(
        criterion=score,
        separated=separated,
        held_out_accuracy=accuracy,
        held_out_slabs=sum(map(len, unseen)),
        clouds={pace: cloud.round(3).tolist() for pace, cloud in zip(PACES, clouds, strict=True)},
        intensity_g={pace: walk.intensity_g for pace, walk in zip(PACES, walks, strict=True)},
        warnings=(*confusions, *_doubts(walks, features)),
        model=PaceModel(features, rate_hz, separated, accuracy, _fit(rows, chosen)),
    )


def _prepare(pace: str, samples: Samples, features: FeatureSet) -> _Walk:
    try:
        stretches = split_at_gaps(*samples, shortest_s=PIECE_S)
    except InputError as error:
        raise InputError(f"The {pace} walk: {error}") from error
    recorded_s, needed_s = sum(s.duration_s for s in stretches), FEWEST_SLABS * PIECE_S
    if recorded_s < needed_s:
        raise InputError(
            f"The {pace} walk is too short: it needs {needed_s:.0f} s of steady walking, "
            "without gaps. Record a minute or more."
        )
    rate_hz = float(np.median([stretch.rate_hz for stretch in stretches]))
    if rate_hz < (1 - RATE_TOLERANCE) * features.lowest_rate_hz:
        raise InputError(
            f"The {pace} walk was sampled at {rate_hz:.0f} Hz, "
            f"and {features.lowest_rate_hz} Hz is needed."
        )
    pieces = one_pace_pieces(stretches)
    if len(pieces) < FEWEST_SLABS:
        found = f"only {len(pieces) * PIECE_S:.0f} s of" if pieces else "no"
        raise InputError(
            f"The {pace} walk has {found} steady walking in {recorded_s:.0f} s, once turns, starts "
            "and stops are left out. Record a minute or more of walking, on a long, straight path."
        )
    rows = describe_pieces(stretches, pieces, features)
    return _Walk(rows, _intensity_g(stretches, pieces), rate_hz)


def _intensity_g(stretches: Sequence[GaplessSamples], pieces: Sequence[Piece]) -> float:
    """The standard deviation of the magnitude, in the median piece."""
    spreads_g = []
    for piece in pieces:
        _, rate_hz, xyz_g, _ = stretches[piece.stretch]
        own_g = xyz_g[round(piece.start_s * rate_hz) : round((piece.start_s + PIECE_S) * rate_hz)]
        spreads_g.append(np.linalg.norm(own_g, axis=1).std())
    return round(float(np.median(spreads_g)), 3)


def _clouds(rows: Sequence[Array], features: FeatureSet) -> list[Array]:
    """The paper's fit: ten slabs a pace, spread evenly over the walk, each at its ten shifts."""
    tens = [
        own[np.linspace(0, len(own) - 1, min(SLABS, len(own))).round().astype(int)] for own in rows
    ]
    discriminants = _fit(tens, features)
    return [discriminants.scores(np.concatenate(own)) for own in tens]


def _fit(rows: Sequence[Array], features: FeatureSet) -> Discriminants:
    # Shifts are nearly copies. With as many components as slabs, any three walks would separate.
    most = min(sum(map(len, rows)) // 2, MOST_COMPONENTS)
    return fit_discriminants([np.concatenate(own) for own in rows], features.variance_kept, most)


def _unseen_distances(rows: Sequence[Array], features: FeatureSet) -> list[Array]:
    """For each pace, its slabs' distances from the centroids of a fit without their third."""
    thirds = [np.array_split(own, FOLDS) for own in rows]
    distances: list[list[Array]] = [[] for _ in rows]
    for fold in range(FOLDS):
        fit = _fit([np.concatenate(own[:fold] + own[fold + 1 :]) for own in thirds], features)
        for found, own in zip(distances, thirds, strict=True):
            found.append(fit.distances(own[fold][:, MIDDLE_SHIFT]))
    return [np.vstack(found) for found in distances]


def _confusions(unseen: Sequence[Array]) -> Iterator[str]:
    for one, other in combinations(range(len(PACES)), 2):
        sides = ((one, other), (other, one))
        right = np.mean([_nearer(unseen[a][:, a], unseen[a][:, b]) for a, b in sides])
        if right < TOLD_APART:
            yield (
                f"The {PACES[one]} and {PACES[other]} walks could not be told apart: "
                f"{100 * right:.0f} % of their unseen slabs were right, where guessing gives 50 %."
            )


def _nearer(own: Array, other: Array) -> float:
    """The share of slabs that are nearer their own centroid. A tie counts as a guess."""
    return float(np.where(np.isclose(own, other), 0.5, own < other).mean())


def _doubts(walks: Sequence[_Walk], features: str) -> Iterator[str]:
    named = list(zip(PACES, walks, strict=True))
    for pace, walk in named:
        if len(walk.rows) < SLABS:
            yield (
                f"The {pace} walk gave {len(walk.rows)} steady slabs, not {SLABS}, "
                "which flatters the criterion. A longer walk would be surer."
            )
    for (slower, one), (faster, other) in pairwise(named):
        if one.intensity_g > 1.1 * other.intensity_g:
            yield f"The {slower} walk was more vigorous than the {faster} one. Check their order."
    rates_hz = [walk.rate_hz for walk in walks]
    if features == "paper" and min(rates_hz) < (1 - RATE_TOLERANCE) * FEATURES["paper"].rate_hz:
        yield f"The paper sampled at 100 Hz. At {min(rates_hz):.0f} Hz its features lose detail."
