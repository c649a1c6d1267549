"""The range of each cell's households, and their weighted sums of Chebyshev polynomials on it."""

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.kernels.elementary import from_ordinal, larger, ordinal
from pysae.kernels.jit import kernel, summing_kernel

_STRIP = 512  # households whose recurrence stays in the first cache


@kernel
def cell_ranges(values: Floats, starts: Indices, widths: Floats, centres: Floats, radii: Floats) -> tuple[float, float]:
    """Fill `centres` and `radii` (row × cell). Returns the largest radius, in `widths` and as it is."""
    in_widths = largest = 0.0
    for row in range(len(values)):
        for cell in range(len(starts) - 1):
            own = values[row, starts[cell] : starts[cell + 1]]
            least = most = ordinal(own[0])
            for h in range(len(own)):
                least, most = min(least, ordinal(own[h])), max(most, ordinal(own[h]))
            low, high = from_ordinal(least), from_ordinal(most)
            radius = larger((high - low) / 2, 0.01 * widths[row, cell]) if np.isfinite(high - low) else np.inf
            centres[row, cell], radii[row, cell] = (low + high) / 2, radius
            in_widths, largest = larger(in_widths, radius / widths[row, cell]), larger(largest, radius)
    return in_widths, largest


@summing_kernel
def chebyshev_moments(
    values: Floats, roots: Floats, starts: Indices, centres: Floats, radii: Floats, out: Floats
) -> None:
    """`out[row, c, k]` = Σ w T_k((value − centre)/radius) over cell c, with `roots` = √w. The orders come in fours.

    The recurrence runs to half the highest order, since T_2k = 2 T_k² − 1 and T_2k+1 = 2 T_k T_k+1 − T_1.
    """
    twice, even, odd = np.empty(_STRIP), np.empty(_STRIP), np.empty(_STRIP)
    for row in range(len(values)):
        for cell in range(len(starts) - 1):
            sums, centre, stretch = out[row, cell], centres[row, cell], 1 / radii[row, cell]
            sums[:] = 0.0
            for first in range(starts[cell], starts[cell + 1], _STRIP):
                last = min(first + _STRIP, starts[cell + 1])
                own, root = values[row, first:last], roots[first:last]
                for h in range(len(own)):
                    x = (own[h] - centre) * stretch
                    twice[h], even[h], odd[h] = 2 * x, root[h], root[h] * x
                for k in range(0, len(sums), 4):
                    s0 = s1 = s2 = s3 = 0.0
                    for h in range(len(own)):
                        a, b = even[h], odd[h]
                        c = twice[h] * b - a
                        s0, s1, s2, s3 = s0 + a * a, s1 + a * b, s2 + b * b, s3 + b * c
                        even[h], odd[h] = c, twice[h] * c - b
                    sums[k] += s0
                    sums[k + 1] += s1
                    sums[k + 2] += s2
                    sums[k + 3] += s3
            for k in range(2, len(sums)):
                sums[k] = 2 * sums[k] - sums[k % 2]
