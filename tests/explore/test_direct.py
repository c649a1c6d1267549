import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysae
from pysae import PysaeError, PysaeWarning
from pysae.explore.direct import direct_of_model
from tests.designs import clustered_survey
from tests.worlds import FORMULA, assert_same_figures, write

DESIGN = {"area": "area", "weights": "w", "psu": "psu", "strata": "stratum"}

# Estimates and errors from R's survey 4.1.1 on `clustered_survey()`, with the line 16 and
# svydesign(~psu, strata=~stratum, weights=~w, nest=TRUE): svymean, svytotal, svyby and svycontrast.
R = {
    ("fgt0", "all"): [(0.348889562319, 0.0312293543692)],
    ("fgt0", 0): [
        (0.344763568854, 0.0413690041057),
        (0.353540920364, 0.0649962758061),
        (0.349491322561, 0.0548894642264),
    ],
    ("fgt0", "sex"): [(0.315673791117, 0.0329316573013), (0.393134780414, 0.0396012470506)],
    ("fgt1", "sex"): [(0.0874826838904, 0.0109921135129), (0.100356593892, 0.0147555779796)],
    ("mean", 0): [(22.7694335372, 1.88284514547), (22.7262135023, 1.71725538066), (21.7752319868, 1.5297994377)],
    ("mean", 2): [(22.4681679337, 1.03109587376)],
    ("poor", 0): [(3157, 969.605835477), (2566, 873.118903156), (2336, 783.404961264)],
    ("ge0", "all"): [(0.127542832274, 0.00536788132321)],
    ("ge2", "all"): [(0.134274614971, 0.00658033801699)],
    ("atkinson1", "all"): [(0.119744288327, 0.00472510819434)],
}


def direct(indicators="fgt0", survey=None, welfare="y", **options):
    lines = 16 if isinstance(indicators, str) and indicators[:3] in ("fgt", "poo") else None
    survey = clustered_survey() if survey is None else survey
    return pysae.direct(welfare, survey, **{**DESIGN, "poverty_lines": lines, **options}, indicators=indicators).table


@pytest.mark.parametrize(("indicator", "level"), R)
def test_against_r(indicator, level):
    assert_allclose(direct(indicator, levels=level)[["estimate", "se"]], R[indicator, level], rtol=1e-10)


def test_other_designs_against_r():
    assert_allclose(direct(psu=None, strata=None)["se"], [0.0319403698723, 0.0365233553384, 0.0380471233264], 1e-10)
    with pytest.warns(PysaeWarning, match="'lonely' there is a single PSU: 9"):  # survey.lonely.psu="adjust"
        assert_allclose(direct(strata="lonely")["se"], [0.041580914741, 0.0640249345888, 0.0551500259161], 1e-10)
    jackknifed = direct(lambda y, w: y @ w / w.sum())  # as.svrepdesign(type="JKn", mse=TRUE)
    assert_allclose(jackknifed["se"], [2.04105250053, 1.84909354049, 1.66305780713], 1e-10)
    # svyquantile(qrule="hf7", df=Inf) interpolates between weighted households in another way.
    assert_allclose(direct("median", levels="all")[["estimate", "se"]], [(19.27394, 1.2418310398)], 2e-3)


def dense_error(survey, z):
    totals = (survey["w"] * z).groupby([survey["lonely"], survey["psu"]]).sum()
    by_stratum = [own for _, own in totals.groupby(level=0)]
    return sum(len(t) * t.var() if len(t) > 1 else (t.iloc[0] - totals.mean()) ** 2 for t in by_stratum) ** 0.5


def ge(y, w, theta):
    x = y / np.average(y, weights=w)
    return np.average(x * np.log(x) if theta == 1 else (x**theta - 1) / (theta**2 - theta), weights=w)


def area_means(y, w, area):
    return (np.bincount(area, w * y) / np.maximum(np.bincount(area, w), 1e-300))[area]


SLOW = {
    "poor": lambda y, w, area: w @ (y < 16),
    "fgt2": lambda y, w, area: np.average(np.maximum(1 - y / 16, 0) ** 2, weights=w),
    "gini": lambda y, w, area: w @ np.abs(y[:, None] - y) @ w / (2 * w.sum() * (w @ y)),
    "ge1": lambda y, w, area: ge(y, w, 1),
    "atkinson2": lambda y, w, area: 1 - 1 / np.average(1 / y, weights=w) / np.average(y, weights=w),
    "ge1_between": lambda y, w, area: ge(area_means(y, w, area), w, 1),
    "ge0.5_within": lambda y, w, area: ge(y, w, 0.5) - ge(area_means(y, w, area), w, 0.5),
}


@pytest.mark.filterwarnings("ignore:.*single PSU")
@pytest.mark.parametrize("name", SLOW)
def test_errors_are_those_of_numerical_derivatives_in_the_weights(name):
    survey = clustered_survey()[::3]
    inside = (survey["sex"] == 2).to_numpy()
    y, w, area = (survey[column].to_numpy()[inside] for column in ("y", "w", "area"))
    z = np.zeros(len(survey))
    z[inside] = [(SLOW[name](y, w + h, area) - SLOW[name](y, w - h, area)) / 2e-2 for h in 1e-2 * np.eye(len(y))]
    row = direct(name, survey, levels="sex", strata="lonely").iloc[1]
    assert_allclose([row["estimate"], row["se"]], [SLOW[name](y, w, area), dense_error(survey, z)], 1e-6)


