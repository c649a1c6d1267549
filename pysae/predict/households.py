"""A block's households under any scenarios, a tile at a time: their distributions, or draws from them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product

import numpy as np

from pysae.arrays import Floats, Indices
from pysae.data.census import Block
from pysae.kernels.welfare import add_effect_distributions, component_distributions, compose_draws
from pysae.model.alpha import AlphaParameters
from pysae.model.fitted import Predictor
from pysae.model.survey import taken
from pysae.predict.draws import whole_counters
from pysae.predict.error_draws import draw_effects, draw_errors, effect_mixtures, effect_moments
from pysae.predict.nodes import Nodes
from pysae.predict.scenarios import Scenarios, Simulation

# Small enough to stay in the cache between kernels, and large enough that Python's share is slight.
TILE_VALUES = 1 << 18
_MOST_ROWS = 512
# What goes by cell is done for a batch of tiles at once. Its small steps hold the GIL, and would keep threads waiting.
_BATCH_CELLS = 1 << 11

Compress = Callable[[Iterable[Floats], Floats, int], Nodes | None]


def tile_rows(block: Block) -> int:
    return whole_counters(min(max(1, TILE_VALUES // len(block.weights)), _MOST_ROWS))


def _cut(start: int, stop: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def _with_a_share(components: Iterable[Floats]) -> list[Floats]:
    """Of components as (share, mean, variance) × …, those that have a share somewhere."""
    return [np.ascontiguousarray(own) for own in components if own[0].any()]


class Households:
    """Each tile reuses the memory of the one before, so use it before asking for the next."""

    def __init__(self, predictor: Predictor, block: Block) -> None:
        self.predictor, self.block = predictor, block
        self.count, self._tile_rows = len(block.weights), tile_rows(block)
        tiles = min(_BATCH_CELLS // (len(block.starts) - 1), _MOST_ROWS) // self._tile_rows
        self._batch_rows = max(1, tiles) * self._tile_rows
        columns = {name: taken(column, slice(None)) for name, column in block.covariates.items()}
        self._terms = predictor.matrix(columns, self.count)
        self._alpha_terms = None if predictor.alpha is None else predictor.alpha.matrix(columns, self.count)
        self._means, self._other = np.empty((2, self._tile_rows, self.count))

    def predict(self, scenarios: Scenarios, rows: slice) -> tuple[Floats, Floats, int]:
        """x·β, σ²_ch, and how many of those variances had to be held above zero."""
        coef = scenarios.coef[rows]
        means = np.matmul(coef, self._terms, out=self._means[: len(coef)])
        if scenarios.alpha is None or self.predictor.alpha is None or self._alpha_terms is None:
            return means, scenarios.household_variance[rows].reshape(-1, 1), 0
        alpha = AlphaParameters(*(part[rows] for part in scenarios.alpha))
        return means, *alpha.variances(self.predictor.alpha, self._alpha_terms, means)

    def distributions(
        self, scenarios: Scenarios, compress: Compress | None = None
    ) -> Iterator[tuple[slice, Floats, Floats, Floats, Nodes | None]]:
        """For some scenarios at a time, the normal components of transformed welfare.

        Each comes as its share in each cell, and its mean and standard deviation for each household; or for each of
        the nodes, if `compress` gives some for x·β, the least standard deviations, and the number of components.
        """
        for batch in _cut(0, len(scenarios), self._batch_rows):
            errors, effects = self._components(scenarios, batch)
            tiles, nodes = _cut(batch.start, batch.stop, self._tile_rows), None
            if compress is not None and scenarios.alpha is None:
                of_errors = scenarios.household_variance[batch] * np.min([own[2] for own in errors], 0)
                least = np.min([own[2] for own in effects], 0) + of_errors[:, None]
                predicted = (self.predict(scenarios, rows)[0] for rows in tiles)
                nodes = compress(predicted, np.sqrt(least), len(errors) * len(effects))
            for rows in tiles if nodes is None else [batch]:
                if nodes is None:
                    base, variances, _ = self.predict(scenarios, rows)
                    starts, sds = self.block.starts, self._other[: len(base)]
                else:
                    base, variances = nodes.values, scenarios.household_variance[rows].reshape(-1, 1)
                    starts, sds = nodes.starts, np.empty_like(base)
                own = slice(rows.start - batch.start, rows.stop - batch.start)
                if scenarios.mixtures is None:
                    shares, effect_means, effect_variances = effects[0][:, own]
                    add_effect_distributions(base, variances, effect_means, effect_variances, starts, sds)
                    yield rows, shares, base, sds, nodes
                    continue
                means, spread = np.empty_like(base), np.sqrt(variances)
                present = (_with_a_share(component[:, own] for component in mixture) for mixture in (errors, effects))
                for error, effect in product(*present):
                    component_distributions(base, spread, error, effect, starts, means, sds)
                    yield rows, error[0][:, None] * effect[0], means, sds, nodes

    def _components(self, scenarios: Scenarios, rows: slice) -> tuple[list[Floats], list[Floats]]:
        """Those of ε, each (share, mean, variance) × row, and those of the effects, each the same × cell."""
        if scenarios.mixtures is not None:
            effects = effect_mixtures(scenarios.mixtures.effects, rows, self.block.sites).rows()
            errors = scenarios.mixtures.household.rows()[:, rows]
            return _with_a_share(np.moveaxis(errors, -1, 0)), _with_a_share(np.moveaxis(effects, -1, 0))
        means, of_area, of_subarea = effect_moments(scenarios, rows, self.block.sites)
        normal = np.array([np.ones_like(means), means, of_area if of_subarea is None else of_area + of_subarea])
        return [np.outer([1.0, 0.0, 1.0], np.ones(len(means)))], [normal]

    def simulations(self, scenarios: Scenarios, simulation: Simulation) -> Iterator[tuple[slice, Floats]]:
        """For some outcomes at a time, simulated welfare. An area's households share each draw of its effect."""
        block, stream, total = self.block, simulation.stream, len(scenarios) * simulation.draws
        predicted = None
        for draws, scenario, effects in self._effects(scenarios, simulation):
            rows = slice(scenario[0], scenario[-1] + 1)
            if rows != predicted:
                (means, variances, _), predicted = self.predict(scenarios, rows), rows
            welfare = draw_errors(
                scenarios, scenario, stream, draws, block.keys, block.sites.area_keys, block.starts, self._other
            )
            compose_draws(welfare, means, variances, scenario - rows.start, effects, block.starts)
            self.predictor.transform.invert(welfare.reshape(-1))
            if scenarios.observed is not None:
                source = np.arange(draws.start, draws.stop) * len(scenarios.observed) // total
                welfare[:, block.surveyed] = scenarios.observed[np.ix_(source, block.in_survey)]
            yield slice(draws.start, draws.stop), welfare

    def _effects(self, scenarios: Scenarios, simulation: Simulation) -> Iterator[tuple[range, Indices, Floats]]:
        """For each tile, its outcomes, their scenarios, and their effects by cell."""
        for batch in _cut(0, len(scenarios) * simulation.draws, self._batch_rows):
            draws = range(batch.start, batch.stop)
            scenario = np.arange(batch.start, batch.stop) // simulation.draws
            effects = draw_effects(scenarios, scenario, simulation.stream, draws, self.block.sites)
            for rows in _cut(0, len(draws), self._tile_rows):
                yield draws[rows], scenario[rows], effects[rows]
