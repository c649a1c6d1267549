"""The work on one block. It shares nothing with other blocks, and its sums can be added to theirs."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from pysae.arrays import Floats
from pysae.data.census import Block
from pysae.model.fitted import Predictor
from pysae.predict.audit import Tally, audit
from pysae.predict.distributions import Axis, Distributions, Piece, families
from pysae.predict.expected_sums import add_expectations
from pysae.predict.households import Households, tile_rows
from pysae.predict.scenarios import Evaluation, Scenarios
from pysae.predict.welfare_sums import WelfareSums


@dataclass(frozen=True)
class Job:
    """What every block is to be evaluated for."""

    predictors: Sequence[Predictor]  # by stratum; none if the census has its simulated welfare already
    fits: Sequence[Scenarios]
    evaluations: Mapping[str, Evaluation]
    axis: Axis
    varied_lines: Collection[str] = ()  # the columns with too many values to keep a surface for each


@dataclass
class BlockSums:
    """By evaluation. Units are given as positions in the block's `units`."""

    tally: Tally
    sums: dict[str, Floats] = field(default_factory=dict)  # unit × outcome × slot
    pieces: dict[str, list[dict[int, Piece]]] = field(default_factory=dict)  # by family
    kept: dict[str, Floats] = field(default_factory=dict)  # outcome × kept statistic × cell
    dumped: tuple[dict[str, np.ndarray], Floats, Floats] | None = None  # columns, weights, outcome × household


@np.errstate(all="ignore")  # an overflow shows in the estimates, which are checked
def evaluate_block(job: Job, block: Block, go_on: Callable[[], None]) -> BlockSums:
    """`go_on` is called before each tile, and may raise."""
    households = Households(job.predictors[block.stratum], block) if job.predictors else None
    levels, cells = block.cell_units.shape
    membership = csr_array((np.ones(levels * cells), (block.cell_units.ravel(), np.tile(np.arange(cells), levels))))
    result = BlockSums(audit(households, job.fits[block.stratum]) if households else {})
    for name, evaluation in job.evaluations.items():
        by_cell = np.zeros((evaluation.outcomes, len(evaluation.slots), cells))
        distributions = [Distributions(family, block, evaluation.outcomes) for family in families(evaluation.slots)]
        if evaluation.is_dumped:
            result.dumped = block.carried, block.weights, np.empty((evaluation.outcomes, len(block.weights)))
        if households is not None and evaluation.simulation is None:
            add_expectations(households, evaluation, job.axis.scale, job.varied_lines, go_on, by_cell)
        else:
            ceiling = households.predictor.transform.ceiling if households else np.inf
            add_up = WelfareSums(block, evaluation.slots, job.axis.scale, ceiling)
            space = np.empty((tile_rows(block), len(block.weights)))
            for rows, welfare in _censuses(households, block, evaluation):
                go_on()
                add_up(welfare, by_cell[rows])
                positions = job.axis.place(welfare, space) if distributions else space
                for own in distributions:
                    own.add(rows, welfare, positions)
                if evaluation.is_dumped and result.dumped is not None:
                    result.dumped[2][rows] = welfare
        sums = (membership @ by_cell.reshape(-1, cells).T).reshape(len(block.units), *by_cell.shape[:2])
        for own in distributions:
            sums[:, :, own.family.slots] = own.values
        result.sums[name], result.pieces[name] = sums, [own.pieces for own in distributions]
        if evaluation.kept:
            result.kept[name] = by_cell[:, [evaluation.slots[statistic] for statistic in evaluation.kept]]
    return result


def _censuses(households: Households | None, block: Block, evaluation: Evaluation) -> Iterator[tuple[slice, Floats]]:
    if households is not None and evaluation.simulation is not None:
        yield from households.simulations(evaluation.scenarios[block.stratum], evaluation.simulation)
    elif block.welfare is not None:
        for first in range(0, len(block.welfare), tile_rows(block)):
            rows = slice(first, first + tile_rows(block))
            yield rows, block.welfare[rows]
