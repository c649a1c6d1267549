import ast
import hashlib
import html
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysae
from pysae.explore.direct import direct
from pysae.reporting.content import Content
from pysae.reporting.remarks import _GRAVE, _OTHERS, remarks
from tests.reports import book_of, page_of, squares, text_of, words
from tests.worlds import FORMULA, LINE, assert_same_figures, make_nested_world, write

pytestmark = pytest.mark.filterwarnings("ignore::pysae.PysaeWarning")


def test_the_page_leads_with_the_poverty_rate_and_needs_no_boundaries(result, tmp_path):
    page, rates = page_of(result, tmp_path), result.table.query("indicator == 'fgt0'").set_index("level")
    areas, nation, text = rates.loc["0"], rates.loc["all"], words(page)
    highest = areas.iloc[areas["estimate"].argmax()]
    assert f"Overall poverty rate {nation.estimate:.1%} likely {nation.lower:.1%} to {nation.upper:.1%}" in text
    assert f"Highest estimate {highest.estimate:.1%} Area {highest.area}" in text
    assert f"Precise estimates {(areas['cv'] <= 0.2).sum()} of 30 areas" in text
    assert f"clearly above the overall figure in {(areas['lower'] > nation.estimate).sum()} area" in text
    assert "6 areas had no survey household" in text
    assert text.index("Overall poverty rate") < text.index("Overall mean welfare")
    assert re.findall(r'<section id="(\w+)"', page) == "map table ranking survey gain model notes repeat".split()
    assert 'class="map"' not in page


def test_the_workbook_has_a_sheet_for_each_level_with_the_results_numbers(result, tmp_path):
    book = book_of(result, tmp_path)
    assert book.sheetnames[:4] == ["Summary", "Area", "Level 2", "All areas"]
    for sheet, level in (("Area", "0"), ("Level 2", "2"), ("All areas", "all")):
        header, *rows = book[sheet].values
        found, own = (
            pd.DataFrame(rows, columns=header),
            result.table.query(f"level == '{level}' and indicator == 'fgt0'"),
        )
        assert found["Code"].tolist() == own["area"].astype(str).tolist()
        for ending, column in {"": "estimate", ": lower 95%": "lower", ": upper 95%": "upper", ": CV": "cv"}.items():
            np.testing.assert_allclose(found[f"Poverty rate (line 16){ending}"], own[column])
        flags = np.select([own["cv"] <= 0.2, own["cv"] <= 0.3], ["Precise", "Use with care"], "Imprecise")
        assert found["Poverty rate (line 16): precision"].tolist() == flags.tolist()


def test_names_stay_text_in_the_workbook_and_sheets_get_legal_names(model, census, tmp_path):
    column = "a/b: a name that is too long for a sheet"
    census[column], census["notes"] = np.where(census["area"] < 200, "=1+1", "http://example.invalid"), census["d"]
    book = book_of(
        pysae.estimate(model, census, indicators="mean", levels=[column, "notes"], bootstrap=0), tmp_path, title="=A1"
    )
    assert book.sheetnames[1:3] == ["A b  a name that is too long fo", "Notes 2"]
    cells = [book["Summary"]["A1"], *book.worksheets[1]["A"][1:]]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (text, "s", None) for text in ("=A1", "=1+1", "http://example.invalid")
    ]


