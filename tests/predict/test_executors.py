"""Other processes give the table that threads give, and a run that is stopped leaves nothing behind."""

import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing import get_context

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import pysae
from pysae.cli import cluster as connection
from pysae.cli.app import app
from pysae.predict import census_pass
from tests.worlds import FORMULA, LINE, assert_same_figures, make_world, run, write

OPTIONS = {"levels": [0, "kind", "all"], "indicators": ["fgt1", "mean", "gini"]}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(census_pass, "BLOCK_HOUSEHOLDS", 100)


@pytest.fixture(scope="module")
def cluster(world, tmp_path_factory):
    run(*world, **OPTIONS)  # so that the workers find the kernels compiled
    folder = str(tmp_path_factory.mktemp("workers"))
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": folder}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **settings
    ) as started:
        yield started


def test_only_scenarios_and_sums_travel(tmp_path):
    class Weighing(Executor):
        def submit(self, work, task):
            sizes.append(len(message := pickle.dumps((work, task))))
            work, task = pickle.loads(message)
            (future := Future()).set_result(work(task))
            return future

    survey, census = make_world(0, census_sizes=(2_000, 2_001))
    sizes, options = [], {"indicators": "fgt0", "bootstrap": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(census_pass, "BLOCK_HOUSEHOLDS", 1 << 14)
        assert_same_figures(
            run(survey, census, executor=Weighing(), temp_dir=tmp_path, **options), run(survey, census, **options)
        )
    assert sum(sizes) < len(census) and not list(tmp_path.iterdir())


def test_a_dask_cluster_gives_the_threads_table_though_a_worker_is_killed(survey, census, cluster):
    with Client(cluster, set_as_default=False) as client:
        victims = [min(client.run(os.getpid).values())]

        def kill_midway(stage, done, total):
            if stage == "Evaluating the census" and done > total / 3 and victims:
                os.kill(victims.pop(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

        found = run(
            survey, census, executor=client.get_executor(pure=False), threads=2, progress=kill_midway, **OPTIONS
        )
    assert not victims
    assert_same_figures(found, run(survey, census, **OPTIONS))


def words(folder, survey, census):
    files = [str(write(frame, folder / f"{name}.parquet")) for name, frame in (("survey", survey), ("census", census))]
    line = f"estimate --area area --survey-weights w --census-weights size --poverty-line {LINE}".split()
    return [*line, "--formula", FORMULA, "--survey", files[0], "--census", files[1], "--out", str(folder / "out.csv")]


def test_the_shell_takes_a_schedulers_address(survey, census, cluster, tmp_path):
    done = CliRunner().invoke(
        app, [*words(tmp_path, survey, census), "--bootstrap", "6", "--scheduler", cluster.scheduler_address]
    )
    assert done.exit_code == 0
    expected = run(survey, census, indicators="fgt0")
    assert_same_figures(pd.read_csv(tmp_path / "out.csv"), expected)


def test_a_cluster_without_workers_is_named(survey, census, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_SECONDS_TO_CONNECT", 1)
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **settings) as idle:
        done = CliRunner().invoke(app, [*words(tmp_path, survey, census), "--scheduler", idle.scheduler_address])
    assert done.exit_code == 1 and "has no worker" in done.stderr


def test_a_pool_that_loses_its_process_says_so(survey, census):
    with ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,)) as pool:
        with pytest.raises(pysae.PysaeError, match="lost its workers"):
            run(survey, census, executor=pool)
        with pytest.raises(pysae.PysaeError, match=r"client.get_executor\(\)"):
            run(survey, census, executor=4)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_harms_no_file(tmp_path, name):
    line = words(tmp_path, *make_world(0, census_sizes=(10_000, 10_001)))
    for earlier in ("out.csv", "dump"):
        (tmp_path / earlier).write_text("earlier")
    before = set(tmp_path.iterdir())
    line += ["--dump", str(tmp_path / "dump"), "--simulations", "1000", "--bootstrap", "0", "--temp-dir", str(tmp_path)]
    restored = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen([sys.executable, "-m", "pysae", *line], stdout=subprocess.DEVNULL, **restored) as process:
        while process.poll() is None and not any(
            path.stat().st_size for path in tmp_path.glob("*.partial") if path.exists()
        ):
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
    assert process.returncode not in (0, 1, 2)
    assert [(tmp_path / own).read_text() for own in ("out.csv", "dump")] == ["earlier"] * 2
    assert [path.suffix for path in set(tmp_path.iterdir()) - before] == [".partial"] * (name == "SIGKILL")


STUCK = """
import os, signal, threading
from pysae.cli.app import main
from pysae.predict import census_pass

def never_end(*given):
    os.kill(os.getpid(), signal.{name})
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
census_pass.evaluate_block = never_end
main()
"""


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_stopped_run_does_not_wait_for_a_busy_thread(survey, census, tmp_path, name):
    line = [*words(tmp_path, survey, census), "--dump", str(tmp_path / "dump"), "--bootstrap", "0"]
    before = set(tmp_path.iterdir())
    done = subprocess.run([sys.executable, "-c", STUCK.format(name=name), *line], capture_output=True, timeout=200)
    assert done.returncode == 128 + getattr(signal, name)
    assert set(tmp_path.iterdir()) == before
