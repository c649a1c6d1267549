import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pysae.cli import demo
from pysae.cli.app import app
from tests.references import AUSTRIA
from tests.worlds import FORMULA, assert_same_figures, run, write


def shell(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


@pytest.fixture
def job(survey, census, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(survey, tmp_path / "survey.dta")
    write(census.assign(z=12), tmp_path / "census.csv")
    return f"estimate --survey survey.dta --census census.csv --formula '{FORMULA}' --area area --out out.parquet"


def test_every_flag_reaches_the_engine(job, survey, census):
    done = shell(
        f"{job} --survey-weights w --census-weights size --poverty-line 16 --poverty-line z --indicator fgt1 "
        "--indicator gini --level 2 --level kind --level all --method ell --estimator census_eb --alpha d "
        "--vce cluster --transform log_shift=2.5 --min-area-size 8 --bootstrap 5 --simulations 9 --no-exact --seed 3 "
        "--household-id id --threads 1 --no-progress"
    )
    assert done.exit_code == 0
    with pytest.warns(match="fewer than 8"):
        expected = run(
            survey,
            census.assign(z=12),
            fitting={"method": "ell", "alpha": "d", "transform": ("log_shift", 2.5), "min_area_size": 8},
            poverty_lines=[16, "z"],
            indicators=["fgt1", "gini"],
            levels=[2, "kind", "all"],
            bootstrap=5,
            simulations=9,
            exact=False,
            seed=3,
            household_id="id",
        )
    assert_same_figures(pd.read_parquet("out.parquet"), expected)
    assert "OLS, with vce 'cluster'" in done.stdout
    assert re.search(r"^Warning: Left out of the fit .*\nAreas: \d+ in both files", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("", 2, "needs a poverty line"),
        ("--poverty-line 16 --indicator fgt9", 2, "'fgt9' is not an indicator"),
        ("--poverty-line 16 --transform box_cox=low", 2, "finite number"),
        ("--poverty-line 16,20", 1, "repeat the flag: --poverty-line 16 --poverty-line 20"),
        ("--poverty-line 16 --estimator h3", 2, "--estimator 'h3' is not available"),
        ("--poverty-line 16 --errors t", 2, "Use --estimator ell, or fit with --errors mixture."),
        ("--poverty-line 16 --linked", 2, "--linked finds the survey's households in the census by their id. Give --h"),
        ("--poverty-line 16 --level household_id", 1, "no column 'household_id'"),
        ("--poverty-line 16 --out out.txt", 2, "no suffix that names a format"),
        ("--poverty-line 16 --out census.csv", 2, "names the census file"),
        ("--poverty-line 16 --census-weights people", 1, "no column 'people'"),
        ("--poverty-line 16 --census gone.dta", 1, "'gone.dta' does not exist"),
        ("--poverty-line 16 --out nowhere/out.csv", 1, "cannot be written"),
    ],
)
def test_a_mistake_ends_with_one_message_and_no_file(job, tmp_path, flags, status, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = shell(f"{job} {flags}")
    assert done.exit_code == status
    (line,) = done.stderr.splitlines()
    assert line.startswith("Error: ")
    assert message in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_simulations_that_nothing_uses_are_not_passed_over(job):
    job += " --poverty-line 16 --bootstrap 0 --simulations 5"
    assert "--simulations was not used" in shell(job).stderr
    assert "--simulations" not in shell(f"{job} --indicator fgt0 --indicator gini").stderr


def test_austria_is_matched_by_label_and_gives_the_reference(reference, tmp_path):
    folder = reference / "austria"
    done = shell(
        f"estimate --survey '{folder}/survey.dta' --census '{folder}/census.dta' --formula '{AUSTRIA}' --area district "
        "--survey-weights weight --census-weights hhsize --poverty-line 10859.24 --indicator fgt0 --indicator fgt1 "
        f"--indicator fgt2 --indicator mean --out '{tmp_path}/out.csv'"
    )
    assert "matched by value label, not by code" in done.stderr
    assert "70 in both files, 24 in the census only, 0 in the survey only" in done.stderr
    table, expected = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(folder / "h3-census-eb.csv", index_col=0)
    found = table.pivot(index="area_name", columns="indicator", values="estimate")
    assert found.shape == expected.shape
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, rtol=1e-8)
    assert (table["se"] > 0).all()


def test_the_demo_beats_the_survey_and_its_command_repeats_it(tmp_path):
    folder = tmp_path / "my demo"
    done = shell(f"demo '{folder}'")
    direct, ours, coverage = map(float, re.search(r"In the survey +\d+ +(\S+) +(\S+) +(\d+)%", done.stdout).groups())
    assert ours < direct / 2
    assert 90 <= coverage <= 99
    table, truth = pd.read_csv(folder / "poverty.csv"), pd.read_csv(folder / "truth.csv")
    rates = table.query("level == '0' and indicator == 'fgt0'")
    errors = (rates["estimate"].to_numpy() - truth["fgt0"])[rates["sampled"].to_numpy() > 0]
    assert 100 * np.sqrt((errors**2).mean()) == pytest.approx(ours, abs=0.05)

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f"open {folder / 'report.html'}" in done.stdout
    assert "200 of 200 municipalities have a boundary" in page
    assert f"<strong>{rates['estimate'].max():.1%}</strong>" in page

    (folder / "poverty.csv").unlink()
    assert shell(done.stdout.rpartition("\n\npysae ")[2].replace("\\\n", "")).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv(folder / "poverty.csv"), table)


def test_the_demo_replaces_no_file_of_the_users(tmp_path):
    (tmp_path / "survey.dta").write_text("mine")
    done = shell(f"demo '{tmp_path}'")
    assert (done.exit_code, (tmp_path / "survey.dta").read_text()) == (1, "mine")
    assert "already has 'survey.dta'" in done.stderr


def test_on_windows_the_demos_command_is_one_line_in_double_quotes(monkeypatch):
    monkeypatch.setattr(demo, "sys", SimpleNamespace(platform="win32"))
    command = demo._command(SimpleNamespace(formula="y ~ x", poverty_line=9), *map(Path, "sco"))
    assert '--out o --formula "y ~ x" --area' in command


def test_no_commands_summary_is_cut_short():
    assert "..." not in CliRunner().invoke(app, ["--help"], terminal_width=78).stdout.partition("Commands:")[2]


def test_help_does_not_load_the_engine():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "pysae", "--help"], capture_output=True, text=True)
    assert "estimate" in done.stdout
    assert not re.search(r"\| +(numba|pandas|numpy)$", done.stderr, re.MULTILINE)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not(job):
    at_once = "import pysae.progress as p, pysae.cli.app as a; p._QUIET_SECONDS = 0; a.main()"
    command = [sys.executable, "-c", at_once, *shlex.split(job), "--poverty-line", "16"]
    reader, terminal = os.openpty()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        shown = b""
        os.close(terminal)
        with os.fdopen(reader, "rb", buffering=0) as screen, contextlib.suppress(OSError):
            while chunk := screen.read(4096):
                shown += chunk
    assert b"Evaluating the census" in shown
    assert b"Evaluating" not in subprocess.run(command, capture_output=True, check=True).stderr