def test_the_survey_is_compared_where_it_is_reliable_and_the_gain_measured_in_the_areas(result, survey):
    content = Content.of(result, None, None)
    check = content.checks[content.estimates.measures[0]]
    poor = (survey["y"] < LINE) * survey["w"]
    rates = poor.groupby(survey["area"] // 100).sum() / survey["w"].groupby(survey["area"] // 100).sum()
    expected = {"All areas": poor.sum() / survey["w"].sum(), **{f"Group {code}": rate for code, rate in rates.items()}}
    assert {row[0]: row[2].value for row in check.agreement.grid.rows} == pytest.approx(expected)

    errors = [
        direct("y", survey, area="area", weights="w", poverty_lines=LINE, levels="all", psu=psu).table["mse"][0]
        for psu in (None, "area")
    ]
    margin = check.agreement.upper[0] - check.agreement.survey[0]
    assert margin == pytest.approx(1.96 * np.dot([24 / 30, 6 / 30], errors) ** 0.5, rel=1e-4)

    theirs = direct("y", survey, area="area", weights="w", poverty_lines=LINE).table.set_index("area")["se"]
    ours = result.table.query("level == '0' and indicator == 'fgt0'").set_index("area")["se"]
    theirs = theirs[theirs > 1e-9]
    assert f"is {1 - (ours[theirs.index] / theirs).median():.0%} smaller" in check.gain.verdict


KINDS = {
    "two-fold, without errors": (
        {"subarea": "kind", "transform": ("log_shift", 2.0)},
        {"bootstrap": 0},
        ["Between subareas", "measured no errors"],
    ),
    "ELL": ({"errors": "t"}, {"method": pysae.ELL(t_df=(5, 6), decompose=True), "bootstrap": 0}, ["ELL for"]),
    "mixture, benchmarked": (
        {"errors": pysae.Mixture(components=(1, 2))},
        {"benchmark": pysae.Benchmark(2), "levels": 2},
        ["Components of the errors", "agree by construction"],
    ),
    "strata, with a target": (
        {"by": "d", "alpha": "x + x:I(yhat**2)"},
        {"benchmark": pysae.Benchmark("all", targets=0.3), "levels": "all"},
        ["Stratum 1 of 'd'", "Overall benchmarked poverty rate 30.0%"],
    ),
    "an alpha model with code": ({"alpha": "{x**2} + {x + d}"}, {}, ["Alpha model"]),
    "lines": ({}, {"poverty_lines": [LINE, "z"], "indicators": ["poor", "fgt1"], "levels": "all"}, ["no column 'z'"]),
}


@pytest.mark.parametrize(("fitting", "options", "phrases"), KINDS.values(), ids=KINDS)
def test_every_kind_of_run_is_reported_with_calls_that_repeat_it(survey, census, tmp_path, fitting, options, phrases):
    census["z"] = 12 + census["d"]
    model = pysae.fit("y ~ x", survey, area="area", weights="w", **fitting)
    result = pysae.estimate(model, census, **{"poverty_lines": LINE, "bootstrap": 4, "simulations": 5, **options})
    page, names = page_of(result, tmp_path), {"pysae": pysae, "survey": survey, "census": census}
    assert [phrase for phrase in phrases if phrase not in words(page)] == []
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1]), names)
    assert_same_figures(names["result"].table, result.table)


def test_direct_estimates_have_no_model_and_withhold_a_lone_household(survey, tmp_path):
    survey.loc[0, ["area", "y"]] = 999, 4321.0
    result = direct("y", survey, area="area", weights="w", indicators="mean")
    page = page_of(result, tmp_path, boundaries=squares(area=result.table["area"].tolist()), boundary_key="area")
    assert "withheld for 1 area" in words(page)
    assert 'id="model"' not in page
    assert "4,321" not in page
    assert "4321" not in text_of(book_of(result, tmp_path)["Area"])


def test_an_error_of_zero_is_not_called_precise(survey, tmp_path):
    survey.loc[survey["area"] == 101, "y"] = 1.0
    header, row, *_ = book_of(direct("y", survey, area="area", poverty_lines=LINE), tmp_path)["Area"].values
    found = dict(zip(header, row, strict=True))
    assert (found["Poverty rate (line 16)"], found["Poverty rate (line 16): precision"]) == (1, "Not known")


