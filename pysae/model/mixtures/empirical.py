"""Non-normal EB with resampled household errors.

The area effect's mixture is fitted to the estimated effects as if they were observed. EM runs with 1, 2 and 3
components, from the means (0), (−1, 1) and (−1, 0, 1), for at most 1,000 steps. The one kept is the nearest to the
effects' kernel density estimate in integrated absolute difference.
"""

import numpy as np

from pysae.arrays import Floats
from pysae.model.mixtures.guards import AREA_GUARD
from pysae.model.mixtures.normal_mixture import NormalMixture
from pysae.model.mixtures.points import Climb, Points
from pysae.model.mixtures.residuals import Residuals
from pysae.model.mixtures.samples import area_sample, household_sample, quantiles, standardised

MOST_STEPS = 1000
_FIRST_MEANS = ([0.0], [-1.0, 1.0], [-1.0, 0.0, 1.0])
_TOLERANCE = 1e-6  # for each area
_GRID = 1024
_GROUPS = 24
_WIDEST_RUN = 4.0  # in sds of the pool


def area_mixture(residuals: Residuals, start: NormalMixture | None = None) -> Climb:
    sample, weights = area_sample(residuals), residuals.area_weights
    points, tolerance = Points.observed(sample, weights), _TOLERANCE * weights.sum()
    if start is not None:
        return points.climb(AREA_GUARD.admit(start), AREA_GUARD, MOST_STEPS, tolerance)
    choices = _FIRST_MEANS if residuals.area_variance > 0 else _FIRST_MEANS[:1]
    starts = [NormalMixture(np.full(len(m), 1 / len(m)), np.array(m), np.ones(len(m))) for m in choices]
    climbs = [points.climb(first, AREA_GUARD, MOST_STEPS, tolerance) for first in starts]
    grid = np.linspace(sample.min() - 5, sample.max() + 5, _GRID)
    density = _kernel_density(sample, weights, residuals.effective_areas, grid)
    return min(climbs, key=lambda climb: np.abs(np.exp(climb.mixture.log_density(grid)) - density).sum())


def household_pool(residuals: Residuals) -> Floats:
    """Sorted values of ε to be drawn with equal chances: the weighted quantiles (i − ½)/n of ε̂, standardised.

    With equal weights these are the residuals themselves.
    """
    sample = household_sample(residuals)
    levels = (np.arange(len(sample)) + 0.5) / len(sample)
    return standardised(quantiles(sample, residuals.household_weights, levels), np.ones(len(sample)))


def pool_mixture(pool: Floats) -> NormalMixture:
    """A component for each run of the sorted pool, with the run's share, mean and variance.

    Runs end at the levels (1 − cos(πk/24))/2, so they are shortest in the tails, which decide means and inequality.
    One that reaches out to an outlier is cut: a normal distribution that wide has a quite different mean of exp(ε).
    """
    levels = (1 - np.cos(np.pi * np.arange(_GROUPS + 1) / _GROUPS)) / 2
    edges = np.unique(np.round(levels * len(pool)).astype(np.int64))
    while True:
        lows, highs = pool[edges[:-1]], pool[edges[1:] - 1]
        if not (wide := highs - lows > _WIDEST_RUN).any():
            break
        edges = np.union1d(edges, np.searchsorted(pool, (lows + highs)[wide] / 2))
    sizes = np.diff(edges)
    means = np.add.reduceat(pool, edges[:-1]) / sizes
    variances = np.add.reduceat((pool - np.repeat(means, sizes)) ** 2, edges[:-1]) / sizes
    return NormalMixture(sizes / len(pool), means, variances)


def _kernel_density(sample: Floats, weights: Floats, size: float, grid: Floats) -> Floats:
    """Gaussian, with Silverman's bandwidth 0.9 min(sd, IQR/1.34) n^(−1/5) for a standardised sample."""
    low, high = quantiles(sample, weights, np.array([0.25, 0.75]))
    bandwidth = max(0.9 * min(1.0, (high - low) / 1.34) * size**-0.2, grid[1] - grid[0])
    heights = np.array([weights @ np.exp(-0.5 * ((x - sample) / bandwidth) ** 2) for x in grid])
    return heights / (weights.sum() * bandwidth * np.sqrt(2 * np.pi))
