"""REML, two-fold models, EB, ELL, strata and benchmarks, in both hosts and in Python."""

import base64
import json
import re
import zlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysae
from pysae import ELL, Benchmark
from pysae.stata.varlists import is_name
from tests.stata.hosts import assert_same, in_both, refused_in_both, shell, stored
from tests.stata.standin import StataError
from tests.worlds import write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::pysae.PysaeWarning")]

CENSUS = "lny uniq(id) pw(size) matin(census) pline(16.2) ind(fgt0 gini) aggids(0 2)"
EB = f"{CENSUS} mcrep(4) bsrep(3)"
DRAWN = f"{CENSUS} rep(6)"
H3 = f"sim h3 lny x d [aw=w], area(area) {EB}"
REML = f"sim reml lny x d, area(area) {EB}"
NORMAL = "eta(normal) eps(normal)"
SIM_ELL = f"sim ell lny x d [aw=w], area(area) {DRAWN}"
SIM_LMM = SIM_ELL.replace("sim ell", "sim lmm")

WEIGHTED, BY_REML = {"weights": "w"}, {"method": "reml"}
BY_ELL = {"method": "ell", "weights": "w"}
TWO_FOLD = {"area": "province", "subarea": "area"}


def read(name):
    frame = pd.read_stata(f"{name}.dta", convert_categoricals=False)
    return frame.assign(province=frame["area"] // 100)


def in_python(fitting, survey=None, **options):
    model = pysae.fit("exp(lny) ~ d + x", read("survey") if survey is None else survey, **{"area": "area", **fitting})
    is_ell = options.get("method", "eb") != "eb"
    defaults = {"simulations": 6} if is_ell else {"simulations": 4, "bootstrap": 3}
    defaults |= {"poverty_lines": 16.2, "indicators": ["fgt0", "gini", "mean"], "levels": [0, 2]}
    result = pysae.estimate(model, read("census"), weights="size", household_id="id", **{**defaults, **options})
    return pysae.to_sae(result)


@pytest.mark.parametrize(
    ("line", "fitting", "options"),
    [
        (f"{REML} mixed(difficult iterate(9))", BY_REML, {}),
        (f"{REML} ml complex pwsurvey(w)", {"method": "ml", **WEIGHTED}, {}),
        (f"{REML} appendsvy pwsurvey(size)", BY_REML, {"method": "eb"}),
        (f"{REML} appendsvy linked", BY_REML, {"method": "eb", "linked": True}),
        (f"{REML} bcox likelihood montecarlo", {**BY_REML, "transform": ("box_cox_log", "reml")}, {"exact": False}),
        (f"sim reml2 lny x d, area(2) subarea(area) {EB}", TWO_FOLD, {}),
        (f"{H3} linked lnskew_w", {**WEIGHTED, "transform": ("log_shift", "weighted")}, {"linked": True}),
        (f"{H3} ordernorm", {**WEIGHTED, "transform": "ordered_quantile"}, {}),
        (f"{H3} zvar(x) freebounds", {**WEIGHTED, "alpha": "x", "alpha_bounds": "free"}, {}),
        (f"{H3} bench(2) bm(FGT0) w(size)", WEIGHTED, {"benchmark": Benchmark(2, indicators="fgt0", weights="size")}),
        (f"{H3} bench(kind)", WEIGHTED, {"benchmark": Benchmark("kind")}),
        (f"{SIM_ELL} {NORMAL} allmata seed(5) col(2) stage(second)", BY_ELL, {"method": "ell", "seed": 5}),
        (
            f"{SIM_ELL} eta(nonnormal) eps(nonnormal) samecluster decompose allmata yhat(x)",
            {**BY_ELL, "errors": "empirical", "alpha": "x:yhat"},
            {"method": ELL(same_cluster=True, decompose=True)},
        ),
        (
            f"{SIM_ELL} eta(t) eps(t) tdf(5 9) allmata",
            {**BY_ELL, "errors": "t"},
            {"method": ELL(t_df=(5, 9))},
        ),
        (
            f"{SIM_LMM} eta(normal) eps(nonnormal) boot psu(id) allmata",
            {**BY_ELL, "errors": ("normal", "empirical")},
            {"method": ELL(psu="id")},
        ),
        (f"{SIM_LMM} {NORMAL} ebest allmata", BY_ELL, {"method": ELL(eb=True)}),
        (f"{SIM_LMM.replace('lmm', 'povmap')} {NORMAL} var(h3) eb allmata", WEIGHTED, {"method": "cb_eb"}),
    ],
)
def test_both_hosts_and_python_agree(session, here, line, fitting, options):
    if options.get("linked"):
        census = read("census").drop(columns="province")
        survey = read("survey").assign(id=lambda own: own["id"] + 1000)
        write(survey, here / "survey.dta")
        write(pd.concat([census, survey.reindex(columns=census.columns)], ignore_index=True), here / "census.dta")
    assert_same(in_both(session, line), in_python(fitting, **options))


def test_an_appended_household_counts_as_one_without_pwsurvey(session, survey, census):
    data = in_both(session, f"{REML.replace('x d', 'x d size').replace('0 2', '3')} appendsvy")
    assert data[["nHHLDs", "nIndividuals"]].iloc[0].tolist() == [
        len(census) + len(survey),
        census["size"].sum() + len(survey),
    ]


def test_appended_households_bring_their_own_line_and_level(session):
    session.run("generate z = 20\nsave survey, replace")
    line = f"{REML.replace('pline(16.2)', 'plinevar(z)')} appendsvy pwsurvey(size) levels(kind)"
    expected = in_python(BY_REML, method="eb", poverty_lines="z", levels=[0, 2, "kind"])
    assert_same(in_both(session, line), expected)


def test_a_missing_value_in_a_carried_variable_drops_no_row_of_the_fit(session, survey):
    session.run("generate people = size if _n > 1\nsave survey, replace")
    refused_in_both(session, f"{H3} bench(2) wbm(people)", 459, "is missing in 1 row of the fit")
    session.run(f"replace kind = . in 1\npysae {H3} levels(kind) bench(2)")
    assert session.e["N"] == len(survey)


def test_strata_are_all_shown_and_the_last_is_posted(session):
    data = in_both(session, f"{H3.replace('x d', 'x level')} by(d)")
    model = pysae.fit("exp(lny) ~ level + x", read("survey"), area="area", weights="w", by="d")
    options = {"indicators": ["fgt0", "gini", "mean"], "levels": [0, 2], "simulations": 4, "bootstrap": 3}
    result = pysae.estimate(model, "census.dta", poverty_lines=16.2, weights="size", household_id="id", **options)
    assert_same(data, pysae.to_sae(result))
    assert re.findall(r"Stratum (.) of 'd'\n.*Nested error model", session.output) == ["0", "1"]
    assert (session.e["N"], session.e["by"]) == (model.strata[1].n, "d")
    assert session.e["eta_var"] == pytest.approx(model.area_variance[1])


def test_benchmarked_variables_are_named_as_in_sae_and_meet_official_targets(session, here):
    line = f"{H3.replace('fgt0 gini', 'fgt1 fgt0 gini')} benchmarklevel(2)"
    figures = "Mean avg_fgt0_16_2 avg_fgt1_16_2 avg_gini bm_fgt0_16_2 bm_Mean".split()
    assert list(in_both(session, line))[5:] == [*figures, *(f"mse_{name}" for name in figures)]
    write(pd.DataFrame({"area": [1, 2, 3], "indicator": "fgt0", "estimate": [0.2, 0.3, 0.4]}), here / "official.dta")
    data = in_both(session, f"{line} bmtargets(official)")
    assert_allclose(data["bm_fgt0_16_2"][:3], [0.2, 0.3, 0.4])
    assert "bm_Mean" not in data


@pytest.mark.parametrize(
    ("line", "is_said"),
    [(REML, True), (f"{REML} appendsvy pwsurvey(size)", True), (f"{REML} wbm(w)", False), (H3, False)],
)
def test_a_benchmark_to_an_unweighted_survey_says_so(session, line, is_said):
    session.run(f"pysae {line} bench(2)")
    assert ("unweighted, but the census is weighted. Let wbm() and pwcensus()" in session.output) == is_said


def test_ell_has_both_of_saes_layouts(session, here):
    line = f"{SIM_ELL.replace('fgt0 gini', 'gini ge0 fgt0')} {NORMAL}"
    mata = in_both(session, f"{line} allmata")
    names = "nSim Unit nHHLDs nIndividuals Mean avg_fgt0_16_2 avg_ge0 avg_gini StdErr se_fgt0_16_2 se_ge0 se_gini"
    assert list(mata) == names.split()
    plugin = in_both(session, f"{line} results(saved)")
    facts = "Unit nHHLDs nDroppedHHLD nIndividuals YTrimed nSim Min_Y Max_Y Mean StdErr"
    assert list(plugin) == f"{facts} avg_FGT0_162 se_FGT0_162 avg_GE0 se_GE0 avg_GINI se_GINI".split()
    assert_allclose(plugin[["StdErr", "avg_FGT0_162", "se_GINI"]], mata[["StdErr", "avg_fgt0_16_2", "se_gini"]])
    assert (plugin[["nDroppedHHLD", "YTrimed"]] == 0).all(axis=None)
    assert plugin[["Min_Y", "Max_Y"]].isna().all(axis=None)
    assert_same(pd.read_stata(here / "saved.dta"), plugin)

    session.run("use census, clear\nreplace x = . in 1\nsave census, replace")
    assert in_both(session, f"{line} bcox")[["nDroppedHHLD", "YTrimed"]].isna().all(axis=None)


def test_what_ell_reports_by_default(session):
    line = f"sim ell lny x, area(area) lny uniq(id) pw(size) matin(census) rep(2) {NORMAL} allmata nooutput"
    assert list(in_both(session, line))[4:] == ["Mean", "StdErr"]
    assert "Nested error model" not in session.output
    data = in_both(session, f"{line} pline(16)")
    assert (list(data)[4:], len(data)) == (["Mean", "avg_fgt0_16", "StdErr", "se_fgt0_16"], 30)
    done = shell("--data", "survey.dta", f"{line} results(alone.csv)")
    assert (done.exit_code, "not saved" in done.stderr, len(pd.read_csv("alone.csv"))) == (0, False, 30)


def test_decompose_adds_parts_that_sum_to_the_whole(session):
    data = in_both(session, f"{SIM_ELL.replace('fgt0 gini', 'ge0')} {NORMAL} decompose allmata")
    assert list(data)[4:8] == ["Mean", "avg_ge0", "avg_ge0_within", "avg_ge0_between"]
    assert_allclose(data[["v_idio_Mean", "v_model_Mean", "v_comp_Mean"]].sum(axis=1), data["StdErr"] ** 2)


def test_the_new_indicators(session):
    names = "qsr P90 median p2.5 atkinson0.5 gini ge0_between_2 ge-1 poor"
    data = in_both(session, H3.replace("fgt0 gini", names))
    assert_same(data, in_python(WEIGHTED, indicators=[*names.split(), "mean"]))
    expected = "poor_16_2 ge_1 ge0_between_2 gini atkinson0_5 p2_5 median p90 qsr"
    assert list(data.filter(regex="^avg_")) == [f"avg_{name}" for name in expected.split()]


def test_functions_get_legal_and_distinct_names(model, census):
    def constant(name, value):
        def function(welfare, weights):
            return value

        function.__name__ = name
        return function

    names = ["a b", "a-b", "fgt0_16", "mean", "é²$x", "long" * 9 + "1", "long" * 9 + "2"]
    indicators = ["fgt0", *(constant(name, value) for value, name in enumerate(names))]
    options = {"poverty_lines": 16, "levels": "all", "simulations": 2, "bootstrap": 2}
    data = pysae.to_sae(pysae.estimate(model, census, indicators=indicators, **options))
    assert list(data)[5:11] == "avg_fgt0_16 avg_a_b avg_a_b_2 avg_fgt0_16_2 avg_mean avg_é__x".split()
    assert data.iloc[0, 6:13].tolist() == list(range(7))
    assert data.shape[1] == 5 + 2 * 8 and all(map(is_name, data))


@pytest.mark.parametrize(
    ("line", "fitting"),
    [("reml lny x d, area(area) ml", {"method": "ml"}), ("reml2 lny x d, area(2) subarea(area)", TWO_FOLD)],
)
def test_likelihood_fits_are_posted(session, here, line, fitting):
    session.run(f"pysae model {line}\npysae\ntest x d")
    assert shell("--data", "survey.dta", "--stored", "e.json", f"model {line}").exit_code == 0
    model = pysae.fit("exp(lny) ~ d + x", read("survey"), **{"area": "area", **fitting})
    for e in (session.e, stored(here / "e.json")):
        assert_allclose(e["b"].iloc[0], model.coef[["d", "x", "Intercept"]])
        assert_allclose([e["ll"], e["sd_eps"] ** 2], [model.log_likelihood, model.household_variance])
        assert e.get("subarea_var") == pytest.approx(model.subarea_variance)
        assert e["chi2"] == pytest.approx(session.r["chi2"])
    assert ("Variance of the subarea effect" in session.output) == ("reml2" in line)


def test_predict_after_a_two_fold_model(session, here):
    survey = read("survey").assign(lny=lambda own: own["lny"] + own["province"] / 2)
    write(survey, here / "survey.dta")
    session.run("use survey, clear\npysae model reml2 lny x, area(2) subarea(area)")
    session.run("predict double xb\npredict double a, area\npredict double s, subarea\npredict double h, household")
    model, data = pysae.fit("exp(lny) ~ x", survey, **TWO_FOLD), session.data
    assert model.area_variance > 0 and model.subarea_variance > 0
    assert_allclose(data["a"], model.area_effects["effect"][survey["province"]])
    assert_allclose(data["s"], model.subarea_effects["effect"].droplevel(0)[survey["area"]])
    assert_allclose(data[["xb", "a", "s", "h"]].sum(axis=1), data["lny"])
    session.run("use census, clear\npredict double a, area\npredict double s, sub")
    unsampled = session.data.query("area == 310")
    assert_allclose(unsampled[["a", "s"]].iloc[0], [model.area_effects["effect"][3], 0])
    with pytest.raises(StataError, match="for a two-fold model"):
        session.run("use survey, clear\npysae model reml lny x, area(area)\npredict s, subarea")


def test_residuals_under_the_ordered_quantile_transform(session):
    from scipy.stats import norm

    session.run("pysae model h3 y x, area(area) ordernorm\nreplace y = 1e6 in 1")
    session.run("predict double xb\npredict double r, residuals")
    scores = norm.ppf((read("survey")["y"].rank() - 0.5) / len(session.data))
    assert_allclose(session.data["xb"] + session.data["r"], [np.nan, *scores[1:]], atol=1e-12)


def test_estimates_saved_in_format_version_1_still_predict(session):
    saved = {"version": 1, "welfare": ["y", False], "transform": ["log", None]}
    saved |= {"area": ["area", [101, 102], []], "effects": [0.25, -0.5]}
    session.run("pysae model h3 lny x, area(area)")
    text = base64.b64encode(zlib.compress(json.dumps(saved).encode())).decode()
    session.run(f'program define Old, eclass\nereturn local pysae_saved1 "{text}"\nend\nOld')
    session.run("predict double xb\npredict double h, household")
    data = session.data
    assert_allclose(data["lny"] - data["xb"] - data["h"], data["area"].map({101: 0.25, 102: -0.5}).fillna(0), atol=1e-9)


def test_options_that_would_have_no_effect_are_refused_in_statas_words(session):
    ell = f"{SIM_ELL} {NORMAL}"
    for line, message in [
        (f"{H3} addvars(x)", "addvars() has no effect without ydump()"),
        (f"{H3} wbm(w)", "without benchmarklevel()"),
        (f"{H3} bench(2) bm(gini)", "bmindicator() cannot take 'gini'"),
        (f"{H3} bench(2) bm(fgt1)", "Add that to indicators()"),
        (f"{H3} bench(2) wbm(w) bmtargets(official)", "With bmtargets(), leave it out"),
        (f"{H3} lnskew lnskew_w", "cannot be combined"),
        (f"{H3} likelihood", "parameter of bcox or lnskew"),
        (f"{H3} freebounds", "Add zvar(), yhat() or yhat2()"),
        (f"{REML} lnskew_w", "lnskew_w needs survey weights"),
        (f"{REML} complex", "Name one in pwsurvey()"),
        (f"{REML} pwsurvey(w)", "pwsurvey() has no effect"),
        (f"{REML} appendsvy ydump(dump)", "Add linked, or leave out appendsvy or ydump()"),
        ("model reml2 lny x, area(area) subarea(area)", "number of digits"),
        (f"{ell} psu(id)", "psu() has no effect without bootstrap"),
        (f"{ell} tdf(5)", "With eta(t) or epsilon(t)"),
        (f"{ell} samecluster", "Use eta(nonnormal) and epsilon(nonnormal)"),
        (f"{ell.replace('eta(normal)', 'eta(nonnormal)')} ebest", "without a mixture, or leave ebest out"),
        (f"{ell.replace('rep(6)', 'rep(1)')} decompose", "Raise rep()"),
        (f"{ell} prefix(y)", "without ydumpdta()"),
        (f"{ell} ydumpdta(wide) numfiles(7)", "too many for 6 simulations"),
        (f"{ell} ydumpdta(wide) prefix(1y)", "does not make names"),
    ]:
        refused_in_both(session, line, 198, message)
    session.run("replace w = w * 50\nsave survey, replace")
    refused_in_both(session, f"{REML} appendsvy pwsurvey(w)", 459, "name its size in pwsurvey()")