def test_checksums_are_of_the_files_that_the_run_read(survey, census, result, tmp_path):
    files = [write(survey, tmp_path / "survey.csv"), write(census, tmp_path / "census.dta")]
    own = pysae.estimate(pysae.fit(FORMULA, files[0], area="area"), files[1], indicators="mean", bootstrap=0)
    page = text_of(book_of(own, tmp_path)["Run"])
    assert all(hashlib.sha256(file.read_bytes()).hexdigest() in page for file in files)
    assert tmp_path.name not in page

    write(survey.assign(y=survey["y"] * 2), files[0])
    write(census[1:], files[1])
    text = text_of(book_of(own, tmp_path)["Run"])
    assert (text.count("has changed"), text.count("SHA-256")) == (2, 0)
    assert text_of(book_of(result, tmp_path)["Run"]).count("Given in memory") == 2


def test_each_file_of_a_census_and_the_survey_of_direct_estimates_have_checksums(survey, census, model, tmp_path):
    files = [write(census[start::2], tmp_path / f"part{start}.dta") for start in (0, 1)]
    page = text_of(book_of(pysae.estimate(model, files, indicators="mean", bootstrap=0), tmp_path)["Run"])
    assert all(hashlib.sha256(file.read_bytes()).hexdigest() in page for file in files)
    assert "['part0.dta', 'part1.dta']" in page

    file = write(survey, tmp_path / "survey.dta")
    page = text_of(book_of(direct("y", file, area="area", indicators="mean", psu="area"), tmp_path)["Run"])
    assert hashlib.sha256(file.read_bytes()).hexdigest() in page
    assert "'y', 'survey.dta', area='area', psu='area', indicators=['mean']" in page


def test_every_warning_is_there_but_no_households_welfare(survey, census, tmp_path):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        model = pysae.fit(FORMULA + " + I(2 * x)", survey, area="area", min_area_size=8)
        result = pysae.estimate(model, census, poverty_lines=5000, bootstrap=0)
    text, extremes = words(page_of(result, tmp_path)), f", {model._welfare.min():g} to {model._welfare.max():g}"
    assert len(given) == 3
    assert extremes in str(given[-1].message)
    assert all(str(own.message).replace(extremes, "") in text for own in given)
    assert f"{model._welfare.max():g}" not in text
    assert "Caution. A poverty line is above or below everybody's welfare" in text


def test_what_reading_the_files_warned_of_is_there_but_no_cell(survey, census, tmp_path):
    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        survey.to_excel(book, sheet_name="data", index=False)
        survey[["x"]].head(3).to_excel(book, sheet_name="extract", index=False)
    (tmp_path / "census").mkdir()
    for name in "ab":
        census.assign(town="Łęczna").to_csv(tmp_path / "census" / f"{name}.csv", index=False, encoding="cp1250")
    targets = pd.DataFrame({"level": ["all"], "area": ["all"], "indicator": "fgt0", "estimate": 0.3})
    with pd.ExcelWriter(tmp_path / "targets.xlsx") as book:
        targets.to_excel(book, sheet_name="figures", index=False)
        targets[["area"]].to_excel(book, sheet_name="sources", index=False)
    with pytest.warns(pysae.PysaeWarning) as given:
        model = pysae.fit(FORMULA, tmp_path / "survey.xlsx", area="area")
        benchmark = pysae.Benchmark("all", targets=tmp_path / "targets.xlsx")
        options = {"poverty_lines": LINE, "bootstrap": 0}
        result = pysae.estimate(model, tmp_path / "census", levels=[0, "town"], benchmark=benchmark, **options)
        alone = direct("y", tmp_path / "survey.xlsx", area="area", poverty_lines=LINE)
    text = words(page_of(result, tmp_path))
    assert "Caution. A file may not hold the households that it should." in text
    for note in ("'a.csv' and 'b.csv' are the same", "and not 'extract'", "and not 'sources'", "Windows-1252. If"):
        assert note in text
    assert any("which gives" in str(own.message) for own in given) and "which gives" not in text
    assert "and not 'extract'" in words(page_of(alone, tmp_path))


