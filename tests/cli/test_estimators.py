"""The shell's flags for the other models and estimators give what Python does."""

import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import pysae
from pysae import ELL, Benchmark
from pysae.cli.app import app
from tests.worlds import assert_same_figures, make_linked_world, run, write

SURVEY, CENSUS = make_linked_world(0)
TARGETS = pd.DataFrame({"area": [1, 2, 3], "indicator": "fgt0", "estimate": [0.3, 0.4, 0.35]})


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, frame in {"survey": SURVEY, "census": CENSUS, "targets": TARGETS}.items():
        write(frame, tmp_path / f"{name}.parquet")
    job = (
        "estimate --survey survey.parquet --census census.parquet --formula 'y ~ x' --area area --out out.parquet "
        "--survey-weights w --census-weights size --poverty-line 16 --indicator fgt0 --indicator mean --indicator ge0 "
        "--simulations 10"
    )
    return lambda flags: CliRunner().invoke(app, shlex.split(f"{job} {flags}"), catch_exceptions=False)


@pytest.mark.parametrize(
    ("flags", "fitting", "options"),
    [
        (
            "--method ml --subarea sub --by d --transform log_shift=reml --estimator eb --linked --household-id id "
            "--bootstrap 6",
            {"method": "ml", "subarea": "sub", "by": "d", "transform": ("log_shift", "reml")},
            {"method": "eb", "linked": True, "household_id": "id"},
        ),
        (
            "--alpha d --alpha-bounds free --transform log_shift=weighted --errors t --estimator ell --t-df 8,5 "
            "--decompose",
            {"alpha": "d", "alpha_bounds": "free", "transform": ("log_shift", "weighted"), "errors": "t"},
            {"method": ELL(t_df=(8, 5), decompose=True)},
        ),
        (
            "--errors empirical --estimator ell --same-cluster --ell-parameters bootstrap",
            {"errors": "empirical"},
            {"method": ELL(same_cluster=True, parameters="bootstrap")},
        ),
        (
            "--errors normal,empirical --estimator ell --ell-eb",
            {"errors": ("normal", "empirical")},
            {"method": ELL(eb=True)},
        ),
        ("--estimator cb_eb --psu sub", {}, {"method": ELL(eb=True, psu="sub")}),
        (
            "--benchmark all --benchmark-indicator mean --benchmark-weights size --bootstrap 6",
            {},
            {"benchmark": Benchmark("all", indicators="mean", weights="size")},
        ),
        (
            "--benchmark 2 --benchmark-targets targets.parquet --bootstrap 6",
            {},
            {"benchmark": Benchmark(2, targets=TARGETS)},
        ),
    ],
    ids=["eb", "t", "same cluster", "eb effects", "cb_eb", "direct benchmark", "targets"],
)
@pytest.mark.filterwarnings("ignore:The benchmark's targets seem to count")
def test_flags_reach_the_engine(shell, flags, fitting, options):
    done = shell(flags)
    assert done.exit_code == 0, done.stderr
    expected = run(SURVEY, CENSUS, "y ~ x", fitting, indicators=["fgt0", "mean", "ge0"], **options)
    assert list(pd.read_parquet("out.parquet")) == list(expected)
    assert_same_figures(pd.read_parquet("out.parquet"), expected)


def test_a_dump(shell):
    assert shell("--bootstrap 0 --dump shell.parquet --dump-column kind --dump-column level").exit_code == 0
    model = pysae.fit("y ~ x", SURVEY, area="area", weights="w")
    options = {"indicators": "mean", "weights": "size", "simulations": 10, "bootstrap": 0}
    pysae.estimate(model, CENSUS, dump="python.parquet", dump_columns=["kind", "level"], **options)
    pd.testing.assert_frame_equal(pd.read_parquet("shell.parquet"), pd.read_parquet("python.parquet"))


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--psu sub", 2, "Add --estimator ell"),
        ("--estimator eb --decompose", 2, "Add --estimator ell"),
        ("--estimator ell --errors t --t-df many", 2, "above 2"),
        ("--errors t,t,t", 2, "errors"),
        ("--benchmark-weights w", 2, "Add --benchmark LEVEL"),
        ("--benchmark 2 --benchmark-targets gone.csv", 1, "'gone.csv' does not exist"),
        ("--benchmark 2 --benchmark-targets targets.parquet --dump targets.parquet", 2, "names the targets file"),
        ("--dump census.parquet", 2, "names the census file"),
        ("--dump out.parquet", 2, "name the same file"),
        ("--dump dump.parquet --dump-column rooms", 1, "no column 'rooms'"),
    ],
)
def test_a_mistake_ends_with_one_message_and_no_file(shell, tmp_path, flags, status, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = shell(flags)
    assert done.exit_code == status
    assert message in " ".join(done.stderr.split())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
