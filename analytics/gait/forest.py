"""Run an XGBoost model's trees on many rows at once, several times faster than XGBoost does.

Each node picks between its children's values for a whole block of rows, with no branch to guess.
"""

import json
from typing import NamedTuple

import numpy as np
import xgboost

from analytics.gait.kernels import Floats, Ints, kernel

BLOCK = 256  # rows

NODE = np.dtype([("left", "i4"), ("right", "i4"), ("feature", "i4"), ("value", "f4")])


class Forest(NamedTuple):
    nodes: np.ndarray  # of NODE; `value` is a split's threshold, or a leaf's score
    edges: Ints  # where each tree's nodes start, and the last one's stop
    classes: Ints  # which score each tree adds to
    base: Floats  # the scores before any tree

    def scores(self, features: Floats) -> Floats:
        """(rows, classes), as log odds. The features must be finite."""
        return _scores(np.ascontiguousarray(features, np.float32), *self)

    def probability(self, features: Floats) -> Floats:
        return 1 / (1 + np.exp(-self.scores(features)[:, 0]))


def forest_of(booster: xgboost.Booster) -> Forest:
    model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
    columns = ("left_children", "right_children", "split_indices", "split_conditions")
    trees = [list(zip(*(tree[name] for name in columns), strict=True)) for tree in model["trees"]]
    row = np.zeros((1, booster.num_features()), np.float32)
    margin = booster.inplace_predict(row, predict_type="margin").reshape(-1)
    forest = Forest(
        np.array([node for tree in trees for node in tree], NODE),
        np.cumsum([0, *map(len, trees)]),
        np.array(model["tree_info"], np.int64),
        np.zeros_like(margin),
    )
    return forest._replace(base=margin - forest.scores(row)[0])


@kernel
def _scores(
    features: Floats, nodes: np.ndarray, edges: Ints, classes: Ints, base: Floats
) -> Floats:
    out = np.empty((len(features), len(base)), np.float32)
    columns = np.zeros((features.shape[1], BLOCK), np.float32)
    totals = np.empty((len(base), BLOCK), np.float32)
    most = 0
    for tree in range(len(classes)):
        most = max(most, edges[tree + 1] - edges[tree])
    values = np.zeros((most, BLOCK), np.float32)
    for start in range(0, len(features), BLOCK):
        count = min(BLOCK, len(features) - start)
        for row in range(count):
            for column in range(features.shape[1]):
                columns[column, row] = features[start + row, column]
        totals[:] = 0
        for tree in range(len(classes)):
            for place in range(edges[tree + 1] - edges[tree] - 1, -1, -1):  # children come first
                node = nodes[edges[tree] + place]
                left, right, feature, value = node.left, node.right, node.feature, node.value
                if left < 0:
                    continue
                a, b = nodes[edges[tree] + left], nodes[edges[tree] + right]
                a_is_leaf, b_is_leaf, a_score, b_score = a.left < 0, b.left < 0, a.value, b.value
                for row in range(BLOCK):
                    below, above = values[np.uint64(left), row], values[np.uint64(right), row]
                    below, above = a_score if a_is_leaf else below, b_score if b_is_leaf else above
                    goes_left = columns[np.uint64(feature), row] < value
                    values[np.uint64(place), row] = below if goes_left else above
            if edges[tree + 1] - edges[tree] > 1:  # a lone leaf is part of the base
                for row in range(BLOCK):
                    totals[np.uint64(classes[tree]), row] += values[0, row]
        for row in range(count):
            for column in range(len(base)):
                out[start + row, column] = base[column] + totals[column, row]
    return out
