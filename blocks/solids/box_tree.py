"""Trees of boxes, which find the triangles or edges near a point without trying them all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .triangles import Points


@dataclass(frozen=True)
class BoxTree:
    """Boxes around ever smaller groups of shapes, numbered depth first.

    So a node's first child follows it. `after` is the node that follows its whole subtree, and
    `shape` is the number of the shape in a leaf, or -1.
    """

    low: Points
    high: Points
    after: NDArray[np.int64]
    shape: NDArray[np.int64]

    def near(self, points: Points, reach: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The pairs of a point and a shape whose box lies within reach of it along each axis."""
        point, node = np.arange(len(points)), np.zeros(len(points), int)
        found = [np.empty((2, 0), int)]
        while len(point):
            outside = np.maximum(self.low[node] - points[point], points[point] - self.high[node])
            hit, leaf = outside.max(axis=1) <= reach, self.shape[node] >= 0
            found.append(np.stack([point[hit & leaf], self.shape[node[hit & leaf]]]))
            first = node[hit & ~leaf] + 1
            point, node = np.tile(point[hit & ~leaf], 2), np.r_[first, self.after[first]]
        point, shape = np.concatenate(found, axis=1)
        return point, shape


def box_tree(shapes: Points) -> BoxTree:
    """The tree over shapes that are each given by their corners."""
    lows, highs, count = shapes.min(axis=1), shapes.max(axis=1), 2 * len(shapes) - 1
    low, high = np.empty((2, count, 3))
    tree = BoxTree(low, high, after=np.empty(count, int), shape=np.full(count, -1))
    pending = [(0, np.arange(len(shapes)))]
    while pending:
        node, members = pending.pop()
        tree.low[node], tree.high[node] = lows[members].min(axis=0), highs[members].max(axis=0)
        tree.after[node] = node + 2 * len(members) - 1
        if len(members) == 1:
            tree.shape[node] = members[0]
            continue
        centres, half = lows[members] + highs[members], len(members) // 2
        members = members[np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")]
        pending += [(node + 1, members[:half]), (node + 2 * half, members[half:])]
    return tree
