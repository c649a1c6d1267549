"""A finite mixture of normal distributions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pysae.arrays import Floats


@dataclass(frozen=True)
class NormalMixture:
    """Components lie along the last axis, and leading axes hold several mixtures. A share or a variance may be 0."""

    shares: Floats
    means: Floats
    variances: Floats

    @classmethod
    def standard(cls) -> "NormalMixture":
        return cls(np.ones(1), np.zeros(1), np.ones(1))

    @property
    def count(self) -> int:
        """Of components."""
        return self.shares.shape[-1]

    @property
    def mean(self) -> Floats:
        return (self.shares * self.means).sum(axis=-1)

    @property
    def variance(self) -> Floats:
        return (self.shares * (self._distances**2 + self.variances)).sum(axis=-1)

    @property
    def skewness(self) -> Floats:
        """Σ π (d³ + 3dv) / variance^1.5, with d a component's distance from the mean. 0 for a constant."""
        d = self._distances
        return self._standardised(d**3 + 3 * d * self.variances, 1.5)

    @property
    def kurtosis(self) -> Floats:
        """Σ π (d⁴ + 6d²v + 3v²) / variance². 3 for a normal distribution, and for a constant."""
        d, v = self._distances, self.variances
        return 3 + self._standardised(d**4 + 6 * d**2 * v + 3 * v**2 - 3 * self.variance[..., None] ** 2, 2)

    def log_density(self, x: Floats) -> Floats:
        """Of one mixture with positive shares and variances."""
        shape = (-1,) + (1,) * np.ndim(x)
        constants = np.log(self.shares) - 0.5 * np.log(2 * np.pi * self.variances)
        terms = constants.reshape(shape) - 0.5 * (x - self.means.reshape(shape)) ** 2 / self.variances.reshape(shape)
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def cdf(self, x: Floats) -> Floats:
        """P(X ≤ x), with `x` broadcast against the leading axes."""
        distances, sd = np.asarray(x)[..., None] - self.means, np.sqrt(self.variances)
        below = np.where(sd > 0, ndtr(distances / np.where(sd > 0, sd, 1.0)), distances >= 0)
        return (self.shares * below).sum(axis=-1)

    def scaled(self, factor: float, shift: float = 0.0) -> "NormalMixture":
        """Of factor·X + shift."""
        return NormalMixture(self.shares, self.means * factor + shift, self.variances * factor**2)

    def ordered(self) -> "NormalMixture":
        """One mixture, its components by ascending mean."""
        order = np.argsort(self.means, kind="stable")
        return NormalMixture(self.shares[order], self.means[order], self.variances[order])

    def rows(self) -> Floats:
        """A copy in the form that kernels take."""
        return np.array([self.shares, self.means, self.variances], dtype=np.float64)

    @property
    def _distances(self) -> Floats:
        return self.means - self.mean[..., None]

    def _standardised(self, moments: Floats, power: float) -> Floats:
        scale = self.variance**power
        return (self.shares * moments).sum(axis=-1) / np.where(scale > 0, scale, np.inf)


def chance_below(effect: NormalMixture, error: NormalMixture | None, variances: Floats | float, x: Floats) -> Floats:
    """P(η + σ ε ≤ x) for each household, whose σ² are `variances`. Without `error`, ε is standard normal."""
    total, squares = np.zeros(x.shape), np.asarray(variances)[..., None]
    for share, mean, variance in (error or NormalMixture.standard()).rows().T:
        both = NormalMixture(effect.shares, effect.means + mean * squares**0.5, effect.variances + variance * squares)
        total += share * both.cdf(x)
    return total
