"""Principal components, two discriminant functions, and the criterion of Hughes et al. (2023)."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg

from analytics.gait.walktests.stretches import Array

# Keeps a fit finite when slabs are all alike, as those of a pure tone are.
RIDGE = 1e-6


class Discriminants(NamedTuple):
    """Scores are in standard deviations within a pace, so the nearest centroid is the likeliest."""

    mean: Array  # (features,)
    weights: Array  # (features, 2)
    centroids: Array  # (3, 2)

    def scores(self, rows: Array) -> Array:
        return (rows - self.mean) @ self.weights

    def distances(self, rows: Array) -> Array:
        """From each row to each pace's centroid."""
        return np.linalg.norm(self.scores(rows)[:, None] - self.centroids, axis=2)


def fit_discriminants(groups: Sequence[Array], variance_kept: float, most: int) -> Discriminants:
    """`groups` has the rows of each pace. At least two components are kept, and at most `most`."""
    everything = np.vstack(groups)
    mean = everything.mean(axis=0)
    variances, components = (part[..., ::-1] for part in np.linalg.eigh(np.cov(everything.T)))
    needed = np.searchsorted(np.cumsum(variances), variance_kept * variances.sum()) + 1
    components = components[:, : np.clip(needed, 2, most)]

    reduced = [(group - mean) @ components for group in groups]
    centres = np.array([group.mean(axis=0) for group in reduced])
    within = np.mean([np.cov(group.T) for group in reduced], axis=0)
    within += RIDGE * max(variances[0], RIDGE) * np.eye(len(within))
    functions = linalg.eigh(np.cov(centres.T), within)[1][:, :-3:-1]
    # The signs are arbitrary. These put fast to the right of slow, and normal above the two.
    slow, normal, fast = centres @ functions
    functions *= np.where([fast[0] < slow[0], 2 * normal[1] < slow[1] + fast[1]], -1, 1)
    return Discriminants(mean, components @ functions, centres @ functions)


def criterion(clouds: Sequence[Array]) -> float:
    """The product of the distances between centroids, over the product of the scatters.

    A cloud's scatter is the standard deviation of its points' distances from its centroid.
    """
    centroids = [cloud.mean(axis=0) for cloud in clouds]
    distances = [np.linalg.norm(one - other) for one, other in combinations(centroids, 2)]
    scatters = [np.linalg.norm(c - c.mean(axis=0), axis=1).std(ddof=1) for c in clouds]
    return float(np.prod(distances) / np.prod(np.maximum(scatters, RIDGE)))
