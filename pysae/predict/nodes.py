"""Standing a few points in for the many households of a cell.

Where a cell's households share their variance and their line, an expectation is one smooth function f of x·β. Its
polynomial through the Chebyshev nodes of the cell's range equals it to rounding, so Σ w f(x·β) = Σ W f(node) with
weights W that depend on no indicator, line or component.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.kernels.moments import cell_ranges, chebyshev_moments

# Costs in evaluations of Φ: of each order of a household's moments, and beyond the functions themselves, of a node.
_COST_OF_A_MOMENT, _COST_OF_A_NODE = 0.02, 10.0
_MOST_NODES = 512
# The nodes' sum is rounded at the size of f's largest value, though the household there may weigh nothing.
_MOST_GROWTH = math.log(1e5)


@dataclass(frozen=True)
class Nodes:
    values: Floats  # row × (cell, node)
    weights: Floats  # row × cell × node

    @property
    def starts(self) -> Indices:
        return np.arange(0, self.values.shape[1] + 1, self.weights.shape[2])

    def sum(self, values: Floats) -> Floats:
        """From row × … × (cell, node) to row × … × cell."""
        return np.einsum("r...cn,rcn->r...c", values.reshape(*values.shape[:-1], *self.weights.shape[1:]), self.weights)


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """The nodes on (−1, 1), and the matrix from the moments to their weights."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    to_weights = np.cos(np.outer(np.arange(count), angles)) * 2 / count
    to_weights[0] /= 2
    return np.cos(angles), to_weights


def nodes_for(
    tiles: Iterable[Floats], weights: Floats, starts: Indices, widths: Floats, cost: float, growth: float = 0.0
) -> Nodes | None:
    """Nothing where the households themselves are cheaper, or more accurate. `tiles` has x·β, some rows at a time.

    f is no sharper than a normal distribution function with the standard deviations `widths` (row × cell), and takes
    `cost` evaluations of Φ. Over L of those to either side, its Chebyshev terms fall below 1e-15 by the order 8L + 10.
    It rises or falls no faster than exp(`growth` x·β) where it is large.
    """
    households, cells = len(weights), len(starts) - 1

    def is_cheaper(count: float) -> bool:
        return count * (households * _COST_OF_A_MOMENT + cells * (cost + _COST_OF_A_NODE) * 2) < households * cost

    if not (is_cheaper(24) and widths.min() > 0):  # no polynomial follows a step
        return None
    (centres, radii), roots, first = np.empty((2, *widths.shape)), np.sqrt(weights), 0
    by_tile: list[tuple[slice, Floats]] = []
    for predicted in tiles:
        rows, first = slice(first, first + len(predicted)), first + len(predicted)
        reach, radius = cell_ranges(predicted, starts, widths[rows], centres[rows], radii[rows])
        order = 8 * reach + 10
        if not (order <= _MOST_NODES and is_cheaper(order) and growth * 2 * radius <= _MOST_GROWTH):
            return None
        by_tile.append((rows, np.empty((len(predicted), cells, 4 * math.ceil(order / 4)))))
        chebyshev_moments(predicted, roots, starts, centres[rows], radii[rows], by_tile[-1][1])
    # A tile's missing orders count as zero, which cuts f's series off where its terms are below rounding.
    nodes, to_weights = _rule(max(own.shape[2] for _, own in by_tile))
    moments = np.zeros((*centres.shape, len(nodes)))
    for rows, own in by_tile:
        moments[rows, :, : own.shape[2]] = own
    node_weights = (moments.reshape(-1, len(nodes)) @ to_weights).reshape(moments.shape)
    return Nodes((centres[..., None] + radii[..., None] * nodes).reshape(len(centres), -1), node_weights)
