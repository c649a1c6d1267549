"""The cost of each hot loop, and a check that the compiler vectorised it."""

import os
import re
import tempfile
from functools import partial

import numpy as np
import workload
from targets import Table, finish

ROWS, HOUSEHOLDS = 16, 16_384


def calls():
    """Each kernel with its arguments, and the instruction that only its own loop has in vector form."""
    from pysae.kernels import expectations, moments, random, ranks, sums, welfare

    rng = np.random.default_rng(0)
    mean, sd = rng.normal(7, 0.5, (ROWS, HOUSEHOLDS)), np.full((ROWS, HOUSEHOLDS), 0.5)
    y, space, ones = np.exp(mean), np.empty_like(mean), np.ones(HOUSEHOLDS)
    threshold, line = 6.5 * ones, np.exp(6.5) * ones
    starts = np.arange(0, HOUSEHOLDS + 1, 2048)
    one, three = (ones, starts, np.zeros((ROWS, 8))), (ones, starts, np.zeros((ROWS, 3, 8)))
    by_row, by_cell = np.ones(ROWS), np.zeros((ROWS, 8))
    return [
        (random.fill_normals, (np.uint64(1), 1, 0, np.arange(HOUSEHOLDS, dtype=np.uint64), space), "sqrt"),
        (welfare.compose_draws, (space, mean, sd, np.arange(ROWS), by_cell, starts), "sqrt"),
        (welfare.add_effect_distributions, (mean, sd, by_cell, by_cell, starts, space), "sqrt"),
        (welfare.alpha_variances, (mean.copy(), by_row, by_row), "fdiv"),
        (welfare.invert_log, (np.zeros(mean.size), 1.0), "fmul"),
        (welfare.invert_box_cox, (np.zeros(mean.size) - 9, 0.3), "fdiv"),
        (expectations.share_below, (mean, sd, threshold, *one), "fdiv"),
        (expectations.lognormal_poverty, (mean, sd, threshold, ones, *three), "fdiv"),
        (expectations.normal_poverty, (mean, sd, threshold, *three), "fdiv"),
        (expectations.sinh_poverty, (mean, sd, threshold, line, *three), "fdiv"),
        (expectations.lognormal_mean, (mean, sd, 0.0, *one), "fcmp"),
        (moments.cell_ranges, (mean, starts, by_cell + 1, by_cell.copy(), by_cell.copy()), "icmp"),
        (moments.chebyshev_moments, (mean, ones, starts, by_cell + 7, by_cell + 3, np.empty((ROWS, 8, 36))), "fmul"),
        (sums.sum_poverty, (y, line, *three), "fcmp"),
        (sums.sum_powers, (y, 1000.0, 0.0, True, *one), "fdiv"),
        (ranks.place_on_axis, (y, 50.0, 3.0, 0.5, space), "fdiv"),
    ]


def measure() -> Table:
    table = Table("kernel", "doubles at a time", "ns per household and scenario")
    for kernel, arguments, instruction in calls():
        kernel(*arguments)
        seconds = workload.timed(partial(kernel, *arguments), repeats=201)[1]
        code = kernel.inspect_llvm(kernel.signatures[0])
        width = max(map(int, re.findall(rf"{instruction}[^\n]*<(\d+) x (?:double|i64)>", code)), default=1)
        table.row(f"`{kernel.__name__}`", width, f"{seconds / ROWS / HOUSEHOLDS * 1e9:.1f}", met=width > 1)
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch  # code that comes from the cache cannot be inspected
        print(workload.machine())
        finish(measure())
