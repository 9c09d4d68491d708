"""Strangeness, p-values and the randomised power martingale of Etumusei et al. (2022).

Equation numbers are the paper's. Martingales are natural logarithms, as the product overflows.
"""

import math

import numpy as np

from analytics.gait.kernels import exact_kernel
from analytics.gait.walktests.stretches import Array, Mask

# Two clusters exist even where there is only rest, or only walking. So their boundary is held
# between what standing seldom exceeds and what slow walking does.
BOUNDARY_G = (0.035, 0.07)
BAG_SIZE = 500  # of each half
CEILING = math.log(20)  # chance reaches 20 once in 20 times at most (Ville's inequality)
SEASON = 2  # windows: each shares its samples with a neighbour, and none with the next
SEED = 0


def p_values(spread_g: Array) -> Array:
    """For each window and axis, the share of resting windows that are stranger (eq. 2).

    As in the paper's algorithm 1, gait never joins the bag that windows are ranked against.
    Half of the bag is made of values spread evenly up to the boundary, so that a recording
    without rest has a bag too, and so that a fidget does not count as gait after a still night.
    """
    resting, boundary_g = rest_cluster(spread_g)
    centre_g = np.median(spread_g[resting], axis=0) if resting.any() else np.zeros(3)
    strangeness = (spread_g - centre_g).clip(0)  # eq. 1; being stiller than rest is not strange
    levels = (np.arange(BAG_SIZE) + 0.5) / BAG_SIZE
    theta = 1 - np.random.default_rng(SEED).random(spread_g.shape)
    p = np.empty_like(strangeness)
    for axis, values in enumerate(strangeness.T):
        even = (levels * boundary_g - centre_g[axis]).clip(0)
        seen = np.quantile(values[resting], levels) if resting.any() else even
        p[:, axis] = rank_in_bag(values, np.concatenate([even, seen]), theta[:, axis])
    return p


def rank_in_bag(strangeness: Array, bag: Array, theta: Array) -> Array:
    """Eq. 2, by bisection. Each value ties with itself, so that p is never 0."""
    bag = np.sort(bag)
    below, not_above = (np.searchsorted(bag, strangeness, side) for side in ("left", "right"))
    return (len(bag) - not_above + theta * (not_above - below + 1)) / (len(bag) + 1)


def rest_cluster(spread_g: Array) -> tuple[Mask, float]:
    """Two-means on the logarithm of movement: which windows rest, and the boundary in g."""
    movement = np.log(np.linalg.norm(spread_g, axis=1).clip(1e-3))
    lowest, highest = np.log(BOUNDARY_G)
    boundary = (lowest + highest) / 2
    for _ in range(20):
        resting = movement < boundary
        if resting.all() or not resting.any():
            break
        middle = (movement[resting].mean() + movement[~resting].mean()) / 2
        boundary = np.clip(middle, lowest, highest)
    return movement < boundary, float(np.exp(boundary))


def mrpm(p: Array, epsilon: float) -> Array:
    """The mean of the axes' martingales (eqs. 3 and 5)."""
    martingales = _held_sums(math.log(epsilon) + (epsilon - 1) * np.log(p))
    return np.log(np.exp(martingales).mean(axis=1))


@exact_kernel
def _held_sums(bets: Array) -> Array:
    """Held between 1 and the ceiling, or a long rest would hide a walk, and a walk never end."""
    sums, total = np.empty_like(bets), np.zeros(bets.shape[1])
    for window in range(len(bets)):
        for axis in range(len(total)):
            total[axis] = min(max(total[axis] + bets[window, axis], 0.0), CEILING)
            sums[window, axis] = total[axis]
    return sums


@exact_kernel
def mgm(martingale: Array, alpha: float) -> Array:
    """The geometric moving average (eq. 6)."""
    smoothed, level = np.empty_like(martingale), martingale[0]
    for window, value in enumerate(martingale):
        level = alpha * value + (1 - alpha) * level
        smoothed[window] = level
    return smoothed


@exact_kernel
def mtms(martingale: Array, alpha: float) -> Array:
    """Triple exponential smoothing with β = α² and γ = α³: H of eq. 7, one window ahead.

    In logarithms, the paper's seasonal factors are terms to add.
    """
    beta, gamma = alpha**2, alpha**3
    smoothed, seasons = np.empty_like(martingale), np.zeros(SEASON)
    level, trend = martingale[0], 0.0
    for window, value in enumerate(martingale):
        phase, last_level = window % SEASON, level
        level = alpha * (value - seasons[phase]) + (1 - alpha) * (level + trend)
        trend = beta * (level - last_level) + (1 - beta) * trend
        seasons[phase] = gamma * (value - level) + (1 - gamma) * seasons[phase]
        smoothed[window] = level + trend + seasons[(phase + 1) % SEASON]
    return smoothed