def test_a_guessed_decimal_mark_is_published_without_its_example(tmp_path):
    (tmp_path / "survey.csv").write_text('area,y,answers\n1,1.250,"7,35"\n1,2.500,"1,2"\n2,3.125,"4,1"\n')
    with pytest.warns(pysae.PysaeWarning, match="'answers', which has"):
        result = direct("y", tmp_path / "survey.csv", area="area", indicators="mean", levels="all")
    assert any("only because of 'answers'. If that is wrong" in own.text for own in remarks(result._notes))


def test_each_wording_that_the_report_looks_for_is_still_in_a_message():
    def texts(node):
        if isinstance(node, ast.JoinedStr):
            yield "".join(own.value if isinstance(own, ast.Constant) else "1" for own in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value

    files = [file for file in Path(pysae.__file__).parent.rglob("*.py") if file.name != "remarks.py"]
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in files]
    messages = "\n".join(text for tree in trees for node in ast.walk(tree) for text in texts(node))
    wordings = [own for pattern in _GRAVE | _OTHERS for own in re.split(r"\|(?![^(]*\))", pattern)]
    assert [own for own in wordings if not re.search(own, messages)] == []


def test_notes_lose_their_folders():
    notes = [
        r"Read 'C:\Users\ana\a.dta' and '/home/ana/b.dta'.",
        "It is cut off at the survey's largest value, 1.5e+06, which",
    ]
    assert [own.text for own in remarks(notes)] == [
        "Read 'a.dta' and 'b.dta'.",
        "It is cut off at the survey's largest value, which",
    ]


def test_the_plots_of_residuals_leave_out_the_extremes(survey, census):
    survey.loc[0, "y"] *= 1e4
    result = pysae.estimate(pysae.fit(FORMULA, survey, area="area"), census, indicators="mean", bootstrap=0)
    found = Content.of(result, None, None).model[0].quantiles[1].found
    assert 100 < len(found) < len(survey) / 3
    assert found.max() < 4


def test_austria_is_mapped_by_name_and_compared_by_label(reference, tmp_path):
    folder = reference / "austria"
    model = pysae.fit("eqIncome ~ eqsize + cash + age_ben", folder / "survey.dta", area="district", weights="weight")
    result = pysae.estimate(model, folder / "census.dta", poverty_lines=10859.24, levels=[0, 1, "state"], bootstrap=5)
    book = book_of(result, tmp_path, boundaries=folder / "districts.geojson")
    assert "94 of 94 districts have a boundary" in text_of(book["Run"])
    survey = pd.read_stata(folder / "survey.dta").query("state == 'Tyrol'")
    rows = {row[0]: row for row in book["Against the survey"].values}
    assert rows["Tyrol"][2] == pytest.approx(np.average(survey["eqIncome"] < 10859.24, weights=survey["weight"]))
    assert "Districts with an estimate | 70 | 94" in text_of(book["Gain in precision"])


def test_the_workbook_never_replaces_an_input(survey, tmp_path):
    survey[:60].to_excel(path := tmp_path / "survey.xlsx", index=False)
    before, result = path.read_bytes(), direct("y", path, area="area", indicators="mean")
    with pytest.raises(pysae.PysaeError, match="would replace the survey file"):
        pysae.report(result, path)
    assert path.read_bytes() == before


def test_a_map_of_the_nation_alone_asks_for_the_areas(survey, tmp_path):
    result = direct("y", survey, area="area", indicators="mean", levels="all")
    with pytest.raises(pysae.PysaeError, match="Add the level 0"):
        page_of(result, tmp_path, boundaries=squares(area=[101, 102]))


def test_direct_estimates_go_by_the_name_of_their_areas(survey, codes, tmp_path):
    result = direct("y", survey.rename(columns={"area": "district"}), area="district", indicators="mean")
    text = words(page_of(result, tmp_path, boundaries=squares(district=codes)))
    assert "Welfare by district" in text and "was a guess" not in text