def test_errors_of_ranks_match_the_spread_over_repeated_surveys():
    rng, surveys, psus, size = np.random.default_rng(1), 400, 60, 8
    psu = np.arange(surveys * psus * size) // size
    y = np.exp(0.3 * rng.normal(size=surveys * psus)[psu] + 0.5 * rng.normal(size=len(psu)))
    survey = pd.DataFrame({"y": y, "psu": psu, "area": psu // psus, "w": rng.uniform(1, 3, len(y))})
    table = direct(["gini", "qsr", "p10", "median"], survey, strata="area").groupby("indicator")
    # The spread of 400 estimates is itself uncertain by 3.5%.
    assert_allclose(np.sqrt(table["mse"].mean()), table["estimate"].std(), 0.1)


def test_equal_weights_give_numpys_quantiles():
    table = direct(["p10", "median"], weights=None, levels="all")
    assert_allclose(table["estimate"], np.quantile(clustered_survey()["y"], [0.1, 0.5]), 1e-12)


def test_order_format_and_line_columns_change_nothing(tmp_path):
    survey, names = clustered_survey(), ["fgt1", "gini", "qsr", "p25", "ge0"]
    other = survey.sample(frac=1, random_state=0).assign(z=16, **{"log y": np.log(survey["y"])}).drop(columns="y")
    second = direct(names, write(other, tmp_path / "s.csv"), "exp(`log y`)", poverty_lines="z")
    assert_same_figures(direct(names, poverty_lines=16), second, 1e-9)


def test_a_models_direct_estimates_keep_the_rows_that_its_fit_left_out(survey):
    survey.loc[:3, "x"] = np.nan
    with pytest.warns(PysaeWarning, match="Left out"):
        model = pysae.fit(FORMULA, survey.assign(half=survey["area"] % 2), area="area", weights="w", by="half")
    table = direct_of_model(model, 16, "poor", ["all", 2]).table
    assert table["sampled"][0] == len(survey)
    assert table["estimate"][0] == pytest.approx(survey["w"] @ (survey["y"] < 16))
    assert table["area"].tolist() == ["all", 1, 2, 3]


def test_what_cannot_be_known_is_missing_and_reported():
    survey = clustered_survey()
    survey.loc[survey.index < 10, ["area", "sex"]] = [100, np.nan]
    with pytest.warns(PysaeWarning, match="estimates of 100 lie in a single PSU"):
        assert direct("mean", survey)["se"].isna().tolist() == [True, False, False, False]
    with pytest.warns(PysaeWarning, match="level 'sex' 10 survey rows"):
        assert direct("mean", survey, levels=["sex", "all"])["households"].tolist()[-1] == 600
    with pytest.warns(PysaeWarning, match="error of zero"):
        direct(poverty_lines=survey["y"].min() + 1e-6)
    with pytest.warns(PysaeWarning, match="leave out 1 household"):
        found = direct("ge0", survey.assign(y=[0, *survey["y"][1:]]), levels="all")
    assert found["estimate"][0] == pytest.approx(direct("ge0", survey[1:], levels="all")["estimate"][0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"welfare": "net pay"}, "no column 'net pay', which was given as welfare"),
        ({"levels": "province"}, "no column 'province', which was given as a level"),
        ({"poverty_lines": None}, "needs a poverty line"),
        ({"indicators": "fgt1", "poverty_lines": 0}, "not above zero"),
        ({"survey": clustered_survey()[:9]}, "one PSU in 'psu'"),
        ({"psu": 3}, "psu got a value of type int"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(PysaeError, match=message):
        direct(**options)


@pytest.mark.filterwarnings("ignore:.*error of zero")
def test_against_emdi(reference):
    names = {"Mean": "mean", "Head_Count": "fgt0", "Poverty_Gap": "fgt1", "Gini": "gini", "Median": "median"}
    emdi = pd.read_csv(reference / "austria/emdi-direct.csv", index_col=0).rename(columns=names)
    survey, asked = reference / "austria/survey.dta", [*names.values(), "qsr"]
    table = pysae.direct(
        "eqIncome", survey, area="district", weights="weight", poverty_lines=10859.24, indicators=asked
    )
    ours = table.table.pivot(index="area_name", columns="indicator", values="estimate").loc[emdi.index]
    assert_allclose(ours[[*names.values()]], emdi[[*names.values()]], 1e-12)
    # Where a quintile ends exactly on a household, the two may put it on different sides.
    households = pd.read_stata(survey).groupby("district", observed=True)["eqIncome"]
    clear = (households.size() % 5 > 0).loc[emdi.index].to_numpy()
    assert_allclose(ours["qsr"][clear], emdi["Quintile_Share"][clear], 1e-12)
    # emdi's weighted quantile is the inverse of the distribution function, which the manual says.
    steps = households.apply(lambda y: np.quantile(y, 0.25, method="inverted_cdf")).loc[emdi.index]
    clear = (households.size() % 4 > 0).loc[emdi.index].to_numpy()
    assert_allclose(steps[clear], emdi["Quantile_25"][clear], 1e-12)


def test_a_whole_formula_is_not_taken_for_welfare(survey):
    with pytest.raises(pysae.PysaeError, match="only its left side"):
        pysae.direct("y ~ x", survey, area="area", indicators="mean")


def test_psus_that_are_numbered_within_areas_are_warned_of(survey):
    frame, options = survey.assign(psu=survey["id"] % 2), {"area": "area", "indicators": "mean", "levels": "all"}
    with pytest.warns(pysae.PysaeWarning, match="'psu' recur in several areas"):
        pysae.direct("y", frame, psu="psu", **options)
    assert pysae.direct("y", frame, psu="psu", strata="area", **options)._notes == ()
    assert pysae.direct("y", frame.assign(psu=frame["area"] // 4), psu="psu", **options)._notes == ()
