"""Areas and categories mean the same in both files, however each file stores them."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import pysae
from tests.worlds import assert_same_figures, run, write

EXACT = {"indicators": ["fgt0", "mean"], "bootstrap": 0}
FORMS = {
    "int": lambda codes: codes,
    "float": lambda codes: codes.astype(np.float32),
    "text": lambda codes: codes.astype(str),
    "padded": lambda codes: " 0" + codes.astype(str),
    "categorical": lambda codes: pd.Categorical(codes, sorted(set(codes), reverse=True)),
}


def labelled(frame, path, column, names):
    """Save with the column numbered 1, 2… in the order of `names`, and labelled with them."""
    codes = frame[column].map({name: code for code, name in enumerate(names, start=1)}).astype(int)
    return write(frame.assign(**{column: codes}), path, {column: dict(enumerate(names, start=1))})


@pytest.fixture
def named(survey, census):
    return [frame.assign(area="Güssing " + frame["area"].astype(str)) for frame in (survey, census)]


@pytest.mark.parametrize(("ours", "theirs"), [(form, "int") for form in FORMS] + [("float", form) for form in FORMS])
def test_areas_match_by_value(survey, census, ours, theirs):
    table = run(survey.assign(area=FORMS[ours](survey["area"])), census.assign(area=FORMS[theirs](census["area"])))
    assert_same_figures(table, run(survey, census))


def test_leading_zeros_survive_into_every_level(survey, census, tmp_path):
    path = write(census.assign(area=FORMS["padded"](census["area"])), tmp_path / "c.csv")
    table = run(survey, path, levels=[0, 2], **EXACT)
    assert table["area"].unique().tolist()[-4:] == ["0310", "01", "02", "03"]


def test_text_that_is_ambiguous_as_a_number(survey, census):
    def text(frame):
        return frame.assign(area=frame["area"].astype(str).replace("102", "0101"))

    table = run(text(survey), text(census), **EXACT)
    assert_same_figures(table[table["area"] == "0101"], run(survey, census, **EXACT).query("area == 102"))
    with pytest.raises(pysae.PysaeError, match=r"differ as text but not as numbers \('0101', '101'\)"):
        run(survey, text(census))


def test_names_match_in_any_unicode_form_but_have_no_digits_to_drop(named):
    survey, census = named
    decomposed = census.assign(area=[unicodedata.normalize("NFD", name) + " " for name in census["area"]])
    assert_same_figures(run(survey, decomposed), run(survey, census))
    with pytest.raises(pysae.PysaeError, match="'Güssing 101' does not end in so many"):
        run(survey, census, levels=[5])


def test_labels_with_different_codes_match_by_label(named, tmp_path):
    survey, census = named
    ours = labelled(survey, tmp_path / "s.dta", "area", sorted(set(survey["area"]), reverse=True))
    theirs = labelled(
        census.assign(area=census["area"].str.upper()),
        tmp_path / "c.dta",
        "area",
        sorted(set(census["area"].str.upper())),
    )
    with pytest.warns(
        pysae.PysaeWarning, match=r"'Güssing 304' is 1 in the survey and 24 in the census.*by value label"
    ):
        table = run(ours, theirs, **EXACT)
    assert_same_figures(table, run(survey, census, **EXACT))
    assert table[["area", "area_name"]].iloc[0].tolist() == [1, "GÜSSING 101"]


def test_names_in_one_file_match_labels_in_the_other(named, tmp_path):
    survey, census = named
    ours = labelled(survey, tmp_path / "s.dta", "area", sorted(set(survey["area"]), reverse=True))
    theirs = labelled(census, tmp_path / "c.dta", "area", sorted(set(census["area"])))
    with pytest.warns(pysae.PysaeWarning, match="matched by value label"):
        tables = [run(*pair) for pair in [(ours, census), (survey, theirs), (ours, theirs)]]
    assert_same_figures(tables[0], tables[1], 1e-11)
    assert_same_figures(tables[0], tables[2])
    assert_same_figures(tables[0], run(survey, census))


@pytest.mark.parametrize("form", [int, str])
def test_digits_that_stata_encoded_are_not_taken_for_their_codes(survey, census, tmp_path, form):
    def encoded(frame, column):
        text = frame.assign(**{column: frame[column].astype(str)})
        return labelled(text, tmp_path / "encoded.dta", column, sorted(set(text[column])))

    for column in ("area", "d"):
        ours, theirs = (frame.astype({column: form}) for frame in (survey, census))
        with pytest.warns(pysae.PysaeWarning, match=f"'{column}'.*matched by value label"):
            assert_same_figures(run(ours, encoded(census, column)), run(survey, census), 1e-10)
            assert_same_figures(run(encoded(survey, column), theirs), run(survey, census), 1e-10)
    survey, census = (frame.assign(area=frame["area"].rank(method="dense").astype(int)) for frame in (survey, census))
    with pytest.raises(pysae.PysaeError, match=r"code 2 is labelled '10'.*either its codes or its labels"):
        run(survey.astype({"area": form}), encoded(census, "area"))


def test_labels_that_agree_or_repeat_leave_the_codes_in_charge(survey, census, tmp_path):
    labels = {code: "San José" if code in (101, 310) else f"Area {code}" for code in set(census["area"])}
    ours = write(survey, tmp_path / "s.dta", {"area": {code: labels[code] for code in set(survey["area"])}})
    assert_same_figures(run(ours, write(census, tmp_path / "c.dta", {"area": labels})), run(survey, census))
    with pytest.warns(pysae.PysaeWarning, match="label 1 code differently: 102 is 'Area 102' in the survey and 'Zone'"):
        run(ours, write(census, tmp_path / "c.dta", {"area": labels | {102: "Zone"}}))
    with pytest.raises(pysae.PysaeError, match="101, 310 go by the same label, 'San José'"), pytest.warns():
        run(ours, write(census, tmp_path / "c.dta", {"area": labels | {102: "Area 103", 103: "Area 102"}}))


@pytest.mark.parametrize("term", ["kind", "C(kind)"])
def test_a_labelled_covariate_is_recoded_by_label(survey, census, tmp_path, term):
    order = ["wood", "brick", "mud"]
    ours, formula = labelled(survey, tmp_path / "s.dta", "kind", order), f"y ~ x + {term}"
    expected = run(ours, labelled(census, tmp_path / "same.dta", "kind", order), formula)
    assert len(pysae.fit(formula, ours, area="area").coef) == (3 if term == "kind" else 4)
    for theirs in (labelled(census, tmp_path / "other.dta", "kind", sorted(order)), census):
        with pytest.warns(pysae.PysaeWarning, match="'kind'.*matched by value label"):
            assert_same_figures(run(ours, theirs, formula), expected)
    census.loc[:1, "kind"] = "tent"
    with pytest.raises(pysae.PysaeError, match=r"In 2 rows .* never saw: 'tent'"), pytest.warns():
        run(ours, labelled(census, tmp_path / "new.dta", "kind", ["tent", *order]), formula)


def test_text_categories_in_the_survey_match_labels_in_the_census(survey, census, tmp_path):
    with pytest.warns(pysae.PysaeWarning, match="'kind'.*matched by value label"):
        table = run(survey, labelled(census, tmp_path / "c.dta", "kind", ["wood", "brick", "mud"]))
    assert_same_figures(table, run(survey, census))


def test_a_number_with_only_its_special_code_labelled(survey, census, tmp_path):
    ours = write(survey, tmp_path / "s.dta", {"size": {6: "six or more"}})
    theirs = write(census.replace({"size": {6: 9}}), tmp_path / "c.dta", {"size": {9: "six or more"}})
    with pytest.warns(pysae.PysaeWarning, match="matched by value label"):
        assert_same_figures(run(ours, theirs, "y ~ size", weights=None), run(survey, census, "y ~ size", weights=None))


def test_a_float32_code_beyond_its_precision_gets_a_warning(survey, census):
    long = [frame.assign(area=frame["area"] * 2**20) for frame in (survey, census)]
    with pytest.warns(
        pysae.PysaeWarning, match="census's column 'area' is a float32, which rounds codes above 16,777,216"
    ):
        run(long[0], long[1].astype({"area": np.float32}), **EXACT)


@pytest.mark.filterwarnings("ignore:.*matched by value")
def test_dropping_digits_from_encoded_areas_gets_a_warning(survey, census, tmp_path):
    position, codes = pd.factorize(census["area"])
    labels = {"area": {place + 1: str(code) for place, code in enumerate(codes)}}
    encoded = write(census.assign(area=position + 1), tmp_path / "census.dta", labels)
    with pytest.warns(pysae.PysaeWarning, match="Digits are dropped from the census's codes of 'area', not"):
        run(survey, encoded, levels=1, indicators="fgt0", bootstrap=0)
    with pytest.warns(pysae.PysaeWarning, match="Digits are dropped from the survey's codes of 'area', not"):
        pysae.direct("size", encoded, area="area", levels=1, indicators="mean")