def checks_of(survey, census, fitting=None, **options):
    model = pysae.fit(FORMULA, survey, area="area", weights="w", **(fitting or {}))
    defaults = {"poverty_lines": LINE, "levels": [0, "all"], "bootstrap": 0, "simulations": 5}
    return list(Content.of(pysae.estimate(model, census, **{**defaults, **options}), None, None).checks.values())


@pytest.mark.parametrize("kind", ["within areas", "of whole areas"])
def test_the_surveys_errors_read_the_psus_as_ell_does(survey, census, kind):
    survey["psu"] = survey["id"] % 2 if kind == "within areas" else survey["area"] // 2
    survey["own"] = survey["psu"] + 10 * survey["area"] * (kind == "within areas")
    (check,) = checks_of(survey, census, method=pysae.ELL(psu="psu"))
    expected = direct("y", survey, area="area", weights="w", poverty_lines=LINE, levels="all", psu="own").table
    assert check.overall.upper == pytest.approx(expected["upper"][0])


def test_a_line_with_gaps_in_the_survey_leaves_the_other_lines_whole(survey, census):
    survey["z"], census["z"] = np.where(survey["d"], np.nan, 15), 15
    fixed, column = checks_of(survey, census, poverty_lines=[LINE, "z"])
    assert fixed.overall.estimate == pytest.approx(np.average(survey["y"] < LINE, weights=survey["w"]))
    assert column.overall is None
    assert "no column 'z' with a number for every household" in column.absence


@pytest.mark.parametrize("options", [{}, {"method": "ell", "levels": ["region", "all"]}])
def test_one_regions_census_is_not_held_against_the_whole_survey(survey, census, options):
    survey["region"], census["region"] = survey["area"] // 100, census["area"] // 100
    (whole,), (part,) = (checks_of(survey, own, **options) for own in (census, census[census["region"] == 1]))
    assert whole.overall is not None
    assert part.overall is None
    assert "covers places that the census does not" in part.absence


def test_subareas_of_areas_that_are_numbered_differently_are_not_compared(tmp_path):
    survey, census = (frame.assign(sub=frame["sub"] % 10) for frame in make_nested_world(1))
    names = {code: f"Place {code}" for code in census["area"].unique().tolist()}
    other = dict(zip(names, [*names][1:] + [*names][:1], strict=True))
    renamed = {other[code]: name for code, name in names.items()}
    file = write(census, tmp_path / "census.dta", {"area": names})
    alike = write(survey, tmp_path / "alike.dta", {"area": names})
    unlike = write(survey.assign(area=survey["area"].map(other)), tmp_path / "unlike.dta", {"area": renamed})
    gains = [checks_of(own, file, {"subarea": "sub"}, bootstrap=3)[0].gain for own in (alike, unlike)]
    assert [gain is None for gain in gains] == [False, True]


def test_the_gain_at_a_coarser_level_names_the_errors_that_it_used(model, census, tmp_path):
    result = pysae.estimate(model, census, poverty_lines=LINE, levels=[0, 2], bootstrap=3)
    book = book_of(result, tmp_path, boundaries=squares(code=[1, 2, 3]), boundary_key="code")
    assert "reaching 80% of the areas" in text_of(book["Gain in precision"])


def test_the_overall_figure_keeps_the_households_that_lack_a_level(survey):
    survey["region"] = np.where(survey["d"], np.nan, survey["area"] // 100)
    result = direct("y", survey, area="area", poverty_lines=LINE, levels=[0, "region"])
    (overall,) = Content.of(result, None, None).estimates.overall.values()
    assert overall.estimate == pytest.approx((survey["y"] < LINE).mean())


def test_a_function_is_not_taken_for_the_indicator_of_its_name(survey, tmp_path):
    def poor(welfare, weights):
        return np.average(welfare < LINE, weights=weights)

    result = direct("y", survey, area="area", indicators=poor)
    text = words(page_of(result, tmp_path))
    assert f"Highest estimate {result.table['estimate'].max():.3f}" in text
    assert "number of poor" not in text
