"""Area data and counts of households, in files that are not as clean as the survey and the census."""

import numpy as np
import pandas as pd
import pytest

import pysae
from tests.worlds import assert_same_figures, make_nested_world, run, write

QUICK = {"indicators": "fgt0", "bootstrap": 0}


@pytest.fixture
def lights(census):
    areas = np.unique(census["area"])
    return pd.DataFrame({"area": areas, "lights": 2 + np.cos(areas), "households": 80})


@pytest.fixture
def stored(lights, tmp_path):
    """Saves a frame with its areas coded in one of several ways."""
    codes = lights["area"].tolist()
    other = dict(zip(codes, codes[::-1], strict=True))

    def store(frame, how, name):
        area, labels = {
            "bare": (frame["area"], None),
            "padded": (frame["area"].map("{:04}".format), None),
            "names": (frame["area"].map("Place {}".format), None),
            "labelled": (frame["area"], {code: f"Place {code}" for code in codes}),
            "renumbered": (frame["area"].map(other), {other[code]: f"Place {code}" for code in codes}),
        }[how]
        return write(frame.assign(area=area), tmp_path / f"{name}.dta", labels and {"area": labels})

    return store


@pytest.mark.parametrize(
    "ways",
    [("labelled", "bare", "renumbered"), ("bare", "labelled", "renumbered"), ("renumbered", "labelled", "padded")],
)
@pytest.mark.parametrize("use", ["area_data", "current_households"])
@pytest.mark.filterwarnings("ignore:.*matched by value")
def test_one_area_never_gets_two_rows_of_a_table(survey, census, lights, stored, ways, use):
    *files, table = map(stored, (survey, census, lights), ways, "sct")
    options = {"formula": "y ~ lights", "fitting": {use: table}} if use == "area_data" else {use: table}
    with pytest.raises(pysae.PysaeError, match="matches the survey and the census in ways that contradict"):
        run(*files, **options, **QUICK)


@pytest.mark.parametrize(
    "ways",
    [
        ("labelled", "labelled", "renumbered"),
        ("renumbered", "labelled", "names"),
        ("names", "labelled", "renumbered"),
        ("bare", "labelled", "padded"),
        ("labelled", "bare", "labelled"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*matched by value")
def test_three_codings_that_agree_give_the_clean_result(survey, census, lights, stored, ways):
    lights["households"] += lights["area"] % 7
    found, expected = (
        run(*files, "y ~ lights", {"area_data": table}, current_households=table, **QUICK)
        for *files, table in (map(stored, (survey, census, lights), ways, "sct"), (survey, census, lights))
    )
    assert_same_figures(found, expected, 1e-10)


@pytest.mark.parametrize("use", ["area_data", "current_households"])
def test_subareas_whose_numbers_recur_are_no_key(use):
    survey, census = (frame.assign(sub=frame["sub"] % 10) for frame in make_nested_world(0))
    table, fitting = pysae.cluster_means(census, "x", cluster="sub"), {"subarea": "sub"}
    options = {"fitting": {**fitting, use: table}} if use == "area_data" else {"fitting": fitting, use: table}
    with pytest.raises(pysae.PysaeError, match="codes of 'sub' recur in several areas, so a row of the"):
        run(survey, census, "y ~ x_mean" if use == "area_data" else "y ~ x", **options, **QUICK)


@pytest.mark.parametrize(("area", "role"), [(310, "census"), (101, "survey")])
def test_a_code_for_a_missing_value_in_the_area_data_gets_a_warning(survey, census, lights, area, role):
    lights.loc[lights["area"] == area, "lights"] = -9999
    with pytest.warns(pysae.PysaeWarning) as caught:
        run(survey, census, "y ~ x + lights", {"area_data": lights}, **QUICK)
    rows = ({"survey": survey, "census": census}[role]["area"] == area).sum()
    assert f"area data: The {role}'s 'lights' is -9999 in {rows} rows" in str(caught[-1].message)


def test_a_word_in_a_row_that_the_survey_lacks_makes_no_categories_of_numbers(survey, census, lights, tmp_path):
    units = pd.DataFrame({"area": ["code"], "lights": ["index"]})
    table = write(pd.concat([units, lights.assign(lights=lights["area"] % 4)]), tmp_path / "lights.csv")
    with pytest.raises(pysae.PysaeError, match="area data's column 'lights' holds numbers, but also text: 'index'"):
        run(survey, census, "y ~ x + lights", {"area_data": table}, **QUICK)


def test_one_wild_count_that_sways_the_average_growth_is_named(survey, census):
    counts = census.groupby("area").size()[:24]
    counts[102] *= 25
    with pytest.warns(pysae.PysaeWarning, match="1 cluster grew more than tenfold.*: 102"):
        run(survey, census, current_households=counts, **QUICK)
