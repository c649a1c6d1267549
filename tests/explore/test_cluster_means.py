import numpy as np
import pandas as pd
import pyreadstat
import pytest
from typer.testing import CliRunner

import pysae
from pysae.cli.app import app
from pysae.data import readers
from tests.worlds import write


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(readers, "CHUNK_ROWS", 150)
    monkeypatch.setattr(readers, "CHUNK_BYTES", 5_000)


@pytest.mark.parametrize("suffix", [None, ".csv", ".dta", ".parquet"])
def test_means_shares_and_variances_are_those_of_the_whole_file(census, tmp_path, suffix):
    census = census.sample(frac=1, random_state=0).assign(far=lambda frame: frame["x"] + 1e9)
    census.loc[::7, ["x", "kind"]] = None
    source = census if suffix is None else write(census.fillna({"kind": ""}), tmp_path / f"census{suffix}")
    with pytest.warns(pysae.PysaeWarning, match=r"'kind' in \d+ rows.*|'x' in \d+ rows"):
        found = pysae.cluster_means(source, ["x", "far", "kind", "C(d)"], cluster="area", variances=True)
    groups = census.groupby("area")
    expected = pd.concat(
        [
            groups[["x", "far"]].mean().add_suffix("_mean"),
            groups[["x", "far"]].var(ddof=0).add_suffix("_var"),
            *(
                pd.crosstab(census["area"], census[name], normalize="index").add_prefix(f"{name}_").add_suffix("_mean")
                for name in ("kind", "d")
            ),
            groups.size().rename("households"),
        ],
        axis=1,
    )
    pd.testing.assert_frame_equal(
        found, expected, check_like=True, rtol=1e-6, check_index_type=False, check_column_type=False
    )
    np.testing.assert_allclose(found["x_mean"], expected["x_mean"], rtol=1e-11)
    assert list(found)[:3] == ["x_mean", "x_var", "far_mean"]


def test_a_code_for_a_missing_value_gets_a_warning_and_an_age_of_99_does_not():
    rows = np.arange(1_000)
    frame = pd.DataFrame({"c": rows % 7, "age": 18 + rows % 82, "educ": rows // 50})
    frame.loc[[3, 400, 990], "educ"] = [99, -9, 99]
    with pytest.warns(pysae.PysaeWarning, match="'educ' is -9, 99 in 3 rows.* from 0 to 19") as caught:
        pysae.cluster_means(frame, ["age", "educ"], cluster="c")
    assert len(caught) == 1
    assert "educ_99_mean" in pysae.cluster_means(frame, "C(educ)", cluster="c")


def test_a_code_that_is_a_number_in_one_chunk_and_text_in_another_is_one_cluster(tmp_path):
    frame = pd.DataFrame({"c": ["7", "8"] * 2_000 + ["7", "9b"], "x": [1, 5] * 2_000 + [2002, 3]})
    found = pysae.cluster_means(write(frame, tmp_path / "census.csv"), "x", cluster="c")
    assert found.to_dict("index") == {
        "7": {"x_mean": 2.0, "households": 2001},
        "8": {"x_mean": 5.0, "households": 2000},
        "9b": {"x_mean": 3.0, "households": 1},
    }


@pytest.mark.parametrize(
    ("change", "columns", "message"),
    [
        ({"x": lambda frame: frame["x"].astype(object).where(frame.index != 2_000, "n/a")}, "x", "some as text: 'n/a'"),
        ({"x": np.inf}, "x", "infinite"),
        ({"area": np.nan}, "x", "missing in every row"),
        ({"kind_mud": 1}, ["kind", "kind_mud"], "Two columns would be named 'kind_mud_mean'"),
        ({}, "C(x)", "over 2,000 categories"),
        ({}, "X", "It has 'x'"),
        ({}, [], "columns is empty"),
    ],
)
def test_bad_input_is_named(census, tmp_path, change, columns, message):
    with pytest.raises(pysae.PysaeError, match=message):
        pysae.cluster_means(write(census.assign(**change), tmp_path / "census.csv"), columns, cluster="area")


def test_the_shell_keeps_the_clusters_labels(census, tmp_path):
    source = write(census, tmp_path / "census.dta", {"area": {101: "Upper"}})
    words = ["means", "--census", str(source), "--cluster", "area", "--column", "x", "--out"]
    assert CliRunner().invoke(app, [*words, str(source)]).exit_code == 2
    assert CliRunner().invoke(app, [*words, str(tmp_path / "means.dta")]).exit_code == 0
    saved = pd.read_stata(tmp_path / "means.dta")
    assert saved["area"][:2].tolist() == ["Upper", 102]
    np.testing.assert_allclose(saved["x_mean"], census.groupby("area")["x"].mean())


@pytest.mark.parametrize("codes", [[7, 10_100_100_101], [7, 7.5]])
def test_the_shell_saves_only_the_labels_that_stata_can_hold(tmp_path, codes):
    source, out = str(tmp_path / "census.sav"), str(tmp_path / "means.dta")
    labels = {"area": dict(zip(codes, ["Upper", "Lower"], strict=True))}
    pyreadstat.write_sav(pd.DataFrame({"area": codes, "x": 1.0}), source, variable_value_labels=labels)
    words = ["means", "--census", source, "--cluster", "area", "--column", "x", "--out", out]
    assert CliRunner().invoke(app, words).exit_code == 0
    saved, about = pyreadstat.read_dta(out)
    assert (saved["area"].tolist(), about.variable_value_labels) == (codes, {"area": {7: "Upper"}})


def test_the_shell_does_not_rename_the_cluster_for_stata(census, tmp_path):
    source = write(census.rename(columns={"area": "EA code"}), tmp_path / "census.csv")
    words = ["means", "--census", str(source), "--cluster", "EA code", "--column", "x", "--out"]
    assert "named 'EA code'" in CliRunner().invoke(app, [*words, str(tmp_path / "means.dta")]).stderr


@pytest.mark.parametrize("name", ["area", "roof"])
def test_a_code_that_the_files_spell_in_two_ways_gets_a_warning(tmp_path, name):
    frame = pd.DataFrame({"area": [1, 2], "roof": [1, 2]})
    files = [write(frame, tmp_path / "a.dta"), write(frame.assign(**{name: ["01", "02"]}), tmp_path / "b.dta")]
    with pytest.warns(pysae.PysaeWarning, match=f"codes of '{name}' that differ as text but not as numbers"):
        pysae.cluster_means(files, "C(roof)", cluster="area")
