"""What a user waits for: the help, a small job, a second thread, and an interrupt."""

import compileall
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import workload
from speed import job
from targets import Table, finish

import pysae

PYSAE = [sys.executable, "-m", "pysae"]
LIBRARIES = "import formulaic, numba, pandas, pyarrow.parquet, scipy.special, typer"


def command(folder: Path, households: int) -> list[str]:
    workload.survey(2_000, 100).to_parquet(folder / "survey.parquet")
    workload.census(households, 120).to_parquet(folder / "census.parquet")
    files = [f"--{name}={folder / name}.parquet" for name in ("survey", "census", "out")]
    return [*PYSAE, "estimate", *files, "--formula", workload.FORMULA, "--area=area", f"--poverty-line={workload.LINE}"]


def seconds(line: list[str]) -> float:
    return workload.timed(partial(subprocess.run, line, capture_output=True, check=True), repeats=7)[1]


def seconds_to_stop(line: list[str], after: float) -> float:
    restored = partial(signal.signal, signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, preexec_fn=restored) as process:
        time.sleep(after)
        assert process.poll() is None
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - began


def gain_of_a_second_thread(repeats: int, **options) -> float:
    run = partial(job, workload.survey(), workload.census(), **options)
    run(bootstrap=4)
    # In turns, since a shared machine's speed drifts.
    turns = [[workload.timed(partial(run, threads=threads), 1)[1] for threads in (1, 2)] for _ in range(repeats)]
    return float(np.median(np.divide(*np.transpose(turns))))


if __name__ == "__main__":
    print(workload.machine())
    compileall.compile_dir(Path(pysae.__file__).parent, quiet=1)  # as an install does
    table = Table("once compiled", "measured", "target")
    with tempfile.TemporaryDirectory() as scratch:
        cost = seconds([*PYSAE, "--help"])
        table.row("`pysae --help`, seconds", f"{cost:.2f}", 0.5, met=cost <= 0.5)
        cost = seconds(command(Path(scratch), 20_000))
        table.row("`pysae estimate` for 20,000 households, seconds", f"{cost:.1f}", "about 2", met=cost <= 2.5)
        cost = seconds([sys.executable, "-c", LIBRARIES])
        table.row("importing the libraries alone, seconds", f"{cost:.1f}", "")
        long = [*command(Path(scratch), 3_000_000), "--indicator=gini", "--level=all", "--bootstrap=2000"]
        cost = max(seconds_to_stop(long, after) for after in (1, 2, 3, 5, 8, 12))
        table.row("Ctrl-C, the longest of six stages, seconds", f"{cost:.1f}", 2, met=cost <= 2)
    for name, gain in [
        ("the standard job", gain_of_a_second_thread(21)),
        ("with the Gini", gain_of_a_second_thread(3, indicators=["fgt0", "gini"])),
    ]:
        table.row(f"two threads, times as fast as one: {name}", f"{gain:.2f}", 1.7, met=gain >= 1.7)
    finish(table)
