"""What is the file host's own: its flags, extended missing values, and installing."""

import json
import sys
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from typer.testing import CliRunner

from pysae.cli.app import app
from pysae.stata import install
from tests.stata.standin import Stata

SIM = "sim h3 lny x, area(area) lny uniq(id) pw(size) mcrep(1) bsrep(0) matin(census) ind(fgt0) aggids(0) pline(9)"


def shell(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


def test_data_and_out_are_needed_only_where_they_serve(here):
    line = "data import, datain(census) varlist(*) area(area) uniqid(id) dataout(store)"
    done = shell("run", "--data", "survey.dta", "--out", "o.dta", line)
    assert (done.exit_code, Path("store").exists(), Path("o.dta").exists()) == (0, True, False)
    assert "o.dta was not written" in done.stderr and "--data was not read" in done.stderr
    done = shell("run", "--data", "survey.dta", "model h3 lny x, area(area) alfatest(p)")
    assert "GLS, with sandwich" in done.stdout
    assert "p_alfa and p_xb were not saved" in done.stderr
    assert shell("run", "--data", "survey.dta", "capture qui: sae model h3 lny x, area(area)").stdout == ""
    for words, message in [
        (["--out", "o.dta", SIM], "with --data"),
        (["--data", "survey.dta", SIM], "with --out"),
        (["--data", "survey.dta", "--out", "survey.dta", SIM], "would be lost"),
        (["--data", "survey.dta", "--out", "census.dta", SIM], "would be lost"),
        (["data import, datain(census) varlist(x) area(area) uniqid(id) dataout(census.dta)"], "would be lost"),
        (["model"], "no last model"),
        (["model h3 y x area(area)"], "Put a comma before the options"),
        (["model h3 y x, area(area) [aw=w]"], "A weight goes before the comma"),
    ]:
        done = shell("run", *words)
        assert (done.exit_code, done.stdout) == (2, "")
        assert message in done.stderr


@pytest.mark.parametrize(("condition", "lost"), [("v != .", 2), ("v < .", 5), ("v != .a", 3), ("v > 0", 0)])
def test_extended_missing_values_count_as_in_stata(here, survey, condition, lost):
    values = pd.Series([None, None, "a", "a", "a", *[1.0] * (len(survey) - 5)], dtype=object)
    pyreadstat.write_dta(survey.assign(v=values), "m.dta", missing_user_values={"v": ["a"]})
    shell("run", "--data", "m.dta", "--stored", "e.json", f"model h3 y x if {condition}, area(area) min(1)")
    assert json.loads(Path("e.json").read_text())["e"]["N"] == len(survey) - lost


def test_the_example_files_have_the_format_that_their_names_say(here):
    assert shell("run", "data example, survey(s.csv) census(c.parquet)").exit_code == 0
    assert (len(pd.read_csv("s.csv")), len(pd.read_parquet("c.parquet"))) == (800, 40_000)


def test_what_is_installed_runs(here, tmp_path):
    done = shell("stata", "install", tmp_path / "my ado")
    assert f'adopath ++ "{tmp_path / "my ado"}"' in done.stdout
    assert "python set exec" in done.stdout
    assert not (tmp_path / "my ado/sae.ado").exists()
    with Stata(adopath=[tmp_path / "my ado"], cwd=here) as stata:
        stata.run(f"use survey\npysae {SIM}")
        assert len(stata.data) == 30


def test_the_alias_spares_a_real_sae_unless_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    personal, (plus, *_) = install.stata_folders(sys.platform, tmp_path)
    assert [shell("stata", "install", "--alias").exit_code for _ in range(2)] == [0, 0]
    (personal / "sae.ado").unlink()
    (plus / "s").mkdir(parents=True)
    (plus / "s/sae.ado").write_text("*! version 2")
    done = shell("stata", "install", "--alias")
    assert (done.exit_code, (personal / "sae.ado").exists()) == (1, False)
    assert "another package's sae" in done.stderr
    assert shell("stata", "install", "--alias", "--replace-sae").exit_code == 0
    assert (personal / "sae.ado").exists()


def test_on_windows_an_environment_is_reached_through_its_base_python(monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", "base")
    executable, path = install.python_lines("win32")
    assert executable == f'python set exec "{Path("base/python.exe")}", permanently'
    assert "site-packages" in path
    assert sys.executable in install.python_lines("linux")[0]
