"""Errors that are not normal, area data, growth and `sim update`, in both hosts and in Python."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysae
from pysae import Mixture
from tests.stata.hosts import assert_same, in_both, refused_in_both, shell, stored
from tests.worlds import write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::pysae.PysaeWarning")]

TARGET = "lny pw(size) matin(census) pline(16.2) aggids(0 2)"
H3 = f"sim h3 lny x d [aw=w], area(area) {TARGET} uniq(id) ind(fgt0) mcrep(4) bsrep(2)"
ELL = f"sim ell lny x d [aw=w], area(area) {TARGET} uniq(id) rep(4) allmata"
MODEL = "model h3 lny x d [aw=w], area(area) lny"
UPDATE = f"sim update lny x i.kind [aw=w], area(area) {TARGET}"
MEANS = "data means, datain(census) varlist(x i.kind) cluster(area) datasave(means)"
ON_MEANS = "kind_2_mean + kind_3_mean + x_mean"
BY_ELL = {"method": "ell", "bootstrap": None}


def read(name):
    return pd.read_stata(f"{name}.dta", convert_categoricals=False)


def fit(terms="d + x", **options):
    return pysae.fit(f"exp(lny) ~ {terms}", read("survey"), **{"area": "area", "weights": "w", **options})


def estimate(model, **options):
    defaults = {"poverty_lines": 16.2, "indicators": ["fgt0", "mean"], "levels": [0, 2], "weights": "size"}
    defaults |= {"simulations": 4, "bootstrap": 2, "household_id": "id"}
    return pysae.estimate(model, read("census"), **{**defaults, **options})


def means(**options):
    return pysae.cluster_means(read("census"), ["x", "C(kind)"], cluster="area", **options)


@pytest.fixture
def skewed(here, session):
    survey = read("survey")
    lny = 2.5 + 0.3 * survey["x"] + 0.2 * np.sin(survey["area"]) + np.random.default_rng(1).gamma(0.6, 0.6, len(survey))
    write(survey.assign(lny=lny), here / "survey.dta")
    session.run("use survey, clear")


@pytest.fixture
def counts(here):
    counts = pd.DataFrame({"area": [101, 102, 203], "households": [150.0, 90.0, 60.0]})
    counts.to_csv("counts.csv", index=False)
    return counts


@pytest.mark.parametrize(
    ("line", "fitting", "options"),
    [
        (f"{H3} errors(mixture) comp(1 .)", {"errors": Mixture((1, None))}, {}),
        (f"{H3} err(mixture) components(3) fixed cond(mean)", {"errors": Mixture(3, True, "mean")}, {}),
        (f"{ELL} errors(mixture) components(1 2)", {"method": "ell", "errors": Mixture((1, 2))}, BY_ELL),
        (f"{ELL} errors(empirical) eta(nonnormal)", {"method": "ell", "errors": "empirical"}, BY_ELL),
    ],
)
def test_errors_agree_with_python(session, skewed, line, fitting, options):
    assert_same(in_both(session, line), pysae.to_sae(estimate(fit(**fitting), **options)))


def test_components_and_shapes_are_posted(session, skewed, here):
    line, model = f"{MODEL} errors(mixture) components(2 3) alfatest(a)", fit(errors=Mixture((2, 3)))
    session.run(f"pysae {line}\npredict double effect, area")
    assert shell("--data", "survey.dta", "--stored", "e.json", line).exit_code == 0
    shapes = model._fitted.normality
    for e in (session.e, stored(here / "e.json")):
        assert (e["errors"], e["conditioning"]) == ("mixture", "all")
        for name, error, shape in (("eta", "area", shapes.area), ("eps", "household", shapes.household)):
            assert list(e[f"mix_{name}"]) == ["share", "mean", "variance"]
            assert_allclose(e[f"mix_{name}"], model.mixtures.loc[error], rtol=1e-7)
            assert_allclose([e[f"skew_{name}"], e[f"kurt_{name}"]], [shape.skewness, shape.kurtosis])
    assert_allclose(session.data.groupby("area")["effect"].first(), model.area_effects["effect"], rtol=1e-7)
    assert session.data["a_alfa"].notna().all()


def test_warnings_name_statas_options(session, skewed):
    session.run(f"pysae {MODEL}")
    assert "Fit with errors(mixture)." in session.output
    assert "Fit with errors(mixture)." in shell("--data", "survey.dta", MODEL).stderr
    assert "mix_eps" not in session.e
    session.run(f"replace lny = 3 + x + exp(x/2) * (lny - 2.86 - .3*x)/2\npysae {MODEL} errors(mixture) comp(1 2)")
    assert "Add yhat(_one)" in session.output


def test_data_means(session):
    session.run(f"pysae {MEANS} variances")
    assert shell(f"{MEANS.replace('(means)', '(means.csv)')} variances").exit_code == 0
    for found in (read("means"), pd.read_csv("means.csv")):
        assert_same(found, means(variances=True).reset_index())
    with pd.read_stata("means.dta", iterator=True) as reader:
        assert reader.variable_labels()["kind_2_mean"] == "Share with kind = mud"
    session.run("pysae data means, datain(census) varlist(ib2.kind 1.d) cluster(area) datasave(St01.000001)")
    assert list(pd.read_stata("St01.000001")) == ["area", "kind_1_mean", "kind_3_mean", "d_1_mean", "households"]


def test_area_data_and_growth(session, counts):
    session.run(f"pysae {MEANS}")
    line = H3.replace("x d", "d x_m* c.x#c.kind_2_mean") + " areadata(means) zvar(kind_3_mean) households(counts.csv)"
    model = fit("d + x_mean + x:kind_2_mean", area_data=means(), alpha="kind_3_mean")
    assert_same(in_both(session, line), pysae.to_sae(estimate(model, current_households=counts)))
    assert (session.e["areavars"], session.e["areakey"]) == ("x_mean kind_2_mean kind_3_mean", "area")
    assert_allclose(session.e["V_beta"].loc["x_mean", "x_mean"], model.ols.vcov.loc["x_mean", "x_mean"])


def test_predict_after_area_data(session, here):
    session.run(f"pysae {MEANS}\ngenerate x_meaning = 1")
    session.run("pysae model h3 lny d x_mean if id > 1 [aw=w], area(area) areadata(means)\npredict double effect, area")
    assert session.data["effect"].nunique() == 24
    for statistic in ("xb", "stdp", "residuals", "household"):
        session.run(f"capture noisily predict new, {statistic}")
        assert (session.rc, "new" in session.data) == (111, False)
    assert "merge m:1 area using" in session.errors
    merged = read("survey").join(means(), on="area")
    write(merged, here / "merged.dta")
    session.run("use merged, clear\npredict double fitted")
    b = session.e["b"].iloc[0]
    assert_allclose(session.data["fitted"], b["_cons"] + b["d"] * merged["d"] + b["x_mean"] * merged["x_mean"])
    session.run("capture noisily pysae model h3 lny x_mean, area(area) areadata(means)")
    assert (session.rc, "Both the survey and the area data have 'x_mean'" in session.errors) == (459, True)


def test_survey_to_survey(session, here):
    census = read("census")
    write(census.assign(area=census["area"] + 1000), here / "census.dta")
    session.run(f"capture noisily pysae {H3}")
    assert (session.rc, "if the target is another survey, add s2s_spec." in session.errors) == (459, True)
    assert_same(in_both(session, f"{H3} s2s_spec"), pysae.to_sae(estimate(fit(), survey_to_survey=True)))
    assert "leave out its sampling error" in session.output


@pytest.mark.parametrize(
    ("typed", "fitting", "options"),
    [
        ("rep(4)", {"errors": "empirical", "alpha": ON_MEANS}, {**BY_ELL, "household_id": None}),
        ("rep(4) uniq(id) hom errors(normal) varest(ell)", {"method": "ell"}, BY_ELL),
        ("censuseb uniq(id) mcrep(4) bsrep(2) zvar(x) yhat(_one)", {"alpha": "x_mean + yhat"}, {}),
        ("aggregation", {}, {"method": "aggregation", "indicators": "poor", "bootstrap": None}),
    ],
)
def test_sim_update(session, here, counts, typed, fitting, options):
    write(read("survey")[["lny", "w", "area"]], here / "survey.dta")
    result = estimate(fit(ON_MEANS, area_data=means(), **fitting), current_households=counts, **options)
    found, expected = in_both(session, f"{UPDATE} {typed} households(counts.csv) intervals"), pysae.to_sae(result)
    figures = ["poor_16_2"] if typed == "aggregation" else ["Mean", "fgt0_16_2"]
    limits = [f"{end}_{figure}" for figure in figures for end in ("ll", "ul")]
    assert_same(found.drop(columns=limits), expected)
    table = result.table.dropna(subset="line").sort_values("area")
    assert_allclose(found[limits[-2:]], table[["lower", "upper"]], rtol=1e-9)
    if typed == "aggregation":
        assert list(expected) == ["Unit", "nHHLDs", "nIndividuals", "avg_poor_16_2", "se_poor_16_2"]
        assert_allclose(expected[["avg_poor_16_2", "se_poor_16_2"]], table[["estimate", "se"]])
        assert "b" not in session.e and "GLS" not in session.output


@pytest.mark.parametrize(
    ("welfare", "warning"),
    [
        (lambda area, noise: np.exp(noise), "far enough from normal"),
        (lambda area, noise: 3 + noise - noise.groupby(area).transform("mean"), "was set to 0"),
        (lambda area, noise: 3 + area % 2 + noise / 50, "takes up so much"),
    ],
)
def test_aggregation_keeps_back_the_warnings_about_errors_and_no_others(session, here, welfare, warning):
    """It knows them by their wording."""
    survey = read("survey")
    survey["lny"] = welfare(survey["area"], pd.Series(np.random.default_rng(0).normal(size=len(survey))))
    write(survey.assign(w=survey["w"].mask(survey.index == 0, 0)), here / "survey.dta")
    for estimator, is_shown in (("aggregation", False), ("censuseb homoskedastic bsrep(0)", True)):
        session.run(f"use survey, clear\npysae {UPDATE} {estimator}")
        shown = " ".join(session.output.split())
        assert (warning in shown) == is_shown and "weight 'w' is zero" in shown


def test_aggregation_at_a_line_that_both_files_hold(session, here):
    line = f"{UPDATE} aggregation"
    by_variable = line.replace("pline(16.2)", "plinevar(z)")
    refused_in_both(session, by_variable, 111, "Add it to the survey.")
    write(read("survey").assign(z=12.5), here / "survey.dta")
    assert_allclose(in_both(session, by_variable), in_both(session, line.replace("16.2", "12.5")))


def test_the_size_of_a_cluster_in_the_alpha_model(session):
    model = fit(ON_MEANS, area_data=means(), alpha="households")
    found = in_both(session, f"{UPDATE} censuseb uniq(id) zvar(_households) mcrep(4) bsrep(2)")
    assert_same(found, pysae.to_sae(estimate(model)))
    assert session.e["zvar"] == "households"


def test_sim_update_with_other_clusters_text_and_area_data(session, here):
    for name in ("survey", "census"):
        frame = read(name)
        roof = frame["kind"].map({1: "a b", 2: "c$d", 3: "e"})
        write(frame.assign(ea=frame["area"] * 10 + frame["id"] % 2, roof=roof), here / f"{name}.dta")
    table = pysae.cluster_means(read("census"), "roof", cluster="ea")
    table["lights"] = np.cos(table.index.to_numpy(float))
    table["lights"].iloc[::-1].to_csv("lights.csv")
    line = f"sim update lny roof lights _households [aw=w], area(area) cluster(ea) areadata(lights.csv) {TARGET}"
    model = fit("households + lights + roof_c_d_mean + roof_e_mean", area_data=table)
    assert_same(in_both(session, f"{line} censuseb uniq(id) hom mcrep(4) bsrep(2)"), pysae.to_sae(estimate(model)))


def test_sim_update_does_not_guess_whose_numbers_the_area_data_have(session, here):
    census, areas = read("census"), np.unique(read("census")["area"]).tolist()
    lights = pd.DataFrame({"area": areas, "lights": np.cos(areas)})
    lights.to_csv("lights.csv", index=False)
    line = "sim update lny x lights [aw=w], area(area) lny pw(size) matin(census) levels(all) censuseb bsrep(0)"
    expected = in_both(session, f"{line} areadata(lights.csv)")

    names, renumbered = {area: f"place {area}" for area in areas}, dict(zip(areas, areas[::-1], strict=True))
    write(read("survey"), here / "survey.dta", {"area": names})
    write(lights, here / "lights.dta", {"area": names})
    labels = {"area": {renumbered[area]: name for area, name in names.items()}}
    write(census.assign(area=census["area"].map(renumbered)), here / "census.dta", labels)
    session.run("use survey, clear")
    refused_in_both(session, f"{line} areadata(lights.csv)", 459, "has bare numbers")
    assert_same(in_both(session, f"{line} areadata(lights)"), expected)


def test_refusals(session, counts):
    session.run(f"pysae {MEANS}")
    odd = {"area": [101, 102], "a`b": [1, 2], "word": ["u", "v"]}
    pd.DataFrame(odd).to_csv("odd.csv", index=False)
    pd.DataFrame({"village": [1, 2], "rain": [3, 4]}).to_csv("rain.csv", index=False)
    for line, code, message in [
        (ELL, 198, "needs eta() and epsilon(), or errors()"),
        (f"{ELL} errors(mixture) eta(normal)", 198, "eta(normal) says otherwise"),
        (f"{ELL} errors(normal) eps(t)", 198, "epsilon(t) says otherwise"),
        (f"{H3} errors(t)", 198, "Choose one of"),
        (f"{H3} components(2)", 198, "without errors(mixture)"),
        (f"{H3} errors(mixture) components(9)", 198, "from 1 to 8"),
        (f"{H3} errors(mixture) components(1 2 3)", 198, "one for areas"),
        ("model reml2 lny x, area(2) subarea(area) errors(mixture)", 198, "Leave errors() out"),
        (f"{H3} areadata(means)", 198, "leave areadata() out"),
        (f"{H3} areadata(absent)", 601, "does not exist"),
        (f"{H3} areadata(rain.csv)", 111, "no variable 'village'"),
        (f"{H3} areadata(odd.csv) zvar(a?b)", 459, "Stata cannot have"),
        (f"{H3} areadata(odd.csv) zvar(word)", 459, "is a string variable"),
        (f"{H3} areadata(means) zvar(x_mean) ydump(means.dta)", 198, "one of the command's inputs"),
        (f"{H3} households(counts.csv) linked", 198, "linked does not go with households()"),
        (f"{UPDATE} bsrep(5)", 198, "without censuseb"),
        (f"{UPDATE} censuseb rep(5)", 198, "does not go with censuseb"),
        (f"{UPDATE} censuseb bsrep(0) intervals", 198, "asks for none"),
        (f"{UPDATE} aggregation seed(1)", 198, "does not go with aggregation"),
        (f"{UPDATE} aggregation ind(fgt0)", 198, "only the number of poor"),
        (f"{UPDATE} hom zvar(x)", 198, "does not go with homoskedastic"),
        (UPDATE.replace("i.kind", "c.x#c.d"), 198, "mean of a product"),
        (UPDATE.replace("i.kind", "w"), 111, "The census has no variable 'w'"),
        (UPDATE.replace("i.kind", "ib7.kind"), 459, "no level 7"),
        (f"{UPDATE.replace('i.kind', '')} aggregation cluster(d)", 198, "Leave cluster() out"),
        (MEANS.replace("x i.kind", "name") + " variances", 198, "only categories"),
        (MEANS.replace("datasave", "dataout"), 198, "Its options are"),
        (MEANS.replace("(means)", "(census)"), 198, "one of the command's inputs"),
    ]:
        refused_in_both(session, line, code, message)


def test_remedies_for_variables_that_a_dump_or_the_survey_lacks(session):
    session.run(f"pysae {ELL} errors(normal) ydump(dump)\nuse survey, clear")
    for line, message in [
        ("proc ind, matasource(dump) levels(kind)", "Save it with addvars()"),
        ("proc stats, matasource(dump) aggids(0) pline(9) contvar(d)", "Save it with addvars()"),
        (f"{H3.replace('pline(16.2)', 'plinevar(z)')} bench(2)", "Add it to the survey."),
    ]:
        refused_in_both(session, line, 111, message)
