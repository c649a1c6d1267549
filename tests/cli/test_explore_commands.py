import json
import shlex

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import pysae
from pysae.cli.app import app
from tests.reports import squares
from tests.worlds import FORMULA

MODEL = f"--formula '{FORMULA} + level' --area area"


@pytest.fixture
def shell(tmp_path, monkeypatch, survey, census):
    monkeypatch.chdir(tmp_path)
    survey.to_csv("s.csv", index=False)
    census.to_csv("c.csv", index=False)
    return lambda line: CliRunner().invoke(app, [*shlex.split(line), "--survey", "s.csv", "--survey-weights", "w"])


def test_direct(shell, survey):
    assert shell("direct --welfare y --area area --poverty-line 16 --level 2 --psu area --out o.csv").exit_code == 0
    table = pysae.direct("y", survey, area="area", weights="w", poverty_lines=16, levels=2, psu="area").table
    assert_allclose(pd.read_csv("o.csv")[["estimate", "se"]], table[["estimate", "se"]])


def test_boundaries_that_match_no_area_cost_only_the_map(shell, tmp_path):
    (tmp_path / "b.geojson").write_text(json.dumps(squares(name=["Lyon"])))
    done = shell("direct --welfare y --area area --indicator mean --out o.csv --report r.xlsx --boundaries b.geojson")
    assert (done.exit_code, (tmp_path / "r.xlsx").exists()) == (0, True)
    assert "The report has no map" in done.stderr and "--boundary-key" in done.stderr


def test_a_plot_that_cannot_be_written_stops_the_command_before_the_fit(shell):
    done = shell(f"diagnose {MODEL} --plot nowhere/q.png")
    assert (done.exit_code, done.stdout) == (1, "")


def test_compare(shell, survey, census):
    assert "brick" in shell("compare --census c.csv --covariate x --covariate kind --out o.dta").stdout
    assert pd.read_stata("o.dta")["census"][0] == pytest.approx(census["x"].mean())


def test_select(shell, survey):
    chosen = pysae.select(f"{FORMULA} + level", survey, area="area", weights="w", force="kind", alpha=False)
    assert (
        f"Formula: {chosen.formula}\nAlpha: none" in shell(f"select {MODEL} --force kind --no-alpha --out o.csv").stdout
    )
    assert pd.read_csv("o.csv")["term"].tolist() == chosen.steps["term"].tolist()


def test_diagnose(shell, survey, tmp_path):
    shown = shell(f"diagnose {MODEL} --alternatives --poverty-line 16 --plot q.svg --out o.dta").stdout
    assert "Hausman" in shown
    assert "ordered_quantile" in shown
    assert pd.read_stata("o.dta")["row"].tolist() == list(range(len(survey)))
    assert "<svg" in (tmp_path / "q.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("direct --welfare y --area area --out s.csv", "would be lost"),
        (f"select {MODEL} --alpha d --no-alpha", "contradict"),
        (f"diagnose {MODEL} --poverty-line 16", "Add --alternatives"),
        (f"diagnose {MODEL} --plot s.csv", "End its name in .png"),
    ],
)
def test_mistakes(shell, line, message):
    done = shell(line)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize("census_files", ["parts", "parts/*.csv"])
@pytest.mark.parametrize("command", ["compare --covariate x", f"estimate {MODEL} --indicator mean"])
def test_no_output_replaces_one_of_a_censuses_many_files(shell, census, tmp_path, command, census_files):
    (tmp_path / "parts").mkdir()
    for start in (0, 1):
        census[start::2].to_csv(f"parts/{start}.csv", index=False)
    assert "would be lost" in shell(f"{command} --census '{census_files}' --out parts/1.csv").stderr
    assert len(pd.read_csv("parts/1.csv")) == len(census[1::2])
    assert shell(f"{command} --census '{census_files}' --out 1.csv").exit_code == 0


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        (f"estimate {MODEL} --indicator mean --census s.csv --census c.csv --bootstrap 0", "--census"),
        ("direct --welfare y --area area --indicator mean --psu area --psu=kind", "--psu"),
        ("means --census c.csv --column x --cluster area --cluster kind", "--cluster"),
    ],
)
def test_a_flag_that_takes_one_value_warns_of_a_second(shell, tmp_path, line, flag):
    survey = [] if line.startswith("means") else ["--survey", "s.csv"]
    done = CliRunner().invoke(app, [*shlex.split(line), *survey, "--out", "o.csv"])
    assert (done.exit_code, (tmp_path / "o.csv").exists()) == (0, True)
    assert done.stderr.splitlines()[-1].startswith(f"Warning: {flag} was given more than once, and only the last")
