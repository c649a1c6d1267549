"""The one pass over the census: hand out its blocks, and take their sums back in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import islice

from pysae.data.census import BlockPlan, Census
from pysae.data.dump import DumpWriter
from pysae.errors import PysaeError
from pysae.predict.blocks import BlockSums, Job, evaluate_block
from pysae.predict.distributions import families
from pysae.predict.reduction import Reduction
from pysae.progress import Progress
from pysae.threads import THREAD_NAME, serial_blas

BLOCK_HOUSEHOLDS = 1 << 14
# A block of many small areas is cut short, so that its sums hold no more values than this.
BLOCK_SUMS = 1 << 20
# And so is one whose simulated welfare goes to a dump.
BLOCK_DRAWS = 1 << 22
# The job travels to an executor's worker with every task, so light blocks go several at a time.
BLOCKS_IN_A_TASK = 8
_STAGE = "Evaluating the census"
_SECONDS_BETWEEN_REPORTS = 0.2

_Task = list[BlockPlan]


def evaluate_task(job: Job, task: _Task, stop: threading.Event | None = None) -> list[BlockSums]:
    def go_on() -> None:
        if stop is not None and stop.is_set():
            raise CancelledError

    with serial_blas():
        return [evaluate_block(job, plan.load(), go_on) for plan in task]


def _evaluated(
    work: Callable[[_Task], list[BlockSums]],
    tasks: Iterable[_Task],
    executor: Executor,
    at_once: int,
    waiting: Callable[[], None],
) -> Iterator[tuple[BlockPlan, BlockSums]]:
    """Blocks with their sums, in the census's order, so that sums are added in the same order on any executor."""
    pending: deque[tuple[_Task, Future[list[BlockSums]]]] = deque()

    def oldest() -> Iterator[tuple[BlockPlan, BlockSums]]:
        while not wait([pending[0][1]], _SECONDS_BETWEEN_REPORTS).done:
            waiting()
        task, future = pending.popleft()
        return zip(task, future.result(), strict=True)

    try:
        for task in tasks:
            pending.append((task, executor.submit(work, task)))
            if len(pending) >= at_once:
                yield from oldest()
        while pending:
            yield from oldest()
    except (BrokenExecutor, CancelledError) as error:
        raise PysaeError(
            "The executor lost its workers, or cancelled their work. Check that they have enough memory, and run again."
        ) from error
    finally:
        for _, future in pending:
            future.cancel()


def census_pass(
    job: Job,
    census: Census,
    reduction: Reduction,
    dump: DumpWriter | None,
    threads: int,
    executor: Executor | None,
    progress: Progress,
) -> None:
    evaluations = job.evaluations.values()
    sums_in_a_cell = sum(evaluation.outcomes * max(1, len(evaluation.slots)) for evaluation in evaluations)
    dumped = max(evaluation.outcomes if evaluation.is_dumped else 1 for evaluation in evaluations)
    plans = census.plans(min(BLOCK_HOUSEHOLDS, max(1, BLOCK_DRAWS // dumped)), max(1, BLOCK_SUMS // sums_in_a_cell))
    is_light = dump is None and not any(families(evaluation.slots) for evaluation in evaluations)
    tasks = iter(lambda: list(islice(plans, BLOCKS_IN_A_TASK if executor and is_light else 1)), [])
    done = 0

    def report() -> None:
        progress(_STAGE, done, len(census))

    report()
    pool, stop = ThreadPoolExecutor(threads, thread_name_prefix=THREAD_NAME), threading.Event()
    work = partial(evaluate_task, job) if executor else partial(evaluate_task, job, stop=stop)
    at_once = 2 * max(threads, getattr(executor, "_max_workers", 0)) if executor else threads + 2
    try:
        with closing(_evaluated(work, tasks, executor or pool, at_once, report)) as parts:  # type: ignore[type-var]
            for plan, part in parts:
                if dump is not None and part.dumped is not None:
                    dump.add(*part.dumped)
                reduction.add(plan.cells, part)
                done += int(plan.cells.starts[-1])
                report()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)  # an interrupt need not wait for a kernel to compile
