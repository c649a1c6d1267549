"""CSV as spreadsheets and statistics offices save it."""

import csv
import io
import random

import pandas as pd
import pytest

import pysae
from pysae.data.table import Table
from tests.data.files import use_small_chunks, values

CLEAN = "area,name,income\n101,Güssing,1234.5\n102,Ried,0.25\n103,Wien,\n"
SEMICOLONS = "area;name;income\n101;Güssing;{}\n102;Ried;0,25\n103;Wien;.\n"
LONG = 1_500  # rows: beyond the head of a file, and many chunks


@pytest.fixture
def saved(tmp_path, monkeypatch):
    use_small_chunks(monkeypatch)

    def save(content):
        (tmp_path / "c.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "c.csv"

    return save


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "ctrl-z": CLEAN + "\x1a",
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , ").replace(" Ried ", ' "Ried"'),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "title": "Census, 2020\n\n" + CLEAN,
    "padded title": "Census,,\nYear,2020,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n102", "\n\n  \n,,\n102") + ",,\n,,\n",
    "empty column": CLEAN.replace("\n", ",\n"),
    "hint": "sep=;\n" + SEMICOLONS.format("1234,5"),
    "title with a comma": "Census, 2020\n" + SEMICOLONS.format("1234,5"),
    **{number: SEMICOLONS.format(number) for number in ("1234,5", "1.234,5", "1\u00a0234,5", "1,2345E+03")},
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "codes as floats": CLEAN.replace("101", "101.0").replace("102", "1.02e+02"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one(saved, form):
    path = saved(FORMS[form])
    assert Table.open(path, "census").names == ["area", "name", "income"]
    assert values(path, "area", as_code=True) == [101, 102, 103]
    assert values(path, "name") == ["Güssing", "Ried", "Wien"]
    assert values(path, "income") == [1234.5, 0.25, None]


def test_a_code_page_is_guessed_aloud_or_declared(saved, tmp_path):
    with pytest.warns(pysae.PysaeWarning, match="read as Windows-1252, which gives 'Güssing'"):
        assert values(saved(CLEAN.encode("cp1252")), "name")[0] == "Güssing"
    path = saved(CLEAN.replace("Güssing", "Київ").encode("cp1251"))
    assert values(path, "income")[0] == 1234.5
    with pytest.raises(pysae.PysaeError, match=r"neither UTF-8 nor Western.*c\.csv\.cpg"):
        values(path, "name")
    (tmp_path / "c.csv.cpg").write_text("1251\n")
    assert values(path, "name")[0] == "Київ"


@pytest.mark.parametrize(
    ("last", "expected"), [("2,5;1", 1234), ("2.5;1", 1.234), ("2;1,5", 1234), ("2;1.5", 1.234), ("1.000.000;1", 1234)]
)
def test_the_last_row_settles_what_the_first_chunk_means(saved, last, expected):
    table = Table.open(saved("x;other\n" + "1.234;1\n" * LONG + last), "census")
    assert next(table.chunks(["x"]))["x"][0] == next(table.snapshot().chunks(["x"]))["x"][0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;z\n1.234;1\n", "'x', 1.234 could have decimals or thousands"),
        ('x,z\n"1,234",1\n', "'x', 1,234 could have decimals or thousands"),
        ("x;z\n1.234;1.5\n987;2\n", "1.234 could have decimals or thousands"),
        ("x;z\n" + "1,5;1\n" * LONG + "2.5;1\n", "decimal commas, but also 2.5"),
        ("x;z\n" + "1.5;1\n" * LONG + "2,5;1\n", "decimal points, but also 2,5"),
        ("x,a,b\n" + "1,2,3\n" * LONG + "1,2", "line 1,502 has 2 cells, and the header 3"),
        ("x,a,b\r\n1,2,3,4\r\n1,2,3,4\r\n", "line 2 has 4 cells"),
        ("x,a,b\n" + "1,2,c\n" * LONG + '1,2,"c', "line 1,502 has a quote that is never closed"),
        ('x,a,b\n1,2,"c\n' + "1,2,c\n" * LONG, "line 2 has a quote that is never closed"),
        ('x,a,b\n1,2,"c\n1,2,c\n1,2,"c"\n1,2,c\n', "line 2 has a quote that takes in the next 2 rows"),
        ('x,a\n1,"a\n2,b\n3,"c"\n4,d\n', "line 2 has a quote that takes in the next 2 rows"),
        ("x,a\n1,2\n" + "\0" * 500, "(line 3 has 1 cell|line contains NUL)"),
        ("x,a\n1,23".encode("utf-16")[:-1], "truncated data"),
        ("\n\n", "it is empty"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_what_is_ambiguous_or_broken_is_named(saved, content, message):
    with pytest.raises(pysae.PysaeError, match=f"c.csv' cannot be read.*{message}"):
        values(saved(content), "x")


def test_a_value_means_the_same_in_every_chunk(saved):
    rows = '01,7.0,"NA",1.0\n' * LONG
    path = saved("late,code,country,class\n01,7.0,ZA,1.1\n" + rows + "b,07,ZA,1.0\n")
    assert set(values(path, "late")) == {"01", "b"}
    assert set(values(path, "code", as_code=True)) == {"7", "07"}
    assert set(values(path, "country")) == {"NA", "ZA"}
    assert set(values(path, "class", as_code=True)) == {"1.0", "1.1"}


def test_thousands_are_not_left_to_pass_for_decimals_beside_a_word(saved):
    assert values(saved("x;z\n1.234;0,5\n2.500;1\nn/a;1\n"), "x") == ["1234", "2500", "n/a"]


def test_lists_of_answers_are_no_decimals_in_a_file_with_points(saved):
    assert values(saved('x,answers\n0.5,"1,2"\n1,3\n'), "answers") == ["1,2", "3"]


def test_a_code_that_a_spreadsheet_rounded_is_refused(saved):
    assert values(saved("id,x\n1e+05,1\n100001,1\n"), "id", as_code=True) == [100_000, 100_001]
    with pytest.raises(pysae.PysaeError, match=r"1\.23457E\+16, whose last digits were rounded away"):
        values(saved("id,x\n1.23457E+16,1\n"), "id", as_code=True)


@pytest.mark.parametrize("form", ["{:.2f}%", "${:.2f}", "({:.2f})"])
def test_formatted_numbers_do_not_become_categories(saved, survey, form):
    path = saved(survey.assign(x=survey["x"].abs().map(form.format)).to_csv(index=False))
    with pytest.raises(pysae.PysaeError, match=r"'x' holds numbers, but text.*plain numbers"):
        pysae.fit("y ~ x", path, area="area")


def test_a_row_of_units_does_not_make_categories(saved, survey):
    frame = survey[["y", "size", "area"]]
    path = saved(frame.to_csv(index=False).replace("\n", "\npesos,people,\n", 1))
    with pytest.warns(pysae.PysaeWarning, match="Left out 1 of"):
        model = pysae.fit("y ~ size", path, area="area")
    pd.testing.assert_series_equal(model.coef, pysae.fit("y ~ size", frame, area="area").coef)


def test_codes_with_separators_of_thousands_do_not_miss_their_areas(survey, census):
    model = pysae.fit("y ~ x", survey.assign(area=survey["area"] + 800), area="area")
    with pytest.raises(pysae.PysaeError, match="the code '1,001' where the other file has 1001"):
        pysae.estimate(model, census.assign(area=(census["area"] + 800).map("{:,}".format)), poverty_lines=16)


def test_names_in_any_script_and_unicode_form(saved):
    path = saved(" tamaño del hogar ,家庭,re\u0301gion\n1,2,3\n")
    assert [values(path, name) for name in ("tamaño del hogar", "家庭", "région", "re\u0301gion")] == [
        [1],
        [2],
        [3],
        [3],
    ]


@pytest.mark.parametrize("seed", range(6))
def test_whatever_pythons_writer_quotes_comes_back(saved, seed):
    rng, file = random.Random(seed), io.StringIO()
    signs = ["a", "é", '"', "\n", "\r\n", " ", ' "', ",;\t"[seed % 3]]
    rows = [[row, f"a{''.join(rng.choices(signs, k=rng.randrange(5)))}z", 1, 2, 3, 4] for row in range(500)]
    rows = [row[seed % 2 :] + row[: seed % 2] for row in [["id", "text", *"abcd"], *rows]]
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(file, delimiter=signs[-1], quoting=quoting, lineterminator="\r\n").writerows(rows)
    path = saved(file.getvalue())
    assert values(path, "text") == [row[rows[0].index("text")] for row in rows[1:]]
    assert values(path, "id") == list(range(500))


@pytest.mark.parametrize("content", [",x\n0,1.5\n", ",x,2020\n0,1.5,a\n", "x,,z\n1.5,2,3\n", "Title,\n,x\n0,1.5\n"])
def test_a_header_may_leave_a_column_unnamed(saved, content):
    assert values(saved(content), "x") == [1.5]


def test_a_code_with_a_point_for_thousands_is_not_merged_with_a_small_one(saved):
    assert values(saved("area;x\n1;0,5\n999;1\n1.000;2\n"), "area", as_code=True) == ["1", "999", "1.000"]
    assert values(saved("area\tx\n101.000\t0.5\n102.000\t1\n"), "area", as_code=True) == [101, 102]


@pytest.mark.parametrize("other", ['"1,2"', "1.100.200"])
def test_another_column_does_not_make_thousands_in_silence_where_commas_separate(saved, other):
    with pytest.warns(pysae.PysaeWarning, match="'x' was read with commas for decimals.*because of 'z', which has 1"):
        assert values(saved(f"x,z\n1.234,{other}\n2.345,3\n"), "x") == [1234, 2345]
