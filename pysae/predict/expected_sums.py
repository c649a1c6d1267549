"""A block's expected sums under each scenario."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from pysae.arrays import Floats
from pysae.data.census import Block
from pysae.model.transforms import Identity, InverseHyperbolicSine, Log, Transform
from pysae.predict.expectations import TileSums, expected_poverty, expected_welfare
from pysae.predict.households import Households
from pysae.predict.nodes import Nodes, nodes_for
from pysae.predict.scenarios import Evaluation
from pysae.predict.statistics import PovertySum, WelfareSum
from pysae.predict.welfare_sums import WelfareSums, line_of, poverty_slots

# exp(2t), in a squared gap, needs as many nodes as a normal distribution function of this standard deviation.
_WIDTH_OF_AN_EXPONENTIAL = 0.7


def _growth(transform: Transform, evaluation: Evaluation) -> int:
    """The highest power of exp(±t) that an expectation follows without bound. Gaps do so only in negative welfare."""
    powers = [0, int(WelfareSum() in evaluation.slots and not isinstance(transform, Identity))]
    if isinstance(transform, InverseHyperbolicSine):
        powers += [statistic.order for statistic in evaluation.slots if isinstance(statistic, PovertySum)]
    return max(powers)


def _without_the_observed(block: Block, observed: Floats, evaluation: Evaluation, scale: float, out: Floats) -> Block:
    """Their sums go into `out`, and their weights to zero."""
    known = replace(
        block,
        lines={name: line[block.surveyed] for name, line in block.lines.items()},
        weights=block.weights[block.surveyed],
        starts=np.searchsorted(block.surveyed, block.starts),
    )
    WelfareSums(known, evaluation.slots, scale, np.inf)(observed.take(block.in_survey, axis=1), out)
    weights = block.weights.copy()
    weights[block.surveyed] = 0.0
    return replace(block, weights=weights)


def add_expectations(
    households: Households,
    evaluation: Evaluation,
    scale: float,
    varied_lines: Collection[str],
    go_on: Callable[[], None],
    out: Floats,
) -> None:
    """`out` is scenario × slot × cell."""
    transform, block = households.predictor.transform, households.block
    scenarios, lines = evaluation.scenarios[block.stratum], poverty_slots(evaluation.slots)
    if scenarios.observed is not None and len(block.surveyed):
        block = _without_the_observed(block, scenarios.observed, evaluation, scale, out)
    cell_lines = {name: line[block.starts[:-1]] for name, line in block.lines.items()}

    @cache
    def functions(nodes: int) -> tuple[list[TileSums], TileSums | None]:
        """For the households, or for so many nodes in each cell, each summed by itself."""
        own, count = block, nodes * (len(block.starts) - 1)
        if nodes:
            columns = {name: np.repeat(line, nodes) for name, line in cell_lines.items()}
            own = replace(block, lines=columns, weights=np.ones(count), starts=np.arange(count + 1))
        poverty = [
            expected_poverty(transform, own, line_of(own, line), any(orders), line not in varied_lines)
            for line, (orders, _) in lines.items()
        ]
        return poverty, expected_welfare(transform, own, scale) if WelfareSum() in evaluation.slots else None

    def compress(tiles: Iterable[Floats], widths: Floats, components: int) -> Nodes | None:
        cost = sum(3.5 if any(orders) else 1.0 for orders, _ in lines.values()) + 0.5 * (
            WelfareSum() in evaluation.slots
        )
        widths = widths if isinstance(transform, Identity) else np.minimum(widths, _WIDTH_OF_AN_EXPONENTIAL)
        return nodes_for(tiles, block.weights, block.starts, widths, cost * components, _growth(transform, evaluation))

    # The other transforms are looked up in patches, which are not smooth to rounding where they meet.
    is_smooth = isinstance(transform, Identity | Log | InverseHyperbolicSine)
    shares_lines = all(
        (np.repeat(cell_lines[name], np.diff(block.starts)) == line).all() for name, line in block.lines.items()
    )
    for rows, shares, means, sds, nodes in households.distributions(
        scenarios, compress if is_smooth and shares_lines else None
    ):
        go_on()
        poverty, welfare = functions(nodes.weights.shape[2] if nodes else 0)
        by_cell = nodes.sum if nodes else np.asarray
        for sums, (orders, slots) in zip(poverty, lines.values(), strict=True):
            out[rows, slots] += shares[:, None] * by_cell(sums(means, sds)[:, orders])
        if welfare is not None:
            out[rows, evaluation.slots[WelfareSum()]] += shares * by_cell(welfare(means, sds))
